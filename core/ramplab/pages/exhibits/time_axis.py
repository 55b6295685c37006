"""The time axis of a chart. A long run of intervals is gathered into periods that keep their extremes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ramplab.arrays import Floats
from ramplab.pages.exhibits.result import Result
from ramplab.pages.exhibits.scope import FEW_INTERVALS
from ramplab.pages.kit.chart_data import Axis

MOST_POINTS = 900
_PERIOD_HOURS = {"hour": 1, "six hours": 6, "day": 24, "week": 168, "four weeks": 672}
_READ_INTERVALS = 8064
_MS_PER_HOUR = 3_600_000


@dataclass(frozen=True)
class Timeline:
    result: Result
    window: range

    @cached_property
    def _period(self) -> tuple[str, int]:
        if len(self.window) <= MOST_POINTS:
            return "interval", 1
        for name, hours in _PERIOD_HOURS.items():
            size = hours / self.result.interval_hours
            if math.isclose(size, round(size)) and len(self.window) <= MOST_POINTS * size:
                return name, round(size)
        size = math.ceil(len(self.window) / MOST_POINTS)
        return f"{size} intervals", size

    @property
    def period(self) -> str:
        return self._period[0]

    @property
    def size(self) -> int:
        """The intervals in a period."""
        return self._period[1]

    @property
    def gathered(self) -> bool:
        return self.size > 1

    @property
    def axis(self) -> Axis:
        size = self.size
        first, last = (self.result.number(self.window[end]) for end in (0, -1))
        if last - first >= len(self.window):
            return Axis("Sampled days, end to end", start=0, step=size * self.result.interval_hours / 24)
        if "time" not in self.result.cube.coords or len(self.window) <= FEW_INTERVALS:
            return Axis("Interval", "interval", start=first, step=size)
        times = local_times(self.result, self.window)
        wall = times.tz_localize(None)
        # One offset throughout, so that the hour which repeats does not fold the line back.
        is_steady = (wall - times.tz_convert(None)).nunique() == 1
        zone = str(times.tz) if is_steady else f"UTC{times[0].isoformat()[-6:]}".replace("-", "−")
        step = size * self.result.interval_hours * _MS_PER_HOUR
        is_one_day = wall[0].date() == wall[-1].date()
        what = f"Time on {when(self.result, self.window.start, clock=False)}" if is_one_day else "Time"
        return Axis(f"{what} ({zone})", "date", start=wall[0].value // 10**6, step=round(step))

    def gather(self, read: Callable[[range], Floats]) -> tuple[Floats, Floats, Floats]:
        """Each period's mean, lowest and highest of [interval, ...], which is read a piece at a time."""
        size = self.size
        stride = size * max(1, _READ_INTERVALS // size)
        pieces = []
        for first in range(0, len(self.window), stride):
            values = read(self.window[first : first + stride])
            starts = np.arange(0, len(values), size)
            counts = np.diff(starts, append=len(values))
            mean = (np.add.reduceat(values, starts).T / counts).T
            pieces.append((mean, np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)))
        mean, lowest, highest = (np.concatenate(each) for each in zip(*pieces, strict=True))
        return mean, lowest, highest


def local_times(result: Result, window: range) -> pd.DatetimeIndex:
    times = pd.DatetimeIndex(result.cube["time"].values[window.start : window.stop], tz="UTC")
    return times.tz_convert(result.cube.attrs.get("timezone") or "UTC")


def when(result: Result, index: int, *, clock: bool = True) -> str:
    """An interval's start in words; empty in a case without times."""
    if "time" not in result.cube.coords:
        return ""
    time = local_times(result, range(index, index + 1))[0]
    return f"{time.day} {time:%B %Y}" + (f", {time:%H:%M}" if clock else "")
