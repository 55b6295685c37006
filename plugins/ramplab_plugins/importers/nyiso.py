"""The `nyiso` importer."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ramplab import Imported, InputError, read_table, suggestion
from ramplab_plugins.importers.demand_reports import FIVE_MINUTES, DemandImporter, without_repeats
from ramplab_plugins.importers.sources import counted, files_in, listed

_ZONE = "America/New_York"


class Nyiso(DemandImporter):
    """Reads New York's actual load into the demand table of a new or an existing case.

    It takes the real-time actual load report in CSV: one file, many, or a folder. Demand is the sum of
    the zones at each five-minute stamp, which is taken as the interval's start. A stamp that lacks a
    zone is a gap, never a smaller sum. `EST` and `EDT` place the hour that repeats in autumn.

    **Source.** The New York Independent System Operator's "Real-Time Actual Load" report.

    **Limits.** Demand alone, on one node. Extra stamps off the five-minute grid are left out, except to
    fill a gap.
    """

    name = "nyiso"

    zones: tuple[str, ...] = ()
    """The zones to add up, such as N.Y.C.,LONGIL. By default, all of them."""

    def read(self, sources: Sequence[Path]) -> Imported:
        files = files_in(sources, (".csv",), "NYISO actual-load files (such as 20171122pal.csv)")
        readings = pd.concat([_read(path) for path in files], ignore_index=True)
        zones = self._zones(sorted(readings["zone"].unique()))
        readings = readings[readings["zone"].isin(zones)]
        stamps = pd.DatetimeIndex(readings["time"].unique()).sort_values()
        on_grid = stamps.tz_convert("UTC").floor(FIVE_MINUTES) == stamps
        period = self.period(stamps[on_grid], FIVE_MINUTES)
        by_zone = without_repeats(readings.dropna(), ["time", "zone"]).pivot(
            index="time", columns="zone", values="mw"
        )
        by_zone = by_zone.reindex(columns=zones)
        notes = [
            f"Demand is the sum of {counted(len(zones), 'zone')}: {listed(zones, 12)}.",
            "Each stamp is taken as the start of its interval, on New York's clocks.",
        ]
        try:
            mw = self.complete(by_zone.dropna().sum(axis="columns"), period, notes)
        except InputError as error:
            lacking = by_zone.columns[by_zone[by_zone.index.isin(period)].isna().any()]
            causes = [f"Some stamps have no load for {listed(lacking)}."] if len(lacking) else []
            raise InputError(*causes, *error.problems) from None
        if len(extra := stamps[~on_grid & (stamps > period[0]) & (stamps < period[-1] + FIVE_MINUTES)]):
            examples = listed(extra.strftime("%Y-%m-%d %H:%M:%S"), 3)
            notes.append(f"Left out {counted(len(extra), 'stamp')} off the five-minute grid: {examples}.")
        settings = {
            "timezone": _ZONE,
            "interval_minutes": 5,
            "credit": "Demand: New York Independent System Operator (NYISO) public reports.",
        }
        demand = pd.DataFrame({"time": period, "demand_mw": mw[period].to_numpy().round(4)})
        return Imported({"demand": demand}, settings, notes)

    def _zones(self, present: list[str]) -> list[str]:
        wanted = sorted({zone.strip().upper() for zone in self.zones})
        if unknown := [zone for zone in wanted if zone not in present]:
            raise InputError(*(f"--zones: there is no zone {z!r}. {suggestion(z, present)}" for z in unknown))
        return wanted or present


def _read(path: Path) -> pd.DataFrame:
    table = read_table(path, ["Time Stamp", "Time Zone", "Name", "Load"], date_order="month-first")
    with table:
        table.problem(table.text("Name") == "", "Name", "the cell is blank. Name the zone.")
        times = table.times("Time Stamp", zone_column="Time Zone")
        mw = table.numbers("Load", blank=np.nan)
        table.problem(np.isinf(mw), "Load", "this cannot be a load. Correct it, or blank it as a gap.")
    zones = pd.Series(table.text("Name"), dtype=str).str.upper()
    return pd.DataFrame(
        {"time": times.tz_convert(_ZONE).as_unit("us"), "zone": zones, "mw": mw, "file": table.name}
    )
