"""Calls to HiGHS, each with its status checked: a failed run would return zeros."""

from typing import Any

import highspy
import numpy as np

from ramplab.arrays import Floats, Ints
from ramplab.solver.program import (
    Entries,
    InfeasibleError,
    Program,
    Solution,
    UnboundedError,
    UnsolvedError,
)

_STATUS = highspy.HighsModelStatus
_ERRORS = {_STATUS.kUnbounded: UnboundedError, _STATUS.kInfeasible: InfeasibleError}
_ROWWISE = int(highspy.MatrixFormat.kRowwise)
_MINIMISE = int(highspy.ObjSense.kMinimize)
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "solver": "simplex",
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-8,
}
# Most solves take a few pivots, too few to repay presolve, scaling or steepest-edge weights.
_QUICK: dict[str, Any] = {
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    # Perturbing costs takes a second pass to undo. Without it a solve may stall, and is then tried again.
    "dual_simplex_cost_perturbation_multiplier": 0.0,
    "simplex_iteration_limit": 100_000,
}


def starts(line: Ints, count: int) -> Ints:
    """Where each line's entries begin."""
    return line.searchsorted(np.arange(count))


def _floors(program: Program) -> Floats:
    return np.where(program.is_equality, program.rhs, -np.inf)


class Simplex:
    """One HiGHS instance, which re-solves from its last basis."""

    def __init__(self, *, quick: bool = True) -> None:
        # highspy's type stubs lack several of its methods.
        self.highs: Any = highspy.Highs()
        self._held: Program | None = None
        for name, value in (_OPTIONS | _QUICK if quick else _OPTIONS).items():
            self.check(self.highs.setOptionValue(name, value))

    @staticmethod
    def check(status: highspy.HighsStatus) -> None:
        if status == highspy.HighsStatus.kError:
            raise UnsolvedError("a huge or missing number")

    def load(
        self, cost: Floats, lower: Floats, upper: Floats, rows: Entries, floors: Floats, rhs: Floats
    ) -> None:
        """Replace the problem."""
        head = len(cost), len(rhs), len(rows.value), _ROWWISE, _MINIMISE, 0.0
        matrix = starts(rows.line, len(rhs)), rows.across, rows.value
        continuous = np.zeros(len(cost), np.int32)
        self._held = None
        self.check(self.highs.passModel(*head, cost, lower, upper, floors, rhs, *matrix, continuous))

    def take(self, program: Program) -> None:
        self.load(
            program.cost, program.lower, program.upper, program.matrix.entries, _floors(program), program.rhs
        )
        self._held = program

    def attempt(self) -> highspy.HighsModelStatus:
        # HiGHS keeps one pool of threads, and refuses a run that asks for another size. So leave none behind,
        # and clear any that another library has left. A pool of one costs nothing to make.
        highspy.Highs.resetGlobalScheduler(False)
        self.highs.run()
        highspy.Highs.resetGlobalScheduler(False)
        return self.highs.getModelStatus()  # type: ignore[no-any-return]

    def run(self) -> highspy.HighsSolution:
        if (status := self.attempt()) != _STATUS.kOptimal:
            raise _ERRORS.get(status, UnsolvedError)(self.highs.modelStatusToString(status).lower())
        found: highspy.HighsSolution = self.highs.getSolution()
        return found

    def solve(self, program: Program) -> Solution:
        """Solve a whole program from scratch."""
        self.take(program)
        return self._solution(program)

    def grow(self, program: Program) -> Solution:
        """Solve from the last basis a program whose matrix is the last one with further columns and rows."""
        if self._held is None:
            return self.solve(program)
        last, matrix = self._held.matrix, program.matrix.by_row
        columns, rows = matrix[: last.height, last.width :].tocsc(), matrix[last.height :]
        width, height = np.zeros(columns.shape[1]), np.zeros(rows.shape[0])
        entries = [(each.nnz, each.indptr[:-1], each.indices, each.data) for each in (columns, rows)]
        self.check(self.highs.addCols(len(width), width, width, width, *entries[0]))
        self.check(self.highs.addRows(len(height), height, height, *entries[1]))
        self._held, across, down = program, np.arange(len(program.cost)), np.arange(len(program.rhs))
        self.check(self.highs.changeColsCost(len(across), across, program.cost))
        self.check(self.highs.changeColsBounds(len(across), across, program.lower, program.upper))
        self.check(self.highs.changeRowsBounds(len(down), down, _floors(program), program.rhs))
        return self._solution(program)

    def resume(self, program: Program) -> Solution:
        """Solve from the last basis, if that was for the same matrix."""
        if (held := self._held) is None or program.matrix is not held.matrix:
            return self.solve(program)
        self._held, (cost, lower, upper) = program, (program.cost, program.lower, program.upper)
        at = (cost != held.cost).nonzero()[0]
        self.check(self.highs.changeColsCost(len(at), at, cost[at]))
        if lower is not held.lower or upper is not held.upper:
            at = ((lower != held.lower) | (upper != held.upper)).nonzero()[0]
            self.check(self.highs.changeColsBounds(len(at), at, lower[at], upper[at]))
        if program.rhs is not held.rhs or program.is_equality is not held.is_equality:
            at = ((program.rhs != held.rhs) | (program.is_equality != held.is_equality)).nonzero()[0]
            self.check(self.highs.changeRowsBounds(len(at), at, _floors(program)[at], program.rhs[at]))
        return self._solution(program)

    def _solution(self, program: Program) -> Solution:
        found = self.run()
        return Solution.at(program, np.array(found.col_value), np.array(found.row_dual))
