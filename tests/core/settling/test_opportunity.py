"""Lost opportunity against the papers, and against a plain linear programme for each unit."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import ramplab
from ramplab.clearing.inputs.options import MarketOptions
from ramplab.settling.lost_opportunity.opportunity import Opportunities
from ramplab.settling.settle_day import settle_day
from support import papers
from support.clearings import clear
from support.fleets import FEATURES, random_case

SOLVERS = pytest.mark.parametrize("solver", ["highs", "clarabel"])


def lost(case, dispatch, prices, **options):
    accounts = settle_day(
        case, dispatch, dispatch, prices, (), {}, Opportunities(case, MarketOptions(**options))
    )
    return accounts.lost_opportunity


def plain(case, dispatch, prices, shared_ramp=True):
    """The definition, with no shortcut and no floor at zero."""
    blocks = case.offers.at(dispatch.indices)
    stated = [
        plain_unit(case, dispatch, prices, blocks, unit, shared_ramp) for unit in range(len(case.units))
    ]
    problem = cp.Problem(
        cp.Maximize(sum(gain for gain, _ in stated)), [c for _, some in stated for c in some]
    )
    problem.solve(cp.HIGHS)
    assert problem.status == cp.OPTIMAL
    earned = (prices.unit * dispatch.output_mw - blocks.cost_per_h(dispatch.output_mw)).sum(axis=0)
    if dispatch.cycled_mw.any():
        earned -= cycling_cost_per_h(case, dispatch, blocks)
    if case.reserves:
        revenue = dispatch.reserve_mw * prices.reserve[:, None, :]
        earned += (revenue - case.reserves.cost_per_h(dispatch.reserve_mw)).sum(axis=(0, 2))
    return (np.array([gain.value for gain, _ in stated]) - earned) * case.clock.interval_hours


def cycling_cost_per_h(case, dispatch, blocks):
    """For a case with one store, which has one offer and one bid."""
    (store,) = np.flatnonzero(case.units.is_storage)
    bid, offer = blocks.price[0, blocks.unit == store]
    cycled_mw = dispatch.cycled_mw.sum() / (1 - case.units.efficiency[store])
    return case.units.is_storage * cycled_mw * (offer - bid)


def plain_unit(case, dispatch, prices, blocks, unit, shared_ramp):
    units, hours, own = case.units, case.clock.interval_hours, blocks.unit == unit
    low, high = blocks.from_mw[:, own], blocks.to_mw[:, own]
    sold = cp.Variable(low.shape, bounds=[0 * low, np.maximum(high, 0) - np.maximum(low, 0)])
    bought = cp.Variable(low.shape, bounds=[0 * low, np.minimum(high, 0) - np.minimum(low, 0)])
    out, drawn = cp.sum(sold, axis=1), cp.sum(bought, axis=1)
    output, start = out - drawn, dispatch.start.output_mw[unit]
    gain = cp.sum(cp.multiply(prices.unit[:, [unit]] - blocks.price[:, own], sold - bought))
    first = int(np.isnan(start))
    rise = output - cp.hstack([np.nan_to_num([start]), output[:-1]])
    limits = [
        output >= dispatch.floor_mw[:, unit],
        output <= dispatch.ceiling_mw[:, unit],
        rise[first:] <= dispatch.ramp_up_mw[first:, unit],
        -rise[first:] <= dispatch.ramp_down_mw[first:, unit],
    ]
    left = None
    if np.isfinite(units.daily_energy_mwh[unit]):
        left = units.daily_energy_mwh[unit] - cp.cumsum(drawn if units.is_load[unit] else out) * hours
        limits.append(left >= 0)
    if units.is_storage[unit]:
        stored = dispatch.start.stored_mwh[unit] + cp.cumsum(units.efficiency[unit] * drawn - out) * hours
        end = dispatch.stored_mwh[-1, units.is_storage[:unit].sum()]
        limits += [stored >= 0, stored <= units.storage_mwh[unit], stored[-1] == end]
    if case.reserves and unit in case.reserves.offer_unit:
        more, some = plain_reserve(case, dispatch, prices, unit, output, rise, first, shared_ramp, left)
        gain, limits = gain + more, limits + some
    return gain, limits


def plain_reserve(case, dispatch, prices, unit, output, rise, first, shared_ramp, left):
    reserves, units, minutes = case.reserves, case.units, case.clock.interval_minutes
    own = reserves.offer_unit == unit
    classes = reserves.offer_reserve[own]
    direction, due = np.array(reserves.direction)[classes], reserves.minutes[classes]
    held = cp.Variable((output.size, own.sum()), nonneg=True)
    limits = [held <= np.tile(reserves.offer_mw[own], (output.size, 1))]
    if left is not None:
        limits.append(held @ ((direction != "down") * due / 60) <= left)
    rates = units.ramp_up_mw_per_min[unit], units.ramp_down_mw_per_min[unit]
    for sign, moves, edge, rate, in_force in (
        (1, direction != "down", dispatch.ceiling_mw, rates[0], dispatch.ramp_up_mw),
        (-1, direction != "up", dispatch.floor_mw, rates[1], dispatch.ramp_down_mw),
    ):
        limits.append(sign * output + held @ moves <= sign * edge[:, unit])
        for within in set(due[moves]) if np.isfinite(rate) else ():
            soon = held @ (moves & (due <= within))
            limits.append(soon <= rate * within)
            if shared_ramp:
                used = sign * rise + soon * minutes / within
                limits.append(used[first:] <= np.maximum(rate * minutes, in_force[first:, unit]))
    for reserve, point in enumerate(reserves.loading_point_mw[unit]):
        if point and np.isfinite(rates[0]):
            limits.append(
                held @ (classes == reserve) <= output * rates[0] * reserves.minutes[reserve] / point
            )
    if np.isfinite(units.regulation_min_mw[unit]):
        regulation = held @ (direction == "both")
        gave = dispatch.reserve_mw[:, unit, np.array(reserves.direction) == "both"].sum(axis=1) > 1e-6
        low, high = units.regulation_min_mw[unit], units.regulation_max_mw[unit]
        least, most = dispatch.floor_mw[:, unit].copy(), dispatch.ceiling_mw[:, unit].copy()
        least[0] = np.fmax(least[0], dispatch.start.output_mw[unit] - dispatch.ramp_down_mw[0, unit])
        most[0] = np.fmin(most[0], dispatch.start.output_mw[unit] + dispatch.ramp_up_mw[0, unit])
        inside = gave | (least >= low) & (most <= high)
        limits += [
            cp.multiply(inside, output + regulation - high) <= 0,
            cp.multiply(inside, output - regulation - low) >= 0,
            cp.multiply(~inside, regulation) == 0,
        ]
    return cp.sum(cp.multiply(prices.reserve[:, classes] - reserves.offer_price[own], held)), limits


def scattered(prices, seed):
    """Prices that no dispatch supports, so that every unit has something to gain."""
    rng = np.random.default_rng(seed)
    unit = rng.choice([-30, 0, 20, 25, 45, 70, 250.0], prices.unit.shape)
    unit = np.where(rng.random(unit.shape) < 0.5, unit, np.roll(unit, 1, axis=0))
    reserve = rng.choice([0, 0, 0, 0, 2, 9, 60.0], prices.reserve.shape) * (rng.random((len(unit), 1)) < 0.5)
    return type(prices)(**vars(prices) | {"unit": unit, "reserve": reserve})


@pytest.mark.parametrize(
    "features",
    [
        (),
        ("minimums", "derates", "loads"),
        ("storage", "energy limits", "derates"),
        ("reserve", "minimums", "derates"),
        ("reserve", "regulation ranges"),
        FEATURES,
    ],
    ids=lambda features: "+".join(features) or "energy",
)
@pytest.mark.parametrize("seed", range(4))
def test_it_equals_a_plain_lp_which_is_never_negative(features, seed):
    case, shared_ramp = random_case(seed, *features, intervals=14, units=4), seed != 3
    options = {"reserve": {"shared_ramp": shared_ramp}}
    day = clear(case, "mio", ["marginal"], horizon=3, market=options)
    for prices in (day.prices["marginal"], scattered(day.prices["marginal"], seed)):
        expected = plain(case, day.schedule, prices, shared_ramp)
        assert expected.min() > -1e-5
        papers.same(lost(case, day.schedule, prices, **options), expected, places=4)
    assert expected.max() > 1


def test_long_stretches_equal_a_plain_lp():
    case = random_case(11, "derates", "loads", intervals=200, units=8)
    day = clear(case, "myopic", ["marginal"])
    prices = scattered(day.prices["marginal"], 0)
    papers.same(lost(case, day.schedule, prices), plain(case, day.schedule, prices), places=4)


def test_many_units_with_reserve_equal_a_plain_lp():
    case = random_case(5, "reserve", intervals=100, units=10)
    day = clear(case, "myopic", ["marginal"])
    prices = scattered(day.prices["marginal"], 0)
    papers.same(lost(case, day.schedule, prices), plain(case, day.schedule, prices), places=4)


@pytest.mark.parametrize("multiplier", [1, 3, 0.5])
def test_marginal_prices_of_one_interval_leave_nothing_with_reserve(multiplier):
    """A unit could gain here only if its own problem lacked a constraint that the market has."""
    cases = [
        random_case(seed, "reserve", "loads", "minimums", "energy limits", intervals=1) for seed in range(7)
    ]
    days = [(case, clear(case, "myopic", ["marginal"], ramp_multiplier=multiplier)) for case in cases]
    served = [(case, day) for case, day in days if not day.schedule.shortage_mw.any()]
    assert len(served) >= 4
    for case, day in served:
        papers.same(lost(case, day.schedule, day.prices["marginal"]), 0, places=4)


def test_temporal_prices_leave_nothing_whatever_the_forecast_error():
    tried, left_by_marginal = 0, 0.0
    for seed in range(24):
        case = random_case(seed, "minimums", "derates", intervals=10)
        forecast = {"error": [0.0, 0.05, 0.3][seed % 3], "seed": seed}
        day = clear(case, "mio", ["temporal", "marginal"], horizon=4, market={"forecast": forecast})
        violated = day.schedule.shortage_mw.any() or day.schedule.surplus_mw.any()
        if not violated and np.abs(day.prices["temporal"].unit).max() < case.price_cap:
            papers.same(lost(case, day.schedule, day.prices["temporal"]), 0, places=4)
            left_by_marginal += lost(case, day.schedule, day.prices["marginal"]).sum()
            tried += 1
    assert tried >= 10
    assert left_by_marginal > 1


@SOLVERS
def test_new_york_owes_c_two_dollars_an_hour_which_the_guarantee_does_not_pay(solver):
    result = papers.results(papers.new_york(), "ny-lbmp", solver, mio__minimum="enforce")["ny-lbmp"]
    papers.same(result.lost_opportunity * 12, [0, 0, 2, 0, 0])
    papers.same(result.credit.sel(settlement="bpcg", unit="C"), 0)


@SOLVERS
def test_the_temporal_price_example(solver):
    units = {"G1": (25, 0, 500, np.nan, 450), "G2": (30, 0, 500, 10, 50)}
    case = papers.case(units, [420, 590, 590], [420, 600, 590])
    results = papers.results(case, "ny-lbmp price-preserving tlmp", solver, mio__horizon=2)
    papers.same([each.lost_opportunity.sel(unit="G2") * 12 for each in results.values()], [250, 50, 0])


def test_each_day_starts_from_the_dispatch_before_it():
    """Against a recorded 0 MW, a $20 unit could climb 10 MW an hour into a price of $30, afresh each day."""
    hours = np.arange(1, 49)
    case = papers.case(
        {"slow": (20, 0, 1000, 1 / 6, 0), "rest": (30, 0, 50, np.nan, 50)},
        [50] * 48,
        interval_minutes=60,
        recorded=pd.DataFrame(
            [
                (schedule, hour, unit, mw)
                for schedule in ("market", "dispatch")
                for hour in hours
                for unit, mw in (("slow", 0), ("rest", 50))
            ],
            columns=["schedule", "interval", "unit", "mw"],
        ),
        recorded_prices=pd.DataFrame({"schedule": "market", "interval": hours, "price": 30}),
    )
    papers.same(ramplab.compare(case, methods=["recorded"]).lost_opportunity[0, 0], [2 * 10 * 3000, 0])


def test_a_store_that_wastes_energy_is_charged_for_its_offers_both_ways():
    """A full store gets rid of energy by cycling. It follows marginal prices, so it has nothing to gain."""
    units = pd.DataFrame(
        [
            {"unit": "wind", "kind": "generator", "price": -500, "max_mw": 100},
            {
                "unit": "store",
                "kind": "storage",
                "price": 5,
                "max_mw": 20,
                "charge_mw": 20,
                "charge_price": 0,
            },
        ]
    ).assign(storage_mwh=[None, 4], initial_mwh=[None, 4], efficiency=[None, 0.5])
    case = ramplab.case_from_tables(units=units, demand=papers.demand([50, 50]))
    day = clear(case, "mio", ["marginal"])
    assert day.schedule.cycled_mw.any()
    papers.same(lost(case, day.schedule, day.prices["marginal"]), 0)
