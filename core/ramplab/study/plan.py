"""A study worked out in full: each distinct schedule once, and what every method reads of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ramplab.cases.model import Case
from ramplab.cases.sampling import Sample
from ramplab.cases.scaling import scaled
from ramplab.clearing.inputs.options import MarketOptions
from ramplab.clearing.pricing.pricer import Pricer
from ramplab.clearing.sequence.commit_day import DayAheadSpec
from ramplab.clearing.sequence.schedule_run import ScheduleSpec
from ramplab.components import Need
from ramplab.plugins.registry import Entry, Registry
from ramplab.settling.settlement import Settlement
from ramplab.study.options import ScaleOptions


@dataclass(frozen=True, eq=False)
class SchedulePlan:
    """A schedule to solve, with every distinct pricer that reads it."""

    spec: ScheduleSpec
    scale: ScaleOptions
    dispatch: int | None
    """The schedule that it follows, which comes earlier in the plan."""
    pricers: list[Pricer]
    leader: int | None = None
    """The schedule whose commitment it follows, which comes earlier too."""
    day_ahead: DayAheadSpec | None = None
    """The commitment that it leads."""

    @property
    def sources(self) -> set[int]:
        """The schedules whose days it reads."""
        return {each for each in (self.dispatch, self.leader) if each is not None}


@dataclass(frozen=True)
class Reading:
    """One of the plan's schedules, or the prices of one of its pricers."""

    schedule: int
    pricer: int | None = None


@dataclass(frozen=True, eq=False)
class MethodPlan:
    """One method in one scenario."""

    name: str
    options: MarketOptions
    dispatch: int
    market: int
    pricer: int
    """Among the pricers of the market schedule."""
    settlements: tuple[Settlement, ...]
    needs: Mapping[Need, Reading]
    day_ahead: Reading | None = None
    """The schedule that leads its commitment, with its place among the day-ahead pricers if it has one."""

    @property
    def schedules(self) -> set[int]:
        readings = [*self.needs.values(), self.day_ahead]
        return {self.dispatch, self.market, *(reading.schedule for reading in readings if reading)}


@dataclass(frozen=True, eq=False)
class Scenario:
    """One combination of the swept values."""

    label: str
    values: Mapping[str, Any]
    methods: tuple[MethodPlan, ...]

    @property
    def schedules(self) -> set[int]:
        return {schedule for method in self.methods for schedule in method.schedules}


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything that decides a cube's numbers."""

    cases: "ScaledCases"
    schedules: tuple[SchedulePlan, ...]
    scenarios: tuple[Scenario, ...]
    registry: "UsedComponents"
    sample: Sample | None = None

    @property
    def case(self) -> Case:
        return self.cases.original


class UsedComponents(Registry):
    """Only what a plan uses, so that it can travel to a worker. Pricers find each other here."""

    def __init__(self, entries: Mapping[tuple[str, str], Entry]) -> None:
        self._used = dict(entries)

    def get(self, kind: str, name: str) -> Entry:
        return self._used[kind, name]

    def all(self, kind: str) -> list[Entry]:
        return [entry for entry in self._used.values() if entry.kind == kind]


class ScaledCases:
    """A case, scaled on demand. Only the latest copy is kept, since a sweep may have hundreds."""

    def __init__(self, original: Case) -> None:
        self.original = original
        self._latest = (ScaleOptions(), original)

    def __getitem__(self, scale: ScaleOptions) -> Case:
        if scale != self._latest[0]:
            unscaled = scale == ScaleOptions()
            self._latest = (scale, self.original if unscaled else scaled(self.original, **dict(scale)))
        return self._latest[1]

    def __reduce__(self) -> tuple[type["ScaledCases"], tuple[Case]]:
        return ScaledCases, (self.original,)
