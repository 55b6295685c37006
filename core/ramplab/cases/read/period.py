"""The case's period, set by its demand, and each row's place in it."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ramplab.arrays import Floats, Ints
from ramplab.cases.clock import Clock
from ramplab.cases.read.checked_table import Rows
from ramplab.cases.read.row_times import USUAL_MINUTES, Habits, When, WhenReader
from ramplab.problems import SHOWN, quoted, warn
from ramplab.size_caps import MAX_INTERVALS
from ramplab.tabular import parse_dates
from ramplab.tabular.cells import TEXT

_NO_TIMING = "there is no column 'interval'. Add it, or 'time', or 'date' and 'hour'."


@dataclass(frozen=True)
class Timeline:
    """A position is an interval's index in the case, as a float: NaN where it is unknown."""

    count: int = 1
    minutes: float = USUAL_MINUTES
    timezone: str = "UTC"
    start_s: float | None = None
    """Interval 1's start, in seconds since 1970 in UTC."""
    elapsed_s: float = 0.0
    """Interval 1's start in a table that gives hours or times of day, and no date."""
    cut: int = 0
    """The intervals cut from the start of the tables."""
    known: bool = False
    """False if the demand's times could not be read. Other tables are then checked without theirs."""
    habits: Habits = field(default_factory=Habits)

    @property
    def clock(self) -> Clock:
        start = None if self.start_s is None else pd.Timestamp(round(self.start_s), unit="s", tz="UTC")
        return Clock(self.count, self.minutes, start, self.timezone)

    def narrowed(self, first: int, stop: int) -> "Timeline":
        shift_s = first * self.minutes * 60
        start_s = None if self.start_s is None else self.start_s + shift_s
        return replace(
            self, count=stop - first, start_s=start_s, elapsed_s=self.elapsed_s + shift_s, cut=first
        )

    def label(self, position: float) -> str:
        """An interval as its user knows it."""
        if self.start_s is None:
            return f"interval {position + self.cut + 1:.0f}"
        moment = pd.Timestamp(round(self.start_s + position * self.minutes * 60), unit="s", tz="UTC")
        return f"{moment.tz_convert(self.timezone):%Y-%m-%d %H:%M}"

    def span(self, first: float, last: float) -> str:
        return self.label(first) if first == last else f"{self.label(first)} to {self.label(last)}"

    def locate(self, rows: Rows, series: Ints, *, distinct: bool = True) -> Floats:
        """Each row's position, inside the case or not. A table that does not say holds from the start."""
        reader = WhenReader(rows, series, self.timezone, self.minutes, distinct, self.habits)
        when = reader.read(timed=self.start_s is not None or not self.known)
        if when is None and rows.schema.timing == "optional":
            return np.zeros(len(rows))
        if when is None:
            rows.complain(_NO_TIMING, "interval")
        elif when.kind == "time" and self.start_s is None and self.known:
            rows.complain(
                "it has times, and demand has none. Give demand times, or set start in case.toml.", "time"
            )
        elif self.known or when.kind == "interval":
            return self.positions(rows, when)
        rows.distrust("interval")
        return np.full(len(rows), np.nan)

    def positions(self, rows: Rows, when: When) -> Floats:
        if when.kind == "interval":
            exact: Floats = np.subtract(when.values, 1 + self.cut, out=when.values)
        else:
            origin_s = self.elapsed_s if when.kind == "elapsed" else self.start_s or 0.0
            exact = (when.values - origin_s) / (self.minutes * 60) - when.ending
            off_grid = np.abs(exact - np.round(exact)) > 1e-6
            rows.fault(
                off_grid,
                when.column,
                lambda row: (
                    f"{rows.cell(row, when.column)} does not start one of the case's {self.minutes:g}-minute "
                    "intervals. Correct it, or set interval_minutes in case.toml."
                ),
            )
            exact = np.where(off_grid, np.nan, np.round(exact))
        if np.isnan(exact).any():
            rows.distrust("interval")
        return exact

    def place(self, rows: Rows, series: Ints, *, distinct: bool = True) -> Floats:
        """Each row's position. Rows outside the case are a problem, unless only the overlap is wanted."""
        return self.within(rows, self.locate(rows, series, distinct=distinct))

    def within(self, rows: Rows, position: Floats) -> Floats:
        if (
            self.known
            and rows.settings.period == "same"
            and ((position < 0) | (position >= self.count)).any()
        ):
            self.other_period(rows, np.nanmin(position), np.nanmax(position))
        if self.known:
            position[position >= self.count] = np.nan
        return position

    def other_period(self, rows: Rows, first: float, last: float) -> None:
        rows.complain(
            f"it covers {self.span(first, last)}, but demand covers {self.span(0, self.count - 1)}. "
            'Make the periods agree, or set period = "overlap" in case.toml.',
            "interval",
        )

    def complete(
        self, rows: Rows, position: Floats, values: Floats, whose: str, column: str, step: int = 1
    ) -> Floats:
        """One series' values at every `step` intervals of the case, from rows in order. Gaps are problems."""
        first = -(int(-position[0]) % step) if len(position) and position[0] < 0 else 0
        wanted = np.arange(first, self.count, step, dtype=float)
        given = ~np.isnan(values)
        if np.array_equal(position, wanted) and given.all():
            return values
        position, values = position[given], values[given]
        missing = wanted[~np.isin(wanted, position)]
        fillable = rows.schema.name == "demand" or rows.schema.wide
        if len(missing) and fillable and rows.settings.gaps != "refuse" and len(position):
            warn(
                f"{rows.name}: filled {len(missing):,} missing intervals{whose} by "
                f"gaps = {rows.settings.gaps!r}, the first at {self.label(missing[0])}."
            )
        elif len(missing) and self.known and rows.sound("interval", column):
            self._report_gaps(rows, missing, whose, step, fillable)
        if not len(position):
            return np.full(len(wanted), np.nan)
        if rows.settings.gaps == "interpolate":
            return np.asarray(np.interp(wanted, position, values))
        return values[np.maximum(np.searchsorted(position, wanted, side="right") - 1, 0)]

    def _report_gaps(self, rows: Rows, missing: Floats, whose: str, step: int, fillable: bool) -> None:
        rows.gaps += 1
        if rows.gaps > SHOWN:
            return rows.complain("further series have gaps too.")
        runs = np.split(missing, np.flatnonzero(np.diff(missing) > step)[:3] + 1)
        spans = ", ".join(self.span(run[0], run[-1]) for run in runs[:3])
        more = f" and {len(runs[3]):,} more intervals" if len(runs) > 3 else ""
        remedy = ', or set gaps = "interpolate" or "hold" in case.toml' if fillable else ""
        if (
            self.start_s is not None
            and rows.settings.timezone is None
            and len(runs[0]) * self.minutes * step == 60
        ):
            remedy += ". If the clocks went forward then, set timezone in case.toml"
        return rows.complain(f"there is a gap{whose}: {spans}{more} is missing. Add what is missing{remedy}.")


def read_timeline(rows: Rows, series: Ints) -> tuple[Timeline, Floats]:
    """The period of the demand table, and its rows' positions."""
    settings = rows.settings
    timezone = settings.timezone or "UTC"
    reader = WhenReader(rows, series, timezone, settings.interval_minutes)
    when = reader.read()
    if when is None:
        rows.complain(_NO_TIMING, "interval")
    if when is None or np.isnan(when.values).all():
        return Timeline(timezone=timezone), np.full(len(rows), np.nan)
    distinct = np.unique(when.values[~np.isnan(when.values)])
    minutes = settings.interval_minutes or when.minutes or USUAL_MINUTES
    if when.kind != "interval" and len(distinct) > 1 and not (settings.interval_minutes or when.minutes):
        steps_s, counts = np.unique(np.diff(distinct), return_counts=True)
        minutes = float(steps_s[counts.argmax()]) / 60
    first_s = float(distinct[0]) - when.ending * minutes * 60
    if when.kind == "time":
        timezone = settings.timezone or _zone_of(rows, when)
        midnight_s = parse_dates.readings_in_zone(
            np.array([first_s // parse_dates.DAY_S * parse_dates.DAY_S]), timezone
        )[0][0]
        timeline = Timeline(1, float(minutes), timezone, first_s, (first_s - midnight_s) % parse_dates.DAY_S)
        if settings.start:
            rows.complain("it has times, so case.toml cannot also set start. Remove one of the two.")
    else:
        elapsed_s = first_s if when.kind == "elapsed" else 0.0
        timeline = Timeline(1, float(minutes), timezone, _stated_start(rows, timezone), elapsed_s)
    position = timeline.positions(rows, when)
    count = int(np.nanmax(position)) + 1
    if count > MAX_INTERVALS or minutes > 1440:
        rows.complain(
            f"{timeline.span(0, count - 1)} is {count:,} intervals of {minutes:g} minutes, past the limit of "
            f"{MAX_INTERVALS:,} intervals of up to a day. "
            "Look for a mistyped time, or set date_order in case.toml."
        )
        return Timeline(timezone=timezone), np.full(len(rows), np.nan)
    return replace(timeline, count=count, known=rows.sound("interval"), habits=reader.habits), position


def _zone_of(rows: Rows, when: When) -> str:
    if len(when.offsets_s) == 1:
        return "UTC" if np.isnan(when.offsets_s[0]) else parse_dates.offset_name(when.offsets_s[0])
    rows.complain(
        "its times have different offsets from UTC, so hours and days need a zone. "
        'Set timezone in case.toml, such as "America/Toronto".'
    )
    return "UTC"


def _stated_start(rows: Rows, timezone: str) -> float | None:
    if rows.settings.start is None:
        return None
    read = parse_dates.parse_stamps(np.array([rows.settings.start], TEXT), rows.settings.date_order)
    early_s, late_s = parse_dates.readings_in_zone(read.wall_s, timezone)
    start_s = np.where(
        np.isnan(read.offset_s), np.where(early_s == late_s, early_s, np.nan), read.wall_s - read.offset_s
    )
    if np.isnan(start_s[0]):
        rows.problems.append(
            f"case.toml, start: {quoted(rows.settings.start)} is not one moment in {timezone}. "
            "Write it as 2024-12-31T23:55:00-05:00."
        )
        return None
    return float(start_s[0])
