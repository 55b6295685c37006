"""The parts that a program falls into without the rows that join them, each solved on its own."""

from dataclasses import replace

import numpy as np

from ramplab.arrays import Bools, Floats, Ints
from ramplab.solver.integer.bounds import part, row_owners
from ramplab.solver.integer.search import WHOLE, branch
from ramplab.solver.ladder import Ladder
from ramplab.solver.program import Program


class Parts:
    """`owner` numbers the part of each column. Columns of −1 are left out, as are the `joining` rows."""

    def __init__(self, program: Program, owner: Ints, joining: Bools, is_integer: Bools) -> None:
        row_owner = np.where(joining, -1, row_owners(program, owner))
        self.columns, self.rows = np.flatnonzero(owner >= 0), np.flatnonzero(row_owner >= 0)
        self.program = part(program, self.columns, self.rows)
        self.owner, self.row_owner = owner[self.columns], row_owner[self.rows]
        self.is_integer, self.count = is_integer[self.columns], int(owner.max()) + 1
        self._ladder = Ladder()

    def best(self, cost: Floats, enough: Floats | float = np.inf) -> tuple[Floats, Floats]:
        """Each part's cheapest solution, over `columns`, and its cost, given a cost for every column.

        A part that cannot cost less than `enough` may be left fractional.
        """
        program = replace(self.program, cost=cost[self.columns])
        x = self._ladder.climb(program, warm=self._ladder.simplex.resume).x.copy()
        is_split = self._sums(self.is_integer & (np.abs(x - x.round()) > WHOLE)) > 0
        for each in np.flatnonzero(is_split & (self._sums(program.cost * x) < enough)):
            own = self.owner == each
            x[own] = branch(self.alone(int(each), program), self.is_integer[own], None, **_EXACT).x
        return x, self._sums(program.cost * x)

    def alone(self, owner: int, program: Program | None = None) -> Program:
        columns, rows = np.flatnonzero(self.owner == owner), np.flatnonzero(self.row_owner == owner)
        return part(program or self.program, columns, rows)

    def _sums(self, values: Floats | Bools) -> Floats:
        return np.asarray(np.bincount(self.owner, values, self.count), float)


_EXACT = {"mip_rel_gap": 0.0, "mip_abs_gap": 1e-7, "mip_heuristic_run_feasibility_jump": False}
