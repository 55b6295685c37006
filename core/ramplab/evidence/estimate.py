"""A difference between two rules, and how sure the days make it."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ramplab.arrays import TOLERANCE_PRICE, Floats
from ramplab.errors import InputError
from ramplab.results.scorecard import half_width

Verdict = Literal["holds", "fails", "undecided"]
CONFIDENCE = 0.95
_SPIKES = 0.01
"""The share of intervals that count as spikes."""


@dataclass(frozen=True)
class Estimate:
    """A mean over days, with its 95% confidence interval. With one day, both ends are NaN."""

    mean: float
    low: float
    high: float
    units: str
    median_day: float = math.nan
    spike_share: float = math.nan
    """The share of the absolute difference that falls in the 1% of intervals where it is largest."""

    def verdict(self, expected: Literal["above", "below"] = "above") -> Verdict:
        """A claim that it is above, or below, zero holds or fails only if the whole interval agrees."""
        if expected not in ("above", "below"):
            raise InputError(f'a claim is that a difference is "above" or "below" zero, not {expected!r}.')
        low, high = (self.low, self.high) if expected == "above" else (-self.high, -self.low)
        return "holds" if low > TOLERANCE_PRICE else "fails" if high <= TOLERANCE_PRICE else "undecided"


def contributions(total: Floats, per: Floats) -> Floats:
    """[..., day]: values whose mean is the ratio of the sums, and whose spread is that ratio's."""
    ratio = total.sum(axis=-1, keepdims=True) / per.sum(axis=-1, keepdims=True)
    return np.asarray(ratio + (total - ratio * per) / per.mean(axis=-1, keepdims=True))


def interval(by_day: Floats) -> tuple[Floats, Floats]:
    """Student's t, along the last axis."""
    days, mean = by_day.shape[-1], by_day.mean(axis=-1)
    reach = half_width(by_day.std(axis=-1, ddof=1) if days > 1 else np.nan, days, CONFIDENCE)
    return mean - reach, mean + reach


def nearer(own: Floats, rival: Floats) -> tuple[float, float, float]:
    """The size of the rival's mean less that of its own, with the ends of an interval.

    |r| > |o| just where r − o and r + o have one sign. So each end comes from those two plain intervals,
    which stay valid where a mean is near zero and its sign is in doubt.
    """

    def least(larger: Floats, smaller: Floats) -> float:
        low, high = interval(np.array([larger - smaller, larger + smaller]))
        return float(max(low.min(), -high.max()))

    return float(abs(rival.mean()) - abs(own.mean())), least(rival, own), -least(own, rival)


def spike_share(difference: Floats) -> float:
    """NaN where there is no difference to share."""
    sizes = np.sort(np.abs(difference))
    if sizes[-1] <= TOLERANCE_PRICE:
        return math.nan
    return float(sizes[-math.ceil(_SPIKES * len(sizes)) :].sum() / sizes.sum())
