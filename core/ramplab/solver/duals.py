"""Every valid set of shadow prices for a solution, rather than the one a solver happened on.

Shadow prices are valid when they are complementary to the solution. The least and the greatest value of
a change in right-hand sides, over all of them, are the exact one-sided derivatives of the cost.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Floats, Ints
from ramplab.kernels.duals import AT_LOWER, AT_UPPER, INSIDE, price_limits, sides, still_open
from ramplab.solver.ladder import Ladder
from ramplab.solver.program import (
    TOLERANCE_TIE,
    Entries,
    ListedMatrix,
    Program,
    Solution,
    UnboundedError,
    renumber,
)
from ramplab.solver.ties import break_ties

_UNIQUE = 1e-10
_FEW_ENTRIES = 100


class Direction(NamedTuple):
    """A change in the right-hand sides of some distinct rows."""

    rows: Ints
    weights: Floats
    offset: float = 0.0
    """What the change costs besides, whatever the shadow prices."""

    def worth(self, dual: Floats) -> float:
        return float(dual[self.rows] @ self.weights) + self.offset


class Duals:
    """The valid shadow prices of a solution."""

    def __init__(self, solution: Solution, ladder: Ladder) -> None:
        program = solution.program
        self._solution, self._ladder = solution, ladder
        self._unit, near = solution.tie / TOLERANCE_TIE, max(TOLERANCE_MW, solution.rounding)
        limits = program.lower, program.upper, program.is_equality
        self._side, self.binding = sides(*limits, solution.x, solution.slack, near)
        self._open = still_open(*program.matrix.column_lines[:2], self._side, self.binding)
        self._unsure = self._open.copy()
        self._is_ranked = False
        self._choices: list[tuple[Floats, Program, Floats]] = []

    def probe(self, rows: Ints) -> None:
        """Find out at once if all these rows' prices are unique, which spares a search for each.

        They are if a mix of them has no range, when no weight in it is a rational multiple of another.
        """
        if not self._are_sure(rows) and len(rows := rows[self._unsure[rows]]) > 1:
            low, high = self.range(Direction(rows, np.exp(np.arange(len(rows)) / len(rows))))
            self._unsure[rows] = high - low > _UNIQUE * self._unit

    def range(self, direction: Direction) -> tuple[float, float]:
        """The cost saved by a step against the direction, and the cost of a step along it."""
        value = direction.worth(self._solution.dual)
        if self._are_sure(direction.rows):
            return value, value
        weights = self._weights(direction)
        below, above = self._least(weights), -self._least(-weights)
        if len(direction.rows) == 1 and direction.weights[0] and above - below <= _UNIQUE * self._unit:
            self._unsure[direction.rows] = False
        return value + below, value + above

    def is_open(self, rows: Ints) -> bool:
        """Whether any of these rows may have more than one price."""
        return bool(np.count_nonzero(self._unsure[rows]))

    def least(self, direction: Direction) -> Floats | None:
        """Shadow prices at which the direction is worth least; None if there is no least."""
        dual = self._solution.dual.copy()
        if self.is_open(direction.rows):
            if (found := self._best(self._problem, self._weights(direction))) is None:
                return None
            dual[self._rows] += found.x * self._unit
        return dual

    def choose(self, wanted: Ints, first: Direction, value: float, then: Iterable[Direction]) -> Floats:
        """Shadow prices at which `first` is worth `value`, and then each other is least.

        If the `wanted` rows have only one price, it returns the solution's own array.
        """
        dual = self._solution.dual
        if self._are_sure(wanted):
            return dual
        # Each step keeps the last one's answer and the limits that priced it, so it is surely feasible.
        gap = (value - first.worth(dual)) / self._unit
        toward, change = math.copysign(1.0, gap) * self._weights(first), np.zeros(len(self._rows))
        used = toward.nonzero()[0]
        row = Entries(np.zeros_like(used), used, toward[used])
        problem = self._problem.with_rows(row, np.array([abs(gap)]), equal=False)
        for weights in chain([-toward], map(self._weights, then)):
            if weights[problem.lower < problem.upper].any() and (found := self._best(problem, weights)):
                change, is_held = found.x, np.abs(found.reduced_cost) > _UNIQUE
                lower, upper = np.where(is_held, change, [problem.lower, problem.upper])
                is_equality = problem.is_equality | (found.dual < -_UNIQUE)
                # Rows that all but repeat each other are met only to within rounding.
                rhs = problem.rhs - np.where(is_equality, found.slack, np.minimum(found.slack, 0.0))
                problem = replace(problem, lower=lower, upper=upper, rhs=rhs, is_equality=is_equality)
        chosen = dual.copy()
        chosen[self._rows] += change * self._unit
        self._choices.append((chosen, problem, change))
        return chosen

    def shared(self, chosen: Floats, wanted: Ints) -> Floats:
        """What `choose` gave, with any `wanted` price that it left open shared as a tie is, toward zero."""
        for each, problem, change in self._choices:
            if each is chosen:
                tied, chosen = Solution.at(problem, change, np.zeros(len(problem.rhs))), chosen.copy()
                origin, among = -self._solution.dual[self._rows] / self._unit, np.isin(self._rows, wanted)
                chosen[self._rows] = (
                    break_ties(tied, [], self._ladder, origin, among).x - origin
                ) * self._unit
        return chosen

    def move(self, direction: Direction) -> Floats:
        """The cheapest change in the solution for one step along the direction."""
        program = self._solution.program
        rhs = np.zeros(len(program.rhs))
        rhs[direction.rows] = direction.weights
        rhs[~self.binding] = np.inf
        at_lower, at_upper, found = (
            self._side & AT_LOWER > 0,
            self._side & AT_UPPER > 0,
            self._solution.reduced_cost,
        )
        lower, upper = np.where(at_lower, 0.0, -np.inf), np.where(at_upper, 0.0, np.inf)
        # A reduced cost of the wrong sign is rounding.
        cost = found * np.where(found > 0, at_lower, at_upper) + program.matrix.worth(
            self._solution.dual * self.binding
        )
        return self._ladder.climb(Program(cost, lower, upper, program.matrix, rhs, program.is_equality)).x

    def _are_sure(self, rows: Ints) -> bool:
        """Whether their prices are known to be unique. If not, no further row can be closed."""
        if self.is_open(rows) and not self._is_ranked:
            self._is_ranked = True
            if len(fixed := self._fixed_together()):
                self._open[fixed] = False
                self._open = still_open(
                    *self._solution.program.matrix.column_lines[:2], self._side, self._open
                )
                self._unsure &= self._open
        return not self.is_open(rows)

    def _fixed_together(self) -> Ints:
        """Where only a few rows are open, those that several columns fix between them, as links' do."""
        inside = self._solution.program.matrix.columns((self._side == INSIDE).nonzero()[0])
        line, row, value = inside.where(self._open[inside.across])
        if not 0 < len(row) <= _FEW_ENTRIES:
            return row[:0]
        (rows, row), (lines, line) = renumber(row, len(self._open)), renumber(line, line[-1] + 1)
        dense = np.zeros((len(lines), len(rows)))
        dense[line, row] = value
        _, sizes, ways = np.linalg.svd(dense / np.abs(dense).max(axis=1, keepdims=True))
        loose = ways[np.count_nonzero(sizes > 1e-4) :]
        return np.asarray(rows[np.abs(loose).max(axis=0, initial=0.0) < 1e-12])

    @cached_property
    def _rows(self) -> Ints:
        return self._open.nonzero()[0]

    @cached_property
    def _problem(self) -> Program:
        """Limits on the change in each open row's price."""
        solution, rows = self._solution, self._rows
        prices = solution.dual, solution.reduced_cost
        lower, upper, line, across, value, limit, is_exact = price_limits(
            *solution.program.matrix.row_lines,
            solution.program.is_equality,
            *prices,
            self._side,
            rows,
            self._unit,
        )
        matrix = ListedMatrix(line, across, value, len(limit), len(rows))
        return Program(np.zeros(len(rows)), lower, upper, matrix, limit, is_exact)

    def _weights(self, direction: Direction) -> Floats:
        weights = np.zeros(len(self._open))
        weights[direction.rows] = direction.weights
        return weights[self._rows]

    def _least(self, weights: Floats) -> float:
        """The least that a change in the open prices can be worth."""
        found = self._best(self._problem, weights)
        return -math.inf if found is None else float(weights @ found.x) * self._unit

    def _best(self, problem: Program, weights: Floats) -> Solution | None:
        try:
            return self._ladder.nearby(replace(problem, cost=weights))
        except UnboundedError:
            return None
