"""Runs the subjects of a check on a hard case, through the same runner as any study."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import xarray as xr

from ramplab.authoring import witnesses
from ramplab.authoring.hard_cases import HardCase
from ramplab.authoring.own_case import OwnCase
from ramplab.authoring.subjects import HOSTS, Subject
from ramplab.authoring.witnesses import Tampering, changed, snapshot
from ramplab.cases.model import Case
from ramplab.clearing.pricing.pricer import Pricer
from ramplab.errors import InputError, RamplabError, RamplabWarning
from ramplab.plugins.entries import Plugin
from ramplab.results.scorecard import DIFFERENCE, measure
from ramplab.running.execute import Resources, Run
from ramplab.study.check import Prepared, prepare
from ramplab.study.study_file import Study


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one subject made of one case. Exactly one of `result`, `refusal` and `error` is set."""

    result: xr.Dataset | None = None
    """Its part of the cube, with a metric's numbers as the variable `measured`."""
    refusal: str = ""
    """Why the case or the options do not suit it."""
    error: BaseException | None = None
    case: Case | None = None
    """With a result: the case as the options left it."""
    pricer: Pricer | None = None


@dataclass(frozen=True)
class Bench:
    """The plugins and options that every run of a check shares."""

    plugins: Sequence[Plugin]
    options: Mapping[str, Any]

    def run(
        self, hard: HardCase | OwnCase, subjects: Sequence[Subject], *, witnessed: bool = False
    ) -> list[Outcome]:
        """Subjects run together, to share their schedules. Halving finds the one to blame for a failure."""
        if not subjects:
            return []
        if len(subjects) > 1 and any(each.entry.kind == "committer" for each in subjects):
            return self._by_halves(hard, subjects, witnessed)  # A run has only one.
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", RamplabWarning)
                return self._together(hard.build(), subjects, witnessed)
        except (RamplabError, Tampering) as error:
            if len(subjects) == 1:
                return [Outcome(refusal=str(error)) if isinstance(error, _Refusal) else Outcome(error=error)]
        return self._by_halves(hard, subjects, witnessed)

    def _by_halves(
        self, hard: HardCase | OwnCase, subjects: Sequence[Subject], witnessed: bool
    ) -> list[Outcome]:
        halves = subjects[: len(subjects) // 2], subjects[len(subjects) // 2 :]
        return [outcome for half in halves for outcome in self.run(hard, half, witnessed=witnessed)]

    def _together(self, case: Case, subjects: Sequence[Subject], witnessed: bool) -> list[Outcome]:
        before = snapshot("case", case)
        # Metrics all measure one method.
        host = next((each.method for each in subjects if each.entry.kind == "metric"), None)
        own = [host if host and each.entry.kind == "metric" else each.method for each in subjects]
        methods = list({method.name: method for method in own}.values())
        running = witnesses.witnessed(methods) if witnessed else methods
        names = [each.name for each in (running[len(methods) : -len(methods)] if witnessed else methods)]
        hosted = [each for each in running if witnessed or each.name.startswith(HOSTS[0].name)]
        committer = {"committer": entry.name} if (entry := subjects[0].entry).kind == "committer" else {}
        study = Study(methods=tuple(each.name for each in running), overrides={**self.options, **committer})
        try:
            prepared = prepare(study, case, [*self.plugins, *HOSTS, *witnesses.WITNESSES, *hosted])
        except InputError as error:
            raise _Refusal(str(error)) from None
        cube = Run(prepared, "", Resources(progress=False)).in_memory().isel(scenario=0)
        if path := changed(before, snapshot("case", case)):
            raise Tampering(path)
        plan, outcomes = prepared.plan, {}
        planned = {each.name: each for each in plan.scenarios[0].methods}
        for method, name in zip(methods, names, strict=True):
            market = plan.schedules[planned[name].market]
            solved, pricer = plan.cases[market.scale], market.pricers[planned[name].pricer]
            outcomes[method.name] = Outcome(cube.sel(methodology=name), case=solved, pricer=pricer)
        return [
            _measured(each, cube.sel(methodology=names[methods.index(method)]), prepared)
            if each.entry.kind == "metric"
            else outcomes[method.name]
            for each, method in zip(subjects, own, strict=True)
        ]


class _Refusal(RamplabError):
    """The study was refused before anything was solved."""


def _measured(subject: Subject, result: xr.Dataset, prepared: Prepared) -> Outcome:
    metrics = [metric for metric in prepared.metrics if metric.name == subject.entry.name]
    if not metrics:
        return Outcome(refusal="The metric does not support this case.")
    given = result.copy(deep=True)
    try:
        summary = measure(given, metrics, strict=True)
    except InputError as error:
        return Outcome(refusal=str(error))
    except RamplabError as error:
        return Outcome(error=error)
    for name, variable in result.variables.items():
        if variable.values.tobytes() != given.variables[name].values.tobytes():
            return Outcome(error=Tampering(f"result.{name}"))
    columns = [column for column in summary.attrs["columns"] if not column.endswith(DIFFERENCE)]
    measured = xr.DataArray(summary[columns].to_numpy(float)[0], {"column": columns}, "column")
    return Outcome(xr.Dataset({"measured": measured}))
