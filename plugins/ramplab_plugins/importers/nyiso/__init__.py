"""The `nyiso` importer."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ramplab import Imported, InputError, Table, read_table, suggestion
from ramplab_plugins.importers.demand_reports import (
    FIVE_MINUTES,
    DemandImporter,
    place,
    readings_of,
    without_repeats,
)
from ramplab_plugins.importers.inventory import Account, Inventory
from ramplab_plugins.importers.nyiso.archives import tables_in_zip
from ramplab_plugins.importers.sources import counted, files_in, listed

_ZONE = "America/New_York"
_COLUMNS = ("Time Stamp", "Time Zone", "Name", "Load")
REPORT = Inventory(used=_COLUMNS, harmless=["PTID"])
_JOINT, _PARTS = "N.Y.C._LONGIL", ["LONGIL", "N.Y.C."]
"""Older reports give these two zones as one."""
_TOTALS = ("NYCA", "NYISO", "TOTAL", "SUM")


class Nyiso(DemandImporter):
    """Reads New York's actual load into the demand table of a new or an existing case.

    It takes the real-time actual load report: daily CSV files, monthly zips of them, or a folder of
    either. Demand is the sum of the zones at each five-minute stamp, which is taken as the interval's
    start. A stamp at which a zone is missing, or reads zero or less, is a gap, never a smaller sum.
    `EST` and `EDT` place the hour that repeats in autumn.

    An interval with no stamp is interpolated if those on both sides are under five minutes away. With
    `--fill-gaps`, two readings that disagree within one file are a gap. A zip may unpack to 2 GB.

    **Source.** The New York Independent System Operator's "Real-Time Actual Load" report.

    **Limits.** Demand alone, on one node. Stamps off the five-minute grid serve only for an interval
    that has none of its own, as most have in the older reports.
    """

    name = "nyiso"

    zones: tuple[str, ...] = ()
    """The zones to add up, such as N.Y.C.,LONGIL. By default, all of them."""

    def read(self, sources: Sequence[Path]) -> Imported:
        notes = ["Each stamp is taken as the start of its interval, on New York's clocks."]
        readings = pd.concat(_readings(sources, notes), ignore_index=True)
        zones = self._zones(readings)
        notes.insert(0, f"Demand is the sum of {counted(len(zones), 'zone')}: {listed(zones, 12)}.")
        readings = readings[readings["zone"].isin(zones + _PARTS * (_JOINT in zones))]
        stamps = pd.DatetimeIndex(readings["time"].unique()).sort_values()
        period = self.period(_span(stamps), FIVE_MINUTES)
        by_zone = self._by_zone(readings, period, notes).reindex(stamps)
        if _JOINT in zones:
            parts_mw = by_zone.reindex(columns=_PARTS).sum(axis="columns", skipna=False)
            by_zone[_JOINT] = by_zone.reindex(columns=[_JOINT])[_JOINT].fillna(parts_mw)
        by_zone = by_zone.reindex(columns=zones)
        mw = _onto_grid(by_zone.dropna().sum(axis="columns"), stamps, period, notes)
        try:
            mw = self.complete(mw, period, notes)
        except InputError as error:
            lacking = by_zone.columns[by_zone[by_zone.index.isin(period)].isna().any()]
            cause = f"Some stamps have no load for {listed(lacking)}. The NYISO writes 0 for a lost reading."
            raise InputError(*[cause] * bool(len(lacking)), *error.problems) from None
        settings = {
            "timezone": _ZONE,
            "interval_minutes": 5,
            "credit": "Demand: New York Independent System Operator (NYISO) public reports.",
        }
        demand = pd.DataFrame({"time": period, "demand_mw": mw[period].to_numpy().round(4)})
        return Imported({"demand": demand}, settings, notes)

    def _zones(self, readings: pd.DataFrame) -> list[str]:
        present, wanted = (
            sorted(readings["zone"].unique()),
            sorted({zone.strip().upper() for zone in self.zones}),
        )
        if unknown := [zone for zone in wanted if zone not in present]:
            raise InputError(*(f"--zones: there is no zone {z!r}. {suggestion(z, present)}" for z in unknown))
        zones = wanted or present
        if len(zones) > 1 and (totals := [zone for zone in zones if zone in _TOTALS]):
            raise InputError(
                f"{place(readings[readings['zone'] == totals[0]].iloc[0], 'Name')}: {totals[0]} is a total, "
                f"so demand would be counted twice. Pass --zones {totals[0]}, or list the other zones there."
            )
        return [zone for zone in zones if _JOINT not in zones or zone not in _PARTS]

    def _by_zone(self, readings: pd.DataFrame, period: pd.DatetimeIndex, notes: list[str]) -> pd.DataFrame:
        """[stamp, zone], with NaN for a reading that is lost or in doubt."""
        if len(lost := readings[(readings["mw"] <= 0) & readings["time"].between(period[0], period[-1])]):
            first = place(lost.iloc[0]).replace(lost["file"].iloc[0], Path(lost["file"].iloc[0]).name)
            notes.append(
                f"Took {counted(len(lost), 'reading')} of zero or less as lost, the first in {first}."
            )
        readings, keys = readings[readings["mw"] > 0], ["time", "zone"]
        if self.fill_gaps:
            # A report that contradicts itself has a gap. Between two reports, the user must choose.
            distinct = readings.drop_duplicates([*keys, "file", "mw"])
            readings = distinct[~distinct.duplicated([*keys, "file"], keep=False)]
        try:
            readings = without_repeats(readings, keys, period)
        except InputError as error:
            hint = "If both are in one file, --fill-gaps interpolates in their place."
            raise InputError(*error.problems, *[hint] * (not self.fill_gaps)) from None
        return readings.pivot(index="time", columns="zone", values="mw")


def _readings(sources: Sequence[Path], notes: list[str]) -> Iterator[pd.DataFrame]:
    account = Account(notes)
    for path in files_in(sources, (".csv", ".zip"), "NYISO actual-load files (such as 20171122pal.csv)"):
        for table in tables_in_zip(path, _table, notes) if path.suffix.lower() == ".zip" else [_table(path)]:
            with table:
                names = table.text("Name")
                table.problem(names == "", "Name", "the cell is blank. Name the zone.")
                times = table.times("Time Stamp", zone_column="Time Zone").tz_convert(_ZONE).as_unit("us")
                mw = table.numbers("Load", blank=np.nan)
                table.problem(
                    np.isinf(mw), "Load", "this cannot be a load. Correct it, or blank it as a gap."
                )
            account.columns(REPORT, table, names.tolist(), "the reports")
            yield readings_of(table, times, mw).assign(zone=pd.Series(names, dtype=str).str.upper())
    account.close()


def _table(path: Path) -> Table:
    return read_table(path, _COLUMNS, date_order="month-first")


def _span(stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The first and the last interval. Stamps that come within five minutes of a day's own give those."""
    if stamps.empty:
        return stamps
    ends = stamps[[0, -1]].tz_convert("UTC")
    down, up = (each.tz_convert(_ZONE) for each in (ends.floor(FIVE_MINUTES), ends.ceil(FIVE_MINUTES)))
    first = down[0] if f"{down[0]:%H:%M}" == "00:00" else up[0]
    last = up[1] if f"{up[1]:%H:%M}" == "23:55" else down[1]
    return pd.DatetimeIndex([first, last] if first <= last else [])


def _onto_grid(
    mw: pd.Series, stamps: pd.DatetimeIndex, period: pd.DatetimeIndex, notes: list[str]
) -> pd.Series:
    """Add each time of the period that has no stamp, but has a reading within five minutes on each side."""
    extra = stamps[(stamps > period[0]) & (stamps < period[-1] + FIVE_MINUTES)].difference(period)
    if extra.empty or mw.empty:
        return mw
    unstamped, reach = period.difference(stamps), FIVE_MINUTES - pd.Timedelta(seconds=1)
    before, after = (
        mw.index.get_indexer(unstamped, side, tolerance=reach) >= 0 for side in ("pad", "backfill")
    )
    near = unstamped[(before & (after | (unstamped > stamps[-1]))) | (after & (unstamped < stamps[0]))]
    examples = listed(extra.strftime("%Y-%m-%d %H:%M:%S"), 3)
    if near.empty:
        notes.append(f"Left out {counted(len(extra), 'stamp')} off the five-minute grid: {examples}.")
        return mw
    notes.append(
        f"Interpolated {counted(len(near), 'interval')} from the stamps on each side, less than five minutes "
        f"away. Those off the five-minute grid are otherwise left out: {examples}."
    )
    return mw.reindex(mw.index.union(near)).interpolate("time", limit_direction="both")
