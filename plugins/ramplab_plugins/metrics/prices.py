"""The level and the behaviour of the price."""

import numpy as np
import xarray as xr

from ramplab import TOLERANCE_PRICE, Floats, Metric
from ramplab_plugins.metrics.reading import has, per_mwh, values


class MeanPrice(Metric):
    """The plain mean of the price over all intervals."""

    name = "mean-price"
    title = "Mean price"
    scorecard_rank = 4
    roles = ("key",)
    units = "$/MWh"

    def measure(self, result: xr.Dataset) -> float:
        return float(values(result, "price").mean())


class WeightedPrice(Metric):
    """The mean price, weighted by the demand that pays: fixed demand, loads and exports."""

    name = "weighted-price"
    title = "Mean price by demand"
    units = "$/MWh"

    def measure(self, result: xr.Dataset) -> float | dict[str, float]:
        return _by_demand(result, values(result, "price"))


class DayAheadPrice(Metric):
    """The plain mean of the day-ahead price, for a method with two settlements."""

    name = "day-ahead-price"
    title = "Mean day-ahead price"
    scorecard_rank = 4
    roles = ("key",)
    units = "$/MWh"

    def measure(self, result: xr.Dataset) -> float | dict[str, float]:
        return float(values(result, "day_ahead_price").mean()) if has(result, "day_ahead_price") else {}


class HourlyPrice(Metric):
    """The demand-weighted mean of the hourly price, which is the plain mean of the hour's intervals."""

    name = "hourly-price"
    title = "Hourly price by demand"
    units = "$/MWh"

    def measure(self, result: xr.Dataset) -> float | dict[str, float]:
        return _by_demand(result, _hourly(result))


class PeakHourlyPrice(Metric):
    """The highest hourly price."""

    name = "peak-hourly-price"
    title = "Highest hourly price"
    units = "$/MWh"

    def measure(self, result: xr.Dataset) -> float:
        return float(_hourly(result).max())


class Volatility(Metric):
    """The standard deviation of the price over all intervals, taken as the whole population."""

    name = "volatility"
    title = "Standard deviation of price"
    units = "$/MWh"

    def measure(self, result: xr.Dataset) -> float:
        return float(values(result, "price").std())


class MeanChange(Metric):
    """The mean absolute change in the price from one interval to the next. Zero for a single interval."""

    name = "mean-change"
    title = "Mean change in price"
    scorecard_rank = 5
    units = "$/MWh"

    def measure(self, result: xr.Dataset) -> float:
        changes = np.abs(np.diff(values(result, "price")))[np.diff(values(result, "interval")) == 1]
        return float(changes.mean()) if len(changes) else 0.0


class NegativeShare(Metric):
    """The share of intervals with a price below zero."""

    name = "negative-share"
    title = "Intervals with a negative price"
    units = "share"

    def measure(self, result: xr.Dataset) -> float:
        return float((values(result, "price") < -TOLERANCE_PRICE).mean())


class CappedShare(Metric):
    """The share of intervals with a price at the cap, or at minus the cap."""

    name = "capped-share"
    title = "Intervals at the cap"
    units = "share"

    def measure(self, result: xr.Dataset) -> float:
        capped = np.abs(values(result, "price")) >= result.attrs["price_cap"] - TOLERANCE_PRICE
        return float(capped.mean())


class StepShare(Metric):
    """The share of intervals on a step of supply: the next MW costs more than the last one saves."""

    name = "step-share"
    title = "Intervals on a step"
    units = "share"

    def measure(self, result: xr.Dataset) -> float:
        width = values(result, "price_high") - values(result, "price_low")
        return float((width > TOLERANCE_PRICE).mean())


def _hourly(result: xr.Dataset) -> Floats:
    """Each interval's hourly price."""
    _, hour, counts = np.unique(values(result, "hour"), return_inverse=True, return_counts=True)
    return (np.bincount(hour, values(result, "price")) / counts)[hour]


def _by_demand(result: xr.Dataset, price: Floats) -> float | dict[str, float]:
    dollars_per_h = float((price * values(result, "billed_mw")).sum())
    return per_mwh(result, dollars_per_h * result.attrs["interval_minutes"] / 60)


METRICS = (
    MeanPrice,
    WeightedPrice,
    DayAheadPrice,
    HourlyPrice,
    PeakHourlyPrice,
    Volatility,
    MeanChange,
    NegativeShare,
    CappedShare,
    StepShare,
)
