"""Checks a study from end to end, and plans it. Nothing is solved or written."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from ramplab import size_caps
from ramplab.cases.lint import likely_slips
from ramplab.cases.model import Case
from ramplab.cases.named_options import is_named, members
from ramplab.cases.sampling import Sample, draw_days
from ramplab.components import Metric
from ramplab.errors import InputError, suggestion
from ramplab.plugins.entries import parts_of
from ramplab.plugins.registry import Entry, Registry
from ramplab.problems import Problems, warn
from ramplab.results.scorecard import SEED
from ramplab.results.variables import ONLY_SCENARIO
from ramplab.study.find_case import CaseUnavailable, resolve_case
from ramplab.study.options import RUN_KEYS, OptionChecker, run_options, spelt
from ramplab.study.plan import Plan, Scenario
from ramplab.study.planner import Planner, has_areas
from ramplab.study.study_file import Study
from ramplab.study.variants import Recipe, find_recipe
from ramplab.wording import counted

_ROLES = {
    "scheduler": 'market = "{}"',
    "settlement": 'settlements = ["{}"]',
    "product": 'products = ["{}"]',
    "day-ahead pricer": 'day_ahead = "{}"',
}
_READ_ON_DEMAND = {"dispatch", "committer", "mip_gap"}


@dataclass(frozen=True, eq=False)
class Prepared:
    """A sound study, ready to run."""

    study: Study
    """With its methods and baseline filled in, and its overrides applied."""
    plan: Plan
    recipes: Mapping[str, Recipe]
    metrics: Sequence[Metric]
    entries: Sequence[Entry]
    """The components that the plan and the metrics use."""
    registry: Registry


def prepare(
    study: Study,
    case: Case | None = None,
    plugins: Iterable[Any] = (),
    problems: Problems | None = None,
    *,
    vetted: bool = False,
) -> Prepared:
    """Plan a study, or raise `InputError` with every problem of the study and its case.

    Args:
        case: In place of the one that the study names.
        plugins: Files and components beyond the study's own.
        problems: Those already found in reading the study.
        vetted: Whether the study has run before. What its methods do not use may then be absent.
    """
    problems = Problems() if problems is None else problems
    registry = _load_plugins(study, plugins, problems)
    case = case or _load_case(study, registry, problems)
    if vetted:
        values = {**(case.options if case else {}), **study.options}
    else:
        study, values = _check_options(study, case, OptionChecker(registry, case), problems)
    study = _choose_methods(study, registry, problems)
    recipes = {}
    for name in dict.fromkeys([*study.methods, *(() if vetted else study.variants)]):
        with problems.at(study.where(f"variants.{name}" if name in study.variants else "methods")):
            recipes[name] = find_recipe(name, study, registry)
    recipes = {name: recipes[name] for name in study.methods if name in recipes}

    planner = Planner(study, registry, case, problems)
    scenarios = [
        _scenario(planner, recipes, values, dict(zip(study.sweep, combination, strict=True)), problems)
        for combination in product(*study.sweep.values())
    ]
    metrics = [
        planner.metric(entry, values)
        for entry in registry.all("metric")
        if case is not None and not case.features.intersection(entry.component_class.unsupported)
    ]
    sample = None
    with problems.at():
        sample = None if case is None else _sample(study, case, values, planner.run_keys)
    problems.raise_any()
    plan = replace(planner.plan([scenario for scenario in scenarios if scenario is not None]), sample=sample)
    if not vetted:
        warn_of_slips(plan.case)
        _warn_of_idle_options(study, recipes, plan.case, planner)
        _warn_of_idle_seeds(study, plan)
        _warn_of_idle_components(registry, planner)
    return Prepared(study, plan, recipes, metrics, list(planner.entries.values()), registry)


def _sample(study: Study, case: Case, values: Mapping[str, Any], run_keys: frozenset[str]) -> Sample | None:
    keys = frozenset(key for key in run_keys if key.startswith("sample."))
    varied = {*study.sweep, *(key for variant in study.variants.values() for key in variant.options)}
    for key in sorted(keys & varied):
        raise InputError(f"Every scenario and method has the same days, so put {key} under [options].")
    options, count = (
        run_options({key: values[key] for key in keys & values.keys()}, keys).sample,
        len(case.clock.days),
    )
    if options.days is None:
        for key in sorted(keys & study.options.keys()):
            warn(f"The option {key} changes nothing without sample.days.")
        return None
    if options.days > count:
        raise InputError(
            f"sample.days is {options.days:,}, and the case {case.name} has {counted(count, 'day')}. "
            "Ask for fewer, or give a longer case."
        )
    days = tuple(draw_days(count, options.days, options.seed).tolist())
    return Sample(days, options.warm_up_days) if options.days < count else None


def warn_of_slips(case: Case) -> None:
    for slip in likely_slips(case):
        warn(slip)


def _load_plugins(study: Study, plugins: Iterable[Any], problems: Problems) -> Registry:
    try:
        return Registry([*study.plugins, *plugins], study.variants)
    except InputError as error:
        # Without its file, every name that a plugin defines would be reported as well.
        raise InputError(*problems, *error.problems) from None


def _load_case(study: Study, registry: Registry, problems: Problems) -> Case | None:
    if study.case:
        try:
            return resolve_case(study.case, registry, study.path.parent if study.path else None)
        except CaseUnavailable:
            raise
        except InputError as error:
            problems += error.problems
    else:
        problems.add(
            study.where("case"), 'name a case\'s folder, workbook or bundled name: case = "cases/july".'
        )
    return None


def _check_options(
    study: Study, case: Case | None, checker: OptionChecker, problems: Problems
) -> tuple[Study, dict[str, Any]]:
    """The study without its bad options, and the values that every scenario starts from."""

    def sound(options: Mapping[str, Any], where: str) -> dict[str, Any]:
        kept = {}
        for key, value in options.items():
            with problems.at(where):
                checker.check(key, value)
                kept[key] = value
        return kept

    from_case = sound(case.options, f"The case {case.name}, [options]") if case else {}
    options = sound(study.options, study.where("[options]")) | sound(study.overrides, "--set")
    sweep = {}
    for key, values in study.sweep.items():
        with problems.at(study.where("[sweep]")):
            if key not in study.overrides:
                sweep[key] = _swept_values(key, values, checker)
    if (count := math.prod(map(len, sweep.values()))) > size_caps.MAX_SCENARIOS:
        problems.add(
            study.where("[sweep]"),
            f"it makes {count:,} scenarios, and the limit is {size_caps.MAX_SCENARIOS:,}. "
            "Sweep fewer values, or split the study.",
        )
        sweep = {}
    variants = {}
    for name, variant in study.variants.items():
        where = study.where(f"variants.{name}")
        variants[name] = variant.model_copy(update={"options": sound(variant.options, where)})
        if any(key.startswith("scale.") for key in variant.options):
            problems.add(where, "every method of a scenario has the same case. Put `scale` in [sweep].")
    return replace(study, options=options, sweep=sweep, variants=variants), from_case | options


def _swept_values(key: str, values: Any, checker: OptionChecker) -> list[Any]:
    if not isinstance(values, list) or not values:
        raise InputError(f"{key} needs a list of values in brackets. A single value goes in [options].")
    if len(values) > size_caps.MAX_SCENARIOS:
        return values
    found, kept = Problems(), []
    for value in values:
        with found.at():
            meant = checker.check(key, value)
            if meant in kept:
                raise InputError(f"{key} lists {spelt(meant)} twice. Keep one.")
            kept.append(meant)
    found.raise_any()
    return kept


def _choose_methods(study: Study, registry: Registry, problems: Problems) -> Study:
    usual = [entry.name for entry in registry.all("method") if entry.item.default]
    given = [entry.name for entry in registry.given if entry.kind == "method"]
    methods = study.methods or tuple(dict.fromkeys([*usual, *given, *study.variants]))
    if not methods:
        problems.add(study.where("methods"), "no plugin offers a default method. Name the methods to run.")
        return study
    for name in sorted({name for name in methods if methods.count(name) > 1}):
        problems.add(study.where("methods"), f"{name!r} is listed twice. Keep one.")
    if study.baseline and study.baseline not in methods:
        hint = suggestion(study.baseline, methods)
        problems.add(study.where("baseline"), f"{study.baseline!r} is not among the methods run. {hint}")
    return replace(study, methods=methods, baseline=study.baseline or methods[0])


def _scenario(
    planner: Planner,
    recipes: Mapping[str, Recipe],
    values: Mapping[str, Any],
    swept: Mapping[str, Any],
    problems: Problems,
) -> Scenario | None:
    values = {**values, **swept}
    with problems.at():
        run_options(values, planner.run_keys)
        methods = []
        for name, recipe in recipes.items():
            with problems.at(f"The method {name!r}"):
                methods.append(planner.method(recipe, values))
        label = ", ".join(f"{key}={spelt(value)}" for key, value in swept.items()) or ONLY_SCENARIO
        return Scenario(label, swept, tuple(method for method in methods if method is not None))
    return None


def _warn_of_idle_options(study: Study, recipes: Mapping[str, Recipe], case: Case, planner: Planner) -> None:
    absent = {"reserve", "network"} - case.features
    run_wide = {key for key in planner.run_keys - _READ_ON_DEMAND if key.partition(".")[0] not in absent}
    # A metric is measured once for the whole cube, so a sweep cannot reach it.
    metrics = {name for kind, name in planner.entries if kind == "metric"}
    solved = {key for key in planner.read if key.rpartition(".")[0] not in metrics}.union(
        *planner.read_by.values()
    )
    given = [*study.options, *study.sweep, *(key for recipe in recipes.values() for key in recipe.options)]
    run_wide |= (named := set(filter(is_named, given)))
    rate_mw_per_min = np.minimum(case.units.ramp_up_mw_per_min, case.units.ramp_down_mw_per_min)
    for key in sorted(key for key in named if key.endswith(".ramp")):
        if np.isinf(rate_mw_per_min[members(case.units, key)]).all() and not case.units.changes:
            warn(f"The option {key} changes nothing: none of its units has a ramp limit.")
    for key in sorted(RUN_KEYS - planner.run_keys):
        warn(f"The option {key} is your plugin's here. Ramplab's own of that name stays at its default.")
    for key in dict.fromkeys([*study.options, *study.sweep]):
        if key not in (solved if key in study.sweep else planner.read) | run_wide:
            warn(f"The option {key} changes nothing: {_why_idle(key, absent)}.")
    for name, recipe in recipes.items():
        method = recipe.method
        for key in sorted(recipe.options.keys() - planner.read_by[name] - run_wide - {"dispatch"}):
            warn(f"The option {key} of the variant {name!r} changes nothing: {_why_idle(key, absent)}.")
        if method.areas and not has_areas(case):
            warn(f"The method {name!r} has one price everywhere: the case has no buses in different areas.")
        if not method.reserve and not method.market:
            warn(f"The method {name!r} prices the dispatch, so its `reserve = false` changes nothing.")


def _warn_of_idle_seeds(study: Study, plan: Plan) -> None:
    forecasts = [schedule.spec.options.forecast for schedule in plan.schedules]
    if SEED in study.sweep and not any(each.error or each.intermittent_error for each in forecasts):
        warn(f"Every {SEED} gives the same result, since there is no error to draw. Set forecast.error.")


def _warn_of_idle_components(registry: Registry, planner: Planner) -> None:
    """A pricer is a method of its own, but any other part does nothing until a method names it."""
    used = {
        *planner.entries,
        *(part for each in registry.given if each.kind == "method" for part in parts_of(each.item)),
    }
    for entry in registry.given:
        if entry.kind == "committer" and entry.key not in used:
            warn(
                f"The committer {entry.name!r} changes nothing here. It needs a case with commitment data, "
                f"and the option committer={entry.name}."
            )
        elif entry.kind in _ROLES and (entry.kind, entry.name) not in used:
            warn(
                f"No method here uses the {entry.kind} {entry.name!r}, so it changes nothing. "
                f"Put it in a Method or a variant: {_ROLES[entry.kind].format(entry.name)}."
            )


def _why_idle(key: str, absent: set[str]) -> str:
    if (group := key.partition(".")[0]) in absent:
        return f"the case has no {group}"
    if key in _READ_ON_DEMAND - {"dispatch"}:
        return "the case has no commitment data"
    return "no method here reads it, or each fixes its own value"
