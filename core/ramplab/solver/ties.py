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
from ramplab.solver.highs import Simplex
from ramplab.solver.interior import solve_interior
from ramplab.solver.program import TOLERANCE_TIE, Curvature, Entries, Matrix, Program, Solution, renumber
from ramplab.solver.projection import Equations

_TOLERANCE = 1e-9
_FEASIBLE = 1e-8
_DENSE_LIMIT = 1_000_000
_ROUNDS = 30
_SMALL = 120


def break_ties(solution: Solution, priorities: Sequence[Floats], simplex: Simplex) -> Solution:
    """The chosen optimum. The shadow prices hold for every optimum, so they stay."""
    program = solution.program
    free = (np.abs(solution.reduced_cost) <= TOLERANCE_TIE) & (program.upper - program.lower > _TOLERANCE)
    if solution.curved is not None:
        free &= ~solution.curved
    tight = program.is_equality | (solution.dual < -TOLERANCE_TIE)
    columns = free.nonzero()[0]
    if solution.basis is not None:
        basic_columns, nonbasic_rows = solution.basis
        if np.count_nonzero(free[basic_columns]) == len(columns) and tight[nonbasic_rows].all():
            return solution
    while face := _Face.find(solution, columns, tight):
        moves = face.along(
            np.array([face.distance(), *(priority[face.columns] * face.scale for priority in priorities)])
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

    def along(self, moves: Floats) -> Floats:
        """Each move, less its part that would change a tight row."""
        column, row, value = self.entries.where(self.is_tight[self.entries.across])
        if not len(row):
            return moves
        equation = self.is_tight.cumsum() - 1
        equations = Equations(Entries(equation[row], column, value), equation[-1] + 1, len(self.columns))
        return equations.without_effect(moves)

    def broken(self, move: Floats) -> tuple[Bools, Bools]:
        """The rows, and the columns' bounds, that a move breaks."""
        column, row, value = self.entries
        change = np.bincount(row, value * move[column], len(self.rows))
        beyond = np.where(self.is_tight, np.abs(change), change - self.slack)
        return beyond > _FEASIBLE, np.maximum(self.least - move, move - self.most) > _FEASIBLE

    def least_distance(self, move: Floats) -> Floats:
        """The rule's move, given what it would be if only the tight rows limited it.

        A row that the move breaks is heeded from then on, and the columns linked to it are solved again.
        """
        heeded = self.is_tight
        for _ in range(_ROUNDS):
            rows, columns = self.broken(move)
            if not rows.any() and not columns.any():
                return move
            if len(self.columns) <= _SMALL:
                solved = self._nearest_within(np.ones_like(columns), np.ones_like(rows))
                if solved is None or any(each.any() for each in self.broken(solved)):
                    break
                return solved
            heeded = heeded | rows
            column, row, _ = self.entries.where(heeded[self.entries.across])
            width, size = len(self.columns), len(self.columns) + len(self.rows)
            links = sp.csr_array(
                (np.ones(len(row)), width + row, column.searchsorted(np.arange(size + 1))), (size, size)
            )
            group = connected_components(links, connection="weak")[1]
            for each in np.unique(group[np.concatenate([columns, rows])]):
                part = group[:width] == each
                if (solved := self._nearest_within(part, group[width:] == each)) is None:
                    return self._nearest_by_interior_point()
                move[part] = solved
        return self._nearest_by_interior_point()

    def _nearest_within(self, columns: Bools, rows: Bools) -> Floats | None:
        """The least distance for some columns under some rows, by an exact method; None if it fails."""
        width, height = int(columns.sum()), int(rows.sum())
        if (height + width) * width > _DENSE_LIMIT:
            return None
        column, row, value = self.entries.where(rows[self.entries.across])
        matrix = np.zeros((height, width))
        matrix[rows.cumsum()[row] - 1, columns.cumsum()[column] - 1] = value
        upper = np.concatenate([self.most[columns], self.slack[rows]]).clip(max=1e30)
        lower = np.concatenate([self.least[columns], np.where(self.is_tight[rows], 0.0, -np.inf)]).clip(
            min=-1e30
        )
        move, _, status, _ = daqp.solve(
            np.eye(width), self.distance()[columns], matrix, upper, lower, primal_tol=1e-10
        )
        return np.asarray(move) if status == 1 else None

    def _nearest_by_interior_point(self) -> Floats:
        width = len(self.columns)
        curvature = Curvature(sp.eye_array(width), sp.csr_array((0, width)), np.zeros(0), [])
        return solve_interior(replace(self._program(self.distance()), curvature=curvature)).x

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
