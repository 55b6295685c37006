"""When each row of a table applies, from whichever columns say so."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from ramplab.arrays import Floats, Ints
from ramplab.cases.read.checked_table import Rows
from ramplab.size_caps import MAX_INTERVALS
from ramplab.tabular import parse_dates
from ramplab.tabular.parse_dates import DAY_S

USUAL_MINUTES = 5.0


@dataclass(frozen=True, eq=False)
class When:
    kind: Literal["interval", "elapsed", "time"]
    """Intervals from 1, seconds since a midnight with no date, or seconds since 1970 in UTC."""
    values: Floats
    """[row]; NaN where unreadable."""
    column: str
    ending: bool = False
    """Whether the values mark intervals' ends."""
    minutes: float | None = None
    """The length of an interval, if the columns imply one."""
    offsets_s: tuple[float, ...] = ()
    """The offsets from UTC that its stamps give; NaN stands for stamps that give none."""
    counted_days: frozenset[float] = frozenset()
    """The days of a clock change whose hours are counted from midnight, and not read from the clock."""


@dataclass(frozen=True, eq=False)
class WhenReader:
    rows: Rows
    series: Ints
    """[row]: rows of one series, such as a unit's, are in order through a repeated hour."""
    timezone: str
    minutes: float | None
    distinct: bool = True
    counted_days: frozenset[float] = frozenset()

    def read(self, *, timed: bool = True) -> When | None:
        """None if no column says. Without `timed`, interval numbers are preferred to times beside them."""
        rows = self.rows
        stamp = next((column for column in ("time", "time_ending") if column in rows), None)
        hour = next((column for column in ("hour", "hour_beginning") if column in rows), None)
        if stamp and (timed or "interval" not in rows):
            return self._from_stamps(stamp)
        if hour:
            return self._from_hours(hour)
        if "date" in rows:
            return self._from_dates()
        if "interval" in rows:
            return When("interval", self._whole("interval", 1, MAX_INTERVALS), "interval")
        return None

    def _whole(self, column: str, low: int, high: int) -> Floats:
        """In a table that need not say when, a blank interval is the first."""
        required = self.rows.schema.timing == "required" or column != "interval"
        spec = replace(self.rows.schema.columns[column], low=low, high=high, whole=True, required=required)
        return self.rows.checked(column, spec, blank=np.nan if required else low)

    def _clock_times(self, column: str) -> tuple[Floats, Floats]:
        cells = self.rows.cells(column)
        read = np.array([parse_dates.parse_clock(text) for text in cells.values.tolist()]).reshape(-1, 2)[
            cells.codes
        ]
        self.rows.fault(
            np.isnan(read[:, 0]),
            column,
            lambda row: f"{self.rows.cell(row, column)} is not a time of day such as 23:55.",
        )
        return read[:, 0], read[:, 1]

    def _from_stamps(self, column: str) -> When:
        rows, ending = self.rows, column == "time_ending"
        first = rows.cells(column).at(0)
        if np.isnan(parse_dates.parse_clock(first)[0]):
            wall_s, offset_s = rows.table._stamps(rows.headers[column])
        else:
            wall_s, offset_s = self._clock_times(column)
            if "date" not in rows:
                return When("elapsed", wall_s, column, ending)
            wall_s = wall_s + self._midnights()
        moments_s, offsets_s = self._moments(column, wall_s, offset_s)
        return When("time", moments_s, column, ending, offsets_s=offsets_s)

    def _midnights(self) -> Floats:
        return self.rows.table._stamps(self.rows.headers["date"])[0] // DAY_S * DAY_S

    def _moments(
        self, column: str, wall_s: Floats, offset_s: Floats | None = None
    ) -> tuple[Floats, tuple[float, ...]]:
        rows = self.rows
        offset_s = np.full(len(rows), np.nan) if offset_s is None else offset_s
        if "time_zone" in rows:
            offset_s = np.where(
                np.isnan(offset_s), rows.table._zone_offsets(rows.headers["time_zone"]), offset_s
            )
        elif (zone := rows.stated_units[column]) in parse_dates.ZONE_HOURS:
            offset_s = np.where(np.isnan(offset_s), parse_dates.ZONE_HOURS[zone] * 3600, offset_s)
        moments_s = rows.table._moments(
            rows.headers[column], wall_s, offset_s, self.timezone, self.series, self.distinct
        )
        return moments_s, tuple(pd.unique(offset_s[~np.isnan(wall_s)]).tolist())

    def _within(self, span_minutes: int, span: Floats) -> tuple[Floats, float]:
        """Each row's seconds into its hour or day, and the length of an interval."""
        if "interval" not in self.rows:
            return np.zeros(len(self.rows)), self.minutes or span_minutes
        interval = self._whole("interval", 1, MAX_INTERVALS)
        minutes = self.minutes
        if minutes is None:
            counts = pd.Series(interval).groupby(span).max().dropna()
            usual = counts.iloc[:-1].mode()
            minutes = span_minutes / float(usual.max()) if len(usual) else USUAL_MINUTES
        seconds = (interval - 1) * minutes * 60
        beyond = seconds >= span_minutes * 60 + (3600 if span_minutes > 60 else 0)
        self.rows.fault(
            beyond,
            "interval",
            f"the {'hour' if span_minutes == 60 else 'day'} has fewer intervals of {minutes:g} minutes. "
            "Count from 1 within it, or set interval_minutes in case.toml.",
        )
        return np.where(beyond, np.nan, seconds), minutes

    def _from_dates(self) -> When:
        if (
            "interval" not in self.rows
            or (self.rows.table._stamps(self.rows.headers["date"])[0] % DAY_S > 0).any()
        ):
            return self._from_stamps("date")
        midnight_s = self._midnights()
        seconds, minutes = self._within(1440, midnight_s)
        moments_s, offsets_s = self._moments("date", midnight_s)
        return When("time", moments_s + seconds, "interval", minutes=minutes, offsets_s=offsets_s)

    def _from_hours(self, column: str) -> When:
        dated = "date" in self.rows
        hour = self._hours_from_zero(column, 25 if dated else MAX_INTERVALS)
        midnight_s = self._midnights() if dated else np.zeros(len(hour))
        seconds, minutes = self._within(60, midnight_s + hour * 3600)
        seconds = seconds + hour * 3600
        if not dated:
            return When("elapsed", seconds, column, minutes=minutes)
        counted_days = self.counted_days | self._counted_days(midnight_s, hour)
        counted = np.isin(midnight_s, list(counted_days))
        late = (hour >= 24) & ~counted
        self.rows.fault(
            late,
            column,
            f"the day has no such hour in {self.timezone}. Correct it, or set timezone in case.toml.",
        )
        moments_s, offsets_s = self._moments("date", midnight_s + np.where(counted, 0, seconds))
        moments_s = np.where(late, np.nan, moments_s + np.where(counted, seconds, 0))
        return When(
            "time", moments_s, column, minutes=minutes, offsets_s=offsets_s, counted_days=counted_days
        )

    def _hours_from_zero(self, column: str, most: int) -> Floats:
        hour = self._whole(column, 0, most)
        if column == "hour_beginning":
            return hour
        self.rows.fault(
            np.flatnonzero(hour == 0)[:1],
            column,
            "hours here are hour ending, from 1. If they count from 0, head the column hour_beginning.",
        )
        return hour - (not (hour == 0).any())

    def _counted_days(self, midnight_s: Floats, hour: Floats) -> frozenset[float]:
        """The days on which the clocks change and the hours show that they are counted, to 23 or to 25."""
        start_s, _ = parse_dates.readings_in_zone(midnight_s, self.timezone)
        end_s, _ = parse_dates.readings_in_zone(midnight_s + DAY_S, self.timezone)
        skipped = np.isnan(
            parse_dates.readings_in_zone(midnight_s + hour * 3600, self.timezone)[0]
        ) & ~np.isnan(hour)
        long_days = set(midnight_s[(end_s - start_s > DAY_S) & (hour == 24)].tolist())
        short_days = set(midnight_s[(end_s - start_s < DAY_S) & skipped].tolist())
        return frozenset(long_days | (short_days - set(midnight_s[hour == 23].tolist())))
