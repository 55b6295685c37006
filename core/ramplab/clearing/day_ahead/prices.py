"""Reads every step's prices from one valid set of shadow prices."""

from functools import cached_property

import numpy as np

from ramplab.arrays import TOLERANCE_PRICE, Floats, Ints
from ramplab.clearing.day_ahead.statement import Statement, Statements
from ramplab.clearing.model.formulation import Role
from ramplab.clearing.prices import Prices
from ramplab.clearing.solve.from_lp import SolvedClearing
from ramplab.solver.duals import Direction, Duals
from ramplab.solver.integer.hull import Hull
from ramplab.solver.program import Solution


class PricingRun(SolvedClearing):
    """A whole window that is settled at once, so its steps cannot each choose their own shadow prices."""

    def __init__(
        self, statements: Statements, statement: Statement, solution: Solution, duals: Duals | Hull
    ) -> None:
        super().__init__(statements.engine, statement.window, statement.compiled, solution, statements.solver)
        self._duals = duals  # type: ignore[assignment]
        for role in (Role.BALANCE, Role.RESERVE, Role.LIMIT):
            duals.probe(self._rows(self._model.roles[role], None))

    def uses_next_mw(self, step: int = 0) -> bool:
        """By option, or because a MW less could only be spilt."""
        is_stuck = self.price_range(step).low <= TOLERANCE_PRICE - self.window.penalty[step]
        return bool(is_stuck or self._engine.system.options.at_step == "next-mw")

    def energy_prices(self, step: int = 0) -> Prices:
        low, high = self.price_range(step)
        return Prices(min(max(self._worth(self._one_set, self._more_demand(step)), low), high), low, high)

    def of_step(self, step: int) -> Prices:
        """By bus on a network. A unit abroad has its zone's congestion price added."""
        prices = self.prices(step, per_bus=True)
        imports, exports = (self._one_set[self._rows([name], step)] for name in ("import", "export"))
        if not len(imports):
            return prices
        by_zone = ((imports - exports) / self._compiled.weights[step]).round(9)
        return prices.replace(adder=np.append(by_zone, 0.0)[self.case.units.zone])

    def _shadow_prices(self, step: int, wanted: Ints) -> Floats:
        return self._one_set

    @cached_property
    def _one_set(self) -> Floats:
        """That for slightly less demand in every step, then less reserve, then more room on lines."""
        each_step, furthest = [], 0.0
        for step, weight in enumerate(self._compiled.weights):
            (rows, weights, offset), (low, high) = self._more_demand(step), self.price_range(step)
            sign, end = (-weight, high) if self.uses_next_mw(step) else (weight, low)
            each_step.append(Direction(rows, sign * weights))
            furthest += sign * (end - offset)
        every = Direction(*(np.concatenate([each[field] for each in each_step]) for field in (0, 1)))  # type: ignore[arg-type]
        required, eased = (self._rows(self._model.roles[role], None) for role in (Role.RESERVE, Role.LIMIT))
        then = [Direction(rows, -np.ones(len(rows))) for rows in (required, eased)] + each_step
        then += [Direction(row, -np.ones(1)) for row in np.append(required, eased)[:, None]]
        value = max(self._duals.range(every)[0], furthest)
        wanted = np.concatenate([every.rows, required, eased])
        return self._duals.choose(
            wanted, every, value, [each for each in then if self._duals.is_open(each.rows)]
        )
