"""Solves a run of similar programs on one long-lived HiGHS, which holds only the part that is in play.

Most columns are far from the margin and most rows are slack. A column that is left out sits at the bound
that the last shadow prices point to. After each solve the whole program is checked: any column whose reduced
cost says otherwise, and any row that is broken, is brought in and the solve resumes. So the result is exact.
"""

import numpy as np

from ramplab.arrays import Bools, Floats, Ints
from ramplab.solver.highs import Simplex, starts
from ramplab.solver.program import Entries, InfeasibleError, Matrix, Program, Solution, UnboundedError

_TOLERANCE = 1e-8
_NEAR = 8
"""Columns to hold for each equality, besides those at the margin."""
_TIDY_EVERY = 20
_NONE = np.zeros(0, np.intp)


class RollingSolver:
    """`next_row` and `next_column` say which one of the last program each is likely to resemble.

    Rows that are chained together, such as one unit's ramp limit at each step, come and go together.
    """

    def __init__(self, next_row: Ints, next_column: Ints) -> None:
        self._chain, self._next_column = next_row, next_column
        while (self._chain != (further := self._chain[self._chain])).any():
            self._chain = further
        self.forget()

    def forget(self) -> None:
        """Start the next solve from nothing."""
        self._worth: Floats = np.zeros(len(self._next_column))
        self._simplex = Simplex()
        self._matrix: Matrix | None = None
        self._solves = 0
        self._band = np.inf

    def solve(self, program: Program) -> Solution:
        matrix = program.matrix
        movable = program.upper > program.lower
        if self._matrix is None:
            self._begin(program)
        elif matrix is not self._matrix:
            self._reload(program)
        guess = program.cost - self._worth.take(self._next_column)
        at_upper, distance = guess < 0, np.abs(guess)
        resting, raised = program.lower.copy(), (at_upper & movable).nonzero()[0]
        resting[raised] = program.upper[raised]
        self._refresh(program)
        absent = movable & self._outside
        if np.count_nonzero(absent & ((distance <= self._band / 2) | np.isinf(resting))):
            if self._solves:
                self._band = self._width(distance[movable])
            wanted = (distance <= self._band) | np.isinf(resting)
            self._add_columns(program, (absent & wanted).nonzero()[0])
        most = _NEAR * self._equalities
        while True:
            waiting = movable & self._outside
            try:
                solution = self._run(program, resting)
            except InfeasibleError:
                columns, rows = waiting.nonzero()[0], _NONE
                if not len(columns):
                    raise
            except UnboundedError:
                endless = np.isinf(program.upper - program.lower).nonzero()[0]
                columns, rows = _NONE, matrix.columns(endless).across
                if not len(rows := rows[self._row_at[rows] < 0]):
                    raise
            else:
                columns = (waiting & ((solution.reduced_cost > 0) == at_upper)).nonzero()[0]
                columns = columns[np.abs(solution.reduced_cost[columns]) > _TOLERANCE]
                rows = (solution.slack < -_TOLERANCE).nonzero()[0]
                rows = rows[self._row_at[rows] < 0]
                if not len(columns) and not len(rows):
                    break
            if len(columns) > most:
                columns = columns[distance[columns].argpartition(most)[:most]]
                most *= 3
            if len(rows):
                self._add_rows(program, (self._chained(rows) & (self._row_at < 0)).nonzero()[0])
            self._add_columns(program, columns)
        solution.basis = self._basis()
        if self._solves % _TIDY_EVERY == 0:
            self._tidy(solution, movable)
        self._solves += 1
        self._worth = program.cost - solution.reduced_cost
        return solution

    def _basis(self) -> tuple[Ints, Ints] | None:
        if not len(self._columns) or not len(self._rows):
            return None
        status, basic = self._simplex.highs.getBasicVariables()
        self._simplex.check(status)
        is_column, is_nonbasic = basic >= 0, np.ones(len(self._rows), bool)
        is_nonbasic[-1 - basic[~is_column]] = False
        return self._columns[basic[is_column]], self._rows[is_nonbasic]

    def _width(self, distance: Floats) -> float:
        """How far from the margin a column may be and still be held."""
        distance, count = distance[distance > _TOLERANCE], _NEAR * self._equalities
        return float(np.partition(distance, count)[count]) if len(distance) > count else np.inf

    def _chained(self, rows: Ints) -> Bools:
        chains = np.zeros(len(self._chain), bool)
        chains[self._chain[rows]] = True
        return chains[self._chain]

    def _begin(self, program: Program) -> None:
        matrix = self._matrix = program.matrix
        self._columns: Ints = _NONE
        self._rows: Ints = _NONE
        self._sent: Floats = np.zeros((3, 0))
        self._outside: Bools = np.ones(matrix.width, bool)
        self._row_at: Ints = np.full(matrix.height, -1)
        self._equalities = max(int(program.is_equality.sum()), 2)
        self._add_rows(program, program.is_equality.nonzero()[0])

    def _reload(self, program: Program) -> None:
        """Take up new coefficients in the same rows and columns, from the same basis."""
        self._matrix, highs = program.matrix, self._simplex.highs
        basis, limit = highs.getBasis(), np.zeros(len(self._rows))
        cost, lower, upper = self._sent
        self._simplex.load(cost, lower, upper, self._held_part(program.matrix.rows(self._rows)), limit, limit)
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
        x = resting.copy()
        x[self._columns] = 0.0
        upper = (program.rhs - matrix.by_row @ x)[rows]
        lower = np.where(program.is_equality[rows], upper, -np.inf)
        dual = np.zeros(matrix.height)
        if len(self._columns):
            every = np.arange(len(rows), dtype=np.int32)
            self._simplex.check(self._simplex.highs.changeRowsBounds(len(rows), every, lower, upper))
            found = self._simplex.run()
            x[self._columns], dual[rows] = found.col_value, found.row_dual
        elif (upper < -_TOLERANCE).any() or (lower > _TOLERANCE).any():
            raise InfeasibleError("infeasible")
        return Solution.at(program, x, dual)

    def _add_columns(self, program: Program, columns: Ints) -> None:
        if not len(columns):
            return
        entries = program.matrix.columns(columns)
        line, row, value = entries.where(self._row_at[entries.across] >= 0)
        sent = np.array([program.cost[columns], program.lower[columns], program.upper[columns]])
        matrix = len(value), starts(line, len(columns)), self._row_at[row], value
        self._simplex.check(self._simplex.highs.addCols(len(columns), *sent, *matrix))
        self._columns, self._sent = (
            np.concatenate([self._columns, columns]),
            np.concatenate([self._sent, sent], axis=1),
        )
        self._outside[columns] = False

    def _add_rows(self, program: Program, rows: Ints) -> None:
        entries = program.matrix.rows(rows)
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
        priced = self._chained((solution.dual < -_TOLERANCE).nonzero()[0])
        keep = (program.is_equality | priced | (solution.slack <= 1e-6))[self._rows]
        gone = (~keep).nonzero()[0]
        self._simplex.check(highs.deleteRows(len(gone), gone.astype(np.int32)))
        self._rows = self._rows[keep]
        self._row_at[:] = -1
        self._row_at[self._rows] = np.arange(len(self._rows))

        distance = np.abs(solution.reduced_cost)
        self._band = self._width(distance[movable])
        keep = ((movable & (distance <= self._band)) | (distance <= 10 * _TOLERANCE))[self._columns]
        gone = (~keep).nonzero()[0]
        self._simplex.check(highs.deleteCols(len(gone), gone.astype(np.int32)))
        self._outside[self._columns[gone]] = True
        self._columns, self._sent = self._columns[keep], self._sent[:, keep]
