"""A commitment with its dispatch, as day-ahead pricers see it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ramplab.arrays import Bools, Floats
from ramplab.cases.model import Case
from ramplab.clearing.day_ahead.prices import PricingRun
from ramplab.clearing.day_ahead.statement import TIGHT, Limits, Statement, Statements
from ramplab.clearing.model.commitment_terms import Terms
from ramplab.clearing.model.families.committed_output import Form, RampRows
from ramplab.clearing.prices import Prices
from ramplab.clearing.solve.from_lp import SolvedClearing
from ramplab.solver.duals import Duals
from ramplab.solver.integer.hull import Hull
from ramplab.solver.integer.parts import Parts
from ramplab.solver.program import Solution


class Pricing(NamedTuple):
    """The outcome of a day-ahead pricing run."""

    prices: list[Prices]
    """For each step, with both ends. They are all from one valid set of shadow prices."""
    cost: float
    """The run's least cost over the whole window, in dollars."""


class DayAhead:
    """A solved day-ahead window. Arrays are [step, unit] and read-only, and money is as offered."""

    gap = math.nan
    """The most by which another commitment could be cheaper, as a share of `cost`. NaN if unknown."""
    timed_out = False
    """Whether the search ran out of time before it reached the gap asked for."""

    def __init__(self, statements: Statements, binding: int, on: Bools, clearing: SolvedClearing) -> None:
        self._statements, self._terms, self.clearing = statements, statements.terms, clearing
        self.case: Case = clearing.case
        """The case being cleared."""
        self.window = statements.terms.window
        """The day and the hours after it. A committed unit's floor holds only while it is on."""
        self.binding = binding
        """How many of the window's steps are the day's."""
        self.on = on
        """True throughout for a unit that is not committed."""
        self.plan_mw = clearing.plan_mw
        """Output; negative for a load."""
        self.reserve_mw = clearing.reserve_plan_mw
        """[step, unit, reserve]; None if the window clears no reserve."""
        self.shortage_mw, self.surplus_mw = clearing.shortage_mw, clearing.surplus_mw
        lost_mw = clearing.report("link_loss_mw")
        self.loss_mw = self.window.loss_mw + (0.0 if lost_mw is None else lost_mw.sum(axis=1))
        self.cost = clearing.cost_per_h * self.window.minutes[0] / 60
        """The whole window's, in dollars, with starts, no-load and penalties."""
        self.starts: Bools = np.zeros(on.shape, bool)
        """Where a run begins."""
        self.start_cost: Floats = np.zeros(on.shape)
        """What each start costs, by its tier."""
        terms = self._terms
        self.held_on: Bools = np.ones(on.shape, bool)
        """Where being off was no choice, as for a unit that must run or has yet to ramp down."""
        self.held_on[:, terms.units] = terms.least_on
        hours_off = np.maximum(-terms.hours_on, 0.0)
        for step, (is_on, hours) in enumerate(zip(on[:, terms.units], terms.hours, strict=True)):
            starts = is_on & ~(on[step - 1, terms.units] if step else terms.was_on)
            for unit, off in zip(terms.units[starts], hours_off[starts], strict=True):
                self.starts[step, unit] = True
                self.start_cost[step, unit] = self.case.units.cost_of_start(unit, off)
            hours_off = np.where(is_on, 0.0, hours_off + hours)
        for each in (self.on, self.held_on, self.starts, self.start_cost):
            each.flags.writeable = False

    def relaxation(
        self,
        least_on: Bools | bool = False,
        most_on: Bools | bool = True,
        *,
        scaled_blocks: bool = True,
        ramp_rows: RampRows = "tight",
    ) -> Pricing:
        """Prices when a unit may be partly on, between a least and a most. With both at `on`, it is fixed."""
        limits: Limits = {"on": (self._committed(least_on), self._committed(most_on))}

        def run(statement: Statement) -> tuple[Solution, Duals]:
            solution = self._statements.solve(statement.within(limits))
            return solution, self._statements.solver.duals(solution)

        return self._price(run, Form(scaled_blocks, ramp_rows))

    def convex_hull(
        self,
        most_on: Bools | bool = True,
        ceiling_mw: Floats | float = math.inf,
        joined: Bools | bool = False,
    ) -> Pricing:
        """Exact prices when a unit may run any mix of its whole schedules.

        Those schedules may be narrowed, so long as the day's own remains: by `most_on`, by `ceiling_mw`,
        and by steps that are `joined` to the one before, where the unit can neither start nor stop.
        """
        if not len(self._terms.units):
            return self.relaxation()
        ceiling_mw = np.broadcast_to(ceiling_mw, self.on.shape)
        changes = self.starts | (np.diff(self.on, axis=0, prepend=self.on[:1]) & ~self.on)
        if (self.on & ~np.asarray(most_on) | (self.plan_mw > ceiling_mw + 1e-9) | changes & joined).any():
            raise ValueError("the limits of a convex hull must allow the day's own schedule")
        blocks, free = self.window.blocks, 1.0 - self._committed(joined)
        limits: Limits = {"on": (0.0, self._committed(most_on)), "start": (0.0, free), "stop": (0.0, free)}
        limits["block"] = (-math.inf, blocks.fill(ceiling_mw))

        def run(statement: Statement) -> tuple[Solution, Hull]:
            program, own = statement.within(limits), np.zeros(statement.compiled.width)
            statement.compiled.view(own, "on")[:] = self._committed(self.on)
            hull = Hull(
                self._statements.solve(program), statement.committed_parts(program), statement.joining, own
            )
            return hull.solution, hull

        # The relaxation finds most of the network's limits far more cheaply.
        if self.window.bus_demand_mw is not None:
            self._statements.settle(lambda statement: self._statements.solve(statement.within(limits)))
        return self._price(run)

    def profit(self, prices: Sequence[Prices]) -> Floats:
        """Revenue less cost, with starts and no-load, for as many steps as there are prices."""
        steps, units, (price, reserve_price) = len(prices), self.case.units, self._paid(prices)
        plan_mw = self.plan_mw[:steps]
        per_h = price * plan_mw - self.window.blocks[:steps].cost_per_h(plan_mw)
        per_h -= self.on[:steps] * units.no_load_cost
        if self.reserve_mw is not None and self.case.reserves is not None:
            held_mw = self.reserve_mw[:steps]
            per_h += (reserve_price * held_mw - self.case.reserves.cost_per_h(held_mw)).sum(axis=2)
        return np.asarray(per_h * self._terms.hours[:steps] - self.start_cost[:steps])

    def lost_opportunity(self, prices: Sequence[Prices]) -> Floats:
        """[unit]: how much more it could have made in the day at these prices, free to start and stop."""
        steps, system = self.binding, self._statements.system
        statement = whole = self._statements.stated()
        if steps < len(self.window):
            statement = Statement(system, Terms(self.case, self.window.first(steps)))
        compiled, program = statement.compiled, statement.program
        if steps < len(self.window) and "empty" in compiled.rows:
            # A store must end the day with what the hours after it were planned on.
            x, rhs = np.zeros(whole.compiled.width), program.rhs.copy()
            whole.compiled.view(x, "block")[:] = self.clearing.value("block")
            left_mwh = (whole.program.rhs - whole.program.matrix.times(x))[whole.compiled.rows["empty"]]
            rhs[compiled.rows["empty"][-1]] -= left_mwh[steps - 1]
            program = replace(program, rhs=rhs)
        cost, (price, reserve_price) = program.cost.copy(), self._paid(prices[:steps])
        compiled.view(cost, "block")[:] -= compiled.weights[:, None] * price[:, self.case.offers.unit]
        if (reserves := self.case.reserves) and "reserve" in compiled.model.variables:
            paid = reserve_price[:, reserves.offer_unit, reserves.offer_reserve]
            compiled.view(cost, "reserve")[:] -= compiled.weights[:, None] * paid
        _, least = Parts(program, statement.unit, statement.joining, statement.is_integer).best(cost)
        lost = -least * self.window.minutes[0] / 60 - self.profit(prices[:steps]).sum(axis=0)
        return np.asarray(np.maximum(lost.round(6), 0.0) + 0.0)

    def _committed(self, values: Bools | bool) -> Floats:
        return np.broadcast_to(values, self.on.shape)[:, self._terms.units].astype(float)

    def _paid(self, prices: Sequence[Prices]) -> tuple[Floats, Floats]:
        """The price of each unit's energy, and of its reserve as [step, unit, reserve]."""
        reserve = np.zeros(
            (len(prices), *(self.on if self.reserve_mw is None else self.reserve_mw).shape[1:])
        )
        for step, each in enumerate(prices):
            if each.reserve is not None and self.reserve_mw is not None:
                reserve[step] = each.reserve.price + (
                    0.0 if each.reserve_adder is None else each.reserve_adder
                )
        return np.array([self.clearing.unit_prices(each) for each in prices]), reserve

    def _price(
        self, run: Callable[[Statement], tuple[Solution, Duals | Hull]], form: Form = TIGHT
    ) -> Pricing:
        runs: list[tuple[Statement, Solution, Duals | Hull]] = []

        def solve(statement: Statement) -> Solution:
            runs[:] = [(statement, *run(statement))]
            return runs[0][1]

        self._statements.settle(solve, form)
        priced = PricingRun(self._statements, *runs[0])
        prices = [priced.of_step(step) for step in range(len(self.window))]
        return Pricing(prices, priced.cost_per_h * self.window.minutes[0] / 60)
