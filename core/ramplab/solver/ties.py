"""Picks one optimum of many, by a rule that owes nothing to the solver or to the order of rows.

Among optima, each priority is minimised in turn. What is still free then minimises the sum of
(x − lower)² ÷ (upper − lower). That optimum is unique, treats identical columns alike, and shares a tie
in proportion to room.
"""

from collections.abc import Sequence
from dataclasses import replace

import daqp
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ramplab.arrays import Bools, Floats, Ints
from ramplab.solver.ladder import Ladder
from ramplab.solver.program import (
    Curvature,
    Entries,
    ListedMatrix,
    Matrix,
    Program,
    Solution,
    UnsolvedError,
    renumber,
    tie_tolerance,
)
from ramplab.solver.projection import Equations

_LEAST_ROOM = 1e-9
_FEASIBLE = 1e-8
_DENSE_LIMIT = 1_000_000
_ROUNDS = 30
_SMALL = 120


def break_ties(
    solution: Solution,
    priorities: Sequence[Floats],
    ladder: Ladder,
    origin: Floats | None = None,
    wanted: Bools | None = None,
) -> Solution:
    """The chosen optimum. The shadow prices hold for every optimum, so they stay.

    Distance is from `origin`: by default each column's lower bound, or 0 if it has none.
    If only some columns are `wanted`, those that no row links to them are left as they are.
    """
    program = solution.optima or solution.program
    free = (np.abs(solution.reduced_cost) <= solution.tie) & (program.upper - program.lower > _LEAST_ROOM)
    tight = program.is_equality.copy()
    tight[: len(solution.dual)] |= solution.dual < -solution.tie
    columns = free.nonzero()[0]
    if solution.basis is not None:
        basic_columns, nonbasic_rows = solution.basis
        if np.count_nonzero(free[basic_columns]) == len(columns) and tight[nonbasic_rows].all():
            return solution
    columns, entries = _movable(program.matrix, columns, tight)
    if wanted is not None and len(columns):
        group = _groups(entries, len(columns), len(tight))[: len(columns)]
        columns, entries = _movable(program.matrix, columns[np.isin(group, group[wanted[columns]])], tight)
    if not len(columns):
        return solution
    face, x = _Face(solution, columns, entries, tight, origin), solution.x.copy()
    ranked = np.array([each[columns] for each in priorities]).reshape(-1, len(columns))
    try:
        x[columns] += face.chosen(ranked, ladder)
    except UnsolvedError:
        if face.curvature is None:
            raise
        # Cones can leave the optima too thin for Clarabel. It has found one, so that one stands.
        ladder.retries += 1
    x[columns] = x[columns].clip(program.lower[columns], program.upper[columns])
    return replace(solution, x=x, slack=solution.program.rhs - solution.program.matrix.times(x))


def _movable(matrix: Matrix, columns: Ints, tight: Bools) -> tuple[Ints, Entries]:
    """The columns and their entries, less each column that is the last one free in a tight row."""
    entries = matrix.columns(columns)
    line, row = entries.line[tight[entries.across]], entries.across[tight[entries.across]]
    free = np.ones(len(columns), bool)
    while len(held := line[np.bincount(row)[row] == 1]):
        free[held] = False
        line, row = line[free[line]], row[free[line]]
    entries = entries.where(free[entries.line])
    return columns[free], entries._replace(line=(free.cumsum() - 1)[entries.line])


def _groups(entries: Entries, width: int, height: int) -> Ints:
    """A group for each column and then each row, the same for those that entries link."""
    (column, row, _), size = entries, width + height
    links = sp.csr_array(
        (np.ones(len(row)), width + row, column.searchsorted(np.arange(size + 1))), (size, size)
    )
    return np.asarray(connected_components(links, connection="weak")[1])


class _Face:
    """The optima around a solution: moves of some columns that keep the tight rows as they are.

    A scaled move is divided by the root of each column's room, which makes the rule's distance the plain one.
    """

    def __init__(
        self, solution: Solution, columns: Ints, entries: Entries, tight: Bools, origin: Floats | None
    ) -> None:
        program = solution.optima or solution.program
        rows, row = renumber(entries.across, program.matrix.height)
        self.width, self.height = len(columns), len(rows)
        lower, upper, x = program.lower[columns], program.upper[columns], solution.x[columns]
        room = upper - lower
        self.scale = np.sqrt(np.where(room < np.inf, room, 1.0))
        self.above = x - (np.where(lower > -np.inf, lower, 0.0) if origin is None else origin[columns])
        self.least, self.most = np.minimum(lower - x, 0.0), np.maximum(upper - x, 0.0)
        self.entries = Entries(entries.line, row, entries.value)
        self.scaled = Entries(entries.line, row, entries.value * self.scale[entries.line])
        self.is_tight = tight[rows]
        slack = solution.slack if solution.optima is None else program.rhs - program.matrix.times(solution.x)
        self.slack = np.where(self.is_tight, 0.0, np.maximum(slack[rows], 0.0))
        self.tolerance = max(_FEASIBLE, solution.rounding)
        self.curvature = None if program.curvature is None else program.curvature.around(solution.x, columns)

    def chosen(self, priorities: Floats, ladder: Ladder) -> Floats:
        """The move that the rule picks. `priorities` is [priority, column]."""
        moves = self._along(np.vstack([self.above / self.scale, priorities * self.scale]))
        for at, size in enumerate(np.abs(priorities).max(axis=1).tolist()):
            if size and np.abs(moves[at + 1]).max() > tie_tolerance(size, size):
                best = ladder.climb(self._program(priorities[at], self.curvature))
                return break_ties(best, list(priorities[at + 1 :]), ladder, -self.above).x
        if self.curvature is None and (move := self._least_distance(-moves[0], ladder)) is not None:
            return move * self.scale
        weight = self.scale.max() ** 2 / self.scale**2
        curvature = (self.curvature or Curvature.none(self.width))._replace(
            hessian=sp.diags_array(weight).tocsr()
        )
        return ladder.climb(self._program(weight * self.above, curvature)).x

    def _along(self, moves: Floats) -> Floats:
        """Each scaled move, less its part that would change a tight row."""
        column, row, value = self.scaled.where(self.is_tight[self.scaled.across])
        if not len(row):
            return moves
        equation = self.is_tight.cumsum() - 1
        return Equations(Entries(equation[row], column, value), equation[-1] + 1, self.width).without_effect(
            moves
        )

    def _broken(self, move: Floats) -> tuple[Bools, Bools]:
        """The rows, and the columns' bounds, that a scaled move breaks."""
        (column, row, value), move = self.entries, move * self.scale
        change = np.bincount(row, value * move[column], self.height)
        beyond = np.where(self.is_tight, np.abs(change), change - self.slack)
        return beyond > self.tolerance, np.maximum(self.least - move, move - self.most) > self.tolerance

    def _least_distance(self, move: Floats, ladder: Ladder) -> Floats | None:
        """The rule's scaled move, or None, given what it would be if only the tight rows limited it.

        A row that the move breaks is heeded from then on, and the columns linked to it are solved again.
        """
        heeded = self.is_tight
        for _ in range(2 if self.width <= _SMALL else _ROUNDS):
            rows, columns = self._broken(move)
            if not rows.any() and not columns.any():
                return move
            heeded, group = heeded | rows, np.zeros(self.width + self.height, np.intp)
            if self.width > _SMALL:
                group = _groups(self.entries.where(heeded[self.entries.across]), self.width, self.height)
            for each in np.unique(group[np.concatenate([columns, rows])]):
                columns, rows = np.split(group == each, [self.width])
                if (rows.sum() + columns.sum()) * columns.sum() > _DENSE_LIMIT:
                    return None
                if (solved := self._nearest_within(columns, rows)) is None:
                    ladder.retries += 1
                    return None
                move[columns] = solved
        ladder.retries += 1
        return None

    def _nearest_within(self, columns: Bools, rows: Bools) -> Floats | None:
        """The least distance for some columns under some rows, by an exact method; None if it fails."""
        scale = self.scale[columns]
        column, row, value = self.scaled.where(rows[self.scaled.across])
        matrix = np.zeros((int(rows.sum()), len(scale)))
        matrix[rows.cumsum()[row] - 1, columns.cumsum()[column] - 1] = value
        upper = np.append(self.most[columns] / scale, self.slack[rows]).clip(max=1e30)
        lower = np.append(self.least[columns] / scale, np.where(self.is_tight[rows], 0.0, -np.inf)).clip(
            min=-1e30
        )
        move, _, status, _ = daqp.solve(
            np.eye(len(scale)),
            self.above[columns] / scale,
            matrix,
            upper,
            lower,
            primal_tol=self.tolerance / 100,
        )
        return np.asarray(move) if status == 1 else None

    def _program(self, cost: Floats, curvature: Curvature | None) -> Program:
        column, row, value = self.entries
        matrix = ListedMatrix(row, column, value, self.height, self.width)
        return Program(cost, self.least, self.most, matrix, self.slack, self.is_tight, curvature)
