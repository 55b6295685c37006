"""The examples in the methods' descriptions, and what must hold under each on any case."""

import ast
import inspect
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

import ramplab
from ramplab import Method, Use
from support.fleets import FEATURES, random_tables
from support.papers import background, demand, results, same

PROPOSALS = "hoep half-hour pay-as-bid ordc zonal"

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")


def stack(demand_mw, prices=(20, 60), **more):
    units = {"unit": [f"G{n}" for n in range(len(prices))], "price": list(prices), "max_mw": 100}
    return ramplab.case_from_tables(units=units, demand=demand(demand_mw), **more)


def test_hoep_charges_the_hours_mean_and_pays_each_intervals_price():
    found = results(stack([50, 150, 150], interval_minutes=30), "hoep")["hoep"]

    same(found.price, [40, 40, 60])
    same(found.unit_price.sel(unit="G0"), [20, 60, 60])
    same(found.demand_payment, [1000, 3000, 4500])
    same(found.supplier_revenue, [500, 4500, 4500])
    same(found.operator_surplus_part.sel(cause="spread"), [500, -1500, 0])
    same(found.operator_surplus, [500, -1500, 0])


@pytest.mark.slow
def test_hoep_settles_every_unit_as_12x_does():
    case = ramplab.case_from_tables(**random_tables(3, *FEATURES, intervals=14))
    hoep, twelve = results(case, "hoep 12x").values()

    for name in ("unit_price", "credit", "profit", "lost_opportunity", "reserve_price"):
        same(hoep[name], twelve[name].values)
    same(hoep.price, [twelve.price[:12].mean()] * 12 + [twelve.price[12:].mean()] * 2)
    assert np.ptp(twelve.price.values[:12]) > 1


def test_half_hour_leaves_a_peaker_with_a_loss_that_it_would_rather_avoid():
    found = results(stack([80] * 5 + [160, 80], (20, 140)), "half-hour")["half-hour"]

    same(found.price, [40] * 6 + [20])
    same(found.unit_price.sel(unit="G1"), found.price.values)
    same(found.total_profit.sel(unit="G1"), 200 - 700)
    same(found.lost_opportunity, [5 * 20 * 20 / 12, 500])
    same(found.operator_surplus, 0)


def test_half_hour_works_out_credits_at_the_mean():
    half, one = results(background(), "half-hour 1x").values()
    offer = np.array([20, 45, 60, 200, 500])

    same(half.price, (20 + 60 + 200) / 3)
    same(
        half.credit.sel(settlement="cmsc"),
        ((280 / 3 - offer) * (one.market_mw - one.dispatch_mw) / 12).values,
    )


def two_blocks(demand_mw):
    offers = {"unit": ["A", "B", "B"], "price": [20, 40, 65], "block_mw": [100, 30, 50]}
    return ramplab.case_from_tables(units={"unit": ["A", "B"]}, offers=offers, demand=demand(demand_mw))


def test_pay_as_bid_pays_each_block_its_price():
    found = results(two_blocks([150, 80, 0]), "pay-as-bid")["pay-as-bid"]

    same(found.price, [30, 20, 20])
    same(found.unit_price, [[20, 50], [20, 40], [20, 40]])
    same([found.profit.sum("unit"), found.operator_surplus], 0)


def test_pay_as_bid_charges_a_load_the_average():
    units = {"unit": ["A", "B", "L"], "kind": ["generator", "generator", "load"], "price": [20, 50, 90]}
    case = ramplab.case_from_tables(units=units | {"max_mw": [100, 100, 30]}, demand=demand([120]))
    found = results(case, "pay-as-bid")["pay-as-bid"]

    same(found.unit_price, [[20, 50, 30]])
    same([found.demand_payment, found.supplier_revenue], 4500 / 12)


SCARCITY = {"ordc__value_of_lost_load": 1050, "ordc__minimum_reserve_mw": 20, "ordc__error_spread_mw": 10}


def test_ordc_adds_the_chance_of_lost_load_times_its_cost():
    case = stack([110, 170, 180, 190], (20, 50))

    same(results(case, "ordc", **SCARCITY)["ordc"].price, [50, 208.66, 1050, 1050], places=2)
    same(results(case, "ordc", **SCARCITY, ordc__error_mean_mw=10)["ordc"].price[1], 550)


def test_ordc_moves_both_ends_of_a_range_and_never_lowers_a_price():
    options = SCARCITY | {"ordc__error_mean_mw": 80}
    found = results(stack([100], (20, 50)), "ordc", **options)["ordc"]
    same([found.price_low, found.price, found.price_high], [[535], [535], [550]])

    same(results(stack([190], (20, 50)), "ordc", ordc__value_of_lost_load=30)["ordc"].price, 50)


def test_ordc_by_default_values_lost_load_at_the_cap_with_a_spread_of_a_twentieth_of_demand():
    units = {"unit": ["A"], "price": [50], "max_mw": [210]}
    case = ramplab.case_from_tables(units=units, demand=demand([200, 210, 0]))

    same(results(case, "ordc")["ordc"].price, [50 + 0.158655 * 1950, 2000, 50], places=2)


def grid(units, lines, areas, demand_mw, **more):
    """Units are (bus, price, MW), lines (from, to, limit), and all demand is at the last bus."""
    names = list(areas)
    return ramplab.case_from_tables(
        units=[{"unit": f"G{n}", "bus": b, "price": p, "max_mw": mw} for n, (b, p, mw) in enumerate(units)],
        branches=[
            {
                "branch": f"K{n}",
                "from_bus": a,
                "to_bus": b,
                "limit_mw": mw,
                "reactance": 0.1,
                "resistance": 0.01,
            }
            for n, (a, b, mw) in enumerate(lines)
        ],
        buses={"bus": names, "area": list(areas.values()), "demand_share": np.eye(len(names))[-1]},
        demand=demand(demand_mw),
        interval_minutes=60,
        **more,
    )


def north_and_south(demand_mw=(100,), areas=("North", "South", "South")):
    units = [("n", 10, 200), ("w", 30, 100), ("s", 50, 100)]
    return grid(units, [("n", "s", 60), ("w", "s", 25)], dict(zip("nws", areas, strict=True)), demand_mw)


def test_zonal_has_a_price_for_each_area_and_credits_the_redispatch(solver):
    found = results(north_and_south([100, 50, 60]), "zonal", solver)["zonal"]

    same(found.bus_price, [[10, 30, 30], [10, 10, 10], [10, 10, 10]])
    same([found.price_low, found.price_high], [[30, 10, 10], [30, 10, 30]])
    same([found.market_mw[0], found.dispatch_mw[0]], [[60, 40, 0], [60, 25, 15]])
    same(found.credit.sel(settlement="cmsc")[0], [0, 0, 300])
    same(found.operator_surplus_part.sel(cause="congestion"), [60 * 20, 0, 0])


def test_zonal_adds_up_the_branches_of_a_border_and_routes_trade_through_a_third_area(solver):
    lines = [("a", "c", 10), ("c", "a", 20), ("a", "b", 100), ("b", "c", 45)]
    units = [("a", 10, 200), ("b", 35, 50), ("c", 50, 200)]
    found = results(grid(units, lines, {"a": "A", "b": "B", "c": "C"}, [70, 100]), "zonal", solver)["zonal"]

    same(found.market_mw, [[70, 0, 0], [75, 0, 25]])
    same(found.area_price, [[10, 10, 10], [10, 10, 50]])


def test_zonal_shares_a_tie_across_a_border_that_is_not_full():
    case = grid([("a", 10, 150), ("b", 10, 50)], [("a", "b", 90)], {"a": "A", "b": "B"}, [100])

    same(results(case, "zonal")["zonal"].market_mw, [[75, 25]])


def test_zonal_overloads_a_border_at_the_cases_penalty():
    units = [("a", 10, 200), ("b", 500, 200)]
    found = results(grid(units, [("a", "b", 60)], {"a": "A", "b": "B"}, [100], line_penalty=90), "zonal")[
        "zonal"
    ]

    same([found.market_mw[0], found.bus_price[0]], [[100, 0], [10, 100]])


def test_zonal_meets_the_dispatchs_losses_where_demand_is():
    found = results(north_and_south(), "zonal", network__losses=True)["zonal"]

    assert found.loss_mw[0] > 0.3
    same(found.market_mw[0], [60, 40 + found.loss_mw[0], 0])


@pytest.mark.parametrize("case", [background(), north_and_south(areas=[None] * 3)])
def test_zonal_without_areas_is_1x_and_says_so(case):
    with pytest.warns(ramplab.RamplabWarning, match="'zonal' has one price everywhere"):
        zonal, one = results(case, "zonal 1x").values()

    for name in ("unit_price", "market_mw", "credit"):
        same(zonal[name], one[name].values)


def test_areas_without_a_market_schedule_are_refused():
    with pytest.raises(ramplab.InputError, match="`areas` but prices the dispatch"):
        ramplab.compare(north_and_south(), [Method(name="m", pricer="marginal", areas=True)])


def with_areas(seed, *features):
    tables = random_tables(seed, *features, intervals=14)
    buses = tables["buses"]
    return ramplab.case_from_tables(
        **tables | {"buses": buses.assign(area=pd.Series(list("XYZZY")[: len(buses)]))}
    )


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "losses"), [(0, False), (1, True), (2, False), (5, True)])
def test_the_books_balance_and_the_audit_passes_on_a_network_with_reserve_and_storage(seed, losses):
    case = with_areas(seed, *FEATURES)
    ahead = Method(name="ahead", market="mio", areas=True, pricer=Use("marginal", per_bus=True))
    cube = ramplab.compare(case, [*PROPOSALS.split(), ahead], options={"network.losses": losses})

    assert {"network", "reserve", "storage"} <= case.features
    same(cube.demand_payment - cube.supplier_revenue - cube.operator_surplus_part.sum("cause"), 0, places=4)
    assert ramplab.audit(cube, case).to_dict("records") == []


def test_the_audit_finds_two_prices_in_one_area():
    cube = ramplab.compare(case := north_and_south(), ["zonal"])
    assert ramplab.audit(cube, case).empty
    cube["bus_price"] = cube.bus_price.where(cube.bus != "w", 29.0)

    assert "an area has one price" in set(ramplab.audit(cube, case).rule)


@pytest.mark.slow
def test_each_explains_its_price(tmp_path):
    options = {key.replace("__", "."): value for key, value in SCARCITY.items()}
    ramplab.compare(two_blocks([80, 150, 80]), PROPOSALS.split()[:4], options=options, out=tmp_path / "a")
    hoep, half, as_bid, ordc = told = ramplab.explain(tmp_path / "a", 2)

    assert all(each.agrees for each in told)
    for each in (hoep, half):
        same([part.price for part in each.parts], [65, -30])
        assert "Restated over intervals 1 to 3, its price is $35." in each.lines[0]
    assert [part.label for part in as_bid.parts] == ["A: 66.7% of supply at $20", "B: 33.3% of supply at $50"]
    assert not [line for line in as_bid.lines if "at a loss" in line]
    same([part.price for part in ordc.parts], [65, 0.158655 * 985], places=2)
    assert "With 30 MW of capacity to spare, the chance of losing load is 15.87%." in ordc.lines

    ramplab.compare(north_and_south(), ["zonal"], out=tmp_path / "b")
    (zonal,) = ramplab.explain(tmp_path / "b", 1)
    assert zonal.agrees and "from $10 in area North to $30 in area South" in zonal.lines[-1]


def test_none_joins_the_default_comparison():
    assert not {*PROPOSALS.split()} & {*ramplab.compare(background()).methodology.values}


@pytest.mark.parametrize("name", PROPOSALS.split())
def test_a_users_method_of_the_same_name_wins(name):
    theirs = Method(name=name, market="myopic", pricer="marginal")

    same(ramplab.compare(background(), [name], plugins=[theirs]).price.squeeze(), [20, 60, 200])


@pytest.mark.parametrize("name", PROPOSALS.split())
def test_each_is_short(name):
    source = inspect.getsource(import_module(f"ramplab_plugins.methods.proposals.{name.replace('-', '_')}"))
    code = {number for number, line in enumerate(source.splitlines(), 1) if line.strip()}
    for node in ast.walk(ast.parse(source)):
        is_text = isinstance(node, ast.Expr | ast.keyword) and isinstance(node.value, ast.Constant)
        if isinstance(node, ast.Import | ast.ImportFrom) or (is_text and isinstance(node.value.value, str)):
            code -= set(range(node.lineno, node.end_lineno + 1))

    assert len(code) <= 40
