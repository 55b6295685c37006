"""Which units are online in each hour, and the limits that follow from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ramplab import TOLERANCE_MW, Bools, Floats


@dataclass(frozen=True)
class Thermal:
    """A unit that must be committed before it can be dispatched."""

    name: str
    min_mw: float
    max_mw: float
    ramp_up_mw_per_min: float
    ramp_down_mw_per_min: float
    min_up_hours: int
    min_down_hours: int
    full_load_price: float
    """Its average cost at full output, no-load cost included."""
    must_run: bool = False
    held_on_hours: int = 0
    """How long it must stay on from the first hour, to finish a minimum up time."""
    held_off_hours: int = 0


class PriorityList:
    """Commits units, cheapest first, until each hour has the capacity it needs.

    `room_mw` is the most that the minimums of the units online in each hour may add up to.
    """

    def __init__(self, room_mw: Floats) -> None:
        self.online: dict[str, Bools] = {}
        self.capacity_mw = np.zeros(len(room_mw))
        self._room_mw = room_mw.copy()

    def cover(self, units: Sequence[Thermal], need_mw: Floats) -> None:
        """Units that must finish a minimum up time count from the start, wherever they are in the list."""
        for unit in units:
            self._count(unit, slice(unit.held_on_hours), 1)
        for unit in in_priority(units):
            self._count(unit, slice(unit.held_on_hours), -1)
            self.commit(unit, self.capacity_mw < need_mw - TOLERANCE_MW)

    def _count(self, unit: Thermal, hours: slice, sign: int) -> None:
        self.capacity_mw[hours] += sign * unit.max_mw
        self._room_mw[hours] -= sign * unit.min_mw

    def commit(self, unit: Thermal, wanted: Bools, min_mw: Floats | None = None) -> None:
        """Put the unit online in the wanted hours, as far as its minimum times and the room allow.

        `min_mw` is its minimum by hour, where that varies.
        """
        least_mw = unit.min_mw if min_mw is None else min_mw
        if unit.must_run:
            online = np.ones(len(wanted), bool)
        else:
            allowed = self._room_mw >= least_mw - TOLERANCE_MW
            allowed[: unit.held_off_hours] = False
            online = _runs(unit, wanted & allowed, allowed)
        self.online[unit.name] = online
        self.capacity_mw += online * unit.max_mw
        self._room_mw -= online * least_mw


def in_priority(units: Sequence[Thermal]) -> list[Thermal]:
    return sorted(units, key=lambda unit: (not unit.must_run, unit.full_load_price, unit.name))


def _runs(unit: Thermal, wanted: Bools, allowed: Bools) -> Bools:
    """Lengthen short runs and bridge short gaps. Where neither is allowed, the unit stays off."""
    online = np.zeros(len(wanted), bool)
    online[: unit.held_on_hours] = True
    stopped = unit.held_on_hours or -unit.min_down_hours - 1
    for hour in np.flatnonzero(wanted).tolist():
        if hour < stopped:
            continue
        if hour - stopped < max(unit.min_down_hours, 1):
            first, last = stopped, hour + 1
        else:
            first, last = hour, hour + max(unit.min_up_hours, 1)
        if allowed[first:last].all():
            online[first:last] = True
            stopped = last
    return online


def limits(
    unit: Thermal, online: Bools, interval_minutes: float, range_mw: tuple[Floats, Floats] | None = None
) -> tuple[Floats, Floats]:
    """A unit's minimum and maximum by interval, given the intervals in which it is committed.

    It has its whole range while committed. Both limits climb at its ramp rate just before a start and
    fall at its ramp rate just after a stop, so no schedule within them needs a jump. `range_mw` is
    its minimum and maximum by interval, where those vary.
    """
    index = np.arange(len(online), dtype=float)
    since = index - np.maximum.accumulate(np.where(online, index, -np.inf))
    until = np.minimum.accumulate(np.where(online, index, np.inf)[::-1])[::-1] - index
    up_mw, down_mw = (
        min(rate * interval_minutes, unit.max_mw)
        for rate in (unit.ramp_up_mw_per_min, unit.ramp_down_mw_per_min)
    )
    below_mw = np.minimum(until * up_mw, since * down_mw)
    least_mw, most_mw = range_mw or (unit.min_mw, unit.max_mw)
    max_mw = np.clip(unit.max_mw - below_mw, 0, most_mw).round(9)
    return np.clip(least_mw - below_mw, 0, max_mw).round(9), max_mw


def availability(
    units: Sequence[Thermal],
    online: dict[str, Bools],
    interval_minutes: float,
    span: slice = slice(None),
    ranges_mw: Mapping[str, tuple[Floats, Floats]] | None = None,
) -> pd.DataFrame:
    """A row for each change of a unit's limits within `span`, from a commitment by interval."""
    tables = []
    for unit in units:
        range_mw = (ranges_mw or {}).get(unit.name)
        min_mw, max_mw = (each[span] for each in limits(unit, online[unit.name], interval_minutes, range_mw))
        changes = np.flatnonzero(
            np.diff(min_mw, prepend=-1).astype(bool) | (np.diff(max_mw, prepend=-1) != 0)
        )
        columns = {"unit": unit.name, "min_mw": min_mw[changes], "max_mw": max_mw[changes]}
        tables.append(pd.DataFrame({"interval": changes + 1, **columns}))
    return pd.concat(tables).sort_values("interval", kind="stable", ignore_index=True)


def units_table(units: Sequence[Thermal]) -> pd.DataFrame:
    rows = [(u.name, u.min_mw, u.max_mw, u.ramp_up_mw_per_min, u.ramp_down_mw_per_min) for u in units]
    table = pd.DataFrame(rows, columns=["unit", "min_mw", "max_mw", "ramp_up", "ramp_down"])
    return table.replace(np.inf, np.nan)
