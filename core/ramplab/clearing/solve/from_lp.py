"""A clearing that is read from the solution of its linear program."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any, TypeAlias

import cvxpy as cp
import numpy as np

from ramplab.arrays import TOLERANCE_MW, Floats, Ints
from ramplab.clearing.model.compiled import Compiled
from ramplab.clearing.model.formulation import Role
from ramplab.clearing.power_flow import demand_shares
from ramplab.clearing.prices import BusPrices, Prices, Range, ReservePrices
from ramplab.clearing.solve.clearing import Clearer, Clearing, Move
from ramplab.clearing.window import Window
from ramplab.solver.duals import Direction, Duals
from ramplab.solver.program import InfeasibleError, Solution
from ramplab.solver.solver import Solver

_NO_ROWS = np.zeros(0, np.intp)


class SolvedClearing(Clearing):
    def __init__(
        self, engine: Clearer, window: Window, compiled: Compiled, solution: Solution, solver: Solver
    ) -> None:
        self._compiled, self._model, self._solution, self._solver = compiled, compiled.model, solution, solver
        self._steps = len(window)
        plan_mw = np.minimum(
            np.maximum(compiled.output_mw(solution.x)[: self._steps], window.lowest_mw), window.highest_mw
        )
        shortage_mw, surplus_mw = self._violation_mw("shortage"), self._violation_mw("surplus")
        super().__init__(engine, window, plan_mw, shortage_mw, surplus_mw)
        self._ranges: dict[int, Range] = {}
        self._prices: dict[int, Prices] = {}
        self._chosen: dict[int, Floats] = {}
        self._reports: dict[str, Floats] = {}
        self.reported = compiled.model.reports.keys()
        self.limits, self.labels, self.x = compiled.model.limits, compiled.model.labels, solution.x

    @property
    def cost_per_h(self) -> float:
        """The whole window's cost, with each step weighted by its length."""
        return float(self._solution.program.cost @ self._solution.x)

    def report(self, name: str) -> Any:
        if name not in self._reports and name in self.reported:
            self._reports[name] = self._model.reports[name](self)
            self._reports[name].flags.writeable = False
        return self._reports.get(name)

    @property
    def supply_mw(self) -> Floats:
        return np.asarray(self._compiled.supply @ self._solution.x).reshape(self._compiled.steps, -1)[
            : self._steps
        ]

    def value(self, variable: str) -> Floats:
        return self._compiled.view(self._solution.x, variable)[: self._steps]  # type: ignore[no-any-return]

    def evaluate(self, expression: cp.Expression) -> Floats:
        return self._compiled.evaluate(expression, self.window, self._solution.x)

    def shadow_prices(self, *constraints: str) -> list[Floats]:
        dual = self._shadow_prices(0, self._rows(constraints, 0))
        return [dual[self._rows([name], 0)] for name in constraints]

    @cached_property
    def product_mw(self) -> dict[str, Floats]:  # type: ignore[override]
        return {name: self.evaluate(each)[0] for name, each in self._model.awards.items()}

    @cached_property
    def further_cost_per_h(self) -> float:  # type: ignore[override]
        return self._cost_per_h(name for name in self._model.variables if name not in self._model.costed)

    @property
    def product_cost_per_h(self) -> float:  # type: ignore[override]
        return self._cost_per_h(name for name, each in self._model.variables.items() if each.of_product)

    @property
    def loss_mw(self) -> float:
        if self.window.loss_factor is None:
            return super().loss_mw
        return max(float(self.supply_mw[0].sum() - self.window.demand_mw[0]), 0.0) + self.link_loss_mw

    def price_range(self, step: int = 0) -> Range:
        step = range(self._steps)[step]
        if step not in self._ranges:
            demand = self._more_demand(step)
            if step == 0 and (self._model.per_demand or self._model.roles[Role.RESERVE]):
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
        return prices.replace(buses=self._bus_prices(step)) if per_bus and self._is_by_bus else prices

    def ramp_prices(self) -> Floats:
        dual, of_ramps = self._ramp_shadow_prices
        ahead, worth = (self._worth_of("block", each) for each in (of_ramps, dual))
        first = self.window.blocks.first
        # Where the price was held to the penalty, each unit's own price still follows the shadow prices.
        held = 0.0 if self._is_by_bus else self._more_demand(0).worth(dual) - self.prices().price
        return np.asarray(ahead[first] + self._first_ramp_prices(worth[first]) + held).round(8)

    def reserve_ramp_prices(self) -> Floats | None:
        if (reserves := self.case.reserves) is None or "reserve" not in self._model.variables:
            return None
        adder = np.zeros((len(self.case.units), len(reserves.name)))
        adder[reserves.offer_unit, reserves.offer_reserve] = self._worth_of(
            "reserve", self._ramp_shadow_prices[1]
        )
        return adder.round(8) + 0.0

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
            or abs(self._solution.program.cost @ change / weight + offset)
            > self.window.penalty[step] + 10 * self._solution.tie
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

    @cached_property
    def _duals(self) -> Duals:
        return self._solver.duals(self._solution)

    @property
    def _is_by_bus(self) -> bool:
        return self.window.bus_demand_mw is not None

    @cached_property
    def _ramp_shadow_prices(self) -> tuple[Floats, Floats]:
        """All the shadow prices, and the same with only those of ramp limits."""
        rows = self._compiled.ramp_rows
        wanted = self._compiled.first_step_rows(self._solution.program.matrix)
        dual = self._duals.shared(self._shadow_prices(0, wanted), wanted)
        of_ramps = np.zeros(len(dual))
        of_ramps[rows] = dual[rows]
        return dual, of_ramps

    def _worth_of(self, variable: str, dual: Floats) -> Floats:
        """[column]: what a MW of a variable in the binding interval is worth at these shadow prices."""
        return self._compiled.view(self._solution.program.matrix.worth(dual), variable)[0]  # type: ignore[no-any-return]

    def _cost_per_h(self, variables: Iterable[str]) -> float:
        """What these variables, and every cost that is not a variable's, come to in the binding interval."""
        x = self._solution.x
        declared = sum(self._compiled.declared_cost(name, self.window, x) for name in variables)
        return declared + sum(float(self.evaluate(cost)[0].sum()) for cost in self._model.costs)

    def _violation_mw(self, name: str) -> Floats:
        mw = self.value(name)
        return np.maximum(mw.round(9), 0.0) if np.count_nonzero(mw) else mw

    def _rows(self, constraints: Iterable[str], step: int | None) -> Ints:
        """Those of one step, or of all."""
        rows, steps = self._compiled.rows, slice(None) if step is None else slice(step, step + 1)
        found = [rows[name][steps].ravel() for name in constraints if name in rows]
        return found[0] if len(found) == 1 else np.concatenate([_NO_ROWS, *found])

    def _more_demand(self, step: int) -> Direction:
        """A MW more, spread as demand is, scaled so that its worth is in $/MWh whatever the step's length."""
        window, weight = self.window, self._compiled.weights[step]
        rows = self._rows(self._model.roles[Role.BALANCE], step)
        if window.bus_demand_mw is None:
            return Direction(rows, np.array([1 / weight]))
        shed = self._shed_shares(step)
        shares = demand_shares(window.bus_demand_mw[step]) - shed
        delivered = shares if window.loss_factor is None else shares * (1 - window.loss_factor[step])
        rows = np.append(rows, self._rows(self._model.per_demand, step))
        weights = np.append(delivered @ self._engine.system.in_island, self._per_demand @ shares)
        return Direction(rows, weights / weight, float(shed.sum() * window.penalty[step]))

    def _shed_shares(self, step: int) -> Floats:
        """The demand shares of wholly shed buses, where a change in demand is a change in shortage."""
        demand_mw = self.window.node_demand_mw[step]
        shed = (demand_mw > TOLERANCE_MW) & (self.shortage_mw[step] >= demand_mw - TOLERANCE_MW)
        return np.where(shed & self._is_by_bus, demand_shares(demand_mw), 0.0)

    @cached_property
    def _per_demand(self) -> Floats:
        return np.vstack([np.zeros((0, self.shortage_mw.shape[1])), *self._model.per_demand.values()])

    def _more_reserve(self, step: int) -> list[Direction]:
        """For each class, a MW more of it, which raises every requirement that it counts toward."""
        if self.window.requirement_mw is None or self.case.reserves is None:
            return []
        rows, weight = self._rows(self._model.roles[Role.RESERVE], step), self._compiled.weights[step]
        return [
            Direction(rows[serves > 0], -serves[serves > 0] / weight) for serves in self.case.reserves.serves
        ]

    @staticmethod
    def _worth(dual: Floats, direction: Direction) -> float:
        return round(direction.worth(dual), 9) + 0.0

    def _required_rows(self, step: int) -> Ints:
        return self._rows([*self._model.roles[Role.RESERVE], *self._model.roles[Role.AWARD]], step)

    def _shadow_prices(self, step: int, wanted: Ints) -> Floats:
        """The set for slightly less demand, then less reserve, then more room on ramps and lines."""
        if step in self._chosen:
            return self._chosen[step]
        self.price_range(step)
        low, high = self._ranges[step]
        penalty = float(self.window.penalty[step])
        value = high if self.uses_next_mw(step) else low
        if not math.isfinite(value):
            value = min(max(math.copysign(penalty, value), low), high)
        dual = self._duals.choose(wanted, self._more_demand(step), value, self._preferences(step))
        if dual is not self._solution.dual:
            self._chosen[step] = dual
        return dual

    def _preferences(self, step: int) -> Iterator[Direction]:
        eased = self._rows([*self._model.roles[Role.RAMP], *self._model.roles[Role.LIMIT]], None)
        for rows in (self._required_rows(step), eased):
            yield Direction(rows, -np.ones(len(rows)))
        # Anything still open is settled a row at a time, so that no price is left to the solver.
        single = self._in_fixed_order(step)
        for row in single[self._duals.binding[single]]:
            yield Direction(np.array([row]), -np.ones(1))

    def _in_fixed_order(self, step: int) -> Ints:
        """The rows of requirements and limits, in an order that owes nothing to that of the case's tables."""
        reserves, network = self.case.reserves, self.case.network
        keys: dict[str, list[Any]] = {}
        if reserves is not None:
            by_quality = list(zip(-reserves.serves.sum(axis=1), reserves.name, strict=True))
            keys |= dict.fromkeys(self._model.roles[Role.RESERVE], by_quality)
        if network is not None:
            names = [*network.branch, ""]
            keys["flow"] = [(names[each.outage], names[each.branch], each.sign) for each in self.limits]
        ordered = [_NO_ROWS]
        for name in (
            *self._model.roles[Role.RESERVE],
            *self._model.roles[Role.AWARD],
            *self._model.per_demand,
            *(self._model.roles[Role.BALANCE] if self._is_by_bus and self.case.links else ()),
        ):
            own = self._rows([name], step)
            if name in keys:
                own = own[sorted(range(len(own)), key=keys[name].__getitem__)]
            ordered.append(own)
        return np.concatenate(ordered)

    def _all_prices(self, step: int) -> Prices:
        prices = self.energy_prices(step)
        if not len(required := self._required_rows(step)):
            return prices
        dual, weight = self._shadow_prices(step, required), self._compiled.weights[step]
        reserve = None
        if more := self._more_reserve(step):
            ranges = np.array([(self._worth(dual, each), *self._duals.range(each)) for each in more])
            # A requirement is a lower limit, so only rounding can give it a negative price.
            ranges = ranges.round(9).clip(min=0.0) + 0.0
            ranges.flags.writeable = False
            reserve = ReservePrices(*ranges.T)
        products = {
            name: self._worth(dual, Direction(self._rows([name], step), -np.ones(1) / weight))
            for name in self._model.awards
        }
        return prices.replace(reserve=reserve, products=products)

    def _bus_prices(self, step: int) -> BusPrices:
        window, demand = self.window, self._more_demand(step)
        dual = self._shadow_prices(step, demand.rows)[demand.rows] / self._compiled.weights[step]
        shares = demand_shares(window.node_demand_mw[step])
        islands = (in_island := self._engine.system.in_island).shape[1]
        energy, congestion = in_island @ dual[:islands], dual[islands:] @ self._per_demand
        loss = np.zeros(len(shares)) if window.loss_factor is None else -energy * window.loss_factor[step]
        # Each bus keeps its shadow price, even where the demand-weighted one was held to the penalty.
        congestion += energy + loss @ shares - self._prices[step].price
        return BusPrices((loss - loss @ shares).round(9) + 0.0, congestion.round(8) + 0.0)


Solve: TypeAlias = Callable[[Window, str], SolvedClearing]
"""Solves a window's program, in a lane."""
