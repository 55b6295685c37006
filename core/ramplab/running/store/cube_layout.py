"""The shape of a plan's cube: its labels, its variables, and the stages in which it is filled."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramplab.cases.model import Case
from ramplab.results.variables import LEADING, VARIABLES
from ramplab.settling.settle_day import labels
from ramplab.study.options import spelt
from ramplab.study.plan import Plan

STAGE_BYTES = 256e6
"""The most that one stage of a scenario holds in memory, unless a single day is more."""
STAGE_DAYS = 7

Coordinates = dict[str, tuple[str, NDArray[Any]]]


@dataclass(frozen=True, eq=False)
class Layout:
    coordinates: Coordinates
    """By name: its dimension and its values."""
    variables: tuple[str, ...]
    chunk_intervals: int
    stages: tuple[range, ...]
    """The days of each stage: those that start in one chunk."""

    def labels(self, dim: str) -> list[Any]:
        return list(self.coordinates[dim][1].tolist())

    def dims(self, name: str) -> tuple[str, ...]:
        return (*LEADING, *VARIABLES[name].dims)

    def shape(self, name: str) -> tuple[int, ...]:
        return tuple(len(self.coordinates[dim][1]) for dim in self.dims(name))

    @property
    def nbytes(self) -> int:
        return sum(8 * math.prod(self.shape(name)) for name in self.variables)


def lay_out(plan: Plan) -> Layout:
    clock = plan.case.clock
    coordinates = {**_study_coordinates(plan), **_case_coordinates(plan.case)}
    uses = _uses(plan, coordinates)
    variables = tuple(name for name, each in VARIABLES.items() if each.when in uses)
    scenario_bytes = Layout(coordinates, variables, 0, ()).nbytes / len(plan.scenarios)
    day_intervals = math.ceil(1440 / clock.interval_minutes)
    days = int(STAGE_BYTES * clock.count / scenario_bytes / day_intervals)
    chunk_intervals = min(clock.count, day_intervals * min(max(days, 1), STAGE_DAYS))
    by_chunk = groupby(range(len(clock.days)), lambda day: clock.days[day].start // chunk_intervals)
    stages = tuple(range(stage[0], stage[-1] + 1) for stage in (list(days) for _, days in by_chunk))
    return Layout(coordinates, variables, chunk_intervals, stages)


def _uses(plan: Plan, coordinates: Coordinates) -> set[str]:
    """The values of `Variable.when` that hold."""
    case = plan.case
    further = {
        "meter": case.meter_mw is not None,
        "areas": "area" in coordinates,
        "losses": any(schedule.spec.options.network.losses for schedule in plan.schedules),
        "products": "product" in coordinates,
    }
    return {"", *case.features, *(name for name, used in further.items() if used)}


def _study_coordinates(plan: Plan) -> Coordinates:
    scenarios = plan.scenarios
    methods = [method for scenario in scenarios for method in scenario.methods]
    settlements = [settlement for method in methods for settlement in method.settlements]
    products = [product for schedule in plan.schedules for product in schedule.spec.products]
    coordinates = {
        "scenario": ("scenario", _texts(scenario.label for scenario in scenarios)),
        **{
            key: ("scenario", _swept([each.values[key] for each in scenarios])) for key in scenarios[0].values
        },
        "methodology": ("methodology", _texts(method.name for method in scenarios[0].methods)),
        **{dim: (dim, _distinct(names)) for dim, names in labels(plan.case, settlements).items()},
    }
    if requirements := [name for product in products for name in product.requirements]:
        coordinates["product"] = ("product", _distinct(requirements))
    return coordinates


def _case_coordinates(case: Case) -> Coordinates:
    clock, units = case.clock, case.units
    coordinates: Coordinates = {
        "interval": ("interval", np.arange(1, clock.count + 1)),
        "hour": ("interval", clock.hour + 1),
        "day": ("interval", clock.day + 1),
        "unit": ("unit", _texts(units.name)),
        "unit_kind": ("unit", _texts(units.kind)),
        "unit_group": ("unit", _texts(units.group)),
    }
    if clock.times is not None:
        coordinates["time"] = ("interval", clock.times.tz_localize(None).to_numpy().astype("datetime64[ns]"))
    if case.reserves is not None:
        coordinates["reserve"] = ("reserve", _texts(case.reserves.name))
    if case.interties is not None:
        coordinates["zone"] = ("zone", _texts(case.interties.zone))
        coordinates["unit_zone"] = ("unit", _texts([*case.interties.zone, ""])[units.zone])
    if units.is_storage.any():
        coordinates["storage"] = ("storage", _texts(units.name)[units.is_storage])
    return coordinates | _network_coordinates(case)


def _network_coordinates(case: Case) -> Coordinates:
    if (network := case.network) is None:
        return {}
    buses, areas = _texts(network.bus), _texts(network.area)
    coordinates: Coordinates = {
        "bus": ("bus", buses),
        "unit_bus": ("unit", buses[case.units.bus]),
        "branch": ("branch", _texts(network.branch)),
        "branch_from": ("branch", buses[network.from_bus]),
        "branch_to": ("branch", buses[network.to_bus]),
        "branch_limit_mw": ("branch", network.limit_mw),
    }
    if any(network.area):
        coordinates["area"] = ("area", _distinct(filter(None, network.area)))
        coordinates["bus_area"] = ("bus", areas)
        coordinates["unit_area"] = ("unit", areas[case.units.bus])
    return coordinates


def _texts(names: Iterable[str]) -> NDArray[np.str_]:
    return np.array(list(names), dtype=str)


def _distinct(names: Iterable[str]) -> NDArray[np.str_]:
    return _texts(dict.fromkeys(names))


def _swept(values: list[Any]) -> NDArray[Any]:
    if (
        all(isinstance(value, int | float) for value in values)
        and (numbers := np.array(values)).dtype != object
    ):
        return numbers
    return _texts(map(spelt, values))
