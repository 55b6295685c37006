"""The commitment of the thermal units: from a file, or by priority list."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ramplab import Bools, Floats, InputError, read_table
from ramplab_plugins.importers.commitment import PriorityList, Thermal
from ramplab_plugins.importers.rts_gmlc.fleet import Fleet
from ramplab_plugins.importers.rts_gmlc.outlook import Outlook
from ramplab_plugins.importers.sources import listed

QUICK_START_HOURS = 3
"""A unit whose minimum up and down times are no longer is committed on the day."""


def read_commitment(path: Path, units: Sequence[Thermal], interval_minutes: int) -> pd.DataFrame:
    """Whether each unit is online, by interval start, from a table of times and a column per unit."""
    table = read_table(path, [unit.name for unit in units[:1]])
    if missing := [unit.name for unit in units if unit.name not in table]:
        raise InputError(
            f"{table.name}: there is no column for {listed(missing)}. Give each thermal unit one."
        )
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
        online = pd.DataFrame({unit.name: table.flags(unit.name) for unit in units}, times).iloc[order]
        for unit in units:
            table.problem(table.text(unit.name) == "", unit.name, "the cell is blank. Give 1 or 0.")
    step = pd.Timedelta(minutes=interval_minutes)
    if minutes <= 0 or minutes % interval_minutes or times.min() != times.min().floor(step):
        raise InputError(f"{table.name}: its times must lie on the {interval_minutes}-minute intervals.")
    starts = pd.date_range(times.min(), times.max() + pd.Timedelta(minutes=minutes) - step, freq=step)
    return online.reindex(starts, method="ffill")


def commit(
    fleet: Fleet, forecast: Outlook, actual: Outlook, reserve_mw: Floats, hours: int, margin: float
) -> dict[str, Bools]:
    """Each thermal unit's state by hour. `reserve_mw` is the upward reserve in each real-time period.

    Slow units cover the day-ahead forecast, and quick ones what the day then brings. Where the quick
    units would not be enough, more slow ones are called.
    """
    quick = [u for u in fleet.thermal if max(u.min_up_hours, u.min_down_hours) <= QUICK_START_HOURS]
    slow = [u for u in fleet.thermal if max(u.min_up_hours, u.min_down_hours) > QUICK_START_HOURS]
    others = fleet.units.drop([unit.name for unit in fleet.thermal])

    def by_hour(mw: Floats) -> Floats:
        return mw.reshape(hours, -1)

    def need_mw(outlook: Outlook) -> Floats:
        net_mw = outlook.total_load_mw() * (1 + margin) - _total(outlook.max_mw, others["max_mw"])
        return np.asarray(by_hour(net_mw).max(axis=1) + by_hour(reserve_mw).max(axis=1))

    room_mw = actual.total_load_mw() * (1 - margin) - _total(actual.min_mw, others["min_mw"])
    commitment = PriorityList(by_hour(room_mw).min(axis=1))
    actual_need_mw = need_mw(actual)
    commitment.cover(slow, np.maximum(need_mw(forecast), actual_need_mw - sum(u.max_mw for u in quick)))
    commitment.cover(quick, actual_need_mw)
    return commitment.online


def _total(series_mw: pd.DataFrame, fixed_mw: pd.Series) -> Floats:
    """The sum over the units of `fixed_mw`, each by its series if it has one."""
    varies = fixed_mw.index.isin(series_mw.columns)
    return np.asarray(series_mw[fixed_mw.index[varies]].sum(axis="columns") + fixed_mw[~varies].sum(), float)
