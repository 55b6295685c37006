"""Reconciles capacity, minimums and ramp, so that every unit has a feasible path through a window."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ramplab.arrays import Floats, Ints
from ramplab.cases.model import Case

_RATES = ("ramp_up_mw_per_min", "ramp_down_mw_per_min")
_SPANS: WeakKeyDictionary[Case, Floats] = WeakKeyDictionary()


def ramp_mw_per_min(case: Case, indices: Ints | None = None) -> tuple[Floats, Floats]:
    """How fast output can rise and fall: as [interval, unit], or else as [unit] with no regard to changes.

    An intertie follows its hourly schedule at once.
    """
    units = case.units
    more, less = (getattr(units, each) if indices is None else units.at(each, indices) for each in _RATES)
    up, down = np.where(units.is_load, less, more), np.where(units.is_load, more, less)
    return np.where(units.zone < 0, up, np.inf), np.where(units.zone < 0, down, np.inf)


def slowest_mw_per_min(case: Case) -> tuple[Floats, Floats]:
    """[unit]: the least of those rates at any time."""
    changes = [case.units.changes[each].starts for each in _RATES if each in case.units.changes]
    up, down = ramp_mw_per_min(case, np.unique(np.concatenate([[0], *changes])))
    return up.min(axis=0), down.min(axis=0)


def step_mw_per_min(case: Case, minutes: tuple[float, ...], first: int) -> tuple[Floats, Floats]:
    """[step, unit]: their means over consecutive steps that begin with an interval."""
    counts = np.maximum(np.rint(np.array(minutes) / case.clock.interval_minutes), 1).astype(np.intp)
    rates = ramp_mw_per_min(case, np.minimum(first + np.arange(counts.sum()), case.clock.count - 1))
    up, down = (np.add.reduceat(each, counts.cumsum() - counts) / counts[:, None] for each in rates)
    return up, down


def span_mw(case: Case) -> Floats:
    """More than each unit can ever move. It stands in for no ramp limit, and keeps sums finite."""
    if case not in _SPANS:
        units = case.units
        readings_mw = [] if case.meter_mw is None else [case.meter_mw]
        if readings := units.changes.get("initial_mw"):
            readings_mw.append(readings.at(readings.starts))
        known_mw = np.vstack([case.max_mw.largest(), np.abs(units.initial_mw), *readings_mw])
        below_mw = np.maximum(-np.nanmin(known_mw, axis=0) - units.charge_mw, 0.0)
        _SPANS[case] = np.nanmax(known_mw, axis=0) + below_mw + 2 * units.charge_mw + 1.0
        _SPANS[case].flags.writeable = False
    return _SPANS[case]


@dataclass(frozen=True, eq=False)
class Ramps:
    """The largest move into each step, as [step, unit]."""

    up_mw: Floats
    down_mw: Floats
    span_mw: Floats

    @classmethod
    def of(
        cls, case: Case, minutes: tuple[float, ...], multiplier: float, first: int | None = None
    ) -> "Ramps":
        """With `first`, the window's first interval, it follows rates that change."""
        span = span_mw(case)
        if math.isinf(multiplier):
            up = down = np.tile(span, (len(minutes), 1))
        else:
            rates = ramp_mw_per_min(case) if first is None else step_mw_per_min(case, minutes, first)
            up, down = (np.minimum(np.array(minutes)[:, None] * rate * multiplier, span) for rate in rates)
        up.flags.writeable = down.flags.writeable = False
        return cls(up, down, span)

    @cached_property
    def rise_mw(self) -> Floats:
        """From the window's start to each step."""
        return self.up_mw.cumsum(axis=0)

    @cached_property
    def fall_mw(self) -> Floats:
        return self.down_mw.cumsum(axis=0)

    @cached_property
    def none_mw(self) -> Floats:
        return np.broadcast_to(0.0, self.up_mw.shape)

    @cached_property
    def mirrored(self) -> "Ramps":
        """The same limits on negated output, so that one routine serves both directions."""
        return Ramps(self.down_mw, self.up_mw, self.span_mw)

    def freed(self, start_mw: Floats) -> tuple[Floats, "Ramps"]:
        """A start with no blanks, and ramps under which a unit that had one can begin anywhere."""
        if not math.isnan(start_mw.dot(start_mw)):
            return start_mw, self
        free = np.isnan(start_mw)
        up, down = self.up_mw.copy(), self.down_mw.copy()
        up[0, free] = down[0, free] = self.span_mw[free]
        return np.where(free, 0.0, start_mw), Ramps(up, down, self.span_mw)

    def highest_path(self, start_mw: Floats, top_mw: Floats) -> Floats:
        """The greatest output at each step from which a unit can stay under `top_mw` throughout."""
        return self.highest_under(np.minimum(start_mw + self.rise_mw, top_mw))

    def highest_under(self, path: Floats) -> Floats:
        """The greatest output at each step, within ramp limits, that never passes a path."""
        if len(path) > 1:
            ahead = np.minimum.accumulate(path - self.rise_mw) + self.rise_mw
            behind = np.minimum.accumulate((ahead + self.fall_mw)[::-1])[::-1] - self.fall_mw
            path = np.minimum(path, behind)
        return path

    def lowest_path(self, start_mw: Floats, bottom_mw: Floats) -> Floats:
        return -self.mirrored.highest_path(-start_mw, -bottom_mw)


class Capacity(NamedTuple):
    """What units can do and are asked to do, as [step, unit]. `bottom_mw ≤ 0 ≤ top_mw`."""

    bottom_mw: Floats
    top_mw: Floats
    least_mw: Floats | None = None
    """A floor to keep as near to as ramp allows."""
    most_mw: Floats | None = None
    """Likewise a ceiling, which is how a load's minimum looks."""


class Limits(NamedTuple):
    """The fields of a `Window` that have the same names."""

    floor_mw: Floats
    ceiling_mw: Floats
    lowest_mw: Floats
    highest_mw: Floats
    ramp_up_mw: Floats
    ramp_down_mw: Floats
    yielded_mw: Floats

    @property
    def ramps(self) -> Ramps:
        return Ramps(self.ramp_up_mw, self.ramp_down_mw, self.ramp_up_mw.max(axis=0))


def reach_mw(start_mw: Floats, limits: Limits) -> tuple[Floats, Floats]:
    """[step, unit]: the least and the most output on any path that keeps the limits throughout."""
    start_mw, ramps = np.nan_to_num(start_mw), limits.ramps
    return (
        np.maximum(ramps.lowest_path(start_mw, limits.floor_mw), limits.lowest_mw),
        np.minimum(ramps.highest_path(start_mw, limits.ceiling_mw), limits.highest_mw),
    )


def reconcile(start_mw: Floats, capacity: Capacity, ramps: Ramps, through_mw: Floats | None = None) -> Limits:
    """Ramp yields to capacity by just enough, and minimums yield to both.

    Later limits also yield to let each unit pass through `through_mw` (NaN for none) in the first step.
    """
    start_mw, ramps = ramps.freed(start_mw)
    bottom, top, least, most = capacity
    yielded = ramps.none_mw
    low, high = start_mw - ramps.fall_mw, start_mw + ramps.rise_mw
    if through_mw is not None or np.count_nonzero(low > top) or np.count_nonzero(high < bottom):
        through = np.full(len(start_mw), np.nan) if through_mw is None else through_mw
        more_down = _yield_mw(start_mw, ramps.down_mw, top, through)
        more_up = _yield_mw(-start_mw, ramps.up_mw, -bottom, -through)
        ramps = replace(ramps, up_mw=ramps.up_mw + more_up, down_mw=ramps.down_mw + more_down)
        yielded = more_up + more_down
        low, high = start_mw - ramps.fall_mw, start_mw + ramps.rise_mw

    floor, ceiling = bottom, top
    if least is not None:
        floor = np.maximum(bottom, np.minimum(least, ramps.highest_under(np.minimum(high, top))))
    if most is not None:
        ceiling = np.maximum(floor, np.minimum(top, np.maximum(most, ramps.lowest_path(start_mw, bottom))))
    if through_mw is not None:
        floor = np.fmin(floor, through_mw + ramps.rise_mw - ramps.up_mw[0])
        ceiling = np.fmax(ceiling, through_mw - ramps.fall_mw + ramps.down_mw[0])

    if len(top) == 1:
        highest = np.maximum(np.minimum(ceiling, high), floor)
        lowest = np.minimum(np.maximum(floor, low), highest)
    else:
        lowest, highest = floor.copy(), ceiling.copy()
        highest[0] = np.maximum(np.minimum(ceiling[0], high[0]), floor[0])
        lowest[0] = np.minimum(np.maximum(floor[0], low[0]), highest[0])
    return Limits(floor, ceiling, lowest, highest, ramps.up_mw, ramps.down_mw, yielded)


def _yield_mw(start_mw: Floats, down_mw: Floats, top_mw: Floats, through_mw: Floats) -> Floats:
    """How far each step's maximum is out of reach, even for a unit that backs down from the start."""
    more = np.zeros(top_mw.shape)
    output = start_mw
    for step, top in enumerate(top_mw):
        output = output - down_mw[step]
        more[step] = np.maximum(output - top, 0.0)
        output = np.minimum(output, top)
        if step == 0:
            output = np.fmax(output, through_mw)
    return more
