"""The baseline: a look-ahead window stated once with cvxpy parameters, and re-solved by Clarabel.

It shares no code with ramplab's formulation. Only what changes between windows is a parameter.
"""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from benchmarks.work import HORIZON, RESERVE_PENALTY_SHARE


def adding(owner, count):
    """The matrix that adds columns up by their owner."""
    return sp.csr_array((np.ones(len(owner)), (np.arange(len(owner)), owner)), shape=(len(owner), count))


def each_step(values):
    return np.tile(values, (HORIZON, 1))


class Baseline:
    """For generators whose offers never change, at the flat penalty."""

    def __init__(self, case):
        self.case, self._readers = case, []
        blocks, count = case.offers.at(range(1)), len(case.units)
        block_mw = cp.Variable((HORIZON, len(blocks.unit)), nonneg=True)
        self.output_mw = block_mw @ adding(blocks.unit, count)
        self.floor_mw = self._parameter(lambda window: window.floor_mw, count)
        self.ceiling_mw = self._parameter(lambda window: window.ceiling_mw, count)
        self.cost = cp.sum(block_mw @ blocks.price[0])
        self.constraints = [block_mw <= each_step(blocks.to_mw[0] - blocks.from_mw[0])]
        self._ramps()
        if case.network is None:
            self._one_node()
        else:
            self._network(case.network)
        held_mw = {"up": 0, "down": 0} if case.reserves is None else self._reserve(case.reserves)
        self.constraints += [
            self.output_mw + held_mw["up"] <= self.ceiling_mw,
            self.output_mw - held_mw["down"] >= self.floor_mw,
        ]
        self.problem = cp.Problem(cp.Minimize(self.cost), self.constraints)

    def solve(self, window):
        """The window's least cost. The first call compiles the problem."""
        for parameter, read in self._readers:
            parameter.value = read(window)
        self.problem.solve(cp.CLARABEL, enforce_dpp=True, max_threads=1)
        assert self.problem.status == cp.OPTIMAL
        return self.problem.value

    def _parameter(self, read, columns, rows=HORIZON):
        self._readers.append((parameter := cp.Parameter((rows, columns)), read))
        return parameter

    def _violation_mw(self, columns, share=1.0):
        violation_mw = cp.Variable((HORIZON, columns), nonneg=True)
        self.cost += share * self.case.price_cap * cp.sum(violation_mw)
        return violation_mw

    def _ramps(self):
        units = self.case.units
        slow = self.slow = np.flatnonzero(np.isfinite(units.ramp_up_mw_per_min))
        start_mw = self._parameter(lambda window: window.start.output_mw[None, slow], len(slow), rows=1)
        self.rise_mw = cp.diff(cp.vstack([start_mw, self.output_mw[:, slow]]), axis=0)
        self.constraints += [
            self.rise_mw <= self._parameter(lambda window: window.ramp_up_mw[:, slow], len(slow)),
            -self.rise_mw <= self._parameter(lambda window: window.ramp_down_mw[:, slow], len(slow)),
        ]

    def _one_node(self):
        demand_mw = self._parameter(lambda window: window.demand_mw[:, None], 1)
        supply_mw = cp.sum(self.output_mw, axis=1, keepdims=True)
        self.constraints.append(supply_mw + self._violation_mw(1) - self._violation_mw(1) == demand_mw)

    def _network(self, network):
        """Flows follow bus angles, which is sparse, and quicker for Clarabel than shift factors."""
        buses = len(network.bus)
        incidence = adding(network.from_bus, buses) - adding(network.to_bus, buses)
        angle = cp.Variable((HORIZON, buses))
        flow_mw = angle @ (sp.diags_array(1 / (network.reactance * network.tap)) @ incidence).T
        demand_mw = self._parameter(lambda window: window.bus_demand_mw, buses)
        shortage_mw, surplus_mw = self._violation_mw(buses), self._violation_mw(buses)
        limit_mw = each_step(network.limit_mw) + self._violation_mw(len(network.branch))
        supply_mw = self.output_mw @ adding(self.case.units.bus, buses) + shortage_mw - surplus_mw
        self.constraints += [
            supply_mw - demand_mw == flow_mw @ incidence,
            shortage_mw <= demand_mw,
            angle[:, 0] == 0,
            flow_mw <= limit_mw,
            -flow_mw <= limit_mw,
        ]

    def _reserve(self, reserves):
        """One-way classes, none of which counts toward another. Returns what units hold each way."""
        count, classes = len(self.case.units), len(reserves.name)
        taken_mw = cp.Variable((HORIZON, len(reserves.offer_mw)), nonneg=True)
        self.cost += cp.sum(taken_mw @ reserves.offer_price)
        total_mw = taken_mw @ adding(reserves.offer_reserve, classes)
        self.constraints += [
            taken_mw <= each_step(reserves.offer_mw),
            total_mw + self._violation_mw(classes, RESERVE_PENALTY_SHARE)
            >= self._parameter(lambda window: window.requirement_mw, classes),
        ]
        direction = np.array(reserves.direction)[reserves.offer_reserve]
        due_minutes = reserves.minutes[reserves.offer_reserve]

        def by_unit(offers):
            return taken_mw @ (sp.diags_array(offers * 1.0) @ adding(reserves.offer_unit, count))

        for way in ("up", "down"):
            for minutes in np.unique(due_minutes[direction == way]):
                self._reserve_ramp(way, minutes, by_unit((direction == way) & (due_minutes <= minutes)))
        return {way: by_unit(direction == way) for way in ("up", "down")}

    def _reserve_ramp(self, way, minutes, due_mw):
        """Reserve due within some minutes is limited by ramp, and shares that ramp with energy."""
        slow, interval_minutes = self.slow, self.case.clock.interval_minutes
        rate = getattr(self.case.units, f"ramp_{way}_mw_per_min")[slow]

        def ramp_mw(window):
            return np.maximum(getattr(window, f"ramp_{way}_mw")[:, slow], rate * interval_minutes)

        move_mw = self.rise_mw if way == "up" else -self.rise_mw
        self.constraints += [
            due_mw[:, slow] <= each_step(rate * minutes),
            move_mw + due_mw[:, slow] * (interval_minutes / minutes) <= self._parameter(ramp_mw, len(slow)),
        ]
