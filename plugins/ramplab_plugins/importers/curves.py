"""Cost curves as offer blocks."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ramplab import TOLERANCE_MW, Floats, InputError

ROUNDING_PRICE = 0.01
"""Published curves are rounded, so a slope may fall by this much in $/MWh and still count as level."""


@dataclass(frozen=True)
class Curve:
    """Blocks that run from zero to a unit's maximum."""

    price: Floats
    up_to_mw: Floats
    no_load_per_h: float
    """What the unit costs to run, at any output from its minimum up, beyond what its blocks cost."""

    @property
    def full_load_price(self) -> float:
        cost_per_h = self.no_load_per_h + np.diff(self.up_to_mw, prepend=0) @ self.price
        return float(cost_per_h / self.up_to_mw[-1])


def curve_through(mw: Floats, cost_per_h: Floats, where: str) -> Curve:
    """The blocks whose prices are the slopes between these points. The first reaches down to zero.

    A single point gives one block at its average cost.
    """
    if (np.diff(mw) < -TOLERANCE_MW).any():
        raise InputError(f"{where}: the cost curve's MW fall. List its points from the lowest output up.")
    distinct = np.diff(mw, prepend=-np.inf) > TOLERANCE_MW
    mw, cost_per_h = mw[distinct], cost_per_h[distinct]
    if len(mw) == 1:
        return Curve(cost_per_h / mw, mw, 0.0)
    slope = np.diff(cost_per_h) / np.diff(mw)
    price = np.maximum.accumulate(slope)
    if (falls := np.flatnonzero(price - slope > ROUNDING_PRICE)).size:
        at = falls[0]
        raise InputError(
            f"{where}: marginal cost falls from {price[at]:.2f} to {slope[at]:.2f} $/MWh at {mw[at]:g} MW. "
            "Offers cannot fall, so make the cost curve convex."
        )
    return Curve(price.round(9), mw[1:], float(cost_per_h[0] - price[0] * mw[0]))


def cut(mw: Floats, cost_per_h: Floats, from_mw: float, to_mw: float) -> tuple[Floats, Floats]:
    """The points of a piecewise line between two outputs. Its end segments go on as far as needed."""
    edges = np.array([from_mw, *mw[(mw > from_mw + TOLERANCE_MW) & (mw < to_mw - TOLERANCE_MW)], to_mw])
    segment = np.clip(np.searchsorted(mw, edges) - 1, 0, len(mw) - 2)
    slope = np.diff(cost_per_h) / np.diff(mw)
    return edges, cost_per_h[segment] + slope[segment] * (edges - mw[segment])


def offers_table(curves: Mapping[str, Curve]) -> pd.DataFrame:
    rows = [
        (unit, price, up_to_mw)
        for unit, curve in curves.items()
        for price, up_to_mw in zip(curve.price, curve.up_to_mw, strict=True)
    ]
    return pd.DataFrame(rows, columns=["unit", "price", "up_to_mw"])
