"""Chooses which units are on in each step of a day-ahead window."""

import math
import time

import numpy as np

from ramplab.arrays import Bools
from ramplab.cases.model import Case
from ramplab.clearing.day_ahead.schedule import DayAhead
from ramplab.clearing.day_ahead.statement import Limits, Statement, Statements
from ramplab.clearing.inputs.system import System
from ramplab.clearing.window import Window
from ramplab.errors import SolveError
from ramplab.solver.integer.bounds import part, row_owners
from ramplab.solver.integer.search import branch, gap_between, search
from ramplab.solver.program import InfeasibleError, Solution

_SMALL = 100
"""So few choices of on or off are solved to no gap at all."""


class DayAheadProblem:
    """A day's commitment, yet to be chosen. The first `binding` steps of its window are the day."""

    def __init__(self, system: System, window: Window, binding: int) -> None:
        self.case: Case = system.case
        """The case being cleared."""
        self.window = window
        """The day and the hours after it. A committed unit's floor holds only while it is on."""
        self.binding = binding
        """How many of the window's steps are the day's."""
        self._statements = Statements(system, window)

    @property
    def retries(self) -> int:
        """How many of its solves have had to be tried again."""
        return self._statements.solver.retries

    def solve(self, mip_gap: float, time_limit_seconds: float = math.inf) -> DayAhead:
        """The cheapest commitment, to within a share of its cost, or the best found in the time."""
        statements, deadline = self._statements, time.monotonic() + time_limit_seconds
        at, on = statements.terms.units, np.ones(self.window.floor_mw.shape, bool)
        mip_gap *= len(at) * len(on) > _SMALL
        best, bound = None, -math.inf
        while True:
            try:
                statements.settle(self._relax)
                statement = statements.stated()
                found = search(self._relaxed, statement.is_integer[self._order], mip_gap, deadline)
            except InfeasibleError:
                if (unit := self._stuck_unit({})) is None:
                    raise
                raise SolveError(
                    f"The unit {unit!r} has no schedule that keeps its limits. Where it has to be on, it "
                    "needs more energy at its minimum than its daily_energy_mwh. Raise that, or let it stop."
                ) from None
            if len(at):
                on[:, at] = statement.compiled.view(found.x[self._order.argsort()], "on") > 0.5
            day, bound = self.fix(on), max(bound, found.bound * self.window.minutes[0] / 60)
            best = day if best is None or day.cost < best.cost else best
            best.gap = gap_between(best.cost, bound)
            best.timed_out = found.timed_out and best.gap > mip_gap
            # If its dispatch reached further network limits, the search did not know of them.
            if statements.stated() is statement or best.gap <= mip_gap or found.timed_out:
                return best

    def fix(self, on: Bools) -> DayAhead:
        """The cheapest dispatch of a commitment of [step, unit]. A unit that is not committed is on."""
        statements, shape = self._statements, self.window.floor_mw.shape
        if np.shape(on) != shape or not np.isin(on, (0, 1)).all():
            raise ValueError(f"a commitment must be true or false for each [step, unit], which is {shape}")
        on = np.asarray(on, bool) | ~self.case.units.is_committed
        limits: Limits = {"on": (on[:, statements.terms.units] * 1.0,) * 2}

        def dispatch(statement: Statement) -> Solution:
            solution = statements.solve(statement.within(limits))
            return statements.engine.programs.break_ties(statement.compiled, solution)

        try:
            return DayAhead(statements, self.binding, on, statements.settle(dispatch))
        except InfeasibleError:
            if (unit := self._stuck_unit(limits)) is None:
                raise
            raise ValueError(
                f"the unit {unit!r} cannot keep to this commitment: see its minimum up and down times, its "
                "hours before the window, must_run, its outages and its stop limit"
            ) from None

    def _relax(self, statement: Statement) -> Solution:
        """Solve in fractions. Units go in order of name, so that the order of their rows decides nothing."""
        program, rank = statement.within({}), np.append(np.argsort(np.argsort(self.case.units.name)), -1)
        owner = rank[statement.unit]
        row_owner = np.where(statement.joining, -1, row_owners(program, owner))
        rows = row_owner.argsort(kind="stable")
        self._order, rows = owner.argsort(kind="stable"), rows[(statement.joining | (row_owner >= 0))[rows]]
        self._relaxed = self._statements.solve(part(program, self._order, rows))
        return Solution.at(program, self._relaxed.x[self._order.argsort()], np.zeros(len(program.rhs)))

    def _stuck_unit(self, limits: Limits) -> str | None:
        statement = self._statements.stated()
        parts = statement.committed_parts(statement.within(limits))
        for each, unit in enumerate(self._statements.terms.units):
            try:
                branch(parts.alone(each), parts.is_integer[parts.owner == each])
            except InfeasibleError:
                return self.case.units.name[unit]
        return None
