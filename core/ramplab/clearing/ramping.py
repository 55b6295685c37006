"""Reconciles capacity, minimums and ramp, so that every unit has a feasible path through a window."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ramplab.arrays import Floats, Ints
from ramplab.cases.model import Case
from ramplab.kernels.ramping import highest_path, reconciled

_RATES = ("ramp_up_mw_per_min", "ramp_down_mw_per_min")
_NO_TABLE, _NO_UNITS = np.zeros((0, 0)), np.zeros(0)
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
        return highest_path(start_mw, top_mw, self.up_mw, self.down_mw)

    def lowest_path(self, start_mw: Floats, bottom_mw: Floats) -> Floats:
        return -highest_path(-start_mw, -bottom_mw, self.down_mw, self.up_mw)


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
    bottom_mw, top_mw, least_mw, most_mw = capacity
    limits = reconciled(
        start_mw,
        bottom_mw,
        top_mw,
        _NO_TABLE if least_mw is None else least_mw,
        _NO_TABLE if most_mw is None else most_mw,
        ramps.up_mw,
        ramps.down_mw,
        ramps.span_mw,
        _NO_UNITS if through_mw is None else through_mw,
    )
    limits.setflags(write=False)
    return Limits(limits[0], limits[1], limits[2], limits[3], limits[4], limits[5], limits[6])
