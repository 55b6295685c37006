"""What a result says of itself, in the cube's attributes."""

import inspect
import json
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ramplab.cases.fingerprint import case_hash
from ramplab.components import Component
from ramplab.plugins.registry import Entry
from ramplab.results.opening import CASE
from ramplab.results.variables import FORMAT_VERSION
from ramplab.running.store.code_digest import LIBRARIES, installed_version
from ramplab.study.check import Prepared
from ramplab.study.options import dotted, spelt
from ramplab.study.plan import MethodPlan
from ramplab.study.study_file import portable


def attributes(prepared: Prepared, command: str) -> dict[str, Any]:
    """Every attribute but the run's warnings."""
    study, case = prepared.study, prepared.plan.case
    plugins = {entry.plugin: entry.version for entry in prepared.entries}
    plugins |= {
        entry.plugin: entry.version
        for entry in prepared.registry.all("method")
        if entry.name in prepared.recipes
    }
    as_json = {
        "study": _study(prepared),
        "methods": _methods(prepared),
        "components": [_component(entry) for entry in prepared.entries],
        "versions": {name: installed_version(name) for name in LIBRARIES} | plugins,
        "notes": case.notes,
        "extra_columns": list(case.units.extra),
    }
    return {
        "format_version": FORMAT_VERSION,
        "title": study.title or case.name,
        "baseline": study.baseline,
        "command": command,
        "case_name": case.name,
        "case_hash": case_hash(case),
        "credit": case.credit,
        "interval_minutes": float(case.clock.interval_minutes),
        **({} if case.clock.start is None else {"timezone": case.clock.timezone}),
        **({"days_in_case": len(case.clock.days)} if prepared.plan.sample else {}),
        "price_cap": float(case.price_cap),
        **{name: json.dumps(content, default=str) for name, content in as_json.items()},
    }


def command_line(words: Sequence[str], overrides: dict[str, Any], plugins: Sequence[Any]) -> str:
    """The command that repeats a run. Components from Python have no file, so a comment names them."""
    line = ["ramplab", *words]
    for key, value in overrides.items():
        line += ["--set", f"{key}={spelt(value)}"]
    for file in (each for each in plugins if isinstance(each, Path)):
        line += ["--plugin", portable(file)]
    loose = dict.fromkeys(
        getattr(each, "name", None) or each.__name__ for each in plugins if not isinstance(each, Path)
    )
    return shlex.join(line) + (f"  # with --plugin FILE.py for {', '.join(loose)}" if loose else "")


def _study(prepared: Prepared) -> dict[str, Any]:
    study = prepared.study
    return {
        "name": study.name or prepared.plan.case.name,
        "title": study.title or prepared.plan.case.name,
        "question": study.question,
        "finding": study.finding,
        "case": portable(study.case) if study.case else CASE,
        "methods": study.methods,
        "baseline": study.baseline,
        "options": study.options,
        "variants": {name: variant.as_table() for name, variant in study.variants.items()},
        "sweep": study.sweep,
        "overrides": study.overrides,
        "plugins": list(
            dict.fromkeys(each.name for each in prepared.registry.plugins if each.origin == "file")
        ),
    }


def _methods(prepared: Prepared) -> dict[str, Any]:
    """Each method in the first scenario, and under `later` what the other scenarios change in its rules."""
    first, *others = prepared.plan.scenarios
    methods = {plan.name: {**_method(prepared, plan), "later": {}} for plan in first.methods}
    for scenario in others:
        for plan in scenario.methods:
            base, own = methods[plan.name], _method(prepared, plan)
            # Forecasts are left out, or a sweep of seeds would list every scenario.
            own["options"] |= {
                key: was for key, was in base["options"].items() if key.startswith("forecast.")
            }
            if changed := {key: value for key, value in own.items() if value != base[key]}:
                base["later"][scenario.label] = changed
    return methods


def _method(prepared: Prepared, plan: MethodPlan) -> dict[str, Any]:
    recipe, schedules = prepared.recipes[plan.name], prepared.plan.schedules
    method, market = recipe.method, schedules[plan.market]
    ahead, seat = (schedules[at.schedule].day_ahead, at.pricer) if (at := plan.day_ahead) else (None, None)
    return {
        "title": method.title,
        "description": inspect.cleandoc(method.description),
        "question": method.question,
        "like": recipe.like,
        "plugin": recipe.plugin,
        "reserve": method.reserve,
        "areas": market.spec.areas,
        "options": dotted(_values(plan.options))
        | dict(getattr(market.scale, "named", ()))
        | ({"mip_gap": ahead.mip_gap} if ahead else {}),
        "committer": _use(ahead.committer) if ahead else None,
        "day_ahead": _use(ahead.pricers[seat]) if ahead and seat is not None else None,
        "dispatch": _use(schedules[plan.dispatch].spec.scheduler),
        "market": _use(market.spec.scheduler) if method.market else None,
        "pricer": _use(market.pricers[plan.pricer]),
        "settlements": [_use(each) for each in plan.settlements],
        "products": [_use(each) for each in market.spec.products],
    }


def _values(model: BaseModel) -> dict[str, Any]:
    return model.model_dump(mode="json", fallback=lambda value: type(value).__name__)


def _use(component: Component) -> dict[str, Any]:
    return {"name": component.name, "options": _values(component)}


def _component(entry: Entry) -> dict[str, Any]:
    options = {
        name: {"default": None if field.is_required() else field.default, "help": field.description or ""}
        for name, field in entry.component_class.model_fields.items()
    }
    doc = inspect.cleandoc(entry.component_class.__doc__ or "")
    return {"kind": entry.kind, "name": entry.name, "plugin": entry.plugin, "doc": doc, "options": options}
