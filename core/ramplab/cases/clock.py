"""A case's intervals, and the hours and days they fall in."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from ramplab.arrays import Floats, Ints


@dataclass(frozen=True)
class Clock:
    """Evenly spaced intervals. Code indexes them from 0; files and results number them from 1.

    Hours and days are local, or counted from the first interval in a case without times.
    """

    count: int
    interval_minutes: float = 5.0
    start: pd.Timestamp | None = None
    """The first interval's start, in UTC."""
    timezone: str = "UTC"

    @property
    def interval_hours(self) -> float:
        return self.interval_minutes / 60

    @cached_property
    def times(self) -> pd.DatetimeIndex | None:
        """Each interval's start, in UTC."""
        if self.start is None:
            return None
        return pd.date_range(self.start, periods=self.count, freq=pd.Timedelta(minutes=self.interval_minutes))

    @cached_property
    def local_minutes(self) -> Floats:
        """Each interval's start on the wall clock, in minutes since a midnight."""
        if self.times is None:
            return np.round(np.arange(self.count) * float(self.interval_minutes), 6)
        wall = self.times.tz_convert(self.timezone).tz_localize(None)
        return np.asarray((wall - wall[0].normalize()) / pd.Timedelta(minutes=1), dtype=float)

    @cached_property
    def hour(self) -> Ints:
        """Each interval's hour, from 0. The hour that repeats when clocks go back counts twice."""
        turns = (np.diff(self.local_minutes // 60) != 0) | (np.diff(self.local_minutes) <= 0)
        return np.concatenate([[0], np.cumsum(turns)]).astype(np.intp)

    @cached_property
    def day(self) -> Ints:
        """Each interval's day, from 0."""
        turns = np.diff(np.maximum.accumulate(self.local_minutes // 1440)) != 0
        return np.concatenate([[0], np.cumsum(turns)]).astype(np.intp)

    @cached_property
    def hours(self) -> list[range]:
        """The intervals of each hour."""
        return _runs(self.hour)

    @cached_property
    def days(self) -> list[range]:
        """The intervals of each day."""
        return _runs(self.day)


def _runs(labels: Ints) -> list[range]:
    edges = [0, *(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(labels)]
    return [range(first, stop) for first, stop in pairwise(edges)]
