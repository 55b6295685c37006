"""Solves a run of similar programs on one long-lived HiGHS."""

import numpy as np

from ramplab.clearing.lp.highs import Simplex
from ramplab.clearing.lp.program import Matrix, Program, Solution


class RollingSolver:
    def __init__(self) -> None:
        self._simplex = Simplex()
        self._matrix: Matrix | None = None

    def solve(self, program: Program) -> Solution:
        matrix, highs = program.matrix, self._simplex.highs
        rows, columns = np.arange(matrix.height), np.arange(matrix.width)
        row_lower = np.where(program.is_equality, program.rhs, -np.inf)
        if matrix is not self._matrix:
            self._simplex.load(
                program.cost, program.lower, program.upper, matrix.rows(rows), row_lower, program.rhs
            )
            self._matrix = matrix
        else:
            highs.changeColsCost(len(columns), columns, program.cost)
            highs.changeColsBounds(len(columns), columns, program.lower, program.upper)
            highs.changeRowsBounds(len(rows), rows, row_lower, program.rhs)
        found = self._simplex.run()
        x, dual = np.array(found.col_value), np.array(found.row_dual)
        return Solution(
            program, x, program.rhs - matrix.by_row @ x, dual, program.cost - matrix.by_column @ dual
        )
