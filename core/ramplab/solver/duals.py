"""Every valid set of shadow prices for a solution, rather than the one a solver happened on.

Shadow prices are valid when they are complementary to the solution. The least and the greatest value of
a change in right-hand sides, over all of them, are the exact one-sided derivatives of the cost.
"""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Bools, Floats, Ints
from ramplab.solver.highs import Simplex
from ramplab.solver.program import Entries, Program, Solution, UnboundedError, renumber


class Direction(NamedTuple):
    """A change in the right-hand sides of some distinct rows."""

    rows: Ints
    weights: Floats
    offset: float = 0.0
    """What the change costs besides, whatever the shadow prices."""

    def worth(self, dual: Floats) -> float:
        return float(dual[self.rows] @ self.weights) + self.offset


class Duals:
    """The valid shadow prices of a solution. `simplex` is scratch space."""

    def __init__(self, solution: Solution, simplex: Simplex) -> None:
        program = solution.program
        self._solution, self._simplex = solution, simplex
        self._at_lower = solution.x <= program.lower + TOLERANCE_MW
        self._at_upper = solution.x >= program.upper - TOLERANCE_MW
        self.binding: Bools = program.is_equality | (solution.slack <= TOLERANCE_MW)
        # A column inside its bounds fixes the price of its last open row.
        self._open = self.binding.copy()
        line, row, _ = program.matrix.columns((~(self._at_lower | self._at_upper)).nonzero()[0])
        while True:
            still_open = self._open[row]
            line, row = line[still_open], row[still_open]
            if not len(fixed := row[np.bincount(line)[line] == 1]):
                break
            self._open[fixed] = False
        self._unsure = self._open.copy()

    def probe(self, rows: Ints) -> None:
        """Find out at once if all these rows' prices are unique, which spares a search for each.

        They are if a mix of them has no range, when no weight in it is a rational multiple of another.
        """
        if len(rows := rows[self._unsure[rows]]) > 1:
            low, high = self.range(Direction(rows, np.exp(np.arange(len(rows)) / len(rows))))
            self._unsure[rows] = high - low > 1e-10

    def range(self, direction: Direction) -> tuple[float, float]:
        """The cost saved by a step against the direction, and the cost of a step along it."""
        value = direction.worth(self._solution.dual)
        if not self._unsure[direction.rows].any():
            return value, value
        self._load()
        weights = self._weights(direction)
        below, above = self._least(weights)[0], -self._least(-weights)[0]
        if len(direction.rows) == 1 and direction.weights[0] and above - below <= 1e-10:
            self._unsure[direction.rows] = False
        return value + below, value + above

    def choose(self, wanted: Ints, first: Direction, value: float, then: Iterable[Direction]) -> Floats:
        """Shadow prices, settled on the `wanted` rows: `first` is worth `value`, then each other is least."""
        dual = self._solution.dual
        if not self._unsure[wanted].any():
            return dual
        self._load()
        self._hold(self._weights(first), value - first.worth(dual))
        _, change = self._least(np.zeros(len(self._rows)))
        for direction in then:
            if (weights := self._weights(direction)).any():
                least, at = self._least(weights)
                if math.isfinite(least):
                    self._hold(weights, least)
                    change = at
        dual = dual.copy()
        dual[self._rows] += change
        return dual

    def move(self, direction: Direction) -> Floats:
        """The cheapest change in the solution for one step along the direction."""
        program = self._solution.program
        rhs = np.zeros(len(program.rhs))
        rhs[direction.rows] = direction.weights
        rhs[~self.binding] = np.inf
        lower, upper = np.where(self._at_lower, 0.0, -np.inf), np.where(self._at_upper, 0.0, np.inf)
        cost = self._reduced_cost + program.matrix.by_column @ (self._solution.dual * self.binding)
        return self._simplex.solve(Program(cost, lower, upper, program.matrix, rhs, program.is_equality)).x

    @cached_property
    def _rows(self) -> Ints:
        return self._open.nonzero()[0]

    @cached_property
    def _reduced_cost(self) -> Floats:
        """The solver's, less any rounding that has the wrong sign."""
        found = self._solution.reduced_cost
        return np.where(found > 0, found * self._at_lower, found * self._at_upper)

    @cached_property
    def _problem(self) -> tuple[Floats, Floats, Entries, Floats, Floats]:
        """Limits on the change in each open row's price: no column's reduced cost may change sign."""
        solution, rows = self._solution, self._rows
        program = solution.program
        entries = program.matrix.rows(rows)
        entries = entries.where(~(self._at_lower & self._at_upper)[entries.across])
        row, column, value = entries
        least = np.where(self._at_lower, -np.inf, self._reduced_cost)
        most = np.where(self._at_upper, np.inf, self._reduced_cost)

        lower = np.full(len(rows), -np.inf)
        upper = np.where(program.is_equality[rows], np.inf, np.maximum(-solution.dual[rows], 0.0))
        alone = np.bincount(column)[column] == 1
        ends = np.array([least[column[alone]], most[column[alone]]]) / value[alone]
        np.maximum.at(lower, row[alone], ends.min(axis=0))
        np.minimum.at(upper, row[alone], ends.max(axis=0))

        shared = entries.where(~alone)
        order = shared.across.argsort(kind="stable")
        columns, line = renumber(shared.across[order], program.matrix.width)
        return (
            lower,
            upper,
            Entries(line, shared.line[order], shared.value[order]),
            least[columns],
            most[columns],
        )

    def _load(self) -> None:
        if self._simplex.holds is not self._problem:
            self._simplex.load(np.zeros(len(self._rows)), *self._problem)
            self._simplex.holds = self._problem

    def _weights(self, direction: Direction) -> Floats:
        weights = np.zeros(len(self._open))
        weights[direction.rows] = direction.weights
        return weights[self._rows]

    def _least(self, weights: Floats) -> tuple[float, Floats]:
        self._simplex.highs.changeColsCost(len(weights), np.arange(len(weights)), weights)
        try:
            change = np.array(self._simplex.run().col_value)
        except UnboundedError:
            return -math.inf, np.zeros(len(weights))
        return float(weights @ change), change

    def _hold(self, weights: Floats, value: float) -> None:
        if len(used := weights.nonzero()[0]):
            self._simplex.holds = None
            self._simplex.check(self._simplex.highs.addRow(value, value, len(used), used, weights[used]))
