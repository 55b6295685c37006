"""Divides a plan into tasks, each a stage of one schedule or of one scenario's accounts."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from ramplab.running.store.cube_layout import Layout
from ramplab.running.store.scratch import Scratch
from ramplab.study.plan import Plan


@dataclass(frozen=True)
class Task:
    verb: Literal["solve", "settle"]
    subject: int
    """The schedule to solve, or the scenario to settle."""
    stage: int

    @property
    def done_mark(self) -> str:
        return f"done-{self.verb}-{self.subject}-{self.stage}"


def day_name(schedule: int, day: int) -> str:
    return f"day-{schedule}-{day}"


def carry_name(scenario: int, stage: int) -> str:
    return f"carry-{scenario}-{stage}"


class Agenda:
    """The tasks still to do. It clears from the scratch whatever none of them will read."""

    def __init__(self, plan: Plan, layout: Layout, scratch: Scratch) -> None:
        self._plan, self._layout, self._scratch = plan, layout, scratch
        self.every = list(self._in_order())
        self.pending = {task: None for task in self.every if task.done_mark not in scratch}
        """In an order in which they can be done one at a time."""
        self._readers = Counter(name for task in self.pending for name in self._reads(task))

    def waits_for(self, task: Task) -> list[Task]:
        earlier = [Task(task.verb, task.subject, task.stage - 1)]
        sources = [Task("solve", schedule, task.stage) for schedule in self._sources(task)]
        return [each for each in earlier + sources if each in self.pending]

    def intervals(self, task: Task) -> int:
        days, stage = self._plan.case.clock.days, self._layout.stages[task.stage]
        return days[stage[-1]].stop - days[stage[0]].start

    def finish(self, task: Task) -> None:
        del self.pending[task]
        for name in self._reads(task):
            self._readers[name] -= 1
            if not self._readers[name]:
                del self._readers[name]
                self._scratch.drop(name)

    def _in_order(self) -> Iterator[Task]:
        """A scenario at a time and a stage at a time, so that little waits in the scratch."""
        solved: set[int] = set()
        for position, scenario in enumerate(self._plan.scenarios):
            followed = {self._plan.schedules[each].dispatch for each in scenario.schedules}
            fresh = sorted({each for each in scenario.schedules | followed if each is not None} - solved)
            solved.update(fresh)
            for stage in range(len(self._layout.stages)):
                yield from (Task("solve", schedule, stage) for schedule in fresh)
                yield Task("settle", position, stage)

    def _sources(self, task: Task) -> set[int]:
        if task.verb == "settle":
            return self._plan.scenarios[task.subject].schedules
        followed = self._plan.schedules[task.subject].dispatch
        return set() if followed is None else {followed}

    def _reads(self, task: Task) -> list[str]:
        days = self._layout.stages[task.stage]
        names = [day_name(schedule, day) for schedule in self._sources(task) for day in days]
        if task.stage and task.verb == "solve":
            names.append(day_name(task.subject, days[0] - 1))
        elif task.stage:
            names.append(carry_name(task.subject, task.stage - 1))
        return names
