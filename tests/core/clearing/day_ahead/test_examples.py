"""The published examples of pricing with commitment. A pair is a range, and ±CAP an end that has no bound."""

from functools import cache

import numpy as np
import pytest

import ramplab
from ramplab_plugins.methods.commitment.aic import Aic
from ramplab_plugins.methods.commitment.convex_hull import ConvexHull
from ramplab_plugins.methods.commitment.elmp import Elmp
from ramplab_plugins.methods.commitment.restricted import Restricted
from support.day_ahead import CAP, chosen, commit, ends, unit

SMOKESTACK, HIGH_TECH = unit(0, (16, 3), start_cost=53), unit(0, (7, 2), start_cost=30)
SCHIRO = [unit(10, (50, 50), must_run=True), unit(50, (50, 10))]
AELMP = [
    unit(0, (200, 50), (30, 53), (30, 56)),
    unit(100, (100, 60), (40, 65), (40, 69), start_cost=30_000),
    unit(50, (50, 200), (50, 221), (50, 241), start_cost=5000),
]
HUA_BALDICK = unit(0, (100, 56), no_load_cost=600, ramp=60)
EXAMPLES = {
    "1": ([unit(10, (50, 50), start_cost=100), unit(50, (50, 10), start_cost=100)], [35]),
    "2": (
        [unit(0, (100, 60), ramp=120), HUA_BALDICK | {"start_limit_mw": 60, "stop_limit_mw": 60}],
        [70, 100, 170],
    ),
    "2 with no start limit": ([unit(0, (100, 60), ramp=120), HUA_BALDICK], [70, 100, 170]),
    "3": (
        [
            unit(0, (100, 10)),
            unit(
                20, (35, 50), no_load_cost=30, start_cost=1000, ramp=5, start_limit_mw=22.5, stop_limit_mw=35
            ),
        ],
        [95, 100, 130],
    ),
    "4a": (SCHIRO, [35]),
    "4a, free to stop": ([SCHIRO[0] | {"must_run": False}, SCHIRO[1]], [35]),
    "5": (
        [unit(2, (15, 5), no_load_cost=8, min_up_hours=3), unit(10, (20, 3), no_load_cost=10)],
        [7, 12, 22],
    ),
    "9": (AELMP, [365]),
    "10": ([*AELMP, unit(0, (100, 10))], [197, 404]),
}


@cache
def solved(example):
    return commit(*EXAMPLES[example])


def near(expected, within=6e-3):
    return pytest.approx(np.array(expected, float), abs=within)


def assert_ranges(prices, expected):
    """Both ends, and that the price is the low one wherever that has a bound."""
    expected = np.array([np.broadcast_to(each, 2) for each in expected])
    assert ends(prices) == near(expected, 6e-4)
    assert chosen(prices) == near(np.where(expected[:, 0] > -CAP, *expected.T), 6e-4)


@pytest.mark.parametrize(
    ("example", "cost", "output_mw", "restricted", "lost"),
    [
        ("1", 1850, [[35], [0]], [50], [100, 1900]),
        ("2", 20_960, [[70, 40, 70], [0, 60, 100]], [60, 60, 60], [0, 560]),
        ("3", 7340, [[75, 75, 100], [20, 25, 30]], [10, 10, (90, 130)], [0, 1690]),
        ("4a", 1750, [[35], [0]], [50], [0, 2000]),
        ("9", 40_525, [[260], [0], [105]], [241], [0, 2020, 1950]),
        ("10", 34_784, [[97, 254], [0, 0], [0, 50], [100, 100]], [50, 56], [0, 0, 12_200, 0]),
    ],
)
def test_commitment_and_restricted_prices(example, cost, output_mw, restricted, lost):
    day = solved(example)
    assert (day.cost, day.gap, day.timed_out) == (pytest.approx(cost), 0, False)
    assert day.plan_mw.transpose() == near(output_mw)
    assert_ranges(prices := Restricted().price(day), restricted)
    assert day.lost_opportunity(prices) == near(lost)


@pytest.mark.parametrize(
    ("example", "value", "prices", "lost"),
    [
        ("1", 420, [12], [1430, 0]),
        ("2", 20_792, [60, 60, 65.6], [168, 0]),
        ("3", 6975, [10, 10, 276], [0, 365]),
        ("4a", 750, [10], [1000, 0]),
        ("4a, free to stop", 350, [10], [1400, 0]),
        ("5", 147.567, [3.5, 3.5, 5.5333], [36.433, 5]),
        ("9", 37_396.67, [229.778], [0, 0, 3128.33]),
        ("10", 30_230.22, [50, 229.778], [1042.67, 0, 3511.11, 0]),
    ],
)
def test_convex_hull(example, value, prices, lost):
    hull = solved(example).convex_hull()
    assert hull.cost == near(value)
    assert_ranges(hull.prices, prices)
    assert solved(example).lost_opportunity(hull.prices) == near(lost)


def test_example_2_needs_its_start_limit():
    day = solved("2 with no start limit")
    assert day.cost == near(20_600)
    assert_ranges(ConvexHull().price(day), [60, (60, 62), 62])


def test_make_whole_can_exceed_lost_opportunity():
    day = solved("4a")
    assert day.profit(ConvexHull().price(day)) == near([[-1400, 0]])


def test_an_empty_line_can_set_the_hull_price():
    day = commit(
        [SCHIRO[0] | {"bus": "A"}, SCHIRO[1] | {"bus": "B"}],
        [{"interval": 1, "bus": "A", "demand_mw": 35}],
        branches=[{"branch": "AB", "from_bus": "A", "to_bus": "B", "reactance": 0.1, "limit_mw": 10}],
    )
    restricted, hull = Restricted().price(day), day.convex_hull()
    assert (day.cost, hull.cost) == (near(1750), near(1350))
    assert day.plan_mw == near([[35, 0]])
    assert day.clearing.unit_prices(restricted[0]) == near([50, 50])
    assert day.lost_opportunity(restricted) == near([0, 2000])
    assert day.clearing.unit_prices(hull.prices[0]) == near([50, 10])
    assert day.lost_opportunity(hull.prices) == near([0, 0])


def test_example_5_was_published_at_its_high_ends():
    day, published = solved("5"), [ramplab.Prices(each) for each in (5, 3, 5)]
    assert day.cost == near(189)
    assert day.plan_mw.transpose() == near([[7, 2, 2], [0, 10, 20]])
    assert_ranges(Restricted().price(day), [5, (-CAP, 3), (3, 5)])
    assert day.lost_opportunity(published) == near([28, 40])
    profit = day.profit(published)
    assert (-profit.clip(max=0).sum(), -profit.sum(axis=0).clip(max=0).sum()) == (near(38), near(28))


@pytest.mark.parametrize(
    ("example", "pricer", "prices"),
    [
        ("1", Elmp(who="online"), [52]),
        ("1", Elmp(who="fast-start"), [50]),
        ("1", Aic(epsilon_mw=1e-4), [52.857]),
        ("5", Elmp(), [3.5, 3.5, 5.5333]),
        ("9", Elmp(blocks="unscaled"), [231.667]),
        ("9", Elmp(blocks="unscaled", who="online"), [274.333]),
        ("9", Elmp(), [229.778]),
        ("9", Elmp(who="online"), [254]),
        ("9", Aic(), [259.571]),
    ],
)
def test_other_rules(example, pricer, prices):
    assert_ranges(pricer.price(solved(example)), prices)


def test_only_fast_units_are_relaxed():
    units, demand = EXAMPLES["1"]
    day = commit([units[0] | {"notice_minutes": 30}, units[1] | {"notice_minutes": 90}], demand)
    assert_ranges(Elmp(who="fast-start").price(day), [52])
    assert_ranges(Elmp(who="fast-start", fast_start_hours=2).price(day), [12])


@pytest.mark.parametrize(
    ("variant", "by_epsilon", "lost"),
    [
        ("cap", [422, 421.883, 410.769, 338.571], 730),
        ("whole-run", [146.333, 146.333, 146.279, 145.806], 1137.5),
    ],
)
def test_average_incremental_cost_by_epsilon(variant, by_epsilon, lost):
    day = solved("3")
    found = [Aic(variant=variant, epsilon_mw=each).price(day) for each in (0, 0.001, 0.1, 1)]
    assert ends([prices[2] for prices in found]) == near(
        [(by_epsilon[0], CAP), *zip(*[by_epsilon[1:]] * 2, strict=False)], 6e-4
    )
    assert day.lost_opportunity(found[0]) == near([0, lost])


@pytest.mark.parametrize(
    ("example", "rows", "price"),
    [
        ("2", "textbook", 62.8),
        ("2", "pglib", 65.6),
        ("2", "tight", 65.6),
        ("3", "textbook", 182.70),
        ("3", "pglib", (209.52, 249.52)),
        ("3", "tight", 276),
    ],
)
def test_the_relaxed_price_depends_on_the_ramp_rows(example, rows, price):
    assert ends(Elmp(ramp_rows=rows).price(solved(example)))[2] == near(np.broadcast_to(price, 2))


SCARF_COSTS = [347, 352, 362, 365, 375, 378, 388, 391, 396, 404, 409, 419, 422, 432, 435, 440]
SCARF_SMOKESTACKS = [3, 0, 1, 1, 2, 2, 3, 3, 0, 4, 1, 2, 2, 3, 3, 0]
SCARF_HIGH_TECHS = [1, 8, 6, 6, 4, 4, 2, 2, 9, 0, 7, 5, 5, 3, 3, 10]


@pytest.mark.parametrize("at", range(16))
def test_scarf(at):
    demand = 55 + at
    day = commit([SMOKESTACK] * 5 + [HIGH_TECH] * 10, [demand])
    assert day.cost == near(SCARF_COSTS[at])
    assert (day.on[0, :5].sum(), day.on[0, 5:].sum()) == (SCARF_SMOKESTACKS[at], SCARF_HIGH_TECHS[at])
    restricted = 3 if demand in (57, 59, 61, 66, 68) else (2 if demand in (56, 63, 70) else 3, CAP)
    assert_ranges(Restricted().price(day), [restricted])
    assert_ranges(ConvexHull().price(day), [(44 / 7, 6.3125) if demand == 70 else 44 / 7])


@pytest.mark.parametrize(
    ("demand", "cost", "restricted", "loss", "hull", "lost"),
    [
        (1, 32, 2, 30, 6.2857, 25.714),
        (10, 65, 7, -5, 6.2857, 2.143),
        (22, 142, 3, 76, 6.2857, 3.714),
        (35, 220, (2, CAP), 150, (6.2857, 6.3125), 0),
        (40, 254, 7, -26, 6.3125, 2.4375),
        (61, 388, 3, 205, 6.3125, 3.875),
        (88, 557, 7, -59, 6.3125, 2.4375),
        (131, 826, (3, CAP), 433, (6.3125, 7), 0),
        (145, 924, 7, -91, 7, 0),
    ],
)
def test_hogan_and_ring(demand, cost, restricted, loss, hull, lost):
    day = commit([SMOKESTACK] * 6 + [HIGH_TECH] * 5 + [unit(2, (6, 7))] * 5, [demand])
    assert day.cost == near(cost)
    assert_ranges(prices := Restricted().price(day), [restricted])
    assert -day.profit(prices).sum() == near(loss)
    assert_ranges(prices := ConvexHull().price(day), [hull])
    assert day.lost_opportunity(prices).sum() == near(lost)


PLANTS = [
    unit(0, (100, 65), (100, 110), initial_hours=None),
    unit(0, (100, 40), (100, 90), start_cost=6000),
    unit(0, (100, 25), (100, 35), start_cost=8000),
]


@pytest.mark.parametrize(
    ("plants", "demand", "cost", "restricted", "restricted_lost", "unscaled", "hull", "hull_lost"),
    [
        (2, 50, 3250, 65, 0, 65, 65, 0),
        (2, 150, 12_000, 110, 3000, 70, 95, 750),
        (2, 190, 15_850, 65, 3500, 70, 95, 800),
        (2, 250, 21_000, 90, 1000, 110, 95, 250),
        (2, 300, 25_500, (90, 110), None, None, (95, 110), 0),
        (2, 350, 31_000, 110, 0, 120, 110, 0),
        (3, 150, 12_000, 110, 11_000, None, 70, 2000),
        (3, 250, 17_250, 65, 1000, None, 70, 250),
        (3, 350, 26_000, 110, 3000, None, 95, 750),
        (3, 450, 35_000, 90, 1000, None, 95, 250),
    ],
)
def test_gribik_hogan_and_pope(plants, demand, cost, restricted, restricted_lost, unscaled, hull, hull_lost):
    day = commit(PLANTS[:plants], [demand])
    assert day.cost == near(cost)
    for pricer, price, lost in (
        (Restricted(), restricted, restricted_lost),
        (Elmp(blocks="unscaled"), unscaled, None),
        (ConvexHull(), hull, hull_lost),
    ):
        if price is not None:
            assert_ranges(prices := pricer.price(day), [price])
        if lost is not None:
            assert day.lost_opportunity(prices).sum() == near(lost)


def test_average_incremental_cost_covers_a_run_from_the_hour_in_which_it_could_end():
    running = {"initial_hours": 9, "initial_mw": 60, "stop_limit_mw": 40, "no_load_cost": 400}
    day = commit([unit(0, (100, 20), initial_hours=9), unit(40, (60, 50), **running)], [120] * 3)
    assert day.held_on[:, 1].tolist() == [True, False, False]
    prices = chosen(Aic().price(day))
    assert (prices[0], prices[1:].mean()) == pytest.approx((20, 50 + 400 / 40), abs=1e-3)
