"""Each unit's path through a window. Tables are [step, unit], and `clearing/ramping.py` has the rules."""

import math

import numpy as np

from ramplab.arrays import Floats
from ramplab.kernels.jit import Table, Vector, kernel


@kernel
def highest_path(start_mw: Vector, top_mw: Table, up_mw: Table, down_mw: Table) -> Table:
    """The greatest output at each step from which a unit can stay under `top_mw` throughout."""
    path_mw = np.empty(top_mw.shape)
    _highest(1.0, start_mw, top_mw, up_mw, down_mw, path_mw)
    return path_mw


def _highest(
    sign: float, start_mw: Floats, top_mw: Floats, up_mw: Floats, down_mw: Floats, path: Floats
) -> None:
    """With a sign of −1, the same for negated output."""
    steps, units = top_mw.shape
    for step in range(steps):
        for unit in range(units):
            before_mw = path[step - 1, unit] if step else sign * start_mw[unit]
            path[step, unit] = min(before_mw + up_mw[step, unit], sign * top_mw[step, unit])
    for step in range(steps - 1, 0, -1):
        for unit in range(units):
            path[step - 1, unit] = min(path[step - 1, unit], path[step, unit] + down_mw[step, unit])


@kernel
def reconciled(
    start_mw: Vector,
    bottom_mw: Table,
    top_mw: Table,
    least_mw: Table,
    most_mw: Table,
    up_mw: Table,
    down_mw: Table,
    span_mw: Vector,
    through_mw: Vector,
) -> Floats:
    """The tables of `Limits`, in their order. `least_mw`, `most_mw` and `through_mw` may be empty."""
    steps, units = top_mw.shape
    limits, from_mw, low, high = (
        np.empty((7, steps, units)),
        np.empty(units),
        np.empty(units),
        np.empty(units),
    )
    floor, ceiling, lowest, highest = limits[0], limits[1], limits[2], limits[3]
    rise, fall, yielded = limits[4], limits[5], limits[6]
    for unit in range(units):
        from_mw[unit] = low[unit] = high[unit] = 0.0 if math.isnan(start_mw[unit]) else start_mw[unit]
    for step in range(steps):
        for unit in range(units):
            up, down = up_mw[step, unit], down_mw[step, unit]
            if step == 0 and math.isnan(start_mw[unit]):
                up = down = span_mw[unit]
            more_up = max(bottom_mw[step, unit] - (high[unit] + up), 0.0)
            more_down = max(low[unit] - down - top_mw[step, unit], 0.0)
            rise[step, unit], fall[step, unit] = up + more_up, down + more_down
            yielded[step, unit] = more_up + more_down
            low[unit] = min(low[unit] - down, top_mw[step, unit])
            high[unit] = max(high[unit] + up, bottom_mw[step, unit])
        for unit in range(len(through_mw) if step == 0 else 0):
            if not math.isnan(through_mw[unit]):
                low[unit], high[unit] = max(low[unit], through_mw[unit]), min(high[unit], through_mw[unit])

    if len(least_mw):
        _highest(1.0, from_mw, top_mw, rise, fall, highest)
    if len(most_mw):
        _highest(-1.0, from_mw, bottom_mw, fall, rise, lowest)
    for step in range(steps):
        for unit in range(units):
            least, most = bottom_mw[step, unit], top_mw[step, unit]
            if len(least_mw):
                least = max(least, min(least_mw[step, unit], highest[step, unit]))
            if len(most_mw):
                most = max(least, min(most, max(most_mw[step, unit], -lowest[step, unit])))
            floor[step, unit] = lowest[step, unit] = least
            ceiling[step, unit] = highest[step, unit] = most
    for unit in range(len(through_mw)):
        least = most = through_mw[unit]
        for step in range(0 if math.isnan(least) else steps):
            if step:
                least, most = least - fall[step, unit], most + rise[step, unit]
            floor[step, unit] = lowest[step, unit] = min(floor[step, unit], most)
            ceiling[step, unit] = highest[step, unit] = max(ceiling[step, unit], least)
    for unit in range(units):
        highest[0, unit] = max(min(ceiling[0, unit], from_mw[unit] + rise[0, unit]), floor[0, unit])
        lowest[0, unit] = min(max(floor[0, unit], from_mw[unit] - fall[0, unit]), highest[0, unit])
    return limits
