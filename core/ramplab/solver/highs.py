"""Calls to HiGHS, each with its status checked: a failed run would return zeros."""

from typing import Any

import highspy
import numpy as np

from ramplab.arrays import Floats, Ints
from ramplab.errors import SolveError
from ramplab.solver.program import Entries, InfeasibleError, Program, Solution, UnboundedError

_STATUS = highspy.HighsModelStatus
_ROWWISE = int(highspy.MatrixFormat.kRowwise)
_MINIMISE = int(highspy.ObjSense.kMinimize)
_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    # A solve takes a few pivots, too few to repay scaling or steepest-edge weights.
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "primal_feasibility_tolerance": 1e-8,
    "dual_feasibility_tolerance": 1e-8,
}


def starts(line: Ints, count: int) -> Ints:
    """Where each line's entries begin."""
    return line.searchsorted(np.arange(count))


class Simplex:
    """One HiGHS instance, which re-solves from its last basis."""

    def __init__(self) -> None:
        # highspy's type stubs lack several of its methods.
        self.highs: Any = highspy.Highs()
        self.holds: object = None
        """A caller's mark for what it loaded, cleared by the next load."""
        for name, value in _OPTIONS.items():
            self.check(self.highs.setOptionValue(name, value))

    @staticmethod
    def check(status: highspy.HighsStatus) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolveError("HiGHS refused the problem. Look for a huge or missing number in the case.")

    def load(
        self, cost: Floats, lower: Floats, upper: Floats, rows: Entries, row_lower: Floats, row_upper: Floats
    ) -> None:
        """Replace the problem."""
        self.holds = None
        sizes = len(cost), len(row_lower), len(rows.value)
        matrix = starts(rows.line, len(row_lower)), rows.across, rows.value
        continuous = np.zeros(len(cost), np.int32)
        self.check(
            self.highs.passModel(
                *sizes,
                _ROWWISE,
                _MINIMISE,
                0.0,
                cost,
                lower,
                upper,
                row_lower,
                row_upper,
                *matrix,
                continuous,
            )
        )

    def run(self) -> highspy.HighsSolution:
        self.highs.run()
        status = self.highs.getModelStatus()
        if status not in (_STATUS.kOptimal, _STATUS.kUnbounded, _STATUS.kInfeasible):
            # A stale basis can stall the simplex method where a fresh start does not.
            self.highs.clearSolver()
            self.highs.run()
            status = self.highs.getModelStatus()
        if status == _STATUS.kOptimal:
            found: highspy.HighsSolution = self.highs.getSolution()
            return found
        error = {_STATUS.kUnbounded: UnboundedError, _STATUS.kInfeasible: InfeasibleError}.get(
            status, SolveError
        )
        raise error(f"HiGHS found no optimum: {self.highs.modelStatusToString(status).lower()}.")

    def solve(self, program: Program) -> Solution:
        """Solve a whole program from scratch."""
        matrix = program.matrix
        row_lower = np.where(program.is_equality, program.rhs, -np.inf)
        rows = matrix.rows(np.arange(matrix.height))
        self.load(program.cost, program.lower, program.upper, rows, row_lower, program.rhs)
        found = self.run()
        x, dual = np.array(found.col_value), np.array(found.row_dual)
        return Solution(
            program, x, program.rhs - matrix.by_row @ x, dual, program.cost - matrix.by_column @ dual
        )
