"""The market's clock. A time is in seconds since 1970 on that clock, and an interval goes by its end."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ramplab import Bools, Floats, InputError

ZONE, OFFSET_S = "UTC+10:00", 36_000
STEP_S, HALF_HOUR_S, DAY_S = 300, 1800, 86_400
DAY_STARTS_S = 4 * 3600
LONGEST_DAYS = 32
_EPOCH = dt.datetime(1970, 1, 1)
FIVE_MINUTE_OFFERS_S = (dt.datetime(2021, 10, 1) - _EPOCH).total_seconds()
"""Until this trading day, offers were by the half hour."""


def written(time_s: float) -> str:
    return f"{_EPOCH + dt.timedelta(seconds=time_s):%Y-%m-%d %H:%M}"


def trading_day(end_s: Floats) -> Floats:
    """The midnight of the date on which an interval's trading day began."""
    return np.asarray((end_s - STEP_S - DAY_STARTS_S) // DAY_S * DAY_S)


def period_end(day_s: Floats, period: Floats, length_s: Floats | float) -> Floats:
    """The end of a trading day's numbered period."""
    return np.asarray(day_s + DAY_STARTS_S + period * length_s)


def offer_length(day_s: Floats) -> Floats:
    return np.where(day_s < FIVE_MINUTE_OFFERS_S, HALF_HOUR_S, STEP_S).astype(float)


def in_fives(rows: pd.DataFrame, column: str, half_hourly: Bools) -> pd.DataFrame:
    """With each half-hourly row repeated for the six intervals that end with it."""
    if not half_hourly.any():
        return rows
    coarse = rows[half_hourly]
    copies = [coarse.assign(**{column: coarse[column] - back}) for back in range(STEP_S, HALF_HOUR_S, STEP_S)]
    return pd.concat([rows, *copies], ignore_index=True)


@dataclass(frozen=True)
class Span:
    """The period that the user asked for, from the first interval's start to the last one's end."""

    start_s: float = -np.inf
    end_s: float = np.inf

    @classmethod
    def chosen(cls, start: str | None, end: str | None, days: int | None) -> "Span":
        if days and (end or not start):
            raise InputError("--days needs --start, and takes the place of --end. Give two of the three.")
        start_s = _moment(start, "--start") if start else -np.inf
        end_s = start_s + days * DAY_S if days else _moment(end, "--end") if end else np.inf
        if end_s <= start_s:
            raise InputError("--end is not after --start. Correct one of them.")
        if np.isfinite(end_s - start_s):
            check_length(end_s - start_s)
        return cls(start_s, end_s)

    def may_hold(self, time_s: Floats, length_s: float) -> Bools:
        """Whether a period that ends then, and is up to so long, reaches into this one."""
        return (time_s > self.start_s) & (time_s - length_s < self.end_s)

    def dates(self) -> list[str]:
        """As AEMO writes them: each that a row of this period could bear. None if it is open-ended."""
        if np.isinf(self.end_s - self.start_s):
            return []
        first, last = float(trading_day(np.array(self.start_s + STEP_S))), self.end_s + HALF_HOUR_S
        return [written(day)[:10].replace("-", "/") for day in np.arange(first, last + 1, DAY_S).tolist()]


def check_length(length_s: float) -> None:
    if length_s > LONGEST_DAYS * DAY_S:
        raise InputError(
            f"The period is over {LONGEST_DAYS} days, which is the most for one case. "
            "Choose a shorter one with --start and --days."
        )


def _moment(text: str, flag: str) -> float:
    try:
        time = dt.datetime.fromisoformat(text.strip().replace("/", "-"))
        shift = dt.timedelta() if (offset := time.utcoffset()) is None else dt.timedelta(0, OFFSET_S) - offset
    except ValueError:
        raise InputError(f"{flag}: {text!r} will not do. Write 2025-01-02, or 2025-01-02T16:30.") from None
    time_s = (time.replace(tzinfo=None) - _EPOCH + shift).total_seconds()
    if time_s % STEP_S or not 1998 <= time.year < 2200:
        raise InputError(f"{flag}: no interval of the market starts at {text}. They are five minutes apart.")
    return time_s + DAY_STARTS_S * (len(text.strip()) <= len("2025-01-02"))
