"""A clearing that is read from the solution of its linear program."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Floats, Ints
from ramplab.clearing.model.compiled import Compiled
from ramplab.clearing.power_flow import demand_shares
from ramplab.clearing.prices import BusPrices, Prices, Range, ReservePrices
from ramplab.clearing.solve.clearing import Clearing, Move
from ramplab.clearing.window import Window
from ramplab.solver.duals import Direction, Duals
from ramplab.solver.program import InfeasibleError, Solution

if TYPE_CHECKING:
    from ramplab.clearing.solve.engine import Engine

_NO_ROWS = np.zeros(0, np.intp)


class SolvedClearing(Clearing):
    def __init__(self, engine: Engine, window: Window, compiled: Compiled, solution: Solution) -> None:
        self._compiled, self._solution, self._steps = compiled, solution, len(window)
        plan_mw = np.minimum(
            np.maximum(compiled.output_mw(solution.x)[: self._steps], window.lowest_mw), window.highest_mw
        )
        shortage_mw, surplus_mw = self._violation_mw("shortage"), self._violation_mw("surplus")
        super().__init__(engine, window, plan_mw, shortage_mw, surplus_mw)
        self._ranges: dict[int, Range] = {}
        self._prices: dict[int, Prices] = {}
        self.limits = compiled.model.shape.limits or ()
        if window.bus_demand_mw is not None:
            self.injection_mw = engine.by_bus(plan_mw) + shortage_mw - surplus_mw - window.bus_demand_mw
            self.flow_mw = self.injection_mw @ engine.grid.shift.T
            self.overload_mw = float(self._violation_mw("overload")[0].sum()) if self.limits else 0.0

    @property
    def cost_per_h(self) -> float:
        """The whole window's cost, with each step weighted by its length."""
        return float(self._solution.program.cost @ self._solution.x)

    @cached_property
    def reserve_plan_mw(self) -> Floats | None:  # type: ignore[override]
        reserves = self.case.reserves
        if reserves is None or self.window.requirement_mw is None:
            return None
        held_mw = np.zeros((self._steps, len(self.case.units), len(reserves.name)))
        if len(reserves.offer_mw):
            taken_mw = np.maximum(self._value("reserve"), 0.0)
            np.add.at(held_mw.transpose(1, 2, 0), (reserves.offer_unit, reserves.offer_reserve), taken_mw.T)
        held_mw.flags.writeable = False
        return held_mw

    @cached_property
    def product_mw(self) -> dict[str, Floats]:  # type: ignore[override]
        awards = self._compiled.model.awards
        return {
            name: self._compiled.evaluate(each, self.window, self._solution.x)[0]
            for name, each in awards.items()
        }

    @property
    def product_cost_per_h(self) -> float:  # type: ignore[override]
        compiled, x = self._compiled, self._solution.x
        declared = sum(
            compiled.declared_cost(name, self.window, x) for name in compiled.model.product_variables
        )
        return declared + sum(
            float(compiled.evaluate(cost, self.window, x)[0].sum()) for cost in compiled.model.costs
        )

    @property
    def loss_mw(self) -> float:
        window = self.window
        slope_mw = 0.0 if window.loss_factor is None else window.loss_factor[0] @ self.injection_mw[0]
        return float(window.loss_mw[0] + slope_mw)

    def price_range(self, step: int = 0) -> Range:
        step = range(self._steps)[step]
        if step not in self._ranges:
            demand = self._more_demand(step)
            if step == 0 and (self.limits or self.window.requirement_mw is not None):
                self._duals.probe(np.concatenate([demand.rows, self._required_rows(step)]))
            self._ranges[step] = Range(*self._duals.range(demand))
        # Shortage or surplus can always take a marginal MW of demand, whatever limits were put on them.
        penalty = float(self.window.penalty[step])
        return Range(*(round(min(max(end, -penalty), penalty), 9) for end in self._ranges[step]))

    def prices(self, step: int = 0, *, per_bus: bool = False) -> Prices:
        step = range(self._steps)[step]
        if step not in self._prices:
            self._prices[step] = self._all_prices(step)
        prices = self._prices[step]
        return prices.replace(buses=self._bus_prices(step) if per_bus and self.flow_mw is not None else None)

    def ramp_prices(self) -> Floats:
        compiled, matrix = self._compiled, self._solution.program.matrix
        dual = self._shadow_prices(0, compiled.first_step_rows(matrix))
        of_ramps = np.zeros(len(dual))
        of_ramps[compiled.ramp_rows] = dual[compiled.ramp_rows]
        ahead, worth = (compiled.view(matrix.by_column @ each, "block")[0] for each in (of_ramps, dual))
        first = self.window.blocks.first
        # Where the price was held to the penalty, each unit's own price still follows the shadow prices.
        held = 0.0 if self.flow_mw is not None else self._more_demand(0).worth(dual) - self.prices().price
        return np.asarray(ahead[first] + self._first_ramp_prices(worth[first]) + held).round(8)

    def margin(self, step: int = 0) -> list[Move]:
        step = range(self._steps)[step]
        compiled, price, weight = self._compiled, self.prices(step).price, self._compiled.weights[step]
        sign = 1.0 if self.uses_next_mw(step) else -1.0
        rows, weights, offset = self._more_demand(step)
        try:
            change = sign * self._duals.move(Direction(rows, sign * weights * weight))
        except InfeasibleError:
            change = None
        if (
            change is None
            or abs(self._solution.program.cost @ change / weight + offset) > self.window.penalty[step] + 1e-6
        ):
            return [Move("shortage" if price > 0 else "surplus", step, 0, math.copysign(1.0, price), price)]
        dollars = self._solution.program.cost * change / weight
        moves = [
            Move(
                name,
                int(at),
                int(column),
                float(mw[at, column]),
                float(compiled.view(dollars, name)[at, column]),
            )
            for name in compiled.model.variables
            for mw in [compiled.view(change, name)]
            for at, column in zip(*np.nonzero(np.abs(mw) > 1e-9), strict=True)
        ]
        for node, share in enumerate(self._shed_shares(step).tolist()):
            if share:
                moves.append(Move("shortage", step, node, share, share * float(self.window.penalty[step])))
        if abs(rest := float(dollars[compiled.is_auxiliary].sum())) > 1e-9:
            moves.append(Move("product cost", step, 0, 0.0, rest))
        return moves

    def intertie_prices(self) -> Floats:
        """[zone]: its price less the home one, in a window that has intertie limits."""
        imports, exports = self._rows("import", 0), self._rows("export", 0)
        dual = self._shadow_prices(0, np.concatenate([imports, exports]))
        return (dual[imports] - dual[exports]).round(9)

    @cached_property
    def _duals(self) -> Duals:
        return self._engine.solver.duals(self._solution)

    def _value(self, name: str) -> Floats:
        return self._compiled.view(self._solution.x, name)[: self._steps]  # type: ignore[no-any-return]

    def _violation_mw(self, name: str) -> Floats:
        mw = self._value(name)
        return np.maximum(mw.round(9), 0.0) if np.count_nonzero(mw) else mw

    def _rows(self, name: str, step: int) -> Ints:
        rows = self._compiled.rows.get(name)
        return _NO_ROWS if rows is None else rows[step : step + 1].ravel()

    def _more_demand(self, step: int) -> Direction:
        """A MW more, spread as demand is, scaled so that its worth is in $/MWh whatever the step's length."""
        window, rows, weight = self.window, self._rows("balance", step), self._compiled.weights[step]
        if window.bus_demand_mw is None:
            return Direction(rows, np.ones(1) / weight)
        shed = self._shed_shares(step)
        shares = demand_shares(window.bus_demand_mw[step]) - shed
        delivered = shares.sum() - (0.0 if window.loss_factor is None else window.loss_factor[step] @ shares)
        rows, weights = np.append(rows, self._rows("flow", step)), np.append(delivered, self._shift @ shares)
        return Direction(rows, weights / weight, float(shed.sum() * window.penalty[step]))

    def _shed_shares(self, step: int) -> Floats:
        """The demand shares of wholly shed buses, where a change in demand is a change in shortage."""
        demand_mw = self.window.node_demand_mw[step]
        shed = (demand_mw > TOLERANCE_MW) & (self.shortage_mw[step] >= demand_mw - TOLERANCE_MW)
        return np.where(shed & (self.flow_mw is not None), demand_shares(demand_mw), 0.0)

    @cached_property
    def _shift(self) -> Floats:
        return self._engine.grid.rows(self.limits)[0]

    def _more_reserve(self, step: int) -> list[Direction]:
        """For each class, a MW more of it, which raises every requirement that it counts toward."""
        if self.window.requirement_mw is None or self.case.reserves is None:
            return []
        rows, weight = self._rows("requirement", step), self._compiled.weights[step]
        return [
            Direction(rows[serves > 0], -serves[serves > 0] / weight) for serves in self.case.reserves.serves
        ]

    @staticmethod
    def _worth(dual: Floats, direction: Direction) -> float:
        return round(direction.worth(dual), 9) + 0.0

    def _required_rows(self, step: int) -> Ints:
        return np.concatenate(
            [self._rows(name, step) for name in ("requirement", *self._compiled.model.awards)]
        )

    def _shadow_prices(self, step: int, wanted: Ints) -> Floats:
        """The set for slightly less demand, then less reserve, then more room on ramps and lines."""
        self.price_range(step)
        low, high = self._ranges[step]
        penalty = float(self.window.penalty[step])
        value = high if self.uses_next_mw(step) else low
        if not math.isfinite(value):
            value = min(max(math.copysign(penalty, value), low), high)
        return self._duals.choose(wanted, self._more_demand(step), value, self._preferences(step, wanted))

    def _preferences(self, step: int, wanted: Ints) -> Iterator[Direction]:
        compiled = self._compiled
        limits = [
            rows.ravel() for name, rows in compiled.rows.items() if name in ("flow", "import", "export")
        ]
        for rows in (self._required_rows(step), np.concatenate([compiled.ramp_rows, *limits])):
            yield Direction(rows, -np.ones(len(rows)))
        # Anything still open is settled a row at a time, so that no price is left to the solver.
        single = np.concatenate([self._required_rows(step), self._rows("flow", step)])
        for row in single[np.isin(single, wanted) & self._duals.binding[single]]:
            yield Direction(np.array([row]), -np.ones(1))

    def _all_prices(self, step: int) -> Prices:
        prices = self.energy_prices(step)
        if not len(required := self._required_rows(step)):
            return prices
        dual, weight = self._shadow_prices(step, required), self._compiled.weights[step]
        reserve = None
        if more := self._more_reserve(step):
            ranges = np.array([(self._worth(dual, each), *self._duals.range(each)) for each in more])
            ranges = ranges.round(9) + 0.0
            ranges.flags.writeable = False
            reserve = ReservePrices(*ranges.T)
        products = {
            name: self._worth(dual, Direction(self._rows(name, step), -np.ones(1) / weight))
            for name in self._compiled.model.awards
        }
        return prices.replace(reserve=reserve, products=products)

    def _bus_prices(self, step: int) -> BusPrices:
        window, demand = self.window, self._more_demand(step)
        dual = self._shadow_prices(step, demand.rows)[demand.rows] / self._compiled.weights[step]
        shares = demand_shares(window.node_demand_mw[step])
        loss = np.zeros(len(shares)) if window.loss_factor is None else -dual[0] * window.loss_factor[step]
        congestion = dual[1:] @ self._shift
        # Each bus keeps its shadow price, even where the demand-weighted one was held to the penalty.
        congestion += dual[0] + loss @ shares - self._prices[step].price
        return BusPrices((loss - loss @ shares).round(9) + 0.0, congestion.round(8) + 0.0)
