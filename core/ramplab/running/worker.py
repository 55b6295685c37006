"""Does one task, here or on a worker. Doing a task twice is harmless, so any of them can be retried."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from ramplab.arrays import Floats
from ramplab.blame import blame
from ramplab.clearing.inputs.forecast import ForecastOptions
from ramplab.clearing.inputs.options import MarketOptions
from ramplab.clearing.schedule import ClearedDay
from ramplab.clearing.sequence.schedule_run import ScheduleRun
from ramplab.components import Component
from ramplab.errors import PluginError, RamplabWarning, SolveError
from ramplab.results.variables import Day
from ramplab.running import violations
from ramplab.running.stopped_window import locate
from ramplab.running.store.chunk_buffer import Sheet
from ramplab.running.store.cube_layout import Layout
from ramplab.running.store.scratch import Scratch
from ramplab.running.store.sinks import Sink
from ramplab.running.task_graph import Task, day_name
from ramplab.settling.lost_opportunity.opportunity import Opportunities
from ramplab.settling.settle_day import labels, settle_day
from ramplab.settling.settlement import Settlement
from ramplab.study.options import ScaleOptions
from ramplab.study.plan import MethodPlan, Plan

MAX_NOTES = 20


@dataclass(frozen=True, eq=False)
class SolvedDay:
    cleared: ClearedDay
    notes: list[str]
    checkpoint: Any
    """Packed apart, since only the next day's solve reads it."""


@dataclass(eq=False)
class Carry:
    """What one stage of a scenario hands to the next."""

    settlements: list[tuple[Settlement, ...]]
    """For each method, with their state."""
    values: dict[str, Floats] = field(default_factory=dict)
    """By variable: the running total, or the intervals that do not yet fill a chunk."""
    tallies: violations.Tallies = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    retries: Counter[int] = field(default_factory=Counter)
    """By schedule."""


class Work:
    """A plan, with the places where its tasks read and write."""

    def __init__(self, plan: Plan, layout: Layout, scratch: Scratch, sink: Sink) -> None:
        self.plan, self.layout, self.scratch, self.sink = plan, layout, scratch, sink
        self.live: dict[tuple[int, int], ScheduleRun] = {}
        """Runs that are ready for a day, by schedule and day. Going on from one saves compiling it again."""
        self._opportunities: dict[tuple[ScaleOptions, MarketOptions], Opportunities] = {}

    def do(self, task: Task, advance: Callable[[int], None] = lambda intervals: None) -> None:
        """Do a task, reporting each day's intervals as they are finished."""
        try:
            (self._solve if task.verb == "solve" else self._settle)(task, advance)
        except (SolveError, PluginError) as error:
            locate(error, self.plan, task)
            raise

    def outcome(self) -> tuple[list[str], int]:
        """What a reader must know of the finished run, and how many of its solves were retried."""
        last, scenarios = len(self.layout.stages) - 1, range(len(self.plan.scenarios))
        ends: list[Carry] = [self.scratch[Task("settle", each, last).carry] for each in scenarios]
        notes = list(dict.fromkeys(note for end in ends for note in end.notes))[:MAX_NOTES]
        retries = {schedule: count for end in ends for schedule, count in end.retries.items()}
        return violations.sentences([end.tallies for end in ends], self.plan) + notes, sum(retries.values())

    def _solve(self, task: Task, advance: Callable[[int], None]) -> None:
        days, solved = self.layout.stages[task.stage], None
        for day in days:
            if (name := day_name(task.subject, day)) in self.scratch:
                solved = self.scratch[name]
            else:
                checkpoint = (
                    solved.checkpoint if solved else self.scratch[task.earlier.carry] if day else None
                )
                self.scratch[name] = solved = self._solve_day(task.subject, day, checkpoint)
            advance(len(self.plan.case.clock.days[day]))
        self.scratch[task.carry] = solved and solved.checkpoint

    def _solve_day(self, schedule: int, day: int, packed: Any) -> SolvedDay:
        plan, days = self.plan.schedules[schedule], self.plan.case.clock.days
        read: dict[int | None, ClearedDay]
        read = {each: self.scratch[day_name(each, day)].cleared for each in plan.sources}
        followed, led = read.get(plan.dispatch), read.get(plan.leader)
        with _noting() as notes:
            if (run := self.live.pop((schedule, day), None)) is None:
                checkpoint = self.scratch.unpack(packed) if day else None
                case = self.plan.cases[plan.scale]
                used = self.plan.registry.pricer
                run = ScheduleRun(case, plan.spec, plan.pricers, checkpoint, used, plan.day_ahead)
            dispatch, commitment = followed.schedule if followed else None, led.commitment if led else None
            cleared = run.advance(days[day], dispatch, commitment=commitment)
        if day + 1 == len(days):
            return SolvedDay(cleared, notes, None)
        self.live[schedule, day + 1] = run
        checkpoint = run.checkpoint()
        self._check_saved(checkpoint.components, days[day][-1])
        return SolvedDay(cleared, notes, self.scratch.pack(checkpoint))

    def _check_saved(self, components: Iterable[Component], index: int) -> None:
        """Name the component whose state cannot be saved, if there is one."""
        for component in components:
            with blame(component, index):
                self.scratch.pack(component)

    def _settle(self, task: Task, advance: Callable[[int], None]) -> None:
        scenario, layout = self.plan.scenarios[task.subject], self.layout
        case, days = self.plan.case, layout.stages[task.stage]
        opportunities = self._opportunities_of(scenario.methods)
        carry = Carry([method.settlements for method in scenario.methods])
        if task.stage:
            carry = self.scratch[task.earlier.carry]
        start, stop = case.clock.days[days[0]].start, case.clock.days[days[-1]].stop
        sheet = Sheet(layout, range(start - start % layout.chunk_intervals, stop), carry.values)
        for day in days:
            solved = {each: self.scratch[day_name(each, day)] for each in sorted(scenario.schedules)}
            cleared = {each: found.cleared for each, found in solved.items()}
            carry.retries.update({each: int(found.schedule.retries.sum()) for each, found in cleared.items()})
            with _noting() as notes:
                for row, method in enumerate(scenario.methods):
                    _settle_method(opportunities[row], method, row, cleared, sheet, carry)
            notes += [note for found in solved.values() for note in found.notes]
            carry.notes = list(dict.fromkeys(carry.notes + notes))[:MAX_NOTES]
            advance(len(case.clock.days[day]))
        carry.values = sheet.flush(self.sink, task.subject, last=stop == case.clock.count)
        if stop == case.clock.count:
            carry.settlements = []
        self._check_saved(chain.from_iterable(carry.settlements), stop - 1)
        self.scratch[task.carry], self.scratch[task.receipt] = carry, sheet.receipt

    def _opportunities_of(self, methods: Iterable[MethodPlan]) -> list[Opportunities]:
        """Kept for the cases in hand. A unit on its own knows the day's prices, so no forecast matters."""
        unforecast = {"forecast": ForecastOptions()}
        keys = [
            (self.plan.schedules[each.dispatch].scale, each.options.model_copy(update=unforecast))
            for each in methods
        ]
        self._opportunities = {
            key: self._opportunities.get(key) or Opportunities(self.plan.cases[key[0]], key[1])
            for key in dict.fromkeys(keys)
        }
        return [self._opportunities[key] for key in keys]


def _settle_method(
    opportunities: Opportunities,
    method: MethodPlan,
    row: int,
    cleared: dict[int, ClearedDay],
    sheet: Sheet,
    carry: Carry,
) -> None:
    case = opportunities.case
    market, dispatch = cleared[method.market].schedule, cleared[method.dispatch].schedule
    prices = cleared[method.market].prices[method.pricer]
    needs = {
        need: cleared[its.schedule].schedule
        if its.pricer is None
        else cleared[its.schedule].prices[its.pricer]
        for need, its in method.needs.items()
    }
    led, seat = (cleared[at.schedule], at.pricer) if (at := method.day_ahead) else (None, None)
    ahead = led.day_ahead if led else None
    sold = (ahead.schedule, None if seat is None else ahead.prices[seat]) if ahead else ()
    accounts = settle_day(case, market, dispatch, prices, carry.settlements[row], needs, opportunities, *sold)
    carry.settlements[row] = accounts.settlements
    found = sheet.layout.values(Day(case, market, dispatch, prices, accounts, sheet.layout.labels, led, seat))
    seen = found | {violations.STARTED: (market.started | dispatch.started).astype(float)}
    violations.count(carry.tallies, method.name, dispatch.indices, seen, method.market != method.dispatch)
    sheet.fill(row, dispatch.indices, found, labels(case, method.settlements))


@contextmanager
def _noting() -> Iterator[list[str]]:
    """Keep the block's warnings for the result, so that a worker's or a resumed day's are not lost."""
    notes: list[str] = []
    show = warnings.showwarning

    def note(message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, RamplabWarning):
            show(message, category, *where, **more)
        elif len(notes) < MAX_NOTES and str(message) not in notes:
            notes.append(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", RamplabWarning)
        warnings.showwarning = note
        yield notes
