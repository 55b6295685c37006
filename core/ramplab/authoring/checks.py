"""The checks, applied to some subjects on one hard case."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from itertools import cycle
from typing import NamedTuple

import xarray as xr

from ramplab.authoring import soundness
from ramplab.authoring.hard_cases import HardCase
from ramplab.authoring.own_case import OwnCase
from ramplab.authoring.subjects import Subject
from ramplab.authoring.trials import Bench
from ramplab.authoring.witnesses import Tampering
from ramplab.clearing.pricing.pricer import period_around
from ramplab.errors import PluginError

_PRICES = (
    "price",
    "price_low",
    "price_high",
    "unit_price",
    "reserve_price",
    "bus_price",
    "product_price",
    "day_ahead_price",
)


class Check(StrEnum):
    RUNS = "runs without error"
    VALUES = "finite values of the right shape"
    RANGE = "a price within its range"
    FEASIBLE = "feasible schedules"
    BOOKS = "balanced books"
    UNTOUCHED = "untouched inputs"
    REPEATABLE = "repeatability"
    ROW_ORDER = "independence of row order"
    NO_FORESIGHT = "no use of later actual demand"


class Finding(NamedTuple):
    subject: Subject
    check: Check
    text: str


class Examination:
    """Some subjects on one case."""

    def __init__(self, bench: Bench, hard: HardCase | OwnCase, subjects: Sequence[Subject]) -> None:
        self._bench, self._hard = bench, hard
        self._outcomes = dict(zip(subjects, bench.run(hard, subjects), strict=True))
        self._results = {
            each: found.result for each, found in self._outcomes.items() if found.result is not None
        }
        self.refusals = {each: found.refusal for each, found in self._outcomes.items() if found.refusal}

    def findings(self, only: Check | None = None) -> Iterator[Finding]:
        """At most one for each subject and check. `only` skips the runs that other checks need."""
        for subject, outcome in self._outcomes.items():
            if outcome.error is not None:
                yield _finding_of(subject, outcome.error)
        yield from self._unsound()
        if only in (None, Check.UNTOUCHED, Check.REPEATABLE):
            yield from self._unrepeatable()
        if only in (None, Check.ROW_ORDER):
            yield from self._order_dependent()
        if only in (None, Check.NO_FORESIGHT):
            yield from self._foreseeing()

    def _unsound(self) -> Iterator[Finding]:
        for subject in self._real_time():
            result, case = self._results[subject], self._outcomes[subject].case
            assert case is not None
            for check, texts in (
                (Check.RANGE, soundness.unordered_prices(result)),
                (Check.FEASIBLE, soundness.infeasibilities(case, result)),
                (Check.BOOKS, soundness.imbalances(case, result)),
            ):
                if text := next(texts, ""):
                    yield Finding(subject, check, text)

    def _unrepeatable(self) -> Iterator[Finding]:
        """A subject that fails here is compared no further, since any difference would be no surprise."""
        subjects = list(self._results)
        for subject, again in zip(
            subjects, self._bench.run(self._hard, subjects, witnessed=True), strict=True
        ):
            if again.result is None:
                del self._results[subject]
                yield _finding_of(subject, again.error or PluginError(again.refusal))
            elif text := soundness.difference(self._results[subject], again.result, 1e-9):
                del self._results[subject]
                advice = "Seed any random numbers, and keep state in attributes of `self`, not in the module."
                yield Finding(subject, Check.REPEATABLE, f"Run twice, {text}. {advice}")

    def _order_dependent(self) -> Iterator[Finding]:
        advice = "Pick units by name or by their data, never by position, and share ties evenly."
        for subject, other in self._rerun(self._hard.reordered(), list(self._results)):
            first = self._results[subject]
            if text := other if isinstance(other, str) else soundness.difference(first, other):
                yield Finding(subject, Check.ROW_ORDER, f"With every table's rows reversed, {text}. {advice}")

    def _foreseeing(self) -> Iterator[Finding]:
        advice = "Read the forecast in `window.demand_mw`, not the actuals in `case.demand_mw`."
        subjects = self._real_time()
        for after, factor in zip(self._hard.surprises, cycle((1.4, 0.6))):
            for subject, other in self._rerun(self._hard.surprised(after, factor), subjects):
                if isinstance(other, str):
                    continue  # That is another case, whose faults are not foresight.
                if text := self._known_difference(subject, other, after):
                    subjects = [each for each in subjects if each is not subject]
                    change = f"With the same forecast but {'more' if factor > 1 else 'less'} actual demand"
                    yield Finding(
                        subject, Check.NO_FORESIGHT, f"{change} after interval {after}, {text}. {advice}"
                    )

    def _known_difference(self, subject: Subject, other: xr.Dataset, after: int) -> str:
        """What differs of all that is final after an interval. A restated price awaits its period's end."""
        first, outcome = self._results[subject], self._outcomes[subject]
        assert outcome.pricer is not None and outcome.case is not None
        priced = period_around(outcome.pricer, outcome.case.clock, after).start
        prices = first[[name for name in _PRICES if name in first]].isel(interval=slice(priced))
        schedules = first[["market_mw", "dispatch_mw"]].isel(interval=slice(after))
        return soundness.difference(prices, other) or soundness.difference(schedules, other)

    def _real_time(self) -> list[Subject]:
        """A metric looks back on a whole result, and has no prices or schedules of its own."""
        return [subject for subject in self._results if subject.entry.kind != "metric"]

    def _rerun(
        self, hard: HardCase | OwnCase, subjects: list[Subject]
    ) -> Iterator[tuple[Subject, xr.Dataset | str]]:
        """Each subject's result on a variation of the case, or why it has none."""
        for subject, outcome in zip(subjects, self._bench.run(hard, subjects), strict=True):
            failure = f"it fails: {outcome.error or outcome.refusal}"
            yield subject, failure if outcome.result is None else outcome.result


def _finding_of(subject: Subject, error: BaseException) -> Finding:
    """Sort an error by what lay behind it: the runner's own complaints are about what was returned."""
    cause = error.__context__
    tampering = next((each for each in (error, cause) if isinstance(each, Tampering)), None)
    if tampering is not None:
        text = f"It changes `{tampering}`, which other methods read too. Work on a copy."
        return Finding(subject, Check.UNTOUCHED, text)
    if cause is not None and any(sign in str(cause) for sign in ("read-only", "cannot assign to field")):
        return Finding(subject, Check.UNTOUCHED, f"{error}\nOther methods read it too. Work on a copy.")
    returned_wrongly = isinstance(error, PluginError) and cause is None
    return Finding(subject, Check.VALUES if returned_wrongly else Check.RUNS, str(error))
