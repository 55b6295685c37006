"""Each settlement's rule, on schedules small enough to settle by hand."""

import numpy as np
import pandas as pd
import pytest

import ramplab
from support import papers
from support.fleets import random_case
from support.settlements import replay

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")
HOURLY = {"interval_minutes": 60}


def unit(price, initial_mw=0, kind="generator"):
    return pd.DataFrame(
        [{"unit": "U", "kind": kind, "price": price, "max_mw": 100, "initial_mw": initial_mw}]
    )


def column(*mw):
    return np.array(mw, float)[:, None]


def credit(result, settlement):
    return result.credit.sel(settlement=settlement, unit="U")


def part(result, name):
    return result.credit_part.sel(part=f"cmsc.{name}")


def test_cmsc_follows_the_blocks_and_the_better_of_dispatch_and_meter():
    offers = pd.DataFrame({"unit": "U", "price": [10, 30, 70], "block_mw": [20, 20, 60]})
    units, settings = unit(None).drop(columns="price"), HOURLY | {"offers": offers}
    dispatch, meter = column(10, 10, 10, 60), column(10, 30, 0, 50)
    result = replay(
        units, column(40, 40, 40, 40), dispatch, [50] * 4, ["cmsc"], meter=meter, settings=settings
    )
    papers.same(credit(result, "cmsc"), [800, 200, 800, 200])
    papers.same(part(result, "constrained-off"), [800, 200, 800, 0])
    papers.same(part(result, "constrained-on"), [0, 0, 0, 200])
    papers.same(result.operator_surplus_part.sel(cause="meter"), [0, -1000, 500, 500])


def test_a_load_that_consumes_less_is_constrained_off():
    result = replay(
        unit(100, kind="load"), column(50, 0), column(40, 10), [75, 130], ["cmsc"], settings=HOURLY
    )
    papers.same(part(result, "constrained-off"), [250, 0])
    papers.same(part(result, "constrained-on"), [0, 300])


def test_cmsc_leaves_every_unit_its_market_profit_reserve_included():
    case = random_case(1, "reserve", "network", "loads")
    result = papers.results(case, "12x")["12x"]
    market_mw, held_mw = result.market_mw.values * case.units.sign, result.market_reserve_mw.values
    energy = result.unit_price.values * market_mw - case.offers.at(range(6)).cost_per_h(market_mw)
    reserve = held_mw * result.reserve_price.values[:, None] - case.reserves.cost_per_h(held_mw)
    assert abs(held_mw - result.reserve_mw.values).max() > 1
    papers.same(result.profit * 12, energy + reserve.sum(axis=2))


def test_cmsc_on_a_network_splits_into_ramp_and_congestion():
    """The slow unit is 5 MW behind its 12X schedule on one node, and the line holds back 15 MW more."""
    units = pd.DataFrame(
        {"unit": ["slow", "dear"], "price": [20, 50], "max_mw": [60, 100], "bus": ["N", "S"]}
    )
    case = ramplab.case_from_tables(
        units=units.assign(ramp=[3, None], initial_mw=[40, 60]),
        demand=papers.demand([100]).assign(bus="S"),
        buses=pd.DataFrame({"bus": ["N", "S"]}),
        branches=pd.DataFrame(
            [{"branch": "K", "from_bus": "N", "to_bus": "S", "reactance": 0.1, "limit_mw": 40}]
        ),
    )
    result = papers.results(case, "12x")["12x"]
    names = ["ramp", "congestion", "constrained-off", "constrained-on"]
    papers.same([part(result, name)[0] * 12 for name in names], [5 * 30, 15 * 30, 20 * 30, 0])


@pytest.mark.parametrize(
    ("period", "expected"),
    [
        ("interval", [300, 100, 0, 0, 200, 0]),
        ("hour", [150, 50, 0, 0, 0, 0]),
        ("day", [50, 50 / 3, 0, 0, 100 / 3, 0]),
    ],
)
def test_make_whole_spreads_a_net_loss_over_the_losing_intervals(period, expected):
    """Three intervals make an hour. The first hour nets a loss of 200 and the second a gain of 100."""
    mw, prices = column(*[30] * 6), [20, 40, 70, 50, 30, 80]
    options = {"settings": {"interval_minutes": 20}, "make-whole__period": period}
    papers.same(credit(replay(unit(50), mw, mw, prices, ["make-whole"], **options), "make-whole"), expected)


def test_make_whole_counts_the_credits_before_it():
    result = replay(unit(50), column(10), column(30), [40], ["cmsc", "make-whole"], settings=HOURLY)
    papers.same([credit(result, "cmsc"), credit(result, "make-whole")], [[200], [100]])


def test_bpcg_nets_each_day_apart():
    mw, prices = column(*[10] * 48), [40] + [50] * 22 + [54, 90] + [50] * 22 + [40]
    result = replay(unit(50), mw, mw, prices, ["bpcg"], settings=HOURLY)
    papers.same(credit(result, "bpcg"), [60] + [0] * 47)
    papers.same(result.unrecovered_loss, 0)
    papers.same(result.unrecovered_interval_loss.sum(), 140)


def test_damap_pays_the_margin_lost_below_the_day_ahead_schedule():
    """Day-ahead, the cheap unit has an hour to reach 100 MW. In real time it is at 80 MW after 20 minutes."""
    units = {"U": (20, 0, 100, 1, 60), "dear": (50, 0, 100, np.nan, 0)}
    case = papers.case(units, [120] * 3, interval_minutes=20)
    without = papers.results(case, "ny-lbmp")["ny-lbmp"]
    papers.same(without.credit.sel(settlement="damap"), 0)
    result = papers.results(case, "ny-lbmp", damap__schedule="day-ahead")["ny-lbmp"]
    papers.same(credit(result, "damap") * 3, [20 * 30, 0, 0])


def test_damap_nets_a_gain_from_being_held_down_within_the_hour():
    mw, settings = column(10, 10, 10, 10), {"interval_minutes": 30}
    options = {"damap__schedule": "recorded", "recorded__schedule": "market", "settings": settings}
    result = replay(unit(50), mw + 20, mw, [80, 40, 55, 40], ["damap"], **options)
    papers.same(credit(result, "damap"), [200, 0, 0, 0])


@pytest.mark.parametrize(
    ("dispatched", "metered", "price", "ramp_price", "events_only", "expected"),
    [
        (70, 90, 60, 90, True, 800),
        (70, 40, 60, 90, True, 0),
        (30, 45, 60, 20, True, 150),
        (30, 50, 60, 20, True, 0),
        (70, 70, 90, 90, True, 0),
        (70, 70, 90, 90, False, 800),
        (70, 70, 95, 90, True, 0),
        (70, 70, 95, 90, False, 800),
    ],
)
def test_rcsc_pays_the_smaller_move_when_it_helps(
    dispatched, metered, price, ramp_price, events_only, expected
):
    mw, options = column(dispatched), {"settings": HOURLY, "rcsc__events_only": events_only}
    result = replay(unit(50, 50), mw, mw, [price], ["rcsc"], [ramp_price], column(metered), **options)
    papers.same(credit(result, "rcsc"), [expected])


def test_rcsc_reads_the_meter_across_midnight():
    mw, meter = column(*[50] * 24, 70), column(*[50] * 23, 62, 70)
    result = replay(unit(50, 50), mw, mw, [60] * 25, ["rcsc"], [90] * 25, meter, HOURLY)
    papers.same(credit(result, "rcsc"), [0] * 24 + [8 * 40])


def test_rcsc_sees_no_first_move_without_an_initial_output():
    mw = column(50, 60)
    result = replay(unit(50, np.nan), mw, mw, [60, 60], ["rcsc"], [90, 90], settings=HOURLY)
    papers.same(credit(result, "rcsc"), [0, 400])


def test_ampco_pays_the_move_since_the_event_began():
    mw = column(20, 30, 40, 45, 35, 50)
    result = replay(unit(0, 10), mw, 0 * mw, [50] * 6, ["ampco"], [60, 70, 50, 40, 40, 40], settings=HOURLY)
    papers.same(credit(result, "ampco"), [10 * 10, 20 * 20, 0, 0, 10 * 5, 0])


def test_an_ampco_event_runs_over_several_midnights():
    mw = column(*range(1, 61))
    result = replay(unit(0), mw, mw, [50] * 60, ["ampco"], [50] * 20 + [51] * 40, settings=HOURLY)
    papers.same(credit(result, "ampco"), [0] * 20 + list(range(1, 41)))


def test_ampco_pays_no_load():
    mw = column(40)
    result = replay(unit(500, 50, "load"), mw, mw, [50], ["ampco"], [90], settings=HOURLY)
    papers.same(credit(result, "ampco"), 0)


def test_ramp_awards_are_paid_their_price_by_demand():
    units = {"G1": (25, 0, 500, np.nan, 450), "G2": (30, 0, 500, 10, 0)}
    result = papers.results(papers.case(units, [420, 590]), "flex-ramp", **{"flex-ramp__margin_mw": 0})[
        "flex-ramp"
    ]
    first = result.sel(interval=1, settlement="ramp-award")
    papers.same(first.credit * 12, [120 * 5, 50 * 5])
    papers.same(first.uplift, 170 * 5 / 420)


def test_ramp_awards_need_their_product():
    method = ramplab.Method(name="mine", pricer="marginal", settlements=["ramp-award"])
    with pytest.raises(ramplab.InputError, match="'ramp-up', which the method does not clear"):
        ramplab.compare(papers.background(), ["mine"], plugins=[method])
