"""Chooses each idle worker's next job: a task that is ready, or else a guess at days that are not.

A guess only ever saves time. Every stage's own task still runs, in order, and takes a guessed day only if
that day began from the true state. So nothing here can change a number.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

from ramplab.running.task_graph import Agenda, Guess, Job, Scout, Task
from ramplab.study.plan import Plan
from ramplab.wording import few

PATIENCE_DAYS = 7
"""After this many guessed days in a row are refused, that way of guessing is given up."""
LEAST_SPAN_DAYS = 2
SCOUTING_WORKERS = 3
"""Scouting solves each day twice, which fewer workers cannot make up."""


class _Way(IntEnum):
    """How a chain's later days are started, in the order in which these are tried."""

    BLIND = 0
    SCOUTED = 1
    NEVER = 2


@dataclass
class _Chain:
    """The stages of one schedule, or of one scenario's accounts."""

    way: _Way
    front: int
    """Its first stage that is not finished."""
    refused_days: int = 0
    """Since a guess was last taken."""
    has_met: bool = False
    scouted: int = -1
    """The last stage that a scout has finished."""
    is_scouting: bool = False


class Spans:
    def __init__(self, plan: Plan, stages: tuple[range, ...], agenda: Agenda) -> None:
        self._plan, self._stages, self._agenda = plan, stages, agenda
        self._unstarted = {task: place for place, task in enumerate(agenda.pending)}
        self._waits = Counter({task: len(agenda.waits_for(task)) for task in agenda.pending})
        """For each task, how many tasks and guesses it is waiting for."""
        self._waiting: defaultdict[Task, list[Task]] = defaultdict(list)
        self._guessed: dict[Task, Guess] = {}
        """The latest guess at each stage. They cover its days from the first on."""
        self._ready = [(place, task) for task, place in self._unstarted.items() if not self._waits[task]]
        self._chains: dict[tuple[str, int], _Chain] = {}
        for task in agenda.pending:
            for earlier in agenda.waits_for(task):
                self._waiting[earlier].append(task)
            commits = task.verb == "solve" and plan.schedules[task.subject].day_ahead is not None
            way = _Way.NEVER if commits or plan.sample else _Way.BLIND
            self._chains.setdefault(task.chain, _Chain(way, task.stage))

    def take(self, busy: int, workers: int) -> Job | None:
        """The job to start now, if there is one."""
        # With tasks to spare each worker has one in hand, so that it never waits for the next.
        if self._ready and busy < workers * (2 if len(self._ready) > 2 * workers else 1):
            del self._unstarted[task := heapq.heappop(self._ready)[1]]
            return task
        job = next(self._ahead(workers), None) if busy < workers else None
        if isinstance(job, Guess):
            self._guessed[job.task] = job
            self._waits[job.task] += 1
        elif job:
            self._chains[job.task.chain].is_scouting = True
        return job

    def finish(self, job: Job, taken_days: int, workers: int) -> None:
        """Note that a job has ended. A task says how many guessed days it took."""
        if isinstance(job, Guess):
            self._release(job.task)
        elif isinstance(job, Scout):
            chain = self._chains[job.task.chain]
            chain.scouted, chain.is_scouting = job.task.stage, False
        else:
            self._agenda.finish(job)
            self._judge(job, taken_days, workers)
            for task in self._waiting.pop(job, ()):
                self._release(task)

    def sentences(self) -> list[str]:
        """What could not be shared out, and why."""
        found: defaultdict[str, dict[str, None]] = defaultdict(dict)
        for (verb, subject), chain in self._chains.items():
            is_serial = chain.way or (chain.refused_days and not chain.has_met)
            if not is_serial or len(self._stages) == 1 or self._plan.sample:
                continue
            if verb == "settle":
                found[_ACCOUNTS] = {}
                continue
            said = _SCOUTED if chain.way is _Way.SCOUTED and chain.has_met else _SERIAL
            said = said if self._plan.schedules[subject].day_ahead is None else _COMMITTED
            methods = (method for scenario in self._plan.scenarios for method in scenario.methods)
            found[said] |= {method.name: None for method in methods if subject in method.schedules}
        return [said.format(few(names) if names else "") for said, names in found.items()]

    def _release(self, task: Task) -> None:
        self._waits[task] -= 1
        if not self._waits[task]:
            heapq.heappush(self._ready, (self._unstarted[task], task))

    def _judge(self, task: Task, taken_days: int, workers: int) -> None:
        chain, guess = self._chains[task.chain], self._guessed.pop(task, None)
        chain.front = task.stage + 1
        if guess is None or guess.scouted != (chain.way is _Way.SCOUTED) or chain.way is _Way.NEVER:
            return
        if taken_days:
            chain.refused_days, chain.has_met = 0, True
            return
        chain.refused_days += guess.days.stop - self._stages[task.stage].start
        # A chain whose guesses have been taken before is given longer.
        if chain.refused_days >= PATIENCE_DAYS * (3 if chain.has_met else 1):
            has_pricers = task.verb == "solve" and self._plan.schedules[task.subject].pricers
            scouts = chain.way is _Way.BLIND and has_pricers and workers >= SCOUTING_WORKERS
            chain.way, chain.refused_days, chain.has_met = _Way.SCOUTED if scouts else _Way.NEVER, 0, False

    def _ahead(self, workers: int) -> Iterator[Guess | Scout]:
        """The work that could be done early, most pressing first."""
        for (_, subject), chain in self._chains.items():
            if chain.way is _Way.SCOUTED and not chain.is_scouting:
                task = Task("solve", subject, max(chain.scouted + 1, chain.front))
                if task.stage + 1 < len(self._stages) and self._agenda.has_sources(task):
                    yield Scout(task)
        for task in self._unstarted:
            chain, stage = self._chains[task.chain], self._stages[task.stage]
            scouted, last = chain.way is _Way.SCOUTED, self._guessed.get(task)
            first = last.days.stop if last and last.scouted == scouted else stage.start
            if chain.way is _Way.NEVER or not 0 < first < stage.stop or not self._agenda.has_sources(task):
                continue
            if task.verb == "settle":
                yield Guess(task, stage)
            elif not scouted:
                # Spans shorten toward the end, so that the workers finish together.
                share = max(math.ceil((self._stages[-1].stop - first) / workers), LEAST_SPAN_DAYS)
                yield Guess(task, range(first, min(first + share, stage.stop)))
            elif chain.front < task.stage <= chain.scouted + 1:
                yield Guess(task, stage, scouted=True)


_UNMET = (
    "A schedule that serves {} was solved one day after another, since a guessed start did not meet the true "
    "one. Storage, or a plugin with a long memory, can cause that. "
)
_SERIAL = _UNMET + "Other schedules and the settling were still shared among the workers."
_SCOUTED = _UNMET + "Its pricing, other schedules and the settling were still shared among the workers."
_COMMITTED = (
    "The commitment and its dispatch, which serve {}, were solved one day after another, since each day's "
    "commitment follows from the last. Other schedules and the settling were still shared among the workers."
)
_ACCOUNTS = (
    "Days were settled one after another, since a settlement's guessed state did not meet the true one. "
    "The schedules were still shared among the workers."
)
