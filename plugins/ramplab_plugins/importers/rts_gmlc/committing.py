"""The commitment of the thermal units: from a file, or by priority list."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ramplab import TOLERANCE_MW, Bools, Floats, InputError, read_table
from ramplab_plugins.importers.commitment import PriorityList, Thermal, in_priority
from ramplab_plugins.importers.rts_gmlc.fleet import Fleet
from ramplab_plugins.importers.rts_gmlc.outlook import Outlook
from ramplab_plugins.importers.sources import listed

QUICK_START_HOURS = 3
"""A unit whose minimum up and down times are no longer is committed on the day."""


def read_commitment(
    path: Path, fleet: Fleet, optional: Collection[str], interval_minutes: int, notes: list[str]
) -> pd.DataFrame:
    """Whether each unit is online, by interval start, from a table of times and a column per unit.

    An `optional` unit, whose maximum follows a series, is online throughout if it has no column.
    """
    table = read_table(path, [unit.name for unit in fleet.thermal if unit.name not in optional][:1])
    units = [unit for unit in fleet.thermal if unit.name in table]
    absent = [unit.name for unit in fleet.thermal if unit.name not in table]
    if missing := [name for name in absent if name not in optional]:
        raise InputError(
            f"{table.name}: there is no column for {listed(missing)}. Give each thermal unit one."
        )
    notes.append(f"Thermal units are committed as in {path.name}.")
    if absent:
        notes.append(f"With no column there, these are online throughout: {listed(absent)}.")
    known = {name.casefold() for name in (*fleet.origins, "time", table.columns[0])}
    if unknown := [column for column in table.columns if column.casefold() not in known]:
        notes.append(f"Left out of {path.name}, since gen.csv has no such unit: {listed(unknown)}.")
    if len(table) < 2:
        raise InputError(f"{table.name}: give a row for each hour, with its start in the first column.")
    column = "time" if "time" in table else table.columns[0]
    times = table.dates(column)
    order = times.argsort()
    gaps = np.diff(times[order]) / pd.Timedelta(minutes=1)
    minutes = np.median(gaps)
    with table:
        table.problem(
            order[1:][gaps != minutes], column, f"it is not {minutes:g} minutes after the last time."
        )
        states = pd.DataFrame({unit.name: table.numbers(unit.name) for unit in units}, times).round(4)
        for name, column_states in states.items():
            table.problem(~column_states.isin([0, 1, np.nan]), name, "give 1 for online or 0 for offline.")
    online = states.iloc[order].reindex(columns=[*states, *absent], fill_value=1) == 1
    step = pd.Timedelta(minutes=interval_minutes)
    if minutes <= 0 or minutes % interval_minutes or times.min() != times.min().floor(step):
        raise InputError(f"{table.name}: its times must lie on the {interval_minutes}-minute intervals.")
    starts = pd.date_range(times.min(), times.max() + pd.Timedelta(minutes=minutes) - step, freq=step)
    return online.reindex(starts, method="ffill")


@dataclass(frozen=True)
class Needs:
    """What a commitment must cover."""

    fleet: Fleet
    hours: int
    reserve_mw: Floats
    """Upward reserve in each real-time period."""
    margin: float
    area: Mapping[str, str]
    """By bus."""
    import_mw: Mapping[str, float]
    """The most that an area can draw from the others. Empty without a network."""

    def commit(self, forecast: Outlook, actual: Outlook) -> dict[str, Bools]:
        """Each thermal unit's state by hour.

        Units are taken cheapest first. A slow one covers the day-ahead forecast, beyond what cheaper units
        could, and a quick one what the day then brings. Where all the quick units would not be enough,
        more slow ones are called.
        """
        units = in_priority(self.fleet.thermal)
        quick = [u for u in units if max(u.min_up_hours, u.min_down_hours) <= QUICK_START_HOURS]
        others = self.fleet.units.drop([unit.name for unit in units])
        room_mw = actual.total_load_mw() * (1 - self.margin) - _total(actual.min_mw, others["min_mw"])
        commitment = PriorityList(room_mw.reshape(self.hours, -1).min(axis=1))
        expected, real, with_quick = (
            _Margins(self, outlook, others) for outlook in (forecast, actual, actual)
        )
        for unit in quick:
            with_quick.add(unit, np.ones(self.hours, bool))
        for unit in units:
            views = (real,) if unit in quick else (expected, with_quick)
            wanted = np.any([view.would_help(unit) for view in views], axis=0)
            commitment.commit(unit, wanted, actual.range_mw(unit)[0].reshape(self.hours, -1).max(axis=1))
            online = commitment.online[unit.name]
            real.add(unit, online)
            if unit in quick:
                # It can be counted on, except where it was wanted and its minimum did not fit.
                online = online | ~wanted
                with_quick.add(unit, np.ones(self.hours, bool), -1)
            expected.add(unit, online)
            with_quick.add(unit, online)
        return commitment.online


class _Margins:
    """Each area's spare capacity at the hour's peak of net load, as units are committed."""

    def __init__(self, needs: Needs, outlook: Outlook, others: pd.DataFrame) -> None:
        self._area = needs.fleet.units["bus"].map(lambda bus: needs.area.get(bus, ""))
        areas = sorted({*self._area, *outlook.load_mw.columns})
        self._import_mw = pd.Series(needs.import_mw, dtype=float).reindex(areas, fill_value=np.inf)
        load_mw = outlook.load_mw.reindex(columns=areas, fill_value=0.0)
        spare_mw = -load_mw
        for area, members in others.groupby(self._area):
            spare_mw[area] += _total(outlook.max_mw, members["max_mw"])
        net_mw = -spare_mw.sum(axis="columns").to_numpy().reshape(needs.hours, -1)
        peaks = net_mw.argmax(axis=1) + np.arange(needs.hours) * net_mw.shape[1]
        self._outlook, self._hours = outlook, needs.hours
        self._spare_mw = {area: spare_mw[area].to_numpy()[peaks] for area in areas}
        reserve_mw = needs.reserve_mw.reshape(needs.hours, -1).max(axis=1)
        self._need_mw = reserve_mw + needs.margin * outlook.total_load_mw()[peaks]
        self._net_mw = net_mw.max(axis=1)
        self._min_mw, self._max_mw, self._climb_mw = np.zeros((3, needs.hours))

    def add(self, unit: Thermal, online: Bools, sign: int = 1) -> None:
        """Count a unit in these hours, or with a sign of −1 stop counting it."""
        min_mw, max_mw = (
            online * mw.reshape(self._hours, -1).min(axis=1) for mw in self._outlook.range_mw(unit)
        )
        self._spare_mw[self._area[unit.name]] += sign * max_mw
        self._min_mw += sign * min_mw
        self._max_mw += sign * max_mw
        # A unit that starts has climbed beforehand.
        starts = online & ~np.roll(online, 1)
        self._climb_mw += sign * np.where(starts, max_mw, np.minimum(60 * unit.ramp_up_mw_per_min, max_mw))

    def _lags(self) -> Bools:
        """The hours in which the units have the capacity, but cannot climb to it in time."""
        wanted_mw = np.clip(self._net_mw, self._min_mw, self._max_mw)
        behind_mw = np.append(0.0, np.diff(wanted_mw) - self._climb_mw[1:]).cumsum()
        return np.asarray(behind_mw - np.minimum.accumulate(behind_mw) > TOLERANCE_MW)

    def would_help(self, unit: Thermal) -> Bools:
        """The hours in which the system is short, or the unit's area lacks more than it can import."""
        area = self._area[unit.name]
        is_short = (sum(self._spare_mw.values()) < self._need_mw) | self._lags()
        is_able = self._outlook.range_mw(unit)[1].reshape(self._hours, -1).any(axis=1)
        return np.asarray(is_able & (is_short | (-self._spare_mw[area] > self._import_mw[area])))


def _total(series_mw: pd.DataFrame, fixed_mw: pd.Series) -> Floats:
    """The sum over the units of `fixed_mw`, each by its series if it has one."""
    varies = fixed_mw.index.isin(series_mw.columns)
    return np.asarray(series_mw[fixed_mw.index[varies]].sum(axis="columns") + fixed_mw[~varies].sum(), float)
