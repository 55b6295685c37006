"""Losses are those of the final flows, and prices have their slope."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import ramplab
from ramplab.clearing.power_flow import Grid
from support.clearings import clear
from support.fleets import random_tables, shuffled
from support.papers import results, same

LOSSES = {"network": {"losses": True}}


def line(far=20, near=20.4, resistance=0.02, **settings):
    return ramplab.case_from_tables(
        units=pd.DataFrame({"unit": ["far", "near"], "bus": ["1", "2"], "price": [far, near], "max_mw": 300}),
        demand=pd.DataFrame({"interval": [1], "bus": "2", "demand_mw": 100}),
        branches=pd.DataFrame(
            {"branch": ["line"], "from_bus": "1", "to_bus": "2", "reactance": 0.1, "resistance": resistance}
        ),
        **settings,
    )


@pytest.mark.parametrize("scale", [1, 15_000])
@pytest.mark.parametrize("method", ["ny-lbmp", "tlmp", "price-preserving"])
def test_two_units_that_losses_bring_level_share_the_load(solver, method, scale):
    """$20 = $20.40 × (1 − 2 × 0.02 × flow ÷ 100)."""
    case = line(20 * scale, 20.4 * scale, price_cap=2000 * scale)
    result = results(case, method, solver, network__losses=True)[method]
    flow_mw = (1 - 20 / 20.4) * 100 / 0.04
    same(result.flow_mw, flow_mw, places=5)
    same(result.loss_mw, 0.02 * flow_mw**2 / 100, places=5)
    same(result.bus_price / scale, [[20, 20.4]])


def test_a_unit_that_stays_cheaper_supplies_the_losses(solver):
    """Its flow f meets f − 0.02 f² ÷ 100 = 100."""
    result = results(line(near=30), "ny-lbmp", solver, network__losses=True)["ny-lbmp"]
    flow_mw = (1 - np.sqrt(1 - 0.08)) / 0.0004
    same(result.dispatch_mw, [[flow_mw, 0]])
    same(result.bus_price, [[20, 20 / (1 - 0.0004 * flow_mw)]])


@pytest.mark.parametrize("price", [0, -20])
def test_losses_are_true_where_they_cost_nothing_or_pay(solver, price):
    result = results(line(price, price), "ny-lbmp", solver, network__losses=True)["ny-lbmp"]
    same(result.loss_mw, 0.0002 * result.flow_mw[:, 0] ** 2)
    assert result.loss_mw > 0.1


def test_a_resistance_that_would_make_energy_is_refused():
    with pytest.raises(ramplab.InputError, match="negative for line"):
        results(line(resistance=-0.02), "ny-lbmp", network__losses=True)


def test_a_scheduler_that_clears_again_has_the_losses_of_its_own_flows():
    class Capped(ramplab.Scheduler):
        name = "capped"

        def clear(self, market):
            return market.clear().reclear(ceiling_mw=np.array([10, 300]))

    method = ramplab.Method(name="capped", dispatch="capped", pricer="marginal")
    result = ramplab.compare(line(), methods=[method], plugins=[Capped], options={"network.losses": True})
    same(result.flow_mw, 10)
    same(result.loss_mw, 0.02)


MIXES = [(), ("reserve", "loads"), ("storage", "minimums", "derates", "forecast", "contingencies")]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(9))
def test_every_step_has_the_losses_of_its_flows_on_both_solvers_and_in_any_order(seed):
    tables = random_tables(seed, "network", *MIXES[seed % 3], intervals=4)
    case, mixed = (ramplab.case_from_tables(**each) for each in (tables, shuffled(tables, seed)))
    highs, clarabel = (
        clear(case, pricers=["marginal"], horizon=3, market=LOSSES | {"solver": s})
        for s in ("highs", "clarabel")
    )
    for each in highs.clearings:
        supplied_mw = each.plan_mw.sum(axis=1) + (each.shortage_mw - each.surplus_mw).sum(axis=1)
        same(supplied_mw - each.window.demand_mw, each.flow_mw**2 @ case.network.resistance / 100)
    order = [mixed.units.name.index(name) for name in case.units.name]
    same(clarabel.schedule.output_mw, highs.schedule.output_mw, places=3)
    same(clarabel.prices["marginal"].price, highs.prices["marginal"].price, places=4)
    other = clear(mixed, pricers=["marginal"], horizon=3, market=LOSSES)
    same(other.schedule.output_mw[:, order], highs.schedule.output_mw, places=3)


def test_the_schedule_is_the_cheapest_with_quadratic_losses():
    """Against the convex problem, stated apart: supply covers demand and the losses of its flows."""
    compared = 0
    for seed in range(8):
        tables = random_tables(seed, "network", intervals=1)
        tables["offers"]["price"] = 20 + tables["offers"].groupby("unit").cumcount() / 10
        tables["branches"]["limit_mw"] = tables["branches"]["emergency_limit_mw"] = np.nan
        case = ramplab.case_from_tables(**tables)
        (found,) = clear(case, "myopic", ramp_multiplier=1000, market=LOSSES).clearings
        blocks, network = found.window.blocks, case.network
        taken_mw = cp.Variable(len(blocks.unit), bounds=[0, (blocks.to_mw - blocks.from_mw)[0]])
        at_bus = np.eye(len(network.bus))[case.units.bus[blocks.unit]]
        flow_mw = Grid(network).shift @ (taken_mw @ at_bus - network.demand_mw[0])
        balance = cp.sum(taken_mw) >= case.demand_mw[0] + network.resistance @ flow_mw**2 / 100
        best = cp.Problem(cp.Minimize(blocks.price[0] @ taken_mw), [balance]).solve(
            cp.CLARABEL, tol_feas=1e-11, tol_gap_rel=1e-11
        )
        same(blocks.cost_per_h(found.plan_mw).sum(), best, places=4)
        same(found.prices().price, balance.dual_value, places=3)
        compared += found.loss_mw > 0.01
    assert compared >= 6
