"""Picks one optimum of many, by a rule that owes nothing to the solver or to the order of rows.

Among optima, each priority is minimised in turn. What is still free then minimises the sum of
(x − lower)² ÷ (upper − lower). That optimum is unique, treats identical columns alike, and shares a tie
in proportion to room.
"""

from collections.abc import Sequence

import daqp
import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Bools, Floats, Ints
from ramplab.kernels.simplex import BASIC
from ramplab.kernels.sparse import Lines, gathered
from ramplab.kernels.ties import along, broken, face, groups, movable, nearest_problem
from ramplab.solver.ladder import Ladder
from ramplab.solver.program import (
    Curvature,
    Entries,
    ListedMatrix,
    Program,
    Solution,
    UnsolvedError,
    largest,
    tie_tolerance,
)
from ramplab.solver.projection import Equations

_FEASIBLE = 1e-8
_DENSE_LIMIT = 1_000_000
_ROUNDS = 30
_NO_BASIS, _NO_ORIGIN = np.zeros(0, bool), np.zeros(0)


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
    columns, tight = movable(
        *(program.lower, program.upper, program.is_equality, *program.matrix.column_lines[:2]),
        *(solution.dual, solution.reduced_cost, solution.tie),
        _NO_BASIS if solution.basis is None else solution.basis == BASIC,
    )
    if wanted is not None and len(columns):
        start, row, _ = _Face(solution, columns, tight, origin).lines
        group = groups(start, row, np.ones(row.max(initial=0) + 1, bool))[: len(columns)]
        columns = columns[np.isin(group, group[wanted[columns]])]
    if not len(columns):
        return solution
    optima, x = _Face(solution, columns, tight, origin), solution.x.copy()
    ranked = np.array([each[columns] for each in priorities]).reshape(-1, len(columns))
    moved = x[columns]
    try:
        moved += optima.chosen(ranked, ladder)
    except UnsolvedError:
        if optima.curvature is None:
            raise
        # Cones can leave the optima too thin for Clarabel. It has found one, so that one stands.
        ladder.retries += 1
    x[columns] = np.minimum(np.maximum(moved, program.lower[columns]), program.upper[columns])
    own = solution.program
    return Solution(
        own, x, own.rhs - own.matrix.times(x), solution.dual, solution.reduced_cost, solution.optima
    )


class _Face:
    """The optima around a solution: moves of some columns that keep the tight rows as they are.

    A scaled move is divided by the root of each column's room, which makes the rule's distance the plain one.
    """

    def __init__(self, solution: Solution, columns: Ints, tight: Bools, origin: Floats | None) -> None:
        program = solution.optima or solution.program
        slack = solution.slack if solution.optima is None else program.rhs - program.matrix.times(solution.x)
        start, row, value, limits, self.is_tight, self.slack = self._whole = face(
            *(*program.matrix.column_lines, columns, program.lower, program.upper, solution.x),
            *(_NO_ORIGIN if origin is None else origin, tight, slack),
        )
        self.lines, self.width = Lines(start, row, value), len(columns)
        self.scale, self.above, self.least, self.most = limits
        self.tolerance = max(_FEASIBLE, solution.rounding)
        self.curvature = None if program.curvature is None else program.curvature.around(solution.x, columns)

    def chosen(self, priorities: Floats, ladder: Ladder) -> Floats:
        """The move that the rule picks. `priorities` is [priority, column]."""
        moves = self._along(np.concatenate([(self.above / self.scale)[None], priorities * self.scale]))
        for at, effect in enumerate(np.abs(moves[1:]).max(axis=1).tolist()):
            if effect and effect > tie_tolerance(size := largest(priorities[at]), size):
                best = ladder.nearby(self._program(priorities[at], self.curvature))
                return break_ties(best, list(priorities[at + 1 :]), ladder, -self.above).x
        if self.curvature is None and (move := self._least_distance(-moves[0], ladder)) is not None:
            return np.asarray(move * self.scale)
        weight = self.scale.max() ** 2 / self.scale**2
        curvature = (self.curvature or Curvature.none(self.width))._replace(
            hessian=sp.diags_array(weight).tocsr()
        )
        return ladder.climb(self._program(weight * self.above, curvature)).x

    @property
    def _entries(self) -> Entries:
        return Entries(*gathered(*self.lines, np.arange(self.width)))

    def _along(self, moves: Floats) -> Floats:
        """Each scaled move, less its part that would change a tight row."""
        if len(found := along(*self.lines, self.scale, self.is_tight, moves)):
            return found
        column, row, value = (entries := self._entries).where(self.is_tight[entries.across])
        equation = self.is_tight.cumsum() - 1
        scaled = Entries(equation[row], column, value * self.scale[column])
        return Equations(scaled, equation[-1] + 1, self.width).without_effect(moves)

    def _least_distance(self, move: Floats, ladder: Ladder) -> Floats | None:
        """The rule's scaled move, or None, given what it would be if only the tight rows limited it.

        A row that the move breaks is heeded from then on, and the columns linked to it are solved again.
        """
        heeded = self.is_tight
        for _ in range(_ROUNDS):
            heeded, group, unsettled = broken(*self._whole, heeded, move, self.tolerance)
            if not len(unsettled):
                return move
            for each in unsettled.tolist():
                columns, *problem = nearest_problem(*self._whole, group, each, _DENSE_LIMIT)
                if not len(columns):
                    return None
                solved, _, status, _ = daqp.solve(
                    np.eye(len(columns)), *problem, primal_tol=self.tolerance / 100
                )
                if status != 1:
                    ladder.retries += 1
                    return None
                move[columns] = solved
        ladder.retries += 1
        return None

    def _program(self, cost: Floats, curvature: Curvature | None) -> Program:
        column, row, value = self._entries
        matrix = ListedMatrix(row, column, value, len(self.slack), self.width)
        return Program(cost, self.least, self.most, matrix, self.slack, self.is_tight, curvature)
