"""Explains the prices of one result folder."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ramplab.clearing.pricing.explanation import Explanation
from ramplab.errors import InputError, suggestion
from ramplab.explaining.completing import checked, full_account, restated
from ramplab.explaining.replay import Replayer
from ramplab.explaining.states import SavedCommitment, SavedSchedule
from ramplab.plugins.own_modules import fresh_imports
from ramplab.results.opening import open_result
from ramplab.results.sampled import intervals_held
from ramplab.running.replan import replan
from ramplab.study.check import Prepared
from ramplab.study.plan import MethodPlan
from ramplab.wording import few

_MOST_KEPT = 16


class Explainer:
    """Keeps a result's plan and its recent replayers, so that each further interval is cheap."""

    def __init__(self, folder: Path, plugins: Sequence[Any]) -> None:
        self.cube = open_result(folder)
        self._folder, self._plugins = folder, plugins
        self._methods: list[str] = self.cube["methodology"].values.tolist()
        self._prepared: Prepared | None = None
        self._replayers: dict[int, Replayer] = {}

    def explain(
        self, interval: int, method: str | Sequence[str] | None, scenario: int | str
    ) -> list[Explanation]:
        names, position = self._names(method), find_scenario(self.cube, scenario)
        numbers = self.cube["interval"].values
        if (
            isinstance(interval, bool)
            or not isinstance(interval, int | np.integer)
            or interval not in numbers
        ):
            raise InputError(
                f"There is no interval {interval!r}. This result has {intervals_held(self.cube)}."
            )
        prepared = self._plan(names)
        if prepared.plan.sample and "commitment" in prepared.plan.case.features:
            raise InputError(
                "A sample does not keep the commitment of the days that warm it up, so it cannot be solved "
                "again. Run a short case that ends with this day, and explain that."
            )
        methods = [each for each in prepared.plan.scenarios[position].methods if each.name in names]
        cube = self.cube.isel(scenario=position)
        found: dict[str, Explanation] = {}
        by_market = groupby(sorted(methods, key=lambda each: each.market), lambda each: each.market)
        with fresh_imports([each.parent for each in self._plugins if isinstance(each, Path)]):
            for _, sharing in by_market:
                found |= self._explain_schedule(prepared, cube, list(sharing), int(interval) - 1)
        return [found[name] for name in names]

    def _explain_schedule(
        self, prepared: Prepared, cube: xr.Dataset, methods: list[MethodPlan], index: int
    ) -> dict[str, Explanation]:
        first = methods[0]
        replayer = self._replayer(prepared, cube.sel(methodology=first.name), first.market, "market_mw")
        pricers = [prepared.plan.schedules[first.market].pricers[each.pricer] for each in methods]
        price = cube["price"].sel(methodology=[each.name for each in methods]).variable
        replayed = replayer.replay(index, pricers, lambda rows: price[:, rows].values)
        place = int(cube["interval"].values.searchsorted(index + 1))
        output_mw, found = replayer.saved.output_mw(index, index + 1)[0], {}
        for row, (method, asked) in enumerate(zip(methods, replayed.inquiries, strict=True)):
            told = restated(full_account(*asked), *asked, replayed.final[row], replayed.since)
            told = checked(told, replayed.clearing, float(price[row, place].values), output_mw)
            found[method.name] = replace(told, method=method.name)
        return found

    def _replayer(self, prepared: Prepared, cube: xr.Dataset, schedule: int, variable: str) -> Replayer:
        if schedule not in self._replayers:
            if len(self._replayers) >= _MOST_KEPT:
                self._replayers.clear()
            plan = prepared.plan.schedules[schedule]
            case = prepared.plan.cases[plan.scale]
            followed = (
                None
                if plan.dispatch is None
                else self._replayer(prepared, cube, plan.dispatch, "dispatch_mw")
            )
            saved = SavedSchedule(case, cube[variable], prepared.plan.sample)
            commitment = SavedCommitment(case, cube) if "commitment" in case.features else None
            self._replayers[schedule] = Replayer(
                case, plan.spec, saved, prepared.registry, followed, commitment
            )
        return self._replayers[schedule]

    def _plan(self, names: list[str]) -> Prepared:
        """A plan with these methods. It leaves out those never asked for, whose plugins may be absent."""
        held = () if self._prepared is None else self._prepared.study.methods
        if self._prepared is None or not set(names) <= set(held):
            self._prepared = replan(self._folder, list(dict.fromkeys([*held, *names])), self._plugins)
            self._replayers.clear()
        return self._prepared

    def _names(self, method: str | Sequence[str] | None) -> list[str]:
        if method is None:
            return self._methods
        names = list(dict.fromkeys([method] if isinstance(method, str) else method))
        if unknown := [name for name in names if name not in self._methods]:
            raise InputError(
                *(
                    f"This result has no method {name!r}. {suggestion(str(name), self._methods)}"
                    for name in unknown
                )
            )
        return names or self._methods


def find_scenario(cube: xr.Dataset, scenario: int | str) -> int:
    """A scenario's position, given that, its label, or enough of the label's `key=value` pairs."""
    labels: list[str] = cube["scenario"].values.tolist()
    if not isinstance(scenario, str):
        if isinstance(scenario, bool) or scenario not in range(len(labels)):
            raise InputError(
                f"There is no scenario {scenario!r}. Give a label, or a position from 0 to {len(labels) - 1}."
            )
        return int(scenario)
    if scenario in labels:
        return labels.index(scenario)
    matching = [label for label in labels if _pairs(scenario) <= _pairs(label)]
    if len(matching) == 1:
        return labels.index(matching[0])
    what = f"{len(matching)} scenarios match" if matching else "No scenario matches"
    raise InputError(f"{what} {scenario!r}. Give one of: {few(matching or labels, 8, '; ')}.")


def _pairs(label: str) -> set[tuple[str, str | float]]:
    pairs: set[tuple[str, str | float]] = set()
    for key, _, value in (each.partition("=") for each in label.replace(" ", "").split(",")):
        try:
            pairs.add((key, float(value)))
        except ValueError:
            pairs.add((key, value))
    return pairs
