"""Answers that a plant could not deliver, each on a case small enough to work by hand."""

import numpy as np
import pandas as pd
import pytest

import ramplab
from support.clearings import clear
from support.fleets import random_case
from support.papers import demand, results, same

STORE = {"unit": "cell", "kind": "storage", "price": 100, "max_mw": 30, "storage_mwh": 10, "charge_price": 0}
GAS = {"unit": "gas", "price": 20, "max_mw": 200}


def case(units, demand_mw, **more):
    tables = {name: pd.DataFrame(rows) if isinstance(rows, list) else rows for name, rows in more.items()}
    return ramplab.case_from_tables(units=pd.DataFrame(units), demand=demand(demand_mw), **tables)


def cleared(case, solver, scheduler="mio", **options):
    found = clear(case, scheduler, ["marginal"], market={"solver": solver}, **options)
    return found.schedule, found.prices["marginal"]


def with_reserve(unit, demand_mw=(90,), classes=({"reserve": "spin", "minutes": 10},), **more):
    """30 MW of each class are needed. The unit offers them at $1, and gas at $9."""
    offers = [
        {"unit": name, "reserve": each["reserve"], "price": price, "block_mw": 100}
        for each in classes
        for name, price in ((unit["unit"], 1), ("gas", 9))
    ]
    reserves = [{"requirement_mw": 30} | each for each in classes]
    return case([unit, GAS], demand_mw, reserves=reserves, reserve_offers=offers, **more)


@pytest.mark.parametrize(("stored_mwh", "held_mw", "price"), [(0, 0, 9), (2, 12, 9), (6, 30, 1)])
def test_a_store_holds_the_reserve_that_it_can_keep_up(solver, stored_mwh, held_mw, price):
    schedule, prices = cleared(with_reserve(STORE | {"initial_mwh": stored_mwh, "max_mw": 40}), solver)
    same(schedule.reserve_mw[0, :, 0], [held_mw, 30 - held_mw])
    same(prices.reserve, price)


def test_energy_that_a_store_is_still_drawing_backs_nothing(solver):
    """It takes in 2.5 MWh an interval, which backs 15 MW from the next interval on."""
    schedule, _ = cleared(with_reserve(STORE | {"initial_mwh": 0, "charge_price": 50}, [90, 90]), solver)
    same(schedule.output_mw[:, 0], -30)
    same(schedule.reserve_mw[:, 0, 0], [0, 15])


def test_energy_that_a_store_sells_backs_nothing(solver):
    """Of its 3 MWh it sells 2, and the last backs 6 MW."""
    store = STORE | {"initial_mwh": 3, "price": -100, "charge_price": -200, "max_mw": 60}
    schedule, _ = cleared(with_reserve(store, [24]), solver)
    same(schedule.output_mw[0, 0], 24)
    same(schedule.reserve_mw[0, 0], 6)


def test_classes_share_a_stores_energy_by_their_minutes(solver):
    classes = ({"reserve": "ten", "minutes": 10}, {"reserve": "thirty", "minutes": 30})
    schedule, _ = cleared(with_reserve(STORE | {"initial_mwh": 8, "max_mw": 90}, classes=classes), solver)
    same(schedule.reserve_mw[0, 0], [30, 6])


def test_a_class_with_no_minutes_is_backed_for_one_interval(solver):
    schedule, _ = cleared(with_reserve(STORE | {"initial_mwh": 1}, classes=({"reserve": "spin"},)), solver)
    same(schedule.reserve_mw[0, 0], 12)


def test_downward_reserve_needs_room_in_the_store(solver):
    down = ({"reserve": "lower", "minutes": 10, "direction": "down"},)
    schedule, _ = cleared(with_reserve(STORE | {"initial_mwh": 9, "efficiency": 0.5}, classes=down), solver)
    same(schedule.reserve_mw[0, 0], 12)


def test_a_limited_units_reserve_is_backed_by_what_is_left_of_its_day(solver):
    """It must run 60 MW for an hour, which leaves 4 of its 64 MWh: 24 MW for ten minutes."""
    hydro = {"unit": "hydro", "price": 50, "min_mw": 60, "max_mw": 100, "daily_energy_mwh": 64}
    schedule, prices = cleared(with_reserve(hydro, interval_minutes=60), solver, minimum="enforce")
    same(schedule.reserve_mw[0, :, 0], [24, 6])
    same(prices.reserve, 9)


def test_a_unit_on_its_own_cannot_sell_reserve_that_it_cannot_back(solver):
    result = results(with_reserve(STORE | {"initial_mwh": 2}), "ny-lbmp", solver)["ny-lbmp"]
    same(result.reserve_price, 9)
    same(result.lost_opportunity, 0)


@pytest.mark.parametrize("efficiency", [0.8, 1])
def test_a_store_does_not_cycle_for_nothing(solver, efficiency):
    store = STORE | {"price": 0, "max_mw": 20, "storage_mwh": 20, "initial_mwh": 20, "efficiency": efficiency}
    units = [{"unit": "wind", "price": 0, "max_mw": 200}, GAS, store]
    schedule, _ = cleared(case(units, [100, 230], interval_minutes=60), solver)
    same(schedule.output_mw, [[100, 0, 0], [200, 10, 20]])
    assert not schedule.cycled_mw.any()


def test_a_store_does_not_sell_now_to_buy_back_at_the_same_price(solver):
    store = STORE | {"price": 5, "charge_price": 5, "initial_mwh": 10}
    schedule, _ = cleared(case([store, GAS], [90, 90, 210], interval_minutes=60), solver)
    same(schedule.output_mw[:, 0], [0, 0, 10])


@pytest.mark.parametrize("scheduler", ["myopic", "mio"])
@pytest.mark.parametrize(("demand_mw", "expected_mw"), [(60, [60, 0]), (-40, [0, -40])])
def test_a_unit_does_not_sell_to_itself(solver, scheduler, demand_mw, expected_mw):
    units = [
        {"unit": "out", "price": 12, "max_mw": 500},
        {"unit": "in", "kind": "load", "price": 12, "max_mw": 500},
    ]
    schedule, prices = cleared(case(units, [demand_mw] * 2), solver, scheduler)
    same(schedule.output_mw, [expected_mw] * 2)
    same(prices.price, 12)


def test_a_load_that_cannot_back_down_goes_short_rather_than_stop_the_run(solver):
    load = {"unit": "mill", "kind": "load", "price": 900, "max_mw": 100, "initial_mw": 100, "ramp": 2}
    schedule, prices = cleared(case([GAS | {"max_mw": 50}, load], [10, 10]), solver)
    same(schedule.output_mw, [[50, -90], [50, -80]])
    same(schedule.shortage_mw[:, 0], [50, 40])
    same(prices.price, 2000)


@pytest.mark.filterwarnings("ignore:The dispatch overloads")
def test_a_hard_limit_is_never_overloaded(solver):
    """The line carries 1% of the cheap unit's output, so a MW on it is worth $4,000."""
    units = [{"unit": "cheap", "bus": "a", "price": 10, "max_mw": 300}, GAS | {"bus": "b", "price": 50}]
    ends = {"from_bus": "a", "to_bus": "b"}
    branches = [
        ends | {"branch": "thin", "reactance": 0.99, "limit_mw": 1},
        ends | {"branch": "thick", "reactance": 0.01, "limit_mw": np.nan},
    ]
    buses = [{"bus": "a", "demand_share": 0}, {"bus": "b", "demand_share": 1}]
    soft, hard = (
        results(case(units, [200], branches=branches, buses=buses, line_penalty=penalty), "ny-lbmp", solver)[
            "ny-lbmp"
        ]
        for penalty in (None, np.inf)
    )
    same(soft.dispatch_mw, [[200, 0]])
    same(hard.dispatch_mw, [[100, 100]])
    same(hard.dispatch_cost * 12, 6000)
    same(hard.bus_price, [[10, 50]])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")
def test_temporal_prices_leave_nothing_with_reserve_and_a_network():
    tried, adjusted = 0, 0
    for seed in range(12):
        fleet = random_case(seed, "reserve", "network", "minimums", "forecast", units=8)
        result = results(fleet, "tlmp", mio__horizon=3)["tlmp"]
        if max(abs(result[name]).max() for name in ("unit_price", "reserve_price")) < fleet.price_cap:
            same(result.lost_opportunity, 0, places=4)
            tried, adjusted = tried + 1, adjusted + bool((result.reserve_adder * result.reserve_mw).any())
    assert tried >= 4 and adjusted >= 2


@pytest.mark.parametrize(("initial_mw", "started"), [(0, True), (20, False)])
def test_a_schedule_records_where_while_needed_starts_a_unit(initial_mw, started):
    peaker = {"unit": "peaker", "price": 90, "min_mw": 20, "max_mw": 50, "initial_mw": initial_mw}
    for minimum in ("while-needed", "enforce"):
        schedule, _ = cleared(case([GAS, peaker], [205, 205]), "highs", minimum=minimum)
        assert schedule.started.tolist() == [started and minimum == "while-needed", False]
