"""Compares rules day by day."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ramplab.arrays import TOLERANCE_MW, TOLERANCE_PRICE, Floats
from ramplab.cases.sampling import draw_days
from ramplab.errors import InputError, require
from ramplab.evidence.estimate import Estimate, Verdict, contributions, interval, nearer
from ramplab.evidence.measures import MEASURES, SUMS, Measure
from ramplab.evidence.record import Record, ScenarioDays, read_record, summarise
from ramplab.paths import user_path
from ramplab.results.opening import open_result
from ramplab.results.scorecard import SEED

_SAMPLES = 2000
_ENOUGH_DAYS = 7


def has_enough_days(cube: xr.Dataset) -> bool:
    """Whether its differences are shown by day without being asked for."""
    return "guarantee_needed" in cube and len(np.unique(cube["day"])) >= _ENOUGH_DAYS


def daily_summary(
    source: str | os.PathLike[str] | xr.Dataset, scenario: Mapping[str, Any] | None = None
) -> "DailySummary":
    """Reduce a result to its days, to compare rules with confidence intervals.

    Args:
        source: A cube, a result's folder, or a `.json` file from `ramplab run --summary`.
        scenario: A value for each swept option. Forecast seeds that are left open are averaged.
    """
    if isinstance(source, xr.Dataset):
        return DailySummary(summarise(source), scenario)
    path = user_path(source)
    is_file = path.is_file() or (path.suffix.lower() == ".json" and not path.is_dir())
    return DailySummary(read_record(path) if is_file else summarise(open_result(path)), scenario)


class DailySummary:
    """One scenario's days. Differences are paired by day, and are from the baseline unless one is named."""

    def __init__(self, record: Record, scenario: Mapping[str, Any] | None = None) -> None:
        self.record = record
        self._draws = _matching(record, scenario or {})
        self.methods = list(self._draws[0].methods)
        """Their names."""
        self.days = list(record.days)
        """Their dates, or their numbers in a case without times."""

    def mean(self, measure: str, method: str) -> float:
        """Its value over all the days."""
        return float(contributions(*self._ratio(measure, method)).mean())

    def difference(self, measure: str, method: str, baseline: str = "") -> Estimate:
        """The method's value less the baseline's. Only the study's own baseline has a `spike_share`."""
        by_day = self.by_day(measure, method, baseline)
        own, base = (self._ratio(measure, each) for each in (method, baseline or self.record.baseline))
        counts = (own[1] > TOLERANCE_MW) & (base[1] > TOLERANCE_MW)
        median = np.median(own[0][counts] / own[1][counts] - base[0][counts] / base[1][counts])
        shares = [each.methods[method].spike_shares.get(measure, math.nan) for each in self._draws]
        share = np.mean(shares) if baseline in ("", self.record.baseline) else math.nan
        low, high = map(float, interval(by_day))
        return Estimate(float(by_day.mean()), low, high, MEASURES[measure].units, float(median), float(share))

    def closeness(self, measure: str, method: str, rivals: Sequence[str]) -> Estimate:
        """How much nearer to the baseline it is than the nearest rival. Above zero, it is the closest."""
        others = [each for each in ([rivals] if isinstance(rivals, str) else rivals) if each != method]
        if not others:
            raise InputError(f"name the rivals that {method} is closer than.")
        own = self.by_day(measure, method)
        mean, low, high = np.min(
            [nearer(own, self.by_day(measure, each)) for each in others], axis=0
        ).tolist()
        return Estimate(mean, low, high, MEASURES[measure].units)

    def judge(
        self, measure: str, method: str, expected: str, rivals: Sequence[str] = ()
    ) -> tuple[Verdict, Estimate]:
        """Test a claim that it is `above` or `below` the baseline, or the `closest` to it among rivals."""
        if require(expected, ("above", "below", "closest"), "kind of claim called") == "closest":
            return (nearer_by := self.closeness(measure, method, rivals)).verdict(), nearer_by
        found = self.difference(measure, method)
        return found.verdict("above" if expected == "above" else "below"), found

    def coverage(self, measure: str, method: str, days: int) -> float:
        """The share of 2,000 samples, drawn as by `sample.days`, whose interval holds the difference here."""
        if not 2 <= days < len(self.days):
            raise InputError(
                f"a sample has 2 days or more, and fewer than these {len(self.days)}, not {days}."
            )
        drawn = np.array([draw_days(len(self.days), days, seed) for seed in range(_SAMPLES)])
        own, base = (
            contributions(*(series[drawn] for series in self._ratio(measure, each)))
            for each in (method, self.record.baseline)
        )
        (low, high), truth = interval(own - base), self.by_day(measure, method).mean()
        return float(np.mean((low - TOLERANCE_PRICE <= truth) & (truth <= high + TOLERANCE_PRICE)))

    def by_day(self, measure: str, method: str, baseline: str = "") -> Floats:
        """[day]: what each day contributes to a difference, which is their mean."""
        own, base = (self._ratio(measure, each) for each in (method, baseline or self.record.baseline))
        return contributions(*own) - contributions(*base)

    def to_frame(self) -> pd.DataFrame:
        """A row for each method and day, with its sums."""
        days = {"day": self.days, "intervals": self.record.intervals}
        frames = [pd.DataFrame({"methodology": each, **days, **self._sums(each)}) for each in self.methods]
        return pd.concat(frames, ignore_index=True)

    def _sums(self, method: str) -> dict[str, Floats]:
        require(method, self.methods, "method in this study called")
        return {name: np.mean([each.methods[method].sums[name] for each in self._draws], 0) for name in SUMS}

    def _ratio(self, name: str, method: str) -> tuple[Floats, Floats]:
        """[day]: a measure's numerator and denominator."""
        measure: Measure = MEASURES[require(name, MEASURES, "daily measure called")]
        sums = self._sums(method)
        counts = {"intervals": np.array(self.record.intervals, float), "days": np.ones(len(self.days))}
        if (per := (sums | counts)[measure.per]).sum() <= TOLERANCE_MW:
            raise InputError(f"{name} has no value for {method}, as demand takes no energy.")
        return measure.total(sums), per


def _matching(record: Record, wanted: Mapping[str, Any]) -> list[ScenarioDays]:
    scenarios = record.scenarios
    for key, value in wanted.items():
        require(key, scenarios[0].setting, "swept option")
        values = dict.fromkeys(repr(each.setting[key]) for each in scenarios)
        if not (scenarios := [each for each in scenarios if each.setting[key] == value]):
            raise InputError(f"the sweep has no {key} of {value!r}. It has {', '.join(values)}.")
    first = scenarios[0].setting
    left = {
        key: first[key]
        for each in scenarios
        for key in first
        if key != SEED and each.setting[key] != first[key]
    }
    if left:
        raise InputError(f"the study sweeps {', '.join(left)}. Say which you mean, as in scenario={left}.")
    return scenarios
