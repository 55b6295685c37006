"""What a check reads, and what it answers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ramplab.arrays import Bools, Floats, Ints
from ramplab.cases.model import Case

TOLERANCE = 1e-4
"""In MW, MWh, $/MWh or dollars: above a solver's error, and below anything that a reader could see."""


class CannotCheckError(Exception):
    """Says why a check does not apply."""


class Excess(NamedTuple):
    """How far a rule is broken, as [interval] or [interval, name]. Below zero it is room to spare."""

    rule: str
    size: Floats
    names: Sequence[str] = ("",)
    units: str = "MW"
    blocks: Floats | int = 0
    """For a limit on units: 1 where it stops output from rising, −1 from falling."""
    tolerance: Floats | float = TOLERANCE


def unreported(excess: Floats, reported: Floats) -> Floats:
    """What is left of [interval, name] once a total of [interval] is excused, in proportion."""
    total = np.maximum(excess, 0.0).sum(axis=1)
    left = np.maximum(total - reported, 0.0) / np.maximum(total, 1e-12)
    return np.where(excess > 0, excess * left[:, None], excess)


@dataclass(eq=False)
class Stretch:
    """Consecutive intervals of one schedule, under one method. MW are output, so a load's are negative."""

    case: Case
    rows: range
    read: Callable[..., Floats]
    """A variable of the cube, for this method and these intervals, and for `more` intervals after them."""
    method: Mapping[str, Any]
    """The cube's record of the method. An option that it cannot tell for this scenario is None."""
    role: str
    """`dispatch` or `market`."""
    carried: Mapping[str, Floats]
    """The `carry` of the stretch before."""
    dispatch: "Stretch | None" = None

    def __post_init__(self) -> None:
        self.units, self.hours = self.case.units, self.case.clock.interval_hours
        self.scheduler, self.options = (self.method[self.role][key] for key in ("name", "options"))
        self.has_commitment = "commitment" in self.case.features
        self.prefix = "market_" if self.role == "market" else ""
        follows = self.scheduler == "myopic" and self.options.get("start_from") == "dispatch"
        self.followed = self.dispatch if follows else None
        self.open_sums: dict[str, Floats] = {}

    def run_option(self, key: str) -> bool:
        if (value := self.method["options"][key]) is None:
            raise CannotCheckError(f"the result does not say whether the sweep of {key} reached the method")
        return bool(value)

    def require(self, *exempt: str) -> None:
        """Skip these schedulers. A plugin's dispatch is held to physics; its market may assume anything."""
        if self.scheduler is None:
            raise CannotCheckError("the result does not say what the sweep made of the scheduler")
        if self.scheduler in exempt:
            raise CannotCheckError(f"the scheduler {self.scheduler} does not keep to it in each interval")
        if "plugin" in exempt and self.scheduler not in ("myopic", "mio", "day-ahead", "recorded"):
            raise CannotCheckError(f"the rules of the scheduler {self.scheduler} are a plugin's own")

    @cached_property
    def mw(self) -> Floats:
        return self.read(f"{self.role}_mw") * self.units.sign

    @cached_property
    def before_mw(self) -> Floats:
        if self.followed:
            return self.followed.before_mw
        units, rows = self.units, np.array(self.rows)
        before_mw = np.vstack([self.carried.get("mw", units.initial_mw * units.sign), self.mw[:-1]])
        if self.method["options"].get("ramp.from_meter"):
            readings = []
            if self.case.meter_mw is not None:
                readings.append(np.where(rows[:, None] > 0, self.case.meter_mw[rows - 1], np.nan))
            if "initial_mw" in units.changes:
                readings.append(units.changes["initial_mw"].at(rows))
            for reading_mw in readings:
                before_mw = np.where(np.isnan(reading_mw), before_mw, reading_mw * units.sign)
        return before_mw

    @cached_property
    def max_mw(self) -> Floats:
        return self.case.max_mw.at(self.rows)

    @cached_property
    def on_ahead(self) -> Bools:
        """Where units are dispatchable, in these intervals and for a day beyond."""
        if not self.has_commitment:
            return np.ones(self.mw.shape, bool)
        return (self.read("committed", round(24 / self.hours)) > 0) | ~self.units.is_committed

    @cached_property
    def on(self) -> Bools:
        return self.on_ahead[: len(self.rows)]

    @cached_property
    def hours_on(self) -> Floats:
        """[interval + 1, unit]: the time on (positive) or off (negative) before each interval, and after."""
        before = self.carried.get("hours_on", self.units.hours_before)
        rows = np.arange(len(self.rows))[:, None]
        changes = self.on != np.vstack([before > 0, self.on[:-1]])
        began = np.maximum.accumulate(np.where(changes, rows, -np.abs(before) / self.hours))
        return np.vstack([before, np.where(self.on, 1, -1) * (rows + 1 - began) * self.hours])

    @property
    def was_on(self) -> Bools:
        return self.hours_on[:-1] > 0

    @property
    def lasted_hours(self) -> Floats:
        return np.abs(self.hours_on[:-1])

    def jump_mw(self, way: int) -> Floats:
        """How far a start or a stop may move a unit whatever its ramp, where there is no path."""
        jump_mw = np.zeros(self.mw.shape)
        if self.has_commitment and self.hours >= 1:
            jump_mw[self.on & ~self.was_on if way > 0 else ~self.on] = np.inf
        elif self.has_commitment and way > 0 and self.rows[0] == 0:
            jump_mw[0] = self.case.min_mw.largest() * ~self.was_on[0]
        return jump_mw

    def rate_mw_per_min(self, way: int) -> Floats:
        """[interval, unit]: how fast output can rise (1) or fall (−1). An intertie moves at once."""
        units = self.units
        more, less = (units.at(f"ramp_{each}_mw_per_min", self.rows) for each in ("up", "down"))
        return np.where(units.zone < 0, np.where(units.sign == way, more, less), np.inf)

    @cached_property
    def reserve_mw(self) -> Floats:
        """[interval, unit, class]"""
        return self.read(f"{self.prefix}reserve_mw") if self.case.reserves else np.zeros((*self.mw.shape, 0))

    def held_mw(self, way: int, weight: Floats | float = 1.0) -> Floats:
        """The reserve that may have to move output up (1) or down (−1), with a weight on each class."""
        directions = np.array(self.case.reserves.direction if self.case.reserves else (), str)
        moves = directions != ("down" if way > 0 else "up")
        return np.tensordot(self.reserve_mw, moves * weight, 1)

    def held_mwh(self, way: int) -> Floats:
        """The energy that this reserve takes if it is called for its class's minutes, or for an interval."""
        minutes = self.case.reserves.minutes if self.case.reserves else np.zeros(0)
        return self.held_mw(way, np.where(np.isfinite(minutes), minutes / 60, self.hours))

    @cached_property
    def gain_mwh(self) -> Floats:
        """[interval, store]"""
        mw = self.mw[:, self.units.is_storage]
        return -mw * np.where(mw < 0, self.units.efficiency[self.units.is_storage], 1.0) * self.hours

    @cached_property
    def stored_mwh(self) -> Floats:
        """[interval + 1, store]: before each interval, then after the last. The cube has the dispatch's."""
        if self.followed:
            return self.followed.stored_mwh
        stores = self.units.is_storage
        levels = [self.carried.get("stored_mwh", self.units.initial_mwh[stores])]
        if self.role == "dispatch":
            return np.vstack([*levels, self.read("stored_mwh")])
        for gain_mwh in self.gain_mwh:
            levels.append(np.minimum(np.maximum(levels[-1] + gain_mwh, 0.0), self.units.storage_mwh[stores]))
        return np.array(levels)

    @cached_property
    def used_mwh(self) -> Floats:
        """Energy counted against the daily limit, from midnight to the end of each interval."""
        counted_mwh = np.maximum(self.mw * self.units.sign, 0.0) * self.hours
        if self.followed:
            theirs_mwh = np.maximum(self.followed.mw * self.units.sign, 0.0) * self.hours
            return self.followed.used_mwh - theirs_mwh + counted_mwh
        day = self.case.clock.day[self.rows]
        if self.rows[0] and self.case.clock.day[self.rows[0] - 1] == day[0]:
            counted_mwh[0] += self.carried.get("used_mwh", 0.0)
        days = np.split(counted_mwh, np.flatnonzero(np.diff(day)) + 1)
        return np.vstack([each.cumsum(axis=0) for each in days])

    def period_sums(self, name: str, values: Floats, period: Ints) -> Floats:
        """Each period's total in its last interval, and zero elsewhere. `period` labels the whole case."""
        sums, so_far = np.zeros(values.shape), self.carried.get(name, np.zeros(values.shape[1]))
        for row, index in enumerate(self.rows):
            so_far = so_far + values[row]
            if index + 1 == len(period) or period[index + 1] != period[index]:
                sums[row], so_far = so_far, 0 * so_far
        self.open_sums[name] = so_far
        return sums

    def carry(self) -> dict[str, Floats]:
        """The last row of each state that a check has used."""
        states = {"mw", "stored_mwh", "used_mwh", "hours_on"} & {*vars(self)}
        return {name: vars(self)[name][-1].copy() for name in states} | self.open_sums
