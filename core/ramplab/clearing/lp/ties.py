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
from scipy.linalg import lapack

from ramplab.arrays import Bools, Floats, Ints
from ramplab.clearing.lp.highs import Simplex
from ramplab.clearing.lp.interior import Curvature, solve_interior
from ramplab.clearing.lp.program import TOLERANCE_TIE, Entries, Matrix, Program, Solution, renumber

_TOLERANCE = 1e-9
_DENSE_LIMIT = 400_000


def break_ties(solution: Solution, priorities: Sequence[Floats], simplex: Simplex) -> Solution:
    """The chosen optimum. The shadow prices hold for every optimum, so they stay."""
    program = solution.program
    free = (np.abs(solution.reduced_cost) <= TOLERANCE_TIE) & (program.upper - program.lower > _TOLERANCE)
    if solution.curved is not None:
        free &= ~solution.curved
    tight = program.is_equality | (solution.dual < -TOLERANCE_TIE)
    columns = free.nonzero()[0]
    while face := _Face.find(solution, columns, tight):
        moves = face.along(
            [face.distance(), *(priority[face.columns] * face.scale for priority in priorities)]
        )
        open_priority = np.abs(moves[1:]).max(axis=1, initial=0.0) > TOLERANCE_TIE
        if not open_priority.any():
            return face.moved(face.least_distance(-moves[0]))
        first = int(open_priority.argmax())
        solution, columns, tight = face.minimise(priorities[first], simplex)
        priorities = priorities[first + 1 :]
    return solution


class _Face:
    """The optima around a solution: moves of some columns that keep the tight rows as they are.

    Moves are scaled by the root of each column's room, which makes the rule's distance the plain one.
    """

    def __init__(self, solution: Solution, columns: Ints, entries: Entries, tight: Bools) -> None:
        program = solution.program
        self.solution, self.columns, self.tight = solution, columns, tight
        self.rows, row = renumber(entries.across, program.matrix.height)
        lower, upper, x = program.lower[columns], program.upper[columns], solution.x[columns]
        room = upper - lower
        self.scale = np.sqrt(np.where(room < np.inf, room, 1.0))
        self.above = np.where(lower > -np.inf, x - lower, x)
        self.least = np.minimum(lower - x, 0.0) / self.scale
        self.most = np.maximum(upper - x, 0.0) / self.scale
        self.entries = Entries(entries.line, row, entries.value * self.scale[entries.line])
        self.is_tight = tight[self.rows]
        self.slack = np.where(self.is_tight, 0.0, np.maximum(solution.slack[self.rows], 0.0))

    @classmethod
    def find(cls, solution: Solution, columns: Ints, tight: Bools) -> "_Face | None":
        """The face, less each column that is the last one free in a tight row. None if that leaves none."""
        entries = solution.program.matrix.columns(columns)
        line, row = entries.line[tight[entries.across]], entries.across[tight[entries.across]]
        free = np.ones(len(columns), bool)
        while len(held := line[np.bincount(row)[row] == 1]):
            free[held] = False
            line, row = line[free[line]], row[free[line]]
        if not free.any():
            return None
        entries = entries.where(free[entries.line])
        return cls(solution, columns[free], entries._replace(line=(free.cumsum() - 1)[entries.line]), tight)

    def distance(self) -> Floats:
        return self.above / self.scale

    def along(self, vectors: Sequence[Floats]) -> Floats:
        """Each vector, less its part that would change a tight row."""
        moves = np.array(vectors)
        entries = self.entries.where(self.is_tight[self.entries.across])
        rows, row = renumber(entries.across, len(self.rows))
        if not len(rows):
            return moves
        value = entries.value / np.sqrt(np.bincount(row, entries.value**2))[row]
        # Tight rows may repeat one another. A slight ridge allows for that, and a second pass undoes it.
        if len(rows) * len(self.columns) > _DENSE_LIMIT // 20:
            normals = sp.csr_array((value, (row, entries.line)), shape=(len(rows), len(self.columns)))
            solve = sp.linalg.factorized((normals @ normals.T + 1e-11 * sp.eye_array(len(rows))).tocsc())
        else:
            normals = np.zeros((len(rows), len(self.columns)))
            normals[row, entries.line] = value
            gram = normals @ normals.T
            gram.flat[:: len(rows) + 1] += 1e-11
            factor = lapack.dpotrf(gram)[0]

            def solve(rhs: Floats) -> Floats:
                return lapack.dpotrs(factor, rhs)[0]  # type: ignore[no-any-return]

        for _ in range(2):
            moves -= (normals.T @ solve(normals @ moves.T)).T
        return moves

    def allows(self, move: Floats) -> bool:
        change = np.bincount(
            self.entries.across, self.entries.value * move[self.entries.line], len(self.rows)
        )
        beyond = np.where(self.is_tight, np.abs(change), change - self.slack).max(initial=0.0)
        return bool(max(beyond, (self.least - move).max(), (move - self.most).max()) <= 10 * _TOLERANCE)

    def least_distance(self, unlimited: Floats) -> Floats:
        """The rule's move, given what it would be if only the tight rows limited it."""
        if self.allows(unlimited):
            return unlimited
        width, height = len(self.columns), len(self.rows)
        if (height + width) * width <= _DENSE_LIMIT:
            rows = np.zeros((height, width))
            rows[self.entries.across, self.entries.line] = self.entries.value
            upper = np.concatenate([self.most, self.slack]).clip(max=1e30)
            lower = np.concatenate([self.least, np.where(self.is_tight, 0.0, -np.inf)]).clip(min=-1e30)
            move, _, status, _ = daqp.solve(
                np.eye(width), self.distance(), rows, upper, lower, primal_tol=1e-10
            )
            if status == 1 and self.allows(move):
                return np.asarray(move)
        no_cones = sp.csr_array((0, width)), np.zeros(0)
        return solve_interior(self._program(self.distance()), Curvature(sp.eye_array(width), *no_cones)).x

    def minimise(self, priority: Floats, simplex: Simplex) -> tuple[Solution, Ints, Bools]:
        """A solution that is best by the priority, with the free columns and tight rows that keep it so."""
        program = self._program(priority[self.columns] * self.scale)
        found = simplex.solve(program)
        tight = self.tight.copy()
        tight[self.rows[found.dual < -TOLERANCE_TIE]] = True
        return (
            self.moved(found.x),
            self.columns[np.abs(found.reduced_cost) <= TOLERANCE_TIE * self.scale],
            tight,
        )

    def moved(self, move: Floats) -> Solution:
        program, x = self.solution.program, self.solution.x.copy()
        x[self.columns] += move * self.scale
        return replace(self.solution, x=x, slack=program.rhs - program.matrix.by_row @ x)

    def _program(self, cost: Floats) -> Program:
        line, row, value = self.entries
        matrix = sp.coo_array((value, (row, line)), shape=(len(self.rows), len(self.columns)))
        return Program(cost, self.least, self.most, Matrix(matrix), self.slack, self.is_tight)
