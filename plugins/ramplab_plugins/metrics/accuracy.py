"""How close a method comes to a real market's published prices."""

from typing import ClassVar

import numpy as np
import xarray as xr

from ramplab import TOLERANCE_PRICE, Floats, Metric
from ramplab_plugins.metrics.reading import values

_CLOSE = 0.05


class Score(Metric):
    """Over each bus and interval that has a published price."""

    of_last_price: ClassVar[bool] = False

    def measure(self, result: xr.Dataset) -> float | dict[str, float]:
        name = "bus_price" if "published_bus_price" in result.variables else "price"
        if f"published_{name}" not in result.variables:
            return {}
        price, published = values(result, name), values(result, f"published_{name}")
        if self.of_last_price:
            price, published = published[:-1], published[1:]
        known = ~np.isnan(price - published)
        return self.score(np.abs(price - published)[known], np.abs(published[known])) if known.any() else {}

    def score(self, error: Floats, size: Floats) -> float:
        raise NotImplementedError


class CloseShare(Score):
    """The share of published prices, by bus and interval, that the method comes within 5% of."""

    name = "close-share"
    title = "Within 5% of published"
    units = "share"
    scorecard_rank = 1

    def score(self, error: Floats, size: Floats) -> float:
        return float((error <= _CLOSE * size + TOLERANCE_PRICE).mean())


class MedianError(Score):
    """The median distance from the published price, by bus and interval."""

    name = "median-error"
    title = "Median error"
    units = "$/MWh"
    scorecard_rank = 1

    def score(self, error: Floats, size: Floats) -> float:
        return float(np.median(error))


class LastPriceCloseShare(CloseShare):
    """The share within 5% for a guess that repeats the last published price. A replay has to beat it."""

    name = "last-price-close-share"
    title = "Last price within 5%"
    of_last_price = True


class LastPriceMedianError(MedianError):
    """The median error of that guess."""

    name = "last-price-median-error"
    title = "Last price's median error"
    of_last_price = True


METRICS: list[type[Metric]] = [CloseShare, MedianError, LastPriceCloseShare, LastPriceMedianError]
