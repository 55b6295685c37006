"""Turns windows into solved programs, keeping what like windows can share."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ramplab.clearing.inputs.system import System
from ramplab.clearing.model.compiled import Compiled
from ramplab.clearing.model.family import Family, Shape, Shortcut, formulate, shape_of
from ramplab.clearing.model.formulation import Formulation
from ramplab.clearing.window import Window
from ramplab.solver.bends import FURTHER_COLUMNS, Bends, solve_bent
from ramplab.solver.program import Program, Solution
from ramplab.solver.rolling import RollingSolver
from ramplab.solver.solver import Solver

PRICING = "pricing"
"""The lane of pricing runs."""

_MOST_SHAPES = 64
"""Past these, the one that was used longest ago is let go."""
_KEPT_ENTRIES = 1_000_000
"""Of outgrown problems, which take about 140 bytes an entry."""
_PRICING_STEPS = 12


class Posed(NamedTuple):
    """A window as a program, and the way to solve that program or one like it."""

    compiled: Compiled
    program: Program
    solve: Callable[[Program], Solution]
    bends: Bends | None = None
    solve_stepped: Callable[[Program], Solution] | None = None

    def optimum(self) -> Solution:
        if self.bends is None:
            return self.solve(self.program)
        return solve_bent(self.program, self.bends, self.solve, self.solve_stepped or self.solve)


class Programs:
    """The compiled problems and the long-lived solvers of one schedule."""

    def __init__(self, system: System, families: Sequence[Family]) -> None:
        self._system, self._families = system, families
        self._has_bids = not system.case.units.is_generator.all()
        self.solver = Solver(system.options.solver)
        self._compiled: dict[Shape, Compiled] = {}
        self._warm: dict[tuple[Shape, str], RollingSolver] = {}

    def shape(self, window: Window) -> Shape:
        return shape_of(self._system, window, self._families)

    def restart(self) -> None:
        """Forget every basis, so that what follows does not depend on what was solved before."""
        self._warm.clear()

    def outgrow(self) -> None:
        """A family now has more to state. The smallest problems are kept, as each day begins with those."""
        self.restart()
        by_size = sorted(self._compiled.items(), key=lambda each: each[1].entries)
        totals = accumulate(compiled.entries for _, compiled in by_size)
        self._compiled = dict(
            each for each, total in zip(by_size, totals, strict=True) if total <= _KEPT_ENTRIES
        )

    def pose(self, window: Window, lane: str) -> Posed:
        """Each `lane` has its own solver, so unlike runs do not spoil each other's basis."""
        shape, is_fast = self.shape(window), self.solver.name == "highs"
        if is_fast and (shape, lane) not in self._warm:
            shape = self._padded(shape, lane)
        if (compiled := self._compiled.pop(shape, None)) is None:
            if len(self._compiled) >= _MOST_SHAPES:
                del self._compiled[next(iter(self._compiled))]
            model = Formulation(self._system, shape.minutes, shape.ramp_multiplier)
            compiled = Compiled(formulate(model, window, self._families))
        self._compiled[shape] = compiled
        bends = compiled.bends(window)
        if not (is_fast and compiled.is_linear):
            return Posed(compiled, compiled.plain_program(window), self.solver.solve, bends)
        if (warm := self._warm.get((shape, lane))) is None:
            warm = self._warm[shape, lane] = RollingSolver(compiled.next_step_row, compiled.next_step_column)
        posed = Posed(compiled, compiled.program(window), partial(self.solver.solve, warm=warm))
        if bends is None:
            return posed
        if (warm := self._warm.get((shape, f"{lane} stepped"))) is None:
            rows = np.append(compiled.next_step_row, compiled.height + np.arange(len(bends.rows)))
            columns = np.arange(compiled.width + len(bends.rows) * FURTHER_COLUMNS)
            warm = self._warm[shape, f"{lane} stepped"] = RollingSolver(rows, columns)
        return posed._replace(bends=bends, solve_stepped=partial(self.solver.solve, warm=warm))

    def break_ties(self, compiled: Compiled, solution: Solution) -> Solution:
        """The optimum with the least trade, then the cheapest binding interval, then the least violation."""
        priorities = [solution.program.cost * compiled.is_binding, compiled.is_violation]
        if self._has_bids:
            # Supply follows demand, so trade is what bids take. Spilling it instead is worse.
            trade = np.zeros(compiled.width)
            compiled.view(trade, "block")[:] = -np.outer(compiled.weights, compiled.model.is_bid)
            compiled.view(trade, "surplus")[:] = 2 * compiled.weights[:, None]
            priorities.insert(0, trade)
        return self.solver.break_ties(solution, priorities)

    def _padded(self, shape: Shape, lane: str) -> Shape:
        """A shape in use that begins as this one does, which spares compiling each last window of a case."""
        steps, in_play = len(shape.minutes), zip(self._families, shape.forms, strict=True)
        if steps == 1 or any(form and Shortcut.PADDING not in each.allows for each, form in in_play):
            return shape
        for other, other_lane in self._warm:
            if other_lane == lane and other._replace(minutes=other.minutes[:steps]) == shape:
                return other
        if lane == PRICING and len(set(shape.minutes)) == 1:
            # A pricing run that reaches into the past grows by a step each interval.
            return shape._replace(minutes=shape.minutes[:1] * (steps + -steps % _PRICING_STEPS))
        return shape
