"""The shape of a plan's cube: its labels, its variables, and the stages in which it is filled."""

import math
from dataclasses import dataclass
from itertools import accumulate, groupby
from statistics import mode
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramplab.clearing.inputs.system import has_losses
from ramplab.results.coordinates import COORDINATES, Contents
from ramplab.results.variables import LEADING, VARIABLES, Day
from ramplab.settling.settle_day import labels
from ramplab.study.options import spelt
from ramplab.study.plan import Plan

STAGE_BYTES = 100e6
"""The most that one stage of a scenario holds in memory, unless a single day is more."""
STAGE_DAYS = 7


@dataclass(frozen=True, eq=False)
class Layout:
    coordinates: dict[str, tuple[str, NDArray[Any]]]
    """By name: its dimension and its values."""
    variables: tuple[str, ...]
    chunk_intervals: int
    stages: tuple[range, ...]
    """The days of each stage: those that start in one chunk, or a sampled day and those that warm it up."""
    rows: dict[int, range]
    """Where in the cube each day is. A day that only warms another up is not there."""

    @property
    def count(self) -> int:
        return len(self.coordinates["interval"][1])

    def follows(self, stage: int) -> bool:
        """Whether it begins where the stage before it ends."""
        return stage > 0 and self.stages[stage].start == self.stages[stage - 1].stop

    def labels(self, dim: str) -> list[Any]:
        return list(self.coordinates[dim][1].tolist())

    def dims(self, name: str) -> tuple[str, ...]:
        return (*LEADING, *VARIABLES[name].dims)

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(len(self.coordinates[dim][1]) for dim in self.dims(name))

    def values(self, day: Day) -> dict[str, Any]:
        return {name: VARIABLES[name].extract(day) for name in self.variables}

    @property
    def nbytes(self) -> int:
        return sum(8 * math.prod(self.shape(name)) for name in self.variables)


def lay_out(plan: Plan) -> Layout:
    clock, study = plan.case.clock, _contents(plan)
    coordinates = {
        name: (each.dim, each.values(study)) for name, each in COORDINATES.items() if each.when.holds(study)
    }
    extra = {f"unit_{name}": ("unit", values) for name, values in plan.case.units.extra.items()}
    # The user's names win, in any letter case, since a folder may not tell the cases apart.
    taken = {name.casefold() for name in extra}
    coordinates = {name: each for name, each in coordinates.items() if name not in taken} | extra
    for key in plan.scenarios[0].values:
        coordinates[key] = ("scenario", _swept([each.values[key] for each in plan.scenarios]))
    variables = tuple(
        name
        for name, each in VARIABLES.items()
        if name not in taken and each.when.holds(study) and {*each.dims} <= {*coordinates}
    )
    kept = {day: clock.days[day] for day in (plan.sample.days if plan.sample else range(len(clock.days)))}
    ends = list(accumulate(map(len, kept.values()), initial=0))
    rows = dict(zip(kept, map(range, ends, ends[1:]), strict=True))
    if plan.sample:
        indices = np.concatenate([np.asarray(each) for each in kept.values()])
        coordinates |= {
            name: (dim, each[indices]) for name, (dim, each) in coordinates.items() if dim == "interval"
        }
        return Layout(coordinates, variables, mode(map(len, rows.values())), plan.sample.spans, rows)
    scenario_bytes = Layout(coordinates, variables, 0, (), rows).nbytes / len(plan.scenarios)
    day_intervals = math.ceil(1440 / clock.interval_minutes)
    days = int(STAGE_BYTES * clock.count / scenario_bytes / day_intervals)
    chunk_intervals = min(clock.count, day_intervals * min(max(days, 1), STAGE_DAYS))
    by_chunk = groupby(range(len(clock.days)), lambda day: clock.days[day].start // chunk_intervals)
    stages = tuple(range(stage[0], stage[-1] + 1) for stage in (list(days) for _, days in by_chunk))
    return Layout(coordinates, variables, chunk_intervals, stages, rows)


def _contents(plan: Plan) -> Contents:
    methods = [method for scenario in plan.scenarios for method in scenario.methods]
    specs = [schedule.spec for schedule in plan.schedules]
    chosen = {
        "scenario": [scenario.label for scenario in plan.scenarios],
        "methodology": [method.name for method in methods],
        "product": [name for spec in specs for product in spec.products for name in product.requirements],
        **labels(plan.case, [settlement for method in methods for settlement in method.settlements]),
    }
    return Contents(
        plan.case,
        chosen,
        any(has_losses(plan.case, spec.options) for spec in specs),
        any(each.day_ahead and each.day_ahead.pricer is not None for each in methods),
        any(spec.options.ramp.beats_capacity for spec in specs),
    )


def _swept(values: list[Any]) -> NDArray[Any]:
    numeric = all(isinstance(value, int | float) for value in values) and np.array(values).dtype != object
    return np.array(values if numeric else [spelt(value) for value in values])
