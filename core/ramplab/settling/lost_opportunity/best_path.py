"""The most profitable output of price-taking units that only ramp and capacity limit.

Most intervals need no search. Take each interval's best output on its own. The lowest ramp-feasible path that
stays above those outputs, and the highest that stays below, enclose an optimal path: moving any feasible path
between them keeps it feasible and brings it no further from the best output in any interval. Where the two
meet the answer is known, and each stretch between is an independent dynamic programme.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ramplab.arrays import Bools, Floats, Ints
from ramplab.cases.offers import Blocks

SAME_MW = 1e-9
SAME_PRICE = 1e-9


class Limits(NamedTuple):
    """Finite arrays of [interval, unit] that some path meets. The first row's bounds hold the start."""

    floor_mw: Floats
    ceiling_mw: Floats
    rise_mw: Floats
    """The largest rise into the interval."""
    fall_mw: Floats


def best_gain(blocks: Blocks, price: Floats, limits: Limits, path_mw: Floats, chosen: Bools) -> Floats:
    """[unit]: how much more than a feasible path each chosen unit can earn, in $/h summed over intervals."""
    gain = np.zeros(len(chosen))
    units = np.flatnonzero(chosen & (limits.ceiling_mw > limits.floor_mw).any(axis=0))
    if not len(units):
        return gain
    wanted_mw = best_output(_of_units(blocks, units), price[:, units], path_mw[:, units])
    wanted_mw = np.minimum(np.maximum(wanted_mw, limits.floor_mw[:, units]), limits.ceiling_mw[:, units])
    strays = (np.abs(wanted_mw - path_mw[:, units]) > SAME_MW).any(axis=0)
    if len(units := units[strays]):
        blocks, price, path_mw = _of_units(blocks, units), price[:, units], path_mw[:, units]
        best_mw = _best_path(
            blocks, price, Limits(*(each[:, units] for each in limits)), wanted_mw[:, strays]
        )
        more_cost = blocks.cost_per_h(best_mw) - blocks.cost_per_h(path_mw)
        gain[units] = (price * (best_mw - path_mw) - more_cost).sum(axis=0)
    return gain


def _best_path(blocks: Blocks, price: Floats, limits: Limits, wanted_mw: Floats) -> Floats:
    low_mw, high_mw = enclose(wanted_mw, wanted_mw, limits)
    units, rows = np.nonzero((high_mw - low_mw > SAME_MW).T)
    if len(rows):
        cells = (rows, units)
        begins = (np.diff(rows, prepend=-2) != 1) | (np.diff(units, prepend=-1) != 0)
        bounds = (each[cells].tolist() for each in (low_mw, high_mw, limits.rise_mw, limits.fall_mw))
        curves = (each.tolist() for each in _margins(blocks, price, rows, units))
        low_mw[cells] = _search(begins.tolist(), *bounds, *curves)
    return low_mw


def best_output(blocks: Blocks, price: Floats, near_mw: Floats) -> Floats:
    """The most profitable output nearest to `near_mw`, with no limit at all, so possibly infinite."""
    margin, curve = price[:, blocks.unit] - blocks.price, open_ended(blocks)
    least_mw = np.maximum.reduceat(np.where(margin > SAME_PRICE, curve.to_mw, -np.inf), blocks.first, axis=1)
    most_mw = np.minimum.reduceat(np.where(margin < -SAME_PRICE, curve.from_mw, np.inf), blocks.first, axis=1)
    best_mw: Floats = np.minimum(np.maximum(near_mw, least_mw), most_mw)
    return best_mw


def enclose(least_mw: Floats, most_mw: Floats, limits: Limits) -> tuple[Floats, Floats]:
    """Two feasible paths with a best one between them, if nothing is gained outside these outputs."""
    ramps = limits.rise_mw, limits.fall_mw
    floor_mw, ceiling_mw = _above(limits.floor_mw, *ramps), _below(limits.ceiling_mw, *ramps)
    least_mw, most_mw = (np.minimum(np.maximum(mw, floor_mw), ceiling_mw) for mw in (least_mw, most_mw))
    return _below(least_mw, *ramps), _above(most_mw, *ramps)


def open_ended(blocks: Blocks) -> Blocks:
    """The curves with their end blocks run on without limit, as a recorded output may be."""
    from_mw, to_mw = blocks.from_mw.copy(), blocks.to_mw.copy()
    from_mw[:, blocks.first], to_mw[:, _last(blocks)] = -np.inf, np.inf
    return replace(blocks, from_mw=from_mw, to_mw=to_mw)


def _of_units(blocks: Blocks, units: Ints) -> Blocks:
    kept = np.isin(blocks.unit, units)
    unit = units.searchsorted(blocks.unit[kept])
    curves = (each[:, kept] for each in (blocks.price, blocks.from_mw, blocks.to_mw))
    return Blocks(unit, unit.searchsorted(np.arange(len(units))), *curves)


def _last(blocks: Blocks) -> Ints:
    return blocks.unit.searchsorted(np.arange(len(blocks.first)), side="right") - 1


def _above(mw: Floats, rise_mw: Floats, fall_mw: Floats) -> Floats:
    """The lowest ramp-feasible path that is nowhere below `mw`."""
    fallen, risen = np.cumsum(fall_mw, axis=0), np.cumsum(rise_mw, axis=0)
    from_earlier = np.maximum.accumulate(mw + fallen, axis=0) - fallen
    for_later = np.maximum.accumulate((mw - risen)[::-1], axis=0)[::-1] + risen
    path_mw: Floats = np.maximum(from_earlier, for_later)
    return path_mw


def _below(mw: Floats, rise_mw: Floats, fall_mw: Floats) -> Floats:
    """The highest ramp-feasible path that is nowhere above `mw`."""
    return -_above(-mw, fall_mw, rise_mw)


def _margins(blocks: Blocks, price: Floats, rows: Ints, units: Ints) -> tuple[Floats, Floats]:
    """For each cell, where each block ends and what a MW in it earns. The last block never ends."""
    last = _last(blocks)[units, None]
    first = blocks.first[units, None]
    block = np.minimum(first + np.arange((last - first).max() + 1), last)
    knots_mw = np.where(block == last, np.inf, blocks.to_mw[rows[:, None], block])
    return knots_mw, price[rows, units, None] - blocks.price[rows[:, None], block]


def _search(
    begins: list[bool],
    lows: list[float],
    highs: list[float],
    rises: list[float],
    falls: list[float],
    knots: list[list[float]],
    margins: list[list[float]],
) -> list[float]:
    """Solve stretches laid end to end, by dynamic programming.

    The most that can be earned up to an interval is concave in that interval's output. It is kept as pieces:
    where each ends, and its slope. Ramping moves the rising pieces down and the falling ones up, and leaves a
    flat piece between them. A backward pass then keeps each output as near its peak as the next one allows.
    """
    peaks = []
    reach: list[tuple[float, float]] = []
    earned: list[tuple[float, float]] = []
    peak = 0.0
    for begin, low, high, rise, fall, ends, slopes in zip(
        begins, lows, highs, rises, falls, knots, margins, strict=True
    ):
        if begin:
            reach = [(high, 0.0)]
        else:
            reach = [(end - fall, slope) for end, slope in earned if slope > 0]
            reach.append((peak + rise, 0.0))
            reach += [(end + rise, slope) for end, slope in earned if slope <= 0]
        earned, block, at, peak = [], 0, low, low
        for end, slope in reach:
            stop = end if end < high else high
            while at < stop:
                while ends[block] <= at:
                    block += 1
                at = ends[block] if ends[block] < stop else stop
                total = slope + slopes[block]
                earned.append((at, total))
                if total > 0:
                    peak = at
        peaks.append(peak)

    for cell in range(len(peaks) - 1, 0, -1):
        if not begins[cell]:
            peaks[cell - 1] = min(max(peaks[cell - 1], peaks[cell] - rises[cell]), peaks[cell] + falls[cell])
    return peaks
