"""The supply stack of a clearing's binding interval."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

import numpy as np

from ramplab.arrays import TOLERANCE_MW, TOLERANCE_PRICE
from ramplab.clearing.pricing.explanation import Slice
from ramplab.clearing.solve.clearing import Clearing
from ramplab.explaining.holds import Hold, capacity_mw

_STATES: tuple[Literal["must-run", "scheduled", "spare", "out-of-reach"], ...] = (
    "must-run",
    "scheduled",
    "spare",
    "out-of-reach",
)


def supply_stack(clearing: Clearing, holds: Sequence[Hold], price: float) -> tuple[tuple[Slice, ...], float]:
    """Every block, cut where its state changes, and the demand that the stack has to meet."""
    window, units, blocks = clearing.window, clearing.case.units, clearing.window.blocks
    bottom_mw, top_mw = capacity_mw(clearing)
    edges_mw = np.array([bottom_mw, window.lowest_mw[0], clearing.output_mw, window.highest_mw[0], top_mw])
    edges_mw = edges_mw[:, blocks.unit].clip(blocks.from_mw[0], blocks.to_mw[0])
    reasons = {(hold.unit, hold.above): hold.reason for hold in holds}
    slices = []
    for state, (from_mw, to_mw) in zip(_STATES, pairwise(edges_mw), strict=True):
        runs = state in _STATES[:2]
        for block in np.flatnonzero(to_mw - from_mw > TOLERANCE_MW):
            unit, offer = int(blocks.unit[block]), float(blocks.price[0, block])
            out_of_merit = (offer - price if runs else price - offer) > TOLERANCE_PRICE
            held = reasons.get((unit, runs), "") if out_of_merit else ""
            size_mw = round(float(to_mw[block] - from_mw[block]), 9)
            slices.append(Slice(units.name[unit], units.group[unit], offer, size_mw, state, held))
    slices.sort(key=lambda each: (each.price, _STATES.index(each.state), each.unit))
    return tuple(slices), float(window.demand_mw[0] + clearing.loss_mw - bottom_mw.sum())
