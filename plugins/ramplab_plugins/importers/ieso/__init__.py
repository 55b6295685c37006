"""The `ieso` importer."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from ramplab import Imported, InputError, Table, read_table, read_text
from ramplab_plugins.importers.demand_reports import (
    FIVE_MINUTES,
    DemandImporter,
    place,
    readings_of,
    without_repeats,
)
from ramplab_plugins.importers.ieso.hourly_means import STEPS, within_hours
from ramplab_plugins.importers.inventory import Account, Inventory
from ramplab_plugins.importers.sources import MAX_TEXT_BYTES, counted, files_in, listed

_ZONE = "EST"
_HOUR = pd.Timedelta(hours=1)
_COLUMNS = {"ontario": ("Ontario Demand",), "market": ("Market Demand", "Total Energy")}
_MEANING = {
    "ontario": "Demand is the IESO's Ontario Demand, which includes losses and leaves out exports.",
    "market": "Demand is the IESO's Market Demand, or Total Energy, which includes losses and exports.",
}
_WHAT = "IESO reports (PUB_Demand, PUB_RealtimeTotals or PUB_RealtimeConstTotals)"
REPORT = Inventory(
    used=("Date", "Hour", "Interval", *_COLUMNS["ontario"], *_COLUMNS["market"]),
    harmless=(
        *("Total Loss", "Total Load", "Total 10S", "Total 10N", "Total 30R", "Flag"),
        *("Total Dispatch Load", "Total Dispatch Load Scheduled OFF", "Total Disp Load Sched Off"),
    ),
)


@dataclass(frozen=True)
class _Report:
    table: Table
    starts: pd.DatetimeIndex
    step: pd.Timedelta
    created: str
    """When the IESO made it, as digits that sort; empty if it does not say."""

    def column(self, series: str) -> str | None:
        return next((column for column in _COLUMNS[series] if column in self.table), None)

    def readings(self, series: str) -> pd.DataFrame:
        if (column := self.column(series)) is None:
            raise InputError(
                f"{self.table.name}: it has no {' or '.join(_COLUMNS[series])}. The totals in CSV never have "
                "Ontario Demand: use the XML report, or pass --series market."
            )
        mw = self.table.numbers(column, blank=np.nan)
        return readings_of(self.table, self.starts, mw).assign(column=column, created=self.created)


class Ieso(DemandImporter):
    """Reads Ontario's demand reports into the demand table of a new or an existing case.

    It takes the hourly demand report in CSV, or the five-minute totals in XML or CSV: one file, many, or
    a folder. The reports count hours ending 1 to 24 in Eastern Standard Time all year, and so does the
    case. Hourly demand is interpolated to five minutes so that each hour keeps its mean, with no
    overshoot beside an abrupt change. Where two versions of a report differ, the later one stands.

    The curve rounds each peak, by up to 1.8% in 2017 and 2025. Within four hours of an abrupt change (over
    15% in an hour, or a step from level hours) it stays between the neighbouring hours' means.

    **Source.** The Independent Electricity System Operator's public reports.

    **Limits.** Demand alone: the reports have no offers. Interpolated demand is smoother than real
    demand, so it understates ramping. Hourly and five-minute reports cannot be mixed.
    """

    name = "ieso"

    series: Literal["ontario", "market"] | None = None
    """Ontario Demand, or Market Demand, which adds exports. By default Ontario's, if any file has it."""
    hourly: bool = False
    """Keep hourly demand hourly, in place of interpolating it to five minutes."""

    def read(self, sources: Sequence[Path]) -> Imported:
        files = files_in(sources, (".csv", ".xml"), _WHAT)
        reports = [_read_xml(path) if path.suffix.lower() == ".xml" else _read_csv(path) for path in files]
        step = self._step(reports)
        has_ontario = step == _HOUR or any(report.column("ontario") for report in reports)
        series = self.series or ("ontario" if has_ontario else "market")
        notes = [_MEANING[series], "Times are Eastern Standard Time all year, as in the reports."]
        if not self.series and series == "market":
            notes[0] = f"The files have no Ontario Demand. {notes[0]}"
        readings = pd.concat([report.readings(series) for report in reports], ignore_index=True)
        period = self.period(pd.DatetimeIndex(readings["time"]).sort_values(), step)
        mw = self.complete(_latest(readings.dropna(), period, notes), period, notes)
        account = Account(notes)
        for table in (report.table for report in reports):
            account.columns(REPORT, table, table.text("Hour").tolist(), "the reports")
        account.close()
        if step == _HOUR and not self.hourly:
            mw, step = _five_minutes(mw, period), FIVE_MINUTES
            period = pd.date_range(period[0], periods=STEPS * len(period), freq=step)
            notes.append(
                "Five-minute demand is interpolated from hourly data, keeping each hour's mean. It is "
                "smoother than real demand, so it understates ramping."
            )
        settings = {
            "timezone": _ZONE,
            "interval_minutes": step.seconds // 60,
            "credit": "Demand: Independent Electricity System Operator (IESO) public reports.",
        }
        demand = pd.DataFrame({"time": period, "demand_mw": mw[period].to_numpy().round(3)})
        return Imported({"demand": demand}, settings, notes)

    def _step(self, reports: list[_Report]) -> pd.Timedelta:
        names = {report.step: report.table.name for report in reports}
        if len(names) > 1:
            raise InputError(f"{names[_HOUR]} is hourly, but {names[FIVE_MINUTES]} is not. Import one kind.")
        if self.hourly and _HOUR not in names:
            raise InputError(f"{names[FIVE_MINUTES]} holds five-minute totals. Leave out --hourly.")
        return reports[0].step


def _latest(readings: pd.DataFrame, period: pd.DatetimeIndex, notes: list[str]) -> pd.Series:
    """A fault stops the import only in the period, and only in the version that stands."""
    by_time = readings.groupby("time")["created"]
    dated = by_time.transform("min") != ""
    kept = readings[~dated | (readings["created"] == by_time.transform("max"))]
    possible = kept["mw"].between(0, np.inf, inclusive="neither")
    if len(bad := kept[~possible & kept["time"].isin(period)].head(10)):
        remedy = "this cannot be demand. Correct it, or blank it as a gap."
        raise InputError(*(f"{place(each, each['column'])}: {remedy}" for _, each in bad.iterrows()))
    mw = without_repeats(kept[possible], ["time"], period).set_index("time")["mw"]
    readings = readings[readings["time"].isin(period)]
    if (revised := readings["mw"].to_numpy() != mw[readings["time"]].to_numpy()).any():
        older = listed(readings["file"][revised].unique())
        notes.append(f"Later versions replace {counted(revised.sum(), 'reading')} of {older}.")
    return mw


def _five_minutes(hourly_mw: pd.Series, period: pd.DatetimeIndex) -> pd.Series:
    """Interpolate the unbroken run of hours that holds the period."""
    run = (hourly_mw.index.to_series().diff() != _HOUR).cumsum()
    hourly_mw = hourly_mw[run == run[period[0]]]
    starts = pd.date_range(hourly_mw.index[0], periods=STEPS * len(hourly_mw), freq=FIVE_MINUTES)
    return pd.Series(within_hours(hourly_mw.to_numpy()), starts)


def _report(table: Table, days: pd.DatetimeIndex | pd.Timestamp, created: str) -> _Report:
    with table:
        hour = table.numbers("Hour")
        table.problem(~np.isin(hour, range(1, 25)) & ~np.isnan(hour), "Hour", "hours run from 1 to 24.")
        interval = table.numbers("Interval") if "Interval" in table else np.ones(len(table))
        table.problem(
            ~np.isin(interval, range(1, 13)) & ~np.isnan(interval), "Interval", "these run from 1 to 12."
        )
    starts = days.normalize() + pd.to_timedelta(60 * (hour - 1) + 5 * (interval - 1), unit="min")
    step = FIVE_MINUTES if "Interval" in table else _HOUR
    return _Report(table, starts.tz_localize(_ZONE).as_unit("us"), step, re.sub(r"\D", "", created))


def _read_csv(path: Path) -> _Report:
    table = read_table(path, ["Hour"])
    title = " ".join(cell for row in table.titles for cell in row)
    created = re.search(r"(?i)created at\s+(\d{4}\D\d\d\D\d\d \d\d:\d\d:\d\d)", title)
    if "Date" in table:
        return _report(table, table.dates("Date"), created[1] if created else "")
    day = re.search(r"(?i)\bfor\s+(\d{4}[/-]\d\d[/-]\d\d)", title) or re.search(r"\bPM (\d{8})\b", title)
    if not day:
        raise InputError(
            f"{path}: there is no Date column, and no title row such as 'FOR 2026/10/23'. Give {_WHAT} as "
            "they were downloaded."
        )
    return _report(table, _day(path, day[1]), created[1] if created else "")


def _day(path: Path, text: str) -> pd.Timestamp:
    day = pd.to_datetime(re.sub(r"\D", "", text), format="%Y%m%d", errors="coerce")
    if pd.isna(day):
        raise InputError(f"{path}: the delivery date {text[:40]!r} is not a date. Write it as 2024-12-31.")
    return day


def _read_xml(path: Path) -> _Report:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(read_text(path, MAX_TEXT_BYTES).lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(f"{path}: it declares a DTD or entities, which no IESO report does.") from None
    except ElementTree.ParseError as error:
        raise InputError(f"{path}: this is not well-formed XML ({error}). Download it again.") from None

    def text(element: Any, tag: str) -> str:
        return " ".join(element.findtext(f".//{{*}}{tag}", "").split())

    hour = text(root, "DeliveryHour")
    rows = [
        {"Hour": hour, "Interval": text(interval, "Interval")}
        | {text(each, "MarketQuantity"): text(each, "EnergyMW") for each in interval.iterfind("{*}MQ")}
        for interval in root.iterfind(".//{*}IntervalEnergy")
    ]
    if not rows:
        raise InputError(f"{path}: it has no IntervalEnergy element. Give {_WHAT}.")
    table = Table.from_frame(str(path), pd.DataFrame(rows), decimal=".")
    return _report(table, _day(path, text(root, "DeliveryDate")), text(root, "CreatedAt"))
