"""The one way in: solves programs, breaks their ties and reads their shadow prices."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

from ramplab.arrays import Floats
from ramplab.solver.duals import Duals
from ramplab.solver.highs import Simplex
from ramplab.solver.interior import solve_interior
from ramplab.solver.program import Program, Solution, UnsolvedError
from ramplab.solver.rolling import RollingSolver
from ramplab.solver.ties import break_ties


class Solver:
    def __init__(self, name: Literal["highs", "clarabel"]) -> None:
        self.name = name
        self.retries = 0
        """How many solves have had to be tried again."""

    def solve(self, program: Program, warm: RollingSolver | None = None) -> Solution:
        """An optimum. `warm` holds what HiGHS knows of the like programs before this one."""
        try:
            if self.name == "clarabel" or program.curvature is not None:
                return solve_interior(program)
            return self._scratch.solve(program) if warm is None else warm.solve(program)
        except UnsolvedError as error:
            error.program = program
            raise

    def break_ties(self, solution: Solution, priorities: Sequence[Floats]) -> Solution:
        return break_ties(solution, priorities, self._scratch)

    def duals(self, solution: Solution) -> Duals:
        return Duals(solution, self._scratch)

    @cached_property
    def _scratch(self) -> Simplex:
        return Simplex()
