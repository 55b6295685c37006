"""The most profitable output of price-taking units that only ramp and capacity limit.

Most intervals need no search. Take each interval's best output on its own. The lowest ramp-feasible path that
stays above those outputs, and the highest that stays below, enclose an optimal path: moving any feasible path
between them keeps it feasible and brings it no further from the best output in any interval. Where the two
meet the answer is known, and each stretch between is an independent dynamic programme.
"""

from dataclasses import dataclass

import numpy as np

from ramplab.arrays import Floats, Ints
from ramplab.cases.offers import Blocks

_SAME_MW = 1e-9
_SAME_PRICE = 1e-9


@dataclass(frozen=True, eq=False)
class Limits:
    """Finite arrays of [interval, unit] within which some path exists. The first row's ramps are not read."""

    floor_mw: Floats
    ceiling_mw: Floats
    rise_mw: Floats
    """The largest rise into the interval."""
    fall_mw: Floats


def best_path(blocks: Blocks, price: Floats, limits: Limits, near_mw: Floats) -> Floats:
    """A path of [interval, unit] that earns the most. `near_mw` is a feasible one, which settles ties."""
    floor_mw = _above(limits.floor_mw, limits.rise_mw, limits.fall_mw)
    ceiling_mw = _below(limits.ceiling_mw, limits.rise_mw, limits.fall_mw)
    alone_mw = np.minimum(np.maximum(best_output(blocks, price, near_mw), floor_mw), ceiling_mw)
    high_mw = _above(alone_mw, limits.rise_mw, limits.fall_mw)
    low_mw = _below(alone_mw, limits.rise_mw, limits.fall_mw)

    units, rows = np.nonzero((high_mw - low_mw > _SAME_MW).T)
    if len(rows):
        cells = (rows, units)
        begins = (np.diff(rows, prepend=-2) != 1) | (np.diff(units, prepend=-1) != 0)
        knots_mw, margins = _margins(blocks, price, rows, units)
        alone_mw[cells] = _search(
            begins.tolist(),
            *(each[cells].tolist() for each in (low_mw, high_mw, limits.rise_mw, limits.fall_mw)),
            knots_mw.tolist(),
            margins.tolist(),
        )
    return alone_mw


def best_output(blocks: Blocks, price: Floats, near_mw: Floats) -> Floats:
    """The most profitable output nearest to `near_mw`, with no limit at all, so possibly infinite."""
    margin = price[:, blocks.unit] - blocks.price
    last = np.append(blocks.first[1:], len(blocks.unit)) - 1
    from_mw, to_mw = blocks.from_mw.copy(), blocks.to_mw.copy()
    from_mw[:, blocks.first], to_mw[:, last] = -np.inf, np.inf
    least_mw = np.maximum.reduceat(np.where(margin > _SAME_PRICE, to_mw, -np.inf), blocks.first, axis=1)
    most_mw = np.minimum.reduceat(np.where(margin < -_SAME_PRICE, from_mw, np.inf), blocks.first, axis=1)
    best_mw: Floats = np.minimum(np.maximum(near_mw, least_mw), most_mw)
    return best_mw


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
    last = (np.append(blocks.first[1:], len(blocks.unit)) - 1)[units, None]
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
            reach += [(end + rise, slope) for end, slope in earned if slope < 0]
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
