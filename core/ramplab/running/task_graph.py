"""Divides a plan into tasks, each a stage of one schedule or of one scenario's accounts."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from ramplab.running.store.cube_layout import Layout
from ramplab.running.store.scratch import Scratch
from ramplab.study.plan import Plan

RECEIPT = "receipt-"


@dataclass(frozen=True)
class Task:
    verb: Literal["solve", "settle"]
    subject: int
    """The schedule to solve, or the scenario to settle."""
    stage: int

    @property
    def carry(self) -> str:
        """The name of what it hands to the next stage. That is kept, so that any stage can be redone."""
        return f"carry-{self.verb}-{self.subject}-{self.stage}"

    @property
    def receipt(self) -> str:
        """The name of the list of chunks that it wrote."""
        return f"{RECEIPT}{self.subject}-{self.stage}"

    @property
    def earlier(self) -> "Task":
        return Task(self.verb, self.subject, self.stage - 1)

    @property
    def chain(self) -> tuple[str, int]:
        return self.verb, self.subject


class Guess(NamedTuple):
    """Some of a task's days, done early from a guessed state."""

    task: Task
    days: range
    scouted: bool = False
    """Whether a scout has found that state."""


class Scout(NamedTuple):
    """A task's days, solved without their pricers."""

    task: Task


Job: TypeAlias = Task | Guess | Scout


def guess_name(task: Task, day: int | None = None) -> str:
    """How the names of a task's guesses begin, or those of one day. The mark of a state ends them."""
    return f"guess-{task.verb}-{task.subject}-{task.stage}-" + ("" if day is None else f"{day}-")


def day_name(schedule: int, day: int) -> str:
    return f"day-{schedule}-{day}"


class Agenda:
    """The tasks still to do. It clears from the scratch the days that none of them will read."""

    def __init__(self, plan: Plan, layout: Layout, scratch: Scratch) -> None:
        self._plan, self._layout, self._scratch = plan, layout, scratch
        self.every = list(self._in_order())
        self._readers: Counter[str] = Counter()
        needed, pending = set[str](), []
        for task in reversed(self.every):
            if task.verb == "settle":
                wanted = {task.receipt, task.carry}
            else:
                wanted = needed & {task.carry, *self._days({task.subject}, task)}
            if not all(name in scratch for name in wanted):
                pending.append(task)
                self._readers.update(days := self._days(self._sources(task), task))
                needed.update(days, [each.carry for each in self._before(task)])
        self.pending = dict.fromkeys(reversed(pending))
        """In an order in which they can be done one at a time."""

    def waits_for(self, task: Task) -> list[Task]:
        sources = [Task("solve", schedule, task.stage) for schedule in self._sources(task)]
        return [each for each in (*self._before(task), *sources) if each in self.pending]

    def has_sources(self, task: Task) -> bool:
        """Whether the other schedules that it reads are solved."""
        return not any(Task("solve", each, task.stage) in self.pending for each in self._sources(task))

    def intervals(self, task: Task) -> int:
        days, stage = self._plan.case.clock.days, self._layout.stages[task.stage]
        return days[stage[-1]].stop - days[stage[0]].start

    def finish(self, task: Task) -> None:
        del self.pending[task]
        for name in self._days(self._sources(task), task):
            self._readers[name] -= 1
            if not self._readers[name]:
                del self._readers[name]
                self._scratch.drop(name)

    def _in_order(self) -> Iterator[Task]:
        """A scenario at a time and a stage at a time, so that little waits in the scratch."""
        solved: set[int] = set()
        for position, scenario in enumerate(self._plan.scenarios):
            followed = (self._plan.schedules[each].sources for each in scenario.schedules)
            fresh = sorted(scenario.schedules.union(*followed) - solved)
            solved.update(fresh)
            for stage in range(len(self._layout.stages)):
                yield from (Task("solve", schedule, stage) for schedule in fresh)
                yield Task("settle", position, stage)

    def _before(self, task: Task) -> list[Task]:
        return [task.earlier] if task.verb == "settle" or self._layout.follows(task.stage) else []

    def _sources(self, task: Task) -> set[int]:
        if task.verb == "settle":
            return self._plan.scenarios[task.subject].schedules
        return self._plan.schedules[task.subject].sources

    def _days(self, schedules: set[int], task: Task) -> list[str]:
        return [day_name(schedule, day) for schedule in schedules for day in self._layout.stages[task.stage]]
