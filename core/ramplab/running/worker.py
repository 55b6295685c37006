"""Does one task, here or on a worker. Doing a task twice is harmless, so any of them can be retried."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import chain
from typing import Any

import numpy as np

from ramplab.arrays import Floats
from ramplab.blame import blame
from ramplab.clearing.inputs.forecast import ForecastOptions
from ramplab.clearing.inputs.options import MarketOptions
from ramplab.clearing.pricing.panel import Panel
from ramplab.clearing.schedule import ClearedDay
from ramplab.clearing.sequence.schedule_run import Checkpoint, Lead, ScheduleRun
from ramplab.clearing.state import free_state
from ramplab.components import Component, keeps_state
from ramplab.errors import PluginError, RamplabWarning, SolveError
from ramplab.results.variables import Day
from ramplab.running import violations
from ramplab.running.stopped_window import locate
from ramplab.running.store.chunk_buffer import Sheet
from ramplab.running.store.cube_layout import Layout
from ramplab.running.store.scratch import DiskScratch, Scratch
from ramplab.running.store.sinks import Receipt, Sink, ZarrSink
from ramplab.running.task_graph import Task, day_name, guess_name
from ramplab.settling.lost_opportunity.opportunity import Opportunities
from ramplab.settling.settle_day import labels, settle_day
from ramplab.settling.settlement import Settlement
from ramplab.study.options import ScaleOptions
from ramplab.study.plan import MethodPlan, Plan

MAX_NOTES = 20
LIVE_RUNS = 8
"""How many compiled schedules a process keeps, in case more of their days come to it."""


@dataclass(frozen=True, eq=False)
class SolvedDay:
    cleared: ClearedDay
    notes: list[str]
    checkpoint: Any
    """Packed apart, since only the next day's solve reads it."""


@dataclass(frozen=True, eq=False)
class Handover:
    """All that a stage's accounts take from the stage before."""

    settlements: list[tuple[Settlement, ...]]
    """For each method, with their state."""
    rows: dict[str, Floats] = field(default_factory=dict)
    """By variable: the intervals that do not yet fill a chunk."""

    @property
    def remembers(self) -> bool:
        return any(map(keeps_state, chain.from_iterable(self.settlements)))


@dataclass(eq=False)
class Settled:
    """Some days of a scenario's accounts."""

    handed: Handover
    totals: list[dict[str, Floats]] = field(default_factory=list)
    """The terms of each variable that is a sum over days."""
    tallies: violations.Tallies = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    retries: Counter[int] = field(default_factory=Counter)
    """By schedule."""
    receipt: Receipt = field(default_factory=dict)

    def extend(self, later: "Settled") -> None:
        """Sums are taken a day at a time, so that they do not depend on where a run was divided."""
        terms = self.totals + later.totals
        self.totals = [{name: reduce(np.add, (each[name] for each in terms)) + 0.0 for name in terms[0]}]
        self.handed, self.notes = later.handed, list(dict.fromkeys(self.notes + later.notes))[:MAX_NOTES]
        violations.add(self.tallies, later.tallies)
        self.retries.update(later.retries)


class Work:
    """A plan, with the places where its tasks read and write."""

    def __init__(self, plan: Plan, layout: Layout, scratch: Scratch, sink: Sink) -> None:
        self.plan, self.layout, self.scratch, self.sink = plan, layout, scratch, sink
        self._live: dict[tuple[int, bool], tuple[ScheduleRun, Any]] = {}
        """By schedule and whether it is priced: a run, and the checkpoint at which it stands."""
        self._opportunities: dict[tuple[ScaleOptions, MarketOptions], Opportunities] = {}

    def do(self, task: Task, advance: Callable[[int], None] = lambda intervals: None) -> int:
        """Do a task, reporting each day's intervals as they finish. Returns how many guessed days it took."""
        try:
            return (self._solve if task.verb == "solve" else self._settle)(task, advance)
        except (SolveError, PluginError) as error:
            locate(error, self.plan, task)
            raise

    def outcome(self) -> tuple[list[str], int]:
        """What a reader must know of the finished run, and how many of its solves were retried."""
        last, scenarios = len(self.layout.stages) - 1, range(len(self.plan.scenarios))
        ends: list[Settled] = [self.scratch[Task("settle", each, last).carry] for each in scenarios]
        notes = list(dict.fromkeys(note for end in ends for note in end.notes))[:MAX_NOTES]
        retries = {schedule: count for end in ends for schedule, count in end.retries.items()}
        return violations.sentences([end.tallies for end in ends], self.plan) + notes, sum(retries.values())

    def guess_at(self, task: Task, day: int, start: Any) -> str:
        """The name of a guess that began this day from exactly this state."""
        assert isinstance(self.scratch, DiskScratch)
        return guess_name(task, day) + self.scratch.mark(start)

    def free_start(self, schedule: int) -> Checkpoint:
        plan = self.plan.schedules[schedule]
        pricers = Panel(plan.pricers, self.plan.registry.pricer).members
        lead = None if plan.day_ahead is None else Lead(plan.day_ahead)
        return Checkpoint(free_state(self.plan.cases[plan.scale]), plan.spec.scheduler, pricers, lead)

    def _solve(self, task: Task, advance: Callable[[int], None]) -> int:
        scratch, taken_days = self.scratch, 0
        guesses = scratch.names(guess_name(task))
        packed: Any = None
        for day in (days := self.layout.stages[task.stage]):
            if (name := day_name(task.subject, day)) not in scratch and day:
                if day == days.start and self.layout.follows(task.stage):
                    packed = scratch[task.earlier.carry]
                elif day == days.start:
                    packed = scratch.pack(self.free_start(task.subject))
                if guesses and (guess := self.guess_at(task, day, scratch.unpack(packed))) in guesses:
                    assert isinstance(scratch, DiskScratch)
                    scratch.rename(guess, name)
                    taken_days += 1
            if name in scratch:
                solved = scratch[name]
            else:
                scratch[name] = solved = self.solve_day(task.subject, day, packed)
            packed = solved.checkpoint
            advance(len(self.plan.case.clock.days[day]))
        scratch[task.carry] = packed
        for guess in guesses:
            scratch.drop(guess)
        return taken_days

    def solve_day(
        self, schedule: int, day: int, packed: Any, only: range | None = None, *, priced: bool = True
    ) -> SolvedDay:
        """Solve a day, or `only` its last intervals, from a packed checkpoint or the start of the case."""
        plan, days = self.plan.schedules[schedule], self.plan.case.clock.days
        read: dict[int | None, ClearedDay]
        read = {each: self.scratch[day_name(each, day)].cleared for each in plan.sources}
        followed, led = read.get(plan.dispatch), read.get(plan.leader)
        run, stands_at = self._live.pop((schedule, priced), (None, None))
        with _noting() as notes:
            if run is None or packed is None:
                case, pricers = self.plan.cases[plan.scale], plan.pricers if priced else ()
                run = ScheduleRun(case, plan.spec, pricers, None, self.plan.registry.pricer, plan.day_ahead)
            if packed is not None and not (
                packed is stands_at or (isinstance(packed, bytes) and packed == stands_at)
            ):
                run.resume(self.scratch.unpack(packed))
            dispatch, commitment = followed.schedule if followed else None, led.commitment if led else None
            cleared = run.advance(only or days[day], dispatch, commitment=commitment)
        if day + 1 == len(days):
            return SolvedDay(cleared, notes, None)
        checkpoint = run.checkpoint()
        self._check_saved(checkpoint.components, days[day][-1])
        self._live[schedule, priced] = run, (packed := self.scratch.pack(checkpoint))
        for stale in list(self._live)[: -max(LIVE_RUNS, len(self.plan.scenarios[0].schedules))]:
            del self._live[stale]
        return SolvedDay(cleared, notes, packed)

    def _check_saved(self, components: Iterable[Component], index: int) -> None:
        """Name the component whose state cannot be saved, if there is one."""
        for component in components:
            with blame(component, index):
                self.scratch.pack(component)

    def first_handover(self, scenario: int) -> Handover:
        return Handover([method.settlements for method in self.plan.scenarios[scenario].methods])

    def _settle(self, task: Task, advance: Callable[[int], None]) -> int:
        scenario, days = task.subject, self.layout.stages[task.stage]
        so_far = self.scratch[task.earlier.carry] if task.stage else Settled(self.first_handover(scenario))
        if not self.layout.follows(task.stage):
            so_far.handed = replace(self.first_handover(scenario), rows=so_far.handed.rows)
        if guessed := self._guessed_accounts(task, so_far.handed):
            advance(sum(len(self.plan.case.clock.days[day]) for day in days))
        settled = guessed or self.settle_days(scenario, days, so_far.handed, self.sink, advance)
        so_far.extend(settled)
        if task.stage + 1 == len(self.layout.stages):
            for name, total in so_far.totals.pop().items():
                settled.receipt |= self.sink.write(name, scenario, 0, total)
        self.scratch[task.carry], self.scratch[task.receipt] = so_far, settled.receipt
        return len(days) if guessed else 0

    def _guessed_accounts(self, task: Task, handed: Handover) -> Settled | None:
        """Take the guess that began from this state, if there is one, and discard any other."""
        found = None
        for name in self.scratch.names(guess_name(task)):
            assert isinstance(self.sink, ZarrSink)
            aside = self.sink.aside(name)
            if name == self.guess_at(task, self.layout.stages[task.stage].start, handed):
                settled = self.scratch[name]
                if aside.holds(settled.receipt):
                    self.sink.move_in(name, (found := settled).receipt)
            self.scratch.drop(name)
            aside.discard()
        return found

    def settle_days(
        self,
        position: int,
        days: range,
        handed: Handover,
        sink: Sink | None,
        advance: Callable[[int], None] = lambda intervals: None,
    ) -> Settled:
        """Settle a stage of a scenario, or with no `sink` any days for the sake of what they hand over."""
        scenario, clock = self.plan.scenarios[position], self.plan.case.clock
        opportunities = self._opportunities_of(scenario.methods)
        rows = [self.layout.rows[day] for day in days if day in self.layout.rows]
        start, stop = rows[0].start, rows[-1].stop
        start -= start % self.layout.chunk_intervals if sink else 0
        sheet = Sheet(self.layout, range(start, stop), handed.rows)
        settled = Settled(Handover(list(handed.settlements)))
        for day in days:
            advance(len(clock.days[day]))
            if day not in self.layout.rows and not handed.remembers:
                continue
            solved = {each: self.scratch[day_name(each, day)] for each in sorted(scenario.schedules)}
            cleared, settlements = (
                {each: found.cleared for each, found in solved.items()},
                settled.handed.settlements,
            )
            with _noting() as notes:
                for row, method in enumerate(scenario.methods):
                    whole = _settled_day(opportunities[row], method, cleared, settlements[row], self.layout)
                    settlements[row] = whole.accounts.settlements
                    if day in self.layout.rows:
                        _enter(whole, method, row, self.layout.rows[day], sheet, settled.tallies)
            if day in self.layout.rows:
                settled.retries.update(
                    {each: int(one.schedule.retries.sum()) for each, one in cleared.items()}
                )
                notes += [note for found in solved.values() for note in found.notes]
                settled.notes = list(dict.fromkeys(settled.notes + notes))[:MAX_NOTES]
        last = stop == self.layout.count
        settled.totals = list(sheet.totals.values())
        settled.receipt = sheet.write(sink, position, last) if sink else {}
        settled.handed = Handover([]) if last else Handover(settled.handed.settlements, sheet.rest())
        self._check_saved(chain.from_iterable(settled.handed.settlements), clock.days[days[-1]][-1])
        return settled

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


def _settled_day(
    opportunities: Opportunities,
    method: MethodPlan,
    cleared: dict[int, ClearedDay],
    settlements: tuple[Settlement, ...],
    layout: Layout,
) -> Day:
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
    accounts = settle_day(case, market, dispatch, prices, settlements, needs, opportunities, *sold)
    return Day(case, market, dispatch, prices, accounts, layout.labels, led, seat)


def _enter(
    day: Day, method: MethodPlan, row: int, rows: range, sheet: Sheet, tallies: violations.Tallies
) -> None:
    found = sheet.layout.values(day)
    seen = found | {violations.STARTED: (day.market.started | day.dispatch.started).astype(float)}
    violations.count(tallies, method.name, day.dispatch.indices, seen, method.market != method.dispatch)
    sheet.fill(row, rows, found, labels(day.case, method.settlements))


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
