"""Invariants of the clearing problem, on seeded random cases."""

from dataclasses import replace

import numpy as np
import pytest

import ramplab
from ramplab.clearing.power_flow import demand_shares
from support.clearings import clear
from support.fleets import FEATURES, random_case, random_tables, shuffled

MIXES = [
    (),
    ("minimums", "derates", "loads", "forecast"),
    ("reserve", "minimums", "loads"),
    ("network", "loads", "forecast"),
    ("storage", "energy limits", "minimums", "derates"),
    (*FEATURES, "contingencies", "regulation ranges"),
]
PRICERS = ("marginal", "single-step", "anticipated", "high-slice", "temporal", "price-preserving")
RULES = ("ignore", "enforce", "while-needed")
SEEDS = range(6)
STEP_MW = 1e-3

every_case = pytest.mark.parametrize(
    ("features", "seed"), [(mix, 100 * n + seed) for n, mix in enumerate(MIXES) for seed in SEEDS]
)


def close(actual, expected, tolerance=1e-6):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def schedulers(seed):
    rule = RULES[seed % 3]
    return [{"scheduler": "myopic", "minimum": rule}, {"scheduler": "mio", "horizon": 4, "minimum": rule}]


@every_case
def test_demand_is_met_and_no_limit_is_broken(features, seed):
    case = random_case(seed, *features)
    units, every = case.units, range(case.clock.count)
    for options in schedulers(seed):
        found = clear(case, **options).schedule
        supplied_mw = found.output_mw.sum(axis=1) + (found.shortage_mw - found.surplus_mw).sum(axis=1)
        close(supplied_mw, case.demand_mw)
        typed_mw = found.output_mw * units.sign
        assert (typed_mw <= case.max_mw.at(every) + 1e-6).all()
        assert (typed_mw >= -units.charge_mw - 1e-6).all()
        move_mw = np.diff(typed_mw, axis=0, prepend=units.initial_mw[None])
        assert not (move_mw > 5 * units.ramp_up_mw_per_min + found.yielded_mw + 1e-6).any()
        assert not (-move_mw > 5 * units.ramp_down_mw_per_min + found.yielded_mw + 1e-6).any()
        if not {"derates", "storage", "energy limits"} & set(features):
            assert not found.yielded_mw.any()
        assert (typed_mw.clip(0).sum(axis=0) / 12 <= units.daily_energy_mwh + 1e-6).all()
        if "storage" in features and not found.cycled_mw.any():
            store_mw = found.output_mw[:, units.is_storage]
            gain_mwh = np.where(store_mw < 0, -0.8 * store_mw, -store_mw) / 12
            close(found.stored_mwh, units.initial_mwh[units.is_storage] + gain_mwh.cumsum(axis=0))
            assert (found.stored_mwh >= 0).all() and (found.stored_mwh <= 4).all()
        if case.reserves is not None:
            check_reserve(case, found)
        if case.network is not None:
            over_mw = (np.abs(found.flow_mw) - case.network.limit_mw).clip(0).sum(axis=1)
            assert (over_mw <= found.overload_mw + 1e-6).all()


def check_reserve(case, found):
    reserves, units = case.reserves, case.units
    counted_mw = (found.reserve_mw.sum(axis=1) + found.reserve_deficit_mw) @ reserves.serves
    assert (counted_mw >= reserves.requirement_mw.at(found.indices) - 1e-6).all()
    assert (found.output_mw + found.reserve_mw.sum(axis=2) <= found.ceiling_mw + 1e-6).all()
    assert (found.reserve_mw <= np.outer(units.ramp_up_mw_per_min, reserves.minutes) + 1e-6).all()
    regulation_mw = found.reserve_mw[:, :, reserves.name.index("regulation")]
    inside = (found.output_mw + regulation_mw <= units.regulation_max_mw + 1e-6) & (
        found.output_mw - regulation_mw >= np.maximum(units.regulation_min_mw, found.floor_mw) - 1e-6
    )
    assert (inside | (regulation_mw < 1e-6)).all()


def slope(clearing, step, sign, shares=None):
    """The finite difference of the window's cost in demand, with everything else held."""
    window, engine = clearing.window, clearing._engine
    more_mw = sign * STEP_MW * np.eye(len(window))[step]
    moved = replace(window, demand_mw=window.demand_mw + more_mw)
    if window.bus_demand_mw is not None:
        shares = demand_shares(window.bus_demand_mw[step]) if shares is None else shares
        moved.bus_demand_mw = window.bus_demand_mw + np.outer(more_mw, shares)
    return (engine.solve_program(moved).cost_per_h - engine.solve_program(window).cost_per_h) / (
        sign * STEP_MW
    )


@every_case
def test_both_ends_of_a_price_are_finite_differences_of_cost(features, seed):
    case = random_case(seed, *features)
    for options in schedulers(seed):
        found = clear(case, pricers=["marginal"], market={"network": {"losses": bool(seed % 2)}}, **options)
        prices = found.prices["marginal"]
        assert (prices.low <= prices.price).all() and (prices.price <= prices.high).all()
        for clearing in found.clearings:
            if clearing.window.shortage_limit_mw is None:
                for step in {0, len(clearing.window) - 1}:
                    slopes = np.clip([slope(clearing, step, -1), slope(clearing, step, 1)], -2000, 2000)
                    close(clearing.price_range(step), slopes, 1e-3)


@pytest.mark.parametrize("seed", range(25))
def test_a_bus_price_is_a_finite_difference_of_cost_where_that_is_unique(seed):
    case = random_case(seed, "network", "loads", "contingencies", intervals=2)
    compared = 0
    for clearing in clear(case, market={"network": {"losses": bool(seed % 2)}}).clearings:
        prices = clearing.prices(per_bus=True)
        bus_price = prices.price + prices.buses.loss + prices.buses.congestion
        for bus, shares in enumerate(np.eye(len(bus_price))):
            if clearing.window.shortage_limit_mw is None and abs(bus_price[bus]) < 2000:
                low, high = (slope(clearing, 0, sign, shares) for sign in (-1, 1))
                # At a bus with no demand, a MW more could be shed but a MW less cannot be unshed.
                assert min(low, 2000) - 1e-3 <= bus_price[bus] <= high + 1e-3
                compared += 1
    assert compared or clearing.window.shortage_limit_mw is not None or clearing.shortage_mw.any()


@every_case
def test_the_solvers_agree(features, seed):
    case = random_case(seed, *features)
    for options in schedulers(seed):
        highs, clarabel = (
            clear(case, pricers=PRICERS, market={"solver": s}, **options) for s in ("highs", "clarabel")
        )
        for name in ("output_mw", "reserve_mw", "cost", "shortage_mw", "surplus_mw"):
            close(getattr(highs.schedule, name), getattr(clarabel.schedule, name), 1e-5)
        for pricer in PRICERS:
            for name in ("price", "low", "high", "node", "reserve", "reserve_low", "reserve_high"):
                close(getattr(highs.prices[pricer], name), getattr(clarabel.prices[pricer], name), 1e-5)


@every_case
def test_row_order_changes_nothing(features, seed):
    tables = random_tables(seed, *features)
    cases = [ramplab.case_from_tables(**each) for each in (tables, shuffled(tables, seed))]
    order = [cases[1].units.name.index(name) for name in cases[0].units.name]
    for options in schedulers(seed):
        plain, mixed = (clear(case, pricers=PRICERS, **options) for case in cases)
        close(plain.schedule.output_mw, mixed.schedule.output_mw[:, order])
        for pricer in PRICERS:
            close(plain.prices[pricer].unit, mixed.prices[pricer].unit[:, order])
            close(plain.prices[pricer].high, mixed.prices[pricer].high)


@pytest.mark.parametrize("seed", range(30))
def test_looking_ahead_never_costs_more_than_not(seed):
    case = random_case(seed, "loads")
    ahead, myopic = clear(case, "mio"), clear(case, "myopic")
    first = ahead.clearings[0]
    if first.window.shortage_limit_mw is None and not (first.shortage_mw.any() or first.surplus_mw.any()):
        assert ahead.schedule.cost.sum() <= myopic.schedule.cost.sum() + 1e-6
    # Whatever is planned, the binding interval is no shorter than it must be.
    for clearing in ahead.clearings:
        close(clearing.shortage_mw[0], clearing.reclear().shortage_mw[0])
        close(clearing.surplus_mw[0], clearing.reclear().surplus_mw[0])


@pytest.mark.parametrize("seed", range(40))
def test_the_merit_order_equals_the_linear_program(seed):
    for clearing in clear(
        random_case(seed, "loads", "minimums", "derates"), "myopic", minimum="enforce"
    ).clearings:
        solved = clearing._engine.solve_program(clearing.window)
        assert type(solved) is not type(clearing)
        for name in ("plan_mw", "shortage_mw", "surplus_mw"):
            close(getattr(clearing, name), getattr(solved, name))
        close(clearing.price_range(), solved.price_range())
        close(clearing.ramp_prices(), solved.ramp_prices())


@pytest.mark.parametrize("seed", range(15))
def test_a_better_class_of_reserve_is_never_priced_below_a_worse_one(seed):
    case = random_case(seed, "reserve", "loads", "network")
    for options in schedulers(seed):
        for prices in clear(case, pricers=PRICERS, **options).prices.values():
            assert (np.diff(prices.reserve[:, :3]) <= 1e-6).all() and (prices.reserve >= 0).all()
            assert (prices.reserve_low - 1e-6 <= prices.reserve).all()
            assert (prices.reserve <= prices.reserve_high + 1e-6).all()


@pytest.mark.parametrize("seed", range(10))
def test_with_no_binding_line_bus_prices_are_the_one_node_price(seed):
    tables = random_tables(seed, "network", "reserve", "loads")
    tables["branches"][["limit_mw", "emergency_limit_mw"]] = 1e5
    case = ramplab.case_from_tables(**tables)
    nodal, uniform = (clear(case, network=network).clearings for network in (True, False))
    for by_bus, one_node in zip(nodal, uniform, strict=True):
        prices = by_bus.prices(per_bus=True)
        close(
            (prices.price + prices.buses.congestion + prices.buses.loss).clip(-2000, 2000),
            one_node.prices().price,
        )
        close(by_bus.output_mw, one_node.output_mw)


@every_case
def test_the_moves_behind_a_price_add_up_to_it(features, seed):
    for clearing in clear(random_case(seed, *features), horizon=4).clearings:
        for step in {0, len(clearing.window) - 1}:
            close(sum(move.dollars_per_mwh for move in clearing.margin(step)), clearing.prices(step).price)
