"""Gives programs to the compiled simplex method: alone, or in a run, each from the basis of the last."""

import numpy as np

from ramplab.arrays import Ints
from ramplab.kernels.jit import Codes
from ramplab.kernels.simplex import BASIC, RESTING, SOLVED, dual_simplex
from ramplab.solver.program import Program, Solution, UnsolvedError

_AT_REST = np.array([RESTING, BASIC], np.int8)


class RollingSolver:
    """`next_row` and `next_column` say which one of the last program each is likely to resemble.

    So where a window's forecast is as it was, the last plan stands, and only its new last step is solved for.
    """

    def __init__(self, next_row: Ints, next_column: Ints) -> None:
        self._source = np.append(next_column, len(next_column) + next_row)
        self._basis: Codes | None = None

    def forget(self) -> None:
        """Start the next solve from nothing."""
        self._basis = None

    def solve(self, program: Program) -> Solution:
        solution = from_rest(program) if self._basis is None else _pivoted(program, self._basis, self._source)
        self._basis = solution.basis
        return solution


def from_rest(program: Program) -> Solution:
    """Solve from the point nearest to zero, which suits a program in the moves from a known answer."""
    source = np.zeros(len(program.cost) + len(program.rhs), np.intp)
    source[len(program.cost) :] = 1
    return _pivoted(program, _AT_REST, source)


def _pivoted(program: Program, last: Codes, source: Ints) -> Solution:
    limits, matrix = (program.lower, program.upper, program.rhs, program.is_equality), program.matrix
    verdict, x, dual, basis = dual_simplex(
        program.cost, *limits, *matrix.column_lines, *matrix.row_lines, last, source
    )
    if verdict != SOLVED:
        raise UnsolvedError("no optimum")
    solution = Solution.at(program, x, dual)
    solution.basis = basis
    return solution
