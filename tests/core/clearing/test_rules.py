"""Each rule of the clearing problem, on a case small enough to work by hand."""

import cloudpickle
import numpy as np
import pandas as pd
import pytest

import ramplab
from ramplab.clearing.sequence.schedule_run import ScheduleRun, ScheduleSpec
from support.clearings import REGISTRY, clear, component
from support.fleets import FEATURES, random_case
from support.papers import background, case, demand, results, same

NONE = np.nan
PEAKER = {"peaker": (100, 0, 500, NONE, NONE)}


def run(case, solver, scheduler="mio", pricer="marginal", market=(), **options):
    found = clear(case, scheduler, [pricer], market={"solver": solver, **dict(market)}, **options)
    return found.schedule, found.prices[pricer]


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def test_a_window_ramps_a_unit_down_ahead_of_a_derate(solver):
    derate = table("interval unit max_mw", (4, "A", 70))
    falling = case({"A": (10, 0, 100, 2, 100)} | PEAKER, [150] * 4, availability=derate)
    ahead, myopic = run(falling, solver)[0], run(falling, solver, "myopic")[0]
    same(ahead.output_mw[:, 0], [100, 90, 80, 70])
    same(ahead.yielded_mw, 0)
    same(myopic.output_mw[:, 0], [100, 100, 100, 70])
    same(myopic.yielded_mw[:, 0], [0, 0, 0, 20])


def test_demand_is_not_shed_to_ramp_down_ahead_of_a_derate(solver):
    derate = table("interval unit max_mw", (3, "A", 70))
    units = {"A": (10, 0, 100, 2, 100), "B": (50, 0, 20, NONE, NONE)}
    schedule, _ = run(case(units, [115, 105, 80], availability=derate), solver)
    same(schedule.output_mw, [[95, 20], [85, 20], [70, 10]])
    same(schedule.shortage_mw, 0)
    same(schedule.yielded_mw[:, 0], [0, 0, 5])


@pytest.mark.parametrize(("demand_mw", "price"), [([50, 90, 90, 90], -2000), ([50, 10, 10, 10], 2000)])
def test_the_binding_interval_is_not_sacrificed_to_later_ones(solver, demand_mw, price):
    schedule, prices = run(case({"A": (10, 0, 100, 2, 50)}, demand_mw), solver)
    same([schedule.output_mw[0, 0], schedule.shortage_mw[0, 0], schedule.surplus_mw[0, 0]], [50, 0, 0])
    same(prices.price[0], price)


def test_load_is_not_shed_to_hold_reserve(solver):
    # Each MW of ramp given up would free six of 30-minute reserve, which is worth more than the load.
    reserves = {
        "reserves": table("reserve requirement_mw minutes", ("30", 60, 30)),
        "reserve_offers": table("unit reserve price block_mw", ("A", "30", 1, 100)),
    }
    ramping = case({"A": (10, 0, 500, 2, 50)}, [60], **reserves)
    schedule, _ = run(ramping, solver)
    same(
        [schedule.shortage_mw[0, 0], schedule.reserve_mw[0, 0, 0], schedule.reserve_deficit_mw[0, 0]],
        [0, 0, 60],
    )
    same(run(ramping, solver, market={"reserve": {"shared_ramp": False}})[0].reserve_mw[0, 0, 0], 60)


def test_a_missing_mw_of_reserve_is_charged_once(solver):
    classes = table("reserve requirement_mw counts_toward", ("spin", 10, "ten"), ("ten", 25, None))
    offers = table("unit reserve price block_mw", ("A", "spin", 2, 4), ("A", "ten", 1, 5))
    schedule, prices = run(
        case({"A": (10, 0, 100, NONE, NONE)}, [50], reserves=classes, reserve_offers=offers), solver
    )
    same(schedule.reserve_deficit_mw, [[6, 10]])
    same(schedule.cost * 12, 500 + 8 + 5 + 16 * 1800)
    same(prices.reserve, [[1800, 1800]])


@pytest.mark.parametrize(("rival_price", "output_mw", "held_mw"), [(900, 70, [10, 0]), (5, 100, [0, 10])])
def test_a_unit_regulates_inside_its_range_or_not_at_all(solver, rival_price, output_mw, held_mw):
    ranged = ramplab.case_from_tables(
        units=table(
            "unit price max_mw regulation_min_mw regulation_max_mw",
            ("A", 10, 100, 20, 80),
            ("B", 50, 200, None, None),
        ),
        demand=demand([150]),
        reserves=table("reserve requirement_mw direction", ("regulation", 10, "both")),
        reserve_offers=table(
            "unit reserve price block_mw", ("A", "regulation", 1, 20), ("B", "regulation", rival_price, 20)
        ),
    )
    schedule, _ = run(ranged, solver)
    same(schedule.output_mw[0, 0], output_mw)
    same(schedule.reserve_mw[0, :, 0], held_mw)


@pytest.mark.parametrize("scheduler", ["myopic", "mio"])
def test_where_nothing_can_back_down_the_next_mw_sets_the_price(solver, scheduler):
    _, prices = run(case({"A": (10, 0, 100, 2, 50)} | PEAKER, [40, 40]), solver, scheduler)
    same([prices.low[0], prices.price[0], prices.high[0]], [-2000, 10, 10])


def test_of_equal_plans_the_one_cheaper_now_is_taken(solver):
    # Moving B early costs $20 now and saves exactly $20 later.
    units = {"A": (20, 0, 100, NONE, NONE), "B": (40, 0, 100, 2, 0), "C": (60, 0, 100, NONE, NONE)}
    same(run(case(units, [50, 150]), solver)[0].output_mw, [[50, 0, 0], [100, 10, 40]])


@pytest.mark.parametrize(
    ("minimum", "output_mw"),
    [("ignore", [0, 0, 5, 0, 0]), ("enforce", [10, 20, 30, 30, 30]), ("while-needed", [0, 0, 10, 0, 0])],
)
def test_minimum_rules_for_a_unit_that_starts_at_zero(solver, minimum, output_mw):
    units = {"base": (10, 0, 100, NONE, NONE), "slow": (50, 30, 100, 2, 0)}
    schedule, _ = run(case(units, [90, 90, 105, 90, 90]), solver, minimum=minimum)
    same(schedule.output_mw[:, 1], output_mw)


def test_storage_buys_low_and_sells_high_within_its_energy(solver):
    units = table(
        "unit kind price max_mw charge_mw charge_price storage_mwh initial_mwh efficiency",
        ("A", "generator", 10, 100, *[None] * 5),
        ("B", "generator", 100, 100, *[None] * 5),
        ("S", "storage", 0, 50, 50, 0, 20, 0, 0.8),
    )
    schedule, prices = run(
        ramplab.case_from_tables(units=units, demand=demand([50, 110]), interval_minutes=60), solver
    )
    same(schedule.output_mw, [[62.5, 0, -12.5], [100, 0, 10]])
    same(schedule.stored_mwh, [[10], [0]])
    same([prices.price[0], prices.low[1], prices.high[1]], [10, 10, 100])


def test_a_daily_limit_is_saved_for_the_peak_and_renewed_at_midnight(solver):
    units = table(
        "unit price max_mw daily_energy_mwh",
        ("hydro", 0, 50, 120),
        ("A", 10, 100, None),
        ("B", 90, 100, None),
    )
    limited = ramplab.case_from_tables(units=units, demand=demand([50, 150, 150, 50]), interval_minutes=720)
    found = results(limited, "1x ny-lbmp", solver)
    same(found["ny-lbmp"].dispatch_mw[:, 0], [0, 10, 10, 0])
    same(found["1x"].market_mw[:, 0], [10, 0, 10, 0])


def two_buses(*branches, **more):
    return ramplab.case_from_tables(
        units=table("unit price max_mw bus", ("far", 10, 500, "west"), ("near", 50, 500, "east")),
        demand=demand([100]).assign(bus="east"),
        buses=table("bus", ("west",), ("east",)),
        branches=table("branch reactance resistance limit_mw emergency_limit_mw", *branches).assign(
            from_bus="west", to_bus="east"
        ),
        **more,
    )


def test_a_contingency_limits_flow_before_it_happens(solver):
    lines = [("one", 0.1, 0, 60, 70), ("two", 0.1, 0, 60, 70)]
    same(run(two_buses(*lines), solver, pricer="temporal")[1].node, [[10, 10]])
    schedule, prices = run(
        two_buses(*lines, contingencies=table("branch", ("one",))), solver, pricer="temporal"
    )
    same(schedule.flow_mw, [[35, 35]])
    same(prices.node, [[10, 50]])


def test_a_cheap_enough_overload_is_taken_and_reported(solver):
    schedule, prices = run(two_buses(("one", 0.1, 0, 60, 60), line_penalty=25), solver, pricer="temporal")
    same([schedule.overload_mw[0], schedule.cost[0] * 12], [40, 1000 + 40 * 25])
    same(prices.node, [[10, 35]])


def test_a_bus_that_is_wholly_shed_counts_at_the_penalty(solver):
    # Two thirds of the east's demand and a third of the north's cross the limited line.
    lines = [("we", "west", "east", 20), ("wn", "west", "north", None), ("ne", "north", "east", None)]
    cut_off = ramplab.case_from_tables(
        units=table("unit price max_mw bus", ("A", 10, 500, "west")),
        demand=table("interval bus demand_mw", (1, "west", 100), (1, "east", 10), (1, "north", 90)),
        buses=table("bus", ("west",), ("east",), ("north",)),
        branches=table("branch from_bus to_bus limit_mw", *lines).assign(reactance=0.1),
        line_penalty=9000,
    )
    schedule, prices = run(cut_off, solver, pricer="temporal")
    same(schedule.shortage_mw, [[0, 10, 30]])
    same(prices.node, [[10, 2000, 2000]])
    same([prices.low[0], prices.price[0], prices.high[0]], (10 + 2000) / 2)


def test_losses_raise_the_price_at_the_far_end_and_the_one_node_demand(solver):
    found = results(two_buses(("one", 0.1, 0.01, None, None)), "12x ny-lbmp", solver, network__losses=True)
    # The flow meets flow − 0.01 × flow² ÷ 100 = 100.
    flow_mw = (1 - np.sqrt(1 - 0.04)) / 0.0002
    for result in found.values():
        same(result.market_mw, [[flow_mw, 0]])
    same(found["ny-lbmp"].bus_price, [[10, 10 / (1 - 0.0002 * flow_mw)]])
    same(found["12x"].price, 10)


def test_quarter_hour_points_and_their_weights(solver):
    rising = case({"slow": (20, 0, 500, 1, 100)} | PEAKER, np.arange(200, 214))
    windows = [
        clearing.window
        for clearing in clear(rising, steps="quarter-hours", market={"solver": solver}).clearings
    ]
    assert [window.minutes for window in windows[:3]] == [
        (5, 10, 15, 15, 15),
        (5, 5, 15, 15, 15),
        (5, 15, 15, 15, 10),
    ]
    assert windows[0].indices.tolist() == [0, 2, 5, 8, 11]
    # A MW more now lets the slow unit displace the peaker through a step three times as long.
    negative = case({"slow": (20, 0, 500, 2, 100)} | PEAKER, [100, 150, 150, 150])
    same(run(negative, solver, steps=[5, 15])[1].price[0], 20 - 3 * 80)


@pytest.mark.parametrize("steps", [[10, 15], [5, 7], "quarter-hours"])
def test_steps_that_do_not_fit_the_intervals_are_refused(steps):
    minutes = 20 if steps == "quarter-hours" else 5
    with pytest.raises(ramplab.InputError, match=r"mio\.steps"):
        results(case(PEAKER, [10, 10], interval_minutes=minutes), "ny-lbmp", mio__steps=steps)


def test_a_myopic_schedule_can_start_each_interval_from_the_dispatch(solver):
    found = results(background(), "1x", solver, myopic__start_from="dispatch")["1x"]
    same(found.market_mw[:, :4], [[115, 25, 15, 0], [125, 30, 15, 0], [125, 40, 25, 0]])


def test_the_day_ahead_schedule_is_hourly_on_the_forecast(solver):
    hourly = case({"A": (10, 0, 100, NONE, NONE)} | PEAKER, [1] * 4, [60, 80, 120, 140], interval_minutes=30)
    schedule, prices = run(hourly, solver, "day-ahead")
    same(schedule.output_mw, [[70, 0], [70, 0], [100, 30], [100, 30]])
    same(prices.price, [10, 10, 100, 100])


@pytest.mark.parametrize("features", [("minimums", "loads"), FEATURES])
def test_a_run_resumed_from_a_checkpoint_is_identical(features):
    long = random_case(3, *features, intervals=12)
    spec = ScheduleSpec(component("scheduler", "mio", horizon=3), network=long.network is not None)
    pricers = [component("pricer", name) for name in ("anticipated", "price-preserving")]
    plain = ScheduleRun(long, spec, pricers, used=REGISTRY.pricer)
    plain.advance(range(6))
    checkpoint = cloudpickle.loads(cloudpickle.dumps(plain.checkpoint()))
    resumed = ScheduleRun(long, spec, pricers, checkpoint, REGISTRY.pricer)
    one, other = plain.advance(range(6, 12)), resumed.advance(range(6, 12))
    assert np.array_equal(one.schedule.output_mw, other.schedule.output_mw)
    for prices, others in zip(one.prices, other.prices, strict=True):
        assert np.array_equal(prices.unit, others.unit)


def test_a_window_past_the_limit_is_refused_before_it_is_built():
    fleet = {f"G{number}": (10, 0, 10, 1, 0) for number in range(2600)}
    with pytest.raises(ramplab.InputError, match="offer blocks × steps is past the limit"):
        clear(case(fleet, [10] * 2000), horizon=2000)


def test_a_persistence_forecast_does_not_know_where_later_demand_is():
    moving = ramplab.case_from_tables(
        units=table("unit price max_mw bus", ("A", 10, 500, "west")),
        demand=table(
            "interval bus demand_mw", (1, "west", 90), (1, "east", 10), (2, "west", 20), (2, "east", 60)
        ),
        buses=table("bus", ("west",), ("east",)),
        branches=table("branch from_bus to_bus reactance", ("one", "west", "east", 0.1)),
    )
    first = clear(moving, market={"forecast": {"demand": "persistence"}}).clearings[0]
    same(first.window.bus_demand_mw, [[90, 10], [90, 10]])
