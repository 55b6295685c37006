"""Dates and times as people write them, and the moments they mean in a time zone."""

import calendar
import datetime as dt
import re
import unicodedata
import warnings
import zoneinfo
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from ramplab.arrays import Bools, Floats, Ints
from ramplab.errors import suggestion
from ramplab.tabular.cells import Texts

DateOrder: TypeAlias = Literal["day-first", "month-first"]
DAY_S = 86_400

ZONE_HOURS = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
    "est": -5,
    "edt": -4,
    "cst": -6,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
    "ast": -4,
    "adt": -3,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
}
_MONTH_NAMES = (
    "january janvier januar enero|february fevrier februar febrero|march mars marz mrz marzo|april "
    "avril abril|"
    "may mai mayo|june juin juni junio|july juillet juli julio|august aout agosto|"
    "september septembre septiembre|october octobre oktober octubre|november novembre noviembre|"
    "december decembre dezember diciembre"
)
_CLOCK = (
    r"(?P<hour>\d{1,2})(?:(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?)|(?=\s*[ap]\.?m))"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?\s*(?P<zone>[a-z]{1,4})?\s*(?P<offset>[-+]\d\d?(?::?\d\d)?)?"
)
_STAMP = re.compile(rf"(?:(?P<date>.*?)(?:[\s,]+(?:at\s+)?|(?<=\d)t))??(?P<clock>{_CLOCK})")
_COMPACT = re.compile(r"(\d{8})[t\s]?(\d\d)(\d\d)(\d\d)?(z|[-+]\d{4})?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?P<zone>Z|[-+]\d\d:\d\d)?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_SERIAL = re.compile(r"[2-7]\d{4}(?:[.,]\d+)?")
_SERIAL_OF_1970 = 25_569
_YEARS = range(1900, 2200)


@dataclass(frozen=True, eq=False)
class Stamps:
    """Arrays of [value]."""

    wall_s: Floats
    """Seconds since 1970 on the clock that was read; NaN where unreadable."""
    offset_s: Floats
    """That clock's lead on UTC; NaN where the stamp does not say."""
    doubtful: Bools
    """Whether day and month could be either way round."""


def find_zone(name: str) -> dt.tzinfo:
    """A zone by its IANA name, or a fixed offset such as UTC-05:00. Raises ValueError with a remedy."""
    if fixed := re.fullmatch(r"UTC([-+])([01]\d):([0-5]\d)", name):
        return dt.timezone(int(f"{fixed[1]}1") * dt.timedelta(hours=int(fixed[2]), minutes=int(fixed[3])))
    with suppress(zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        return zoneinfo.ZoneInfo(name)
    known = zoneinfo.available_timezones()
    cities = [each for each in known if each.casefold().endswith("/" + name.casefold().replace(" ", "_"))]
    hint = suggestion(min(cities) if cities else name, known)
    hint = hint if hint.startswith("Did") else "Use a name such as 'America/Toronto', or 'UTC-05:00'."
    raise ValueError(f"{name!r} is not a time zone. {hint}")


def offset_name(offset_s: float) -> str:
    hours, minutes = divmod(round(abs(offset_s) / 60), 60)
    return f"UTC{'-' if offset_s < 0 else '+'}{hours:02}:{minutes:02}" if offset_s else "UTC"


def parse_stamps(values: Texts, order: DateOrder | None) -> Stamps:
    """Read dates with or without a time of day. Without `order`, a date such as 25/12/2020 settles it."""
    if (quick := _iso_stamps(values)) is not None:
        return quick
    split = [_split(text) for text in values.tolist()]
    codes, dates = pd.factorize(np.array([date for date, _ in split], dtype=object))
    readings = np.array([_days(date) for date in dates]).reshape(-1, 2)
    shown = {
        name: bool((np.isnan(readings[:, 1 - side]) & ~np.isnan(readings[:, side])).any())
        for side, name in enumerate(("day-first", "month-first"))
    }
    doubtful = np.zeros(len(dates), bool)
    if order is None and sum(shown.values()) == 1:
        order = "day-first" if shown["day-first"] else "month-first"
    if order is None:
        doubtful = (readings[:, 0] != readings[:, 1]) & ~np.isnan(readings).any(axis=1)
        days = np.where(doubtful, np.nan, np.fmin(readings[:, 0], readings[:, 1]))
    else:
        days = readings[:, int(order == "month-first")]
    clock_codes, clocks = pd.factorize(np.array([clock for _, clock in split], dtype=object))
    seconds, offset_s = np.array([parse_clock(clock) for clock in clocks]).reshape(-1, 2)[clock_codes].T
    return Stamps(np.round(days[codes] * DAY_S + seconds), offset_s, doubtful[codes])


def _iso_stamps(values: Texts) -> Stamps | None:
    """The quick way, for a column that a program wrote."""
    if not len(values) or not (first := _ISO.fullmatch(str(values[0]))):
        return None
    length, zone_length = len(first[0]), len(first["zone"] or "")
    if (np.strings.str_len(values) != length).any():
        return None
    try:
        letters = values.astype(f"S{length}").view("S1").reshape(-1, length)
        wall = np.ascontiguousarray(letters[:, : length - zone_length]).view(f"S{length - zone_length}")
        with warnings.catch_warnings(action="error"):
            wall_s = np.round(wall[:, 0].astype("M8[ms]").astype(np.int64) / 1000)
    except (ValueError, Warning):
        return None
    offset_s = np.full(len(values), np.nan)
    if zone_length:
        tails = np.ascontiguousarray(letters[:, -zone_length:]).view(f"S{zone_length}")[:, 0]
        zones, codes = np.unique(tails, return_inverse=True)
        offset_s = np.array([parse_clock(f"0:00{zone.decode().lower()}")[1] for zone in zones])[codes]
    first_s, last_s = (calendar.timegm((year, 1, 1, 0, 0, 0)) for year in (_YEARS.start, _YEARS.stop))
    if wall_s.min() < first_s or wall_s.max() >= last_s or (zone_length and np.isnan(offset_s).any()):
        return None
    return Stamps(wall_s, offset_s, np.zeros(len(values), bool))


def _split(text: str) -> tuple[str, str]:
    """A stamp's date and its time of day."""
    text = text[:80].casefold().removeprefix("'")
    if parts := _COMPACT.fullmatch(text):
        return parts[1], f"{parts[2]}:{parts[3]}:{parts[4] or '00'}{parts[5] or ''}"
    if parts := _STAMP.fullmatch(text):
        return parts["date"] or "", parts["clock"]
    return text, "0:00"


def parse_clock(text: str) -> tuple[float, float]:
    """A time of day in seconds, and its offset from UTC. Each is NaN if it cannot be read."""
    text = "24:00" if text == "1900-01-01" else text  # A sheet's 24:00 is the first day of its calendar.
    if not (parts := re.fullmatch(_CLOCK, text.casefold())):
        return np.nan, np.nan
    hour, minute = int(parts["hour"]), int(parts["minute"] or 0)
    second = float((parts["second"] or "0").replace(",", "."))
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"] == "p") if hour <= 12 else 99
    seconds = hour * 3600 + minute * 60 + second
    offset_s = ZONE_HOURS.get(parts["zone"], np.nan) * 3600.0
    if minute > 59 or second >= 60 or seconds > DAY_S or (parts["zone"] and np.isnan(offset_s)):
        return np.nan, np.nan
    if offset := parts["offset"]:
        digits = offset[1:].replace(":", "")
        hours, minutes = (digits, "0") if len(digits) <= 2 else (digits[:-2], digits[-2:])
        offset_s = int(f"{offset[0]}1") * (int(hours) * 3600.0 + int(minutes) * 60)
    return (np.nan, np.nan) if abs(offset_s) > 15 * 3600 else (seconds, offset_s)


def parse_hour(text: str, *, military: bool) -> float:
    """An hour from a label such as `14`, `14:00`, `2 PM`, `HE14` or, for a repeated one, `2*`; else NaN."""
    minutes = ":?00" if military else ":00"
    if parts := re.fullmatch(rf"(?:h[eb]?\s*)?(\d\d?)(?:{minutes}|:00:00|[.,]0)?\s*[*xab]?", text.casefold()):
        return float(parts[1]) if int(parts[1]) <= 25 else np.nan
    seconds, offset_s = parse_clock(text)
    return seconds / 3600 if seconds % 3600 == 0 and np.isnan(offset_s) else np.nan


def _days(text: str) -> tuple[float, float]:
    """A date in days since 1970, read day first and month first."""
    if _SERIAL.fullmatch(text):
        return (float(text.replace(",", ".")) - _SERIAL_OF_1970,) * 2
    text = unicodedata.normalize("NFKD", _WEEKDAY.sub("", text)).encode("ascii", "ignore").decode()
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(de|of)\b", "", text)
    parts = re.findall(r"\d+|[a-z]+", text)
    if re.fullmatch(r"\d{8}", text):
        parts = [text[:4], text[4:6], text[6:]]
    if len(parts) != 3 or ":" in text:
        return np.nan, np.nan
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        return (_day(first, second, third),) * 2
    if first.isalpha():
        return (_day(third, first, second),) * 2
    if second.isalpha() or "." in text:
        return (_day(third, second, first),) * 2
    return _day(third, second, first), _day(third, first, second)


def _day(year: str, month: str, day: str) -> float:
    with suppress(ValueError, OverflowError):
        number = int(year) + (0 if len(year) != 2 else 2000 if int(year) < 69 else 1900)
        if number in _YEARS:
            return (dt.date(number, _month(month), int(day)) - dt.date(1970, 1, 1)).days
    return np.nan


@cache
def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    (number,) = (
        number
        for number, names in enumerate(_MONTH_NAMES.split("|"), 1)
        if len(text) >= 3 and any(name.startswith(text) for name in names.split())
    )
    return number


def readings_in_zone(wall_s: Floats, timezone: str) -> tuple[Floats, Floats]:
    """The earlier and the later moment at which a zone's clocks show each time; NaN if they skip it."""
    if timezone == "UTC":
        return wall_s, wall_s
    codes, distinct = pd.factorize(wall_s, use_na_sentinel=False)
    wall = pd.to_datetime(distinct, unit="s")
    summer, winter = (
        (wall.tz_localize(find_zone(timezone), np.full(len(wall), flag), "NaT") - pd.Timestamp(0, tz="UTC"))
        .total_seconds()
        .to_numpy()
        for flag in (True, False)
    )
    return np.minimum(summer, winter)[codes], np.maximum(summer, winter)[codes]


def day_lengths_s(midnight_s: Floats, timezone: str) -> Floats:
    return readings_in_zone(midnight_s + DAY_S, timezone)[0] - readings_in_zone(midnight_s, timezone)[0]


def settle_repeats(early_s: Floats, late_s: Floats, series: Ints, *, distinct: bool) -> Floats:
    """Tell apart the two passes through a repeated hour by the order of each series' rows; NaN if it cannot.

    With `distinct`, a series has one row at each moment, so an equal stamp starts the second pass.
    """
    moments_s = np.where(late_s > early_s, np.nan, early_s)
    repeated = np.flatnonzero(late_s > early_s)
    if not len(repeated):
        return moments_s
    distinct_s = np.unique(early_s[repeated])
    night = np.searchsorted(distinct_s[1:][np.diff(distinct_s) > DAY_S], early_s[repeated], side="right")
    rows = pd.DataFrame({"series": series[repeated], "night": night})
    steps = np.sign(np.diff(early_s))
    forward = np.nansum(steps) >= 0
    for members in rows.groupby(["series", "night"]).indices.values():
        at = repeated[members if forward else members[::-1]]
        change = np.diff(early_s[at])
        turns = np.flatnonzero(change <= 0 if distinct else change < 0)
        if len(turns) == 1:
            moments_s[at] = np.where(np.arange(len(at)) <= turns[0], early_s[at], late_s[at])
    return moments_s
