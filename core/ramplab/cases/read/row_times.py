"""When each row of a table applies, from whichever columns say so."""

import re
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from ramplab.arrays import Floats, Ints
from ramplab.cases.read.checked_table import Rows
from ramplab.problems import Problems, warn
from ramplab.size_caps import MAX_INTERVALS
from ramplab.tabular import parse_dates
from ramplab.tabular.parse_dates import DAY_S, ZONE_HOURS, day_lengths_s, parse_clock, readings_in_zone

USUAL_MINUTES = 5.0
_LAST_HOUR_S = DAY_S - 3600
_FIRST_SUNDAY_S = 3 * DAY_S


@dataclass(frozen=True)
class Habits:
    """How `demand` writes its times, which settles what a sparser table leaves open."""

    counted_days: Mapping[float, float] = field(default_factory=dict)
    """The days of a clock change whose hours are counted, and how many pass before the one called 25."""
    late_midnight: bool = False
    """Whether 00:00 is the end of the date beside it."""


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


@dataclass(eq=False)
class WhenReader:
    rows: Rows
    series: Ints
    """[row]: rows of one series, such as a unit's, are in order through a repeated hour."""
    timezone: str
    minutes: float | None
    distinct: bool = True
    habits: Habits = field(default_factory=Habits)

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
        numbers = self.rows.checked(column, spec)
        return numbers if required else np.nan_to_num(numbers, nan=low)

    def _from_stamps(self, column: str) -> When:
        rows, ending = self.rows, column == "time_ending"
        cells = rows.cells(column)
        if np.isnan(parse_clock(cells.at(0))[0]):
            wall_s, offset_s = rows.table.stamps(rows.headers[column])
        else:
            wall_s, offset_s = np.array([parse_clock(text) for text in cells.values.tolist()])[cells.codes].T
            rows.fault_cells(np.isnan(wall_s), column, "is not a time of day such as 23:55.")
            if "date" not in rows:
                return When("elapsed", self._with_late_midnights(wall_s, ending), column, ending)
            wall_s = wall_s + self._midnights()
        wall_s = self._with_late_midnights(wall_s, ending)
        back_s = int(ending and self._ends_keep_their_clock(wall_s))
        moments_s, offsets_s = self._moments(column, wall_s - back_s, offset_s)
        return When("time", moments_s + back_s, column, ending, offsets_s=offsets_s)

    def _with_late_midnights(self, wall_s: Floats, ending: bool) -> Floats:
        """Read 00:00 as 24:00 if the rows' order shows that it closes its date, after 23:55."""
        is_midnight = wall_s % DAY_S == 0
        if not is_midnight.any():
            return wall_s
        order = np.argsort(self.series, kind="stable")
        order = order[np.diff(wall_s[order], prepend=np.nan) != 0]
        others = order[~is_midnight[order]]
        steps = np.sign(np.diff(wall_s[others]))[np.diff(self.series[others]) == 0]
        if abs(steps.sum()) < 0.8 * len(steps):
            return wall_s  # The rows are in no order.
        order = order[::-1] if steps.sum() < 0 else order
        at = np.flatnonzero(is_midnight[order[1:]] & (np.diff(self.series[order]) == 0))
        before_s, after_s = wall_s[order.take([at, at + 2], mode="clip")] - wall_s[order[at + 1]]
        closes = (before_s >= _LAST_HOUR_S) & (before_s < DAY_S) & ~((after_s > 0) & (after_s < DAY_S))
        opens = (before_s < 0) & (before_s >= -3600)
        if opens.any() or not (closes.any() or (ending and self.habits.late_midnight)):
            return wall_s
        self.habits = replace(self.habits, late_midnight=True)
        return np.asarray(wall_s + DAY_S * is_midnight)

    def _ends_keep_their_clock(self, wall_s: Floats) -> bool:
        """Whether an interval that ends as the clocks change is stamped by the clock that it started on."""
        early_s, late_s = readings_in_zone(wall_s, self.timezone)
        first_s, last_s = readings_in_zone(wall_s - 1, self.timezone)
        closing = (first_s < last_s) & (early_s == late_s)
        twice = pd.MultiIndex.from_arrays([self.series[closing], wall_s[closing]]).has_duplicates
        return bool((twice and self.distinct) or (np.isnan(early_s) & ~np.isnan(first_s)).any())

    def _midnights(self) -> Floats:
        return self.rows.table.stamps(self.rows.headers["date"])[0] // DAY_S * DAY_S

    def _moments(
        self, column: str, wall_s: Floats, offset_s: Floats | None = None
    ) -> tuple[Floats, tuple[float, ...]]:
        rows = self.rows
        offset_s = np.full(len(rows), np.nan) if offset_s is None else offset_s
        if "time_zone" in rows:
            stated_s = rows.table.zone_offsets(rows.headers["time_zone"])
            offset_s = np.where(np.isnan(offset_s), stated_s, offset_s)
        elif (zone := rows.stated_units[rows.headers[column]]) in ZONE_HOURS:
            offset_s = np.where(np.isnan(offset_s), ZONE_HOURS[zone] * 3600, offset_s)
        elif rows.settings.timezone is None:
            rows.clocks_may_repeat = (wall_s - _FIRST_SUNDAY_S) % (7 * DAY_S) <= 4 * 3600
        moments_s = rows.table.moments(
            rows.headers[column], wall_s, offset_s, self.timezone, self.series, self.distinct
        )
        return moments_s, tuple(pd.unique(offset_s[~np.isnan(wall_s)]).tolist())

    def _within(self, span_minutes: int, span: Floats) -> tuple[Floats, float]:
        """Each row's seconds into its hour or day, and the length of an interval."""
        if "interval" not in self.rows:
            return np.zeros(len(self.rows)), self.minutes or span_minutes
        interval = self._whole("interval", 1, MAX_INTERVALS)
        minutes = self.minutes or self._minutes_from_counts(span_minutes, span, interval)
        seconds = (interval - 1) * minutes * 60
        beyond = seconds >= span_minutes * 60 + (3600 if span_minutes > 60 else 0)
        self.rows.fault(
            beyond,
            "interval",
            f"the {'hour' if span_minutes == 60 else 'day'} has fewer intervals of {minutes:g} minutes. "
            "Count from 1 within it, or set interval_minutes in case.toml.",
        )
        return np.where(beyond, np.nan, seconds), minutes

    def _minutes_from_counts(self, span_minutes: int, span: Floats, interval: Floats) -> float:
        """The length of an interval, from how many an hour or a day has. The last may be cut short."""
        counts = pd.Series(interval).groupby(span).max().dropna()
        each = span_minutes / counts
        if span_minutes > 60:
            by_length = day_lengths_s(counts.index.to_numpy(), self.timezone) / 60 / counts
            each = each.mask(60 % by_length == 0, by_length)
        if len(each) > 1:
            return float(each.iloc[:-1].mode().min())
        fills_day = span_minutes > 60 and each.min() in (1, 10, 15, 30, 60)
        minutes = float(each.min()) if fills_day else USUAL_MINUTES
        if len(each) and each.min() != USUAL_MINUTES:
            warn(
                f"{self.rows.name}: its {counts.max():g} intervals are taken to be {minutes:g} minutes long. "
                "If they are not, set interval_minutes in case.toml."
            )
        return minutes

    def _from_dates(self) -> When:
        rows = self.rows
        if "interval" not in rows or (rows.table.stamps(rows.headers["date"])[0] % DAY_S > 0).any():
            return self._from_stamps("date")
        midnight_s = self._midnights()
        seconds, minutes = self._within(1440, midnight_s)
        moments_s, offsets_s = self._moments("date", midnight_s)
        return When("time", moments_s + seconds, "interval", minutes=minutes, offsets_s=offsets_s)

    def _from_hours(self, column: str) -> When:
        rows, dated = self.rows, "date" in self.rows
        midnight_s, hour = self._hours_from_zero(column, self._midnights() if dated else np.zeros(len(rows)))
        seconds, minutes = self._within(60, midnight_s + hour * 3600)
        if not dated:
            return When("elapsed", seconds + hour * 3600, column, minutes=minutes)
        counted = np.zeros(len(hour), bool)
        changing = np.abs(day_lengths_s(midnight_s, self.timezone) - DAY_S) > 0
        for day_s in np.unique(midnight_s[changing]).tolist():
            at = np.flatnonzero(midnight_s == day_s)
            hour[at], counted[at] = self._on_clock_change(column, day_s, hour[at], at)
        late, seconds = (hour >= 24) & ~counted, seconds + hour * 3600
        message = f"the day has no such hour in {self.timezone}. Correct it, or set timezone in case.toml."
        rows.fault(late, column, message)
        moments_s, offsets_s = self._moments("date", midnight_s + np.where(counted, 0, seconds))
        moments_s = np.where(late, np.nan, moments_s + np.where(counted, seconds, 0))
        return When("time", moments_s, column, minutes=minutes, offsets_s=offsets_s)

    def _hours_from_zero(self, column: str, midnight_s: Floats) -> tuple[Floats, Floats]:
        rows, dated = self.rows, "date" in self.rows
        cells = rows.cells(column)
        texts = cells.values.tolist()
        labels = np.array([parse_dates.parse_hour(text, military=dated) for text in texts])
        worded = [not re.fullmatch(r"[\d.,]{,3}|\d\d[.,]0", text) for text in texts]
        if not (worded & ~np.isnan(labels)).any():
            hour = self._whole(column, 0, 25 if dated else MAX_INTERVALS)
        else:
            hour, remedy = labels[cells.codes], "For times within the hour, head it time or time_ending."
            rows.fault_cells(np.isnan(hour), column, f"is not an hour such as 14 or 14:00. {remedy}")
            if column == "hour" and dated and not rows.headers[column].casefold().endswith("hour"):
                ends_s = self._with_late_midnights(midnight_s + hour * 3600, ending=True)
                midnight_s = np.where(hour == 0, ends_s - DAY_S, midnight_s)
                hour[hour == 0] = 24
        if column == "hour_beginning":
            return midnight_s, hour
        message = "hours here are hour ending, from 1. If they count from 0, head the column hour_beginning."
        rows.fault(np.flatnonzero(hour == 0)[:1], column, message)
        return midnight_s, hour - (not (hour == 0).any())

    def _on_clock_change(self, column: str, day_s: float, hour: Floats, at: Ints) -> tuple[Floats, bool]:
        """One day's hours, and whether they are counted, to 23 or 25, and not read off the clock."""
        early_s, late_s = readings_in_zone(day_s + np.arange(24) * 3600.0, self.timezone)
        odd = int(np.argmax(~(early_s == late_s)))
        place = self.habits.counted_days.get(day_s)
        if np.isnan(early_s[odd]) and place is None and odd in hour:
            if column == "hour" and odd - 1 not in hour and {odd - 2, odd + 1} <= set(hour):
                # The hour before the change is named for its end on the new clock: 1, 3, 4.
                return np.where(hour == odd, odd - 1, hour), False
            place = None if 23 in hour else 24
        elif early_s[odd] < late_s[odd] and 24 in hour:
            run = hour[np.diff(hour, prepend=np.nan) != 0]
            extra = int(np.argmax(run == 24))
            near = sorted({*run[max(extra - 1, 0) : extra + 2]} - {24})
            if 23 not in near and (np.diff(near).tolist() == [1] or (near == [odd] and place is None)):
                remedy = "Move it to the day's end if the hours are counted, or after the hour that repeats."
                stray = at[hour == 24][: int(odd not in near)]
                self.rows.fault(stray, column, f"the day's extra hour is out of order. {remedy}")
                place = near[0] + 1
            place = place or 24
        if place is None:
            return hour, False
        self.habits = replace(self.habits, counted_days={**self.habits.counted_days, day_s: place})
        return np.where(hour == 24, place, hour + (hour >= place)), True


def drop_skipped_times(rows: Rows) -> None:
    """Leave out the empty rows that stand for an hour that the day does not have."""
    own = [each.name for each in rows.schema.own if each.name in rows and each.quantity in ("MW", "$/MWh")]
    values, timezone = rows.further if rows.schema.wide else own, rows.settings.timezone
    if not values or not timezone or rows.schema.timing == "none" or rows.schema.name == "availability":
        return
    empty = np.ones(len(rows), bool)
    for column in values:
        cells = rows.cells(column)
        marks = False if cells.text is None else np.isin(cells.text, ["-", "N/A", "n/a", "NA"])[cells.codes]
        if not (empty := empty & (cells.blank | marks)).any():
            return
    # Read as if in UTC, the times are those on the wall. Any fault in them is reported when all are read.
    probe = copy(rows)
    probe.table, probe.problems = rows.table.select(empty), Problems()
    probe.table.problems = probe.problems
    when = WhenReader(probe, np.zeros(len(probe), np.intp), "UTC", 1).read()
    if when is None or when.kind != "time" or when.column == "interval" or not np.isnan(when.offsets_s).all():
        return
    day_s, wall_s = when.values // DAY_S * DAY_S, when.values
    edges_s = [readings_in_zone(wall_s - back_s, timezone)[0] for back_s in (0, when.ending)]
    skipped = np.isnan(edges_s).any(axis=0) & ~np.isnan(wall_s)
    # Where hours are counted, it is the last that a short day lacks.
    is_last = (when.column == "hour") & (wall_s - day_s >= _LAST_HOUR_S)
    spare = is_last & (day_lengths_s(day_s, timezone) < DAY_S)
    empty[empty] = skipped | (spare & ~np.isin(day_s, day_s[skipped]))
    rows.table.keep(~empty)
