"""Text that is equal for equal components, schedules and plans, and differs otherwise."""

import hashlib
from typing import Any

import cloudpickle
from pydantic import BaseModel

from ramplab.clearing.sequence.schedule_run import ScheduleSpec
from ramplab.study.plan import Plan


def identity(*models: BaseModel) -> str:
    return repr([_in_full(each) for each in models])


def _in_full(value: Any) -> Any:
    """An option's value. The `repr` of an array or a function would leave out what it holds."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, BaseModel):
        return type(value).__qualname__, getattr(value, "name", ""), _in_full(list(value))
    if isinstance(value, dict | list | tuple):
        return [_in_full(each) for each in (value.items() if isinstance(value, dict) else value)]
    if isinstance(value, set | frozenset):
        return sorted(map(_in_full, value), key=repr)
    return hashlib.sha256(cloudpickle.dumps(value)).hexdigest()


def spec_identity(spec: ScheduleSpec) -> str:
    return f"{identity(spec.scheduler, spec.options, *spec.products)}{spec.network}{spec.reserve}{spec.areas}"


def plan_identity(plan: Plan) -> list[Any]:
    """All of a plan that bears on its numbers, but its case and its code."""
    schedules = [
        (spec_identity(each.spec), identity(each.scale, *each.pricers), each.dispatch)
        + ((each.leader,) if each.leader is not None else ())
        + ((identity(ahead.committer, *ahead.pricers), ahead.mip_gap) if (ahead := each.day_ahead) else ())
        for each in plan.schedules
    ]
    methods = [
        (
            scenario.label,
            each.name,
            each.dispatch,
            each.market,
            each.pricer,
            identity(*each.settlements),
            each.needs,
            each.day_ahead,
        )
        for scenario in plan.scenarios
        for each in scenario.methods
    ]
    return [schedules, methods, *filter(None, [plan.sample])]
