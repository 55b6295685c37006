"""Solves a run of similar programs on one long-lived HiGHS, which holds only the part that is in play.

Most columns are far from the margin and most rows are slack. A column that is left out sits at the bound
that the last shadow prices point to. After each solve the whole program is checked: any column whose reduced
cost says otherwise, and any row that is broken, is brought in and the solve resumes. So the result is exact.
"""

import numpy as np

from ramplab.arrays import Bools, Floats, Ints
from ramplab.clearing.lp.highs import Simplex, starts
from ramplab.clearing.lp.program import Entries, InfeasibleError, Matrix, Program, Solution

_TOLERANCE = 1e-8
_NEAR = 10
"""Columns to hold for each equality, besides those that must be held."""
_SHORT_ROW = 40
"""A row with no more entries than this brings in all its columns, since it may have no other way to hold."""
_TIDY_EVERY = 6
_NONE = np.zeros(0, np.intp)


class RollingSolver:
    """`successor` gives, for each row, the row of the last program that it is likely to resemble."""

    def __init__(self, successor: Ints) -> None:
        self._successor = successor
        self._simplex = Simplex()
        self._matrix: Matrix | None = None
        self._solves = 0

    def solve(self, program: Program) -> Solution:
        matrix = program.matrix
        movable = program.upper > program.lower
        if self._matrix is None:
            self._begin(program)
        elif matrix is not self._matrix:
            self._reload(program)
        guess = program.cost - matrix.by_column @ self._dual[self._successor]
        resting = np.where(guess < 0, program.upper, program.lower)
        self._refresh(program)
        near = _NEAR * self._equalities
        if len(rows := (self._binding[self._successor] & (self._row_at < 0)).nonzero()[0]):
            self._add_rows(program, rows)
        wanted = movable if not self._solves else (self._tied & movable) | np.isinf(resting)
        if self._solves:
            wanted[self._nearest(guess, movable & (np.abs(guess) > _TOLERANCE), near)] = True
            wanted |= movable & (np.abs(guess) <= _TOLERANCE)
        self._add_columns(program, (wanted & self._outside).nonzero()[0])
        while True:
            try:
                solution = self._run(program, resting)
            except InfeasibleError:
                if not len(more := self._nearest(guess, movable & self._outside, near)):
                    raise
                self._add_columns(program, more)
                near *= 3
                continue
            better = np.where(guess < 0, solution.reduced_cost, -solution.reduced_cost) > _TOLERANCE
            columns = (better & movable & self._outside).nonzero()[0]
            rows = ((solution.slack < -_TOLERANCE) & (self._row_at < 0)).nonzero()[0]
            if not len(columns) and not len(rows):
                break
            if len(columns) > near:
                columns = self._nearest(guess, better & movable & self._outside, near)
                near *= 3
            self._add_columns(program, columns)
            if len(rows):
                self._add_rows(program, rows)
                self._add_columns(program, (self._tied & movable & self._outside).nonzero()[0])
        if self._solves % _TIDY_EVERY == 0:
            self._tidy(solution, movable)
        self._solves += 1
        self._dual, self._binding = solution.dual, solution.dual < -_TOLERANCE
        return solution

    def _begin(self, program: Program) -> None:
        matrix = self._matrix = program.matrix
        self._dual: Floats = np.zeros(matrix.height)
        self._binding: Bools = np.zeros(matrix.height, bool)
        self._columns: Ints = _NONE
        self._rows: Ints = _NONE
        self._sent: Floats = np.zeros((3, 0))
        self._outside: Bools = np.ones(matrix.width, bool)
        self._tied: Bools = np.zeros(matrix.width, bool)
        self._row_at: Ints = np.full(matrix.height, -1)
        self._is_short = (np.diff(matrix.by_row.indptr) <= _SHORT_ROW) & ~program.is_equality
        self._equalities = max(int(program.is_equality.sum()), 2)
        self._add_rows(program, program.is_equality.nonzero()[0])

    def _reload(self, program: Program) -> None:
        """Take up new coefficients in the same rows and columns, from the same basis."""
        self._matrix, highs = program.matrix, self._simplex.highs
        basis, limit = highs.getBasis(), np.zeros(len(self._rows))
        self._simplex.load(*self._sent, self._held_part(program.matrix.rows(self._rows)), limit, limit)
        if basis.valid:
            self._simplex.check(highs.setBasis(basis))

    def _refresh(self, program: Program) -> None:
        """Send HiGHS the costs and bounds that have changed."""
        columns, highs = self._columns, self._simplex.highs
        now = np.array([program.cost[columns], program.lower[columns], program.upper[columns]])
        changed = now != self._sent
        if len(at := changed[0].nonzero()[0]):
            self._simplex.check(highs.changeColsCost(len(at), at.astype(np.int32), now[0, at]))
        if len(at := (changed[1] | changed[2]).nonzero()[0]):
            self._simplex.check(highs.changeColsBounds(len(at), at.astype(np.int32), now[1, at], now[2, at]))
        self._sent = now

    def _run(self, program: Program, resting: Floats) -> Solution:
        matrix, rows = program.matrix, self._rows
        x = np.where(self._outside, resting, 0.0)
        upper = (program.rhs - matrix.by_row @ x)[rows]
        lower = np.where(program.is_equality[rows], upper, -np.inf)
        dual = np.zeros(matrix.height)
        if len(self._columns):
            every = np.arange(len(rows), dtype=np.int32)
            self._simplex.check(self._simplex.highs.changeRowsBounds(len(rows), every, lower, upper))
            found = self._simplex.run()
            x[self._columns], dual[rows] = found.col_value, found.row_dual
        elif (upper < -_TOLERANCE).any() or (lower > _TOLERANCE).any():
            raise InfeasibleError("HiGHS found no optimum: infeasible.")
        return Solution(
            program, x, program.rhs - matrix.by_row @ x, dual, program.cost - matrix.by_column @ dual
        )

    @staticmethod
    def _nearest(reduced_cost: Floats, among: Bools, count: int) -> Ints:
        columns = among.nonzero()[0]
        if len(columns) <= count:
            return columns
        return columns[np.abs(reduced_cost[columns]).argpartition(count)[:count]]

    def _add_columns(self, program: Program, columns: Ints) -> None:
        if not len(columns):
            return
        entries = program.matrix.columns(columns)
        line, row, value = entries.where(self._row_at[entries.across] >= 0)
        sent = np.array([program.cost[columns], program.lower[columns], program.upper[columns]])
        matrix = len(value), starts(line, len(columns)), self._row_at[row], value
        self._simplex.check(self._simplex.highs.addCols(len(columns), *sent, *matrix))
        self._columns, self._sent = np.concatenate([self._columns, columns]), np.hstack([self._sent, sent])
        self._outside[columns] = False

    def _add_rows(self, program: Program, rows: Ints) -> None:
        entries = program.matrix.rows(rows)
        self._tied[entries.across[self._is_short[rows][entries.line]]] = True
        line, column, value = self._held_part(entries)
        limit = np.zeros(len(rows))
        matrix = len(value), starts(line, len(rows)), column, value
        self._simplex.check(self._simplex.highs.addRows(len(rows), limit - np.inf, limit, *matrix))
        self._row_at[rows] = len(self._rows) + np.arange(len(rows))
        self._rows = np.concatenate([self._rows, rows])

    def _held_part(self, rows: Entries) -> Entries:
        """Some rows' entries in the columns that are held, numbered as HiGHS has them."""
        column_at = np.empty(len(self._outside), np.intp)
        column_at[self._columns] = np.arange(len(self._columns))
        held = rows.where(~self._outside[rows.across])
        return held._replace(across=column_at[held.across])

    def _tidy(self, solution: Solution, movable: Bools) -> None:
        """Let go of slack rows, and of columns far from the margin. Neither disturbs the basis."""
        program, highs = solution.program, self._simplex.highs
        keep = program.is_equality[self._rows] | (solution.slack[self._rows] <= 1e-6)
        gone = (~keep).nonzero()[0]
        self._simplex.check(highs.deleteRows(len(gone), gone.astype(np.int32)))
        self._rows = self._rows[keep]
        self._row_at[:] = -1
        self._row_at[self._rows] = np.arange(len(self._rows))
        self._tied[:] = False
        self._tied[program.matrix.rows(self._rows[self._is_short[self._rows]]).across] = True

        marginal = np.abs(solution.reduced_cost) <= 10 * _TOLERANCE
        wanted = (self._tied & movable) | (marginal & ~self._outside)
        wanted[self._nearest(solution.reduced_cost, movable & ~marginal, _NEAR * self._equalities)] = True
        keep = wanted[self._columns]
        gone = (~keep).nonzero()[0]
        self._simplex.check(highs.deleteCols(len(gone), gone.astype(np.int32)))
        self._outside[self._columns[gone]] = True
        self._columns, self._sent = self._columns[keep], self._sent[:, keep]
