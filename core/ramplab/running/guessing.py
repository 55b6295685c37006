"""Works ahead of a run, from a state that is guessed.

What it finds is saved under a mark of the state that it began from, where only a task with that very state
will look.
"""

import math
from contextlib import suppress

from ramplab.clearing.state import carries_energy
from ramplab.errors import RamplabError
from ramplab.running.store.sinks import ZarrSink
from ramplab.running.task_graph import Guess, Job, Scout, Task
from ramplab.running.worker import Work

LEAD_HOURS = 4
LEAD_INTERVALS = 24
"""A guess starts early by the longer of these, and by a whole day where energy is stored or limited."""


def do_job(work: Work, job: Job) -> int:
    """Returns how many guessed days were taken."""
    if isinstance(job, Task):
        return work.do(job)
    # A plugin may fail for want of the days before. If the fault is real, the stage's own task meets it.
    with suppress(Exception):
        if isinstance(job, Scout):
            _scout(work, job.task)
        elif job.task.verb == "solve":
            _solve(work, job)
        else:
            _settle(work, job.task)
    return 0


def _solve(work: Work, guess: Guess) -> None:
    schedule, case, scratch = guess.task.subject, work.plan.case, work.scratch
    start, lead = work.free_start(schedule), case.clock.days[eve := guess.days.start - 1]
    if guess.scouted:
        start = scratch[_hint(schedule, eve)]._replace(pricers=start.pricers)
    elif not carries_energy(case):
        lead = lead[-max(math.ceil(LEAD_HOURS / case.clock.interval_hours), LEAD_INTERVALS) :]
    solved = work.solve_day(schedule, eve, scratch.pack(start), lead)
    for day in guess.days:
        name = work.guess_at(guess.task, day, scratch.unpack(solved.checkpoint))
        if name in scratch:
            solved = scratch[name]
        else:
            scratch[name] = solved = work.solve_day(schedule, day, solved.checkpoint)


def _scout(work: Work, task: Task) -> None:
    """Solve a stage without its pricers, which is quicker, to tell the guesses where each day starts."""
    scratch, days = work.scratch, work.layout.stages[task.stage]
    is_known = task.earlier.carry in scratch
    start = scratch.unpack(scratch[task.earlier.carry]) if is_known else scratch[_hint(task.subject, days[0])]
    packed = scratch.pack(start._replace(pricers=[]))
    scratch[_hint(task.subject, days[0])] = start
    for day in days:
        packed = work.solve_day(task.subject, day, packed, priced=False).checkpoint
        scratch[_hint(task.subject, day + 1)] = scratch.unpack(packed)


def _hint(schedule: int, day: int) -> str:
    return f"hint-{schedule}-{day}"


def _settle(work: Work, task: Task) -> None:
    first, handed = work.layout.stages[task.stage].start, work.first_handover(task.subject)
    is_mid_chunk = work.plan.case.clock.days[first].start % work.layout.chunk_intervals > 0
    lead_days = range(max(first - is_mid_chunk - handed.remembers, 0), first)
    try:
        handed = work.settle_days(task.subject, lead_days, handed, None).handed if lead_days else handed
    except RamplabError:
        # Those days are let go once they are settled, and then the true state is known.
        handed = work.scratch[task.earlier.carry].handed
    assert isinstance(work.sink, ZarrSink)
    if (name := work.guess_at(task, first, handed)) not in work.scratch:
        (aside := work.sink.aside(name)).create()
        work.scratch[name] = work.settle_days(task.subject, work.layout.stages[task.stage], handed, aside)
