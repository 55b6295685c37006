"""The one way in: solves programs, breaks their ties and reads their shadow prices."""

from collections.abc import Sequence

from ramplab.arrays import Floats
from ramplab.solver.duals import Duals
from ramplab.solver.ladder import Ladder, SolverName
from ramplab.solver.program import Program, Solution
from ramplab.solver.rolling import RollingSolver, from_rest
from ramplab.solver.ties import break_ties

_FEW_COLUMNS = 2000
"""With more, as in a commitment's price ranges, HiGHS gains more by going on from its last basis."""


class Solver(Ladder):
    def __init__(self, name: SolverName, *, alone: bool = False, quick: bool = True) -> None:
        super().__init__(alone=alone, quick=quick)
        self.name = name

    def solve(self, program: Program, warm: RollingSolver | None = None) -> Solution:
        """An optimum. `warm` holds the basis of the like program before this one."""
        retries = self.retries
        solution = self.climb(program, self.name, None if warm is None else warm.solve)
        if warm is not None and self.retries > retries:
            warm.forget()
        return solution

    def nearby(self, program: Program) -> Solution:
        is_quick = self.name == "highs" and len(program.cost) <= _FEW_COLUMNS
        return self.climb(program, warm=from_rest) if is_quick else super().nearby(program)

    def break_ties(self, solution: Solution, priorities: Sequence[Floats]) -> Solution:
        return break_ties(solution, priorities, self)

    def duals(self, solution: Solution) -> Duals:
        return Duals(solution, self)
