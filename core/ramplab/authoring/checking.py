"""Runs a plugin over every hard case, and reports each failure on the smallest case that shows it."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from textwrap import indent
from typing import Any

from ramplab.authoring.checks import Check, Examination, Finding
from ramplab.authoring.hard_cases import HardCase, hard_cases
from ramplab.authoring.own_case import OwnCase
from ramplab.authoring.shrinking import shrink
from ramplab.authoring.subjects import Subject, find, subjects
from ramplab.authoring.trials import Bench
from ramplab.cases.model import Case
from ramplab.cases.named_options import is_named
from ramplab.errors import InputError, RamplabWarning
from ramplab.plugins.registry import Registry
from ramplab.problems import Problems
from ramplab.study.find_case import resolve_case
from ramplab.study.options import OptionChecker, dotted


@dataclass(frozen=True)
class Failure:
    check: Check
    text: str
    case: HardCase | None = None
    """The smallest that fails; None if the subject refused every case, or the case is the user's own."""

    def __str__(self) -> str:
        if self.case is None:
            return self.text
        tables = indent(str(self.case), "  ")
        return f"{self.text}\n\nThe smallest failing case, cut from {self.case.name!r}:\n\n{tables}"


@dataclass
class Verdict:
    """How one method or component fared."""

    subject: Subject
    own_case: str = ""
    """The name of the user's case, if it was checked on that."""
    failures: dict[Check, Failure] = field(default_factory=dict)
    refusals: dict[str, str] = field(default_factory=dict)
    """By hard case, why it would not run."""

    def __str__(self) -> str:
        if self.failures:
            return "\n\n".join(
                f"FAILED  {self.subject}: {check}\n{indent(str(failure), '  ')}"
                for check, failure in self.failures.items()
            )
        if self.own_case:
            return f"passed  {self.subject}, on the case {self.own_case}"
        total = len(hard_cases())
        if not self.refusals:
            return f"passed  {self.subject}, on {total} cases"
        ran = total - len(self.refusals)
        return f"passed  {self.subject}, on {ran} of {total} cases; it refuses: {', '.join(self.refusals)}"


@dataclass(frozen=True)
class Report:
    verdicts: list[Verdict]
    importers: list[str]
    """These load, but take no case and so cannot be checked on one."""

    @property
    def failures(self) -> list[Failure]:
        return [failure for verdict in self.verdicts for failure in verdict.failures.values()]

    def __str__(self) -> str:
        lines = [str(verdict) for verdict in self.verdicts if not verdict.failures]
        lines += [f"loaded  importer {name}; the checks do not apply to importers" for name in self.importers]
        failed = [str(verdict) for verdict in self.verdicts if verdict.failures]
        return "\n\n".join(filter(None, ["\n".join(lines), *failed]))


def check(
    target: Any,
    options: Mapping[str, Any] | None = None,
    announce: Callable[[str], object] = str,
    case: Case | str | os.PathLike[str] | None = None,
) -> Report:
    """Check a plugin, given as a name, a path or objects. `announce` hears of each case as it starts."""
    plugins, entries = find(target)
    registry = Registry(plugins)
    bench = Bench(plugins, _sound_options(dotted(options or {}), registry))
    own = None if case is None else OwnCase(resolve_case(case, registry))
    cases: Sequence[HardCase | OwnCase] = [own] if own else hard_cases()
    verdicts = {subject: Verdict(subject, own.name if own else "") for subject in subjects(entries)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RamplabWarning)
        for hard in cases if verdicts else ():
            announce(hard.name)
            _examine(bench, hard, verdicts)
    for verdict in verdicts.values():
        if len(verdict.refusals) == len(cases):
            reason = next(iter(verdict.refusals.values()))
            verdict.failures[Check.RUNS] = Failure(Check.RUNS, f"It could run on no case. {reason}")
    return Report(list(verdicts.values()), [entry.name for entry in entries if entry.kind == "importer"])


def _sound_options(options: dict[str, Any], registry: Registry) -> dict[str, Any]:
    problems = Problems()
    for key, value in options.items():
        with problems.at("--set"):
            if key.startswith("scale.") or is_named(key) or (key == "forecast.demand" and value == "perfect"):
                raise InputError(f"{key} would change the cases that are checked. Leave it out.")
            OptionChecker(registry).check(key, value)
    problems.raise_any()
    return options


def _examine(bench: Bench, hard: HardCase | OwnCase, verdicts: dict[Subject, Verdict]) -> None:
    # What is not repeatable would fail every comparison of two runs, for no further reason.
    steady = [subject for subject, verdict in verdicts.items() if Check.REPEATABLE not in verdict.failures]
    examination = Examination(bench, hard, steady)
    for subject, refusal in examination.refusals.items():
        verdicts[subject].refusals[hard.name] = refusal
    for finding in examination.findings():
        failures = verdicts[finding.subject].failures
        if finding.check not in failures:
            failures[finding.check] = (
                _smallest(bench, hard, finding)
                if isinstance(hard, HardCase)
                else Failure(finding.check, finding.text)
            )


def _smallest(bench: Bench, hard: HardCase, finding: Finding) -> Failure:
    def fails(smaller: HardCase) -> str | None:
        try:
            smaller.build()
        except InputError:
            return None
        found = Examination(bench, smaller, [finding.subject]).findings(only=finding.check)
        return next((each.text for each in found if each.check == finding.check), None)

    smallest, text = shrink(hard, finding.text, fails)
    return Failure(finding.check, text, smallest)
