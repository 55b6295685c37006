"""Synthetic demand and wind, as functions of the seed and the time alone."""

import datetime as dt
from enum import IntEnum

import numpy as np
import pandas as pd

from ramplab import Floats

ZONE = "EST"
_DAYS_BEFORE_1970 = (dt.date(1970, 1, 1) - dt.date(1600, 1, 1)).days
_WINTER_GW = (
    *(15.2, 14.7, 14.4, 14.3, 14.4, 15.0, 16.6, 18.7, 19.4, 19.3, 19.2, 19.1),
    *(18.9, 18.7, 18.6, 18.6, 19.1, 20.6, 21.4, 21.1, 20.6, 19.7, 18.2, 16.4),
)
_SUMMER_GW = (
    *(14.9, 14.2, 13.8, 13.7, 13.9, 14.6, 16.3, 18.2, 19.3, 20.0, 20.5, 20.8),
    *(21.0, 21.1, 21.1, 21.2, 21.2, 20.8, 20.2, 20.4, 20.6, 19.3, 17.5, 15.9),
)


class Stream(IntEnum):
    """Independent random draws from one seed."""

    FLEET = 0
    WEATHER = 1
    FLUTTER = 2
    FRONT = 3
    GUST = 4


def demand_mw(seed: int, starts: pd.DatetimeIndex) -> Floats:
    from scipy.interpolate import CubicSpline  # Slow to import, and every command loads the plugins.

    days = _days(starts)
    summer = (1 - np.cos(2 * np.pi * (days % 365.2425 - 20) / 365.2425)) / 2
    winter_gw, summer_gw = (
        CubicSpline(np.arange(25) / 24, [*shape, shape[0]], bc_type="periodic")(days % 1)
        for shape in (_WINTER_GW, _SUMMER_GW)
    )
    mild = 1 - 0.4 * summer * (1 - summer)
    # Day 0 is a Saturday. The weekend fades in and out overnight.
    weekend = 1 - 0.07 * np.interp(days % 7, [0, 0.25, 2, 2.25], [0, 1, 1, 0])
    weather = 1 + 0.025 * _noise(seed, Stream.WEATHER, days, 2)[:, 0]
    shape_mw = 1000 * (winter_gw * (1 - summer) + summer_gw * summer) * mild * weekend * weather
    return np.asarray(shape_mw + 30 * _noise(seed, Stream.FLUTTER, days, 144)[:, 0], float).round(1)


def wind_mw(seed: int, starts: pd.DatetimeIndex, capacity_mw: Floats) -> Floats:
    """[interval, farm]: a front that all the farms share, and gusts of their own."""
    days = _days(starts)
    front = _noise(seed, Stream.FRONT, days, 3)
    gusts = _noise(seed, Stream.GUST, days, 48, len(capacity_mw))
    return np.asarray(capacity_mw / (1 + np.exp(0.9 - 1.2 * front - 0.35 * gusts)), float).round(1)


def _days(starts: pd.DatetimeIndex) -> Floats:
    wall = starts.tz_convert(ZONE).tz_localize(None)
    return np.asarray((wall - pd.Timestamp(0)) / pd.Timedelta(days=1) + _DAYS_BEFORE_1970, float)


def _noise(seed: int, stream: Stream, days: Floats, per_day: int, columns: int = 1) -> Floats:
    """Normal draws, evenly spaced and joined by lines. Each day has its own generator, so periods agree."""
    first, last = int(days[0]), int(days[-1]) + 1
    draws = np.concatenate(
        [
            np.random.default_rng([seed, stream, day]).standard_normal((per_day, columns))
            for day in range(first, last + 1)
        ]
    )
    position = (days - first) * per_day
    return np.column_stack([np.interp(position, np.arange(len(draws)), column) for column in draws.T])
