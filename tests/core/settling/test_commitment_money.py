"""Starts, no-load and two settlements, worked by hand."""

import pandas as pd
import pytest

import ramplab
from ramplab import Method, Use
from support.committed_cases import BASE, PEAKER, case, peak, solve
from support.papers import same

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")


def test_cost_profit_and_the_guarantee_count_starts_and_no_load():
    result = solve(peak(), "ny-lbmp")
    same(result.start_cost.sel(unit="B"), [0, 0, 500, 0, 0, 0, 0, 0])
    same(result.no_load_cost.sel(unit="B"), [0, 0, 50, 50, 50, 50, 0, 0])
    same(result.production_cost, [800, 800, 2350, 1850, 1850, 1850, 800, 800])
    same(result.credit.sel(settlement="bpcg").sum("interval"), [0, 700 + 80 * 30])
    same(result.total_profit, [0, 0])
    same(result.lost_opportunity, [0, 0])
    (row,) = ramplab.scorecard(result).to_dict("records")
    assert (row["start_cost"], row["no_load_cost"], row["production_cost"]) == (500, 200, 11100)
    assert "day_ahead_price" not in row


def test_the_guarantee_covers_the_energy_of_paths():
    result = solve(peak(ramp=1), "ny-lbmp")
    same(result.no_load_cost.sum(), 200)
    same(result.credit.sel(settlement="bpcg", unit="B").sum(), 700 + (80 + 10) * 30)


def test_cmsc_pays_no_start():
    result = solve(peak(), "12x")
    same(result.market_mw, result.dispatch_mw)
    same(result.credit, 0)
    same(result.unrecovered_loss, [0, 3100])


@pytest.mark.parametrize(("period", "paid"), [("hour", [28, 10]), ("day", [28, 0])])
def test_the_netting_period_in_the_example_of_bichler(period, paid):
    units = [
        {"unit": "1", "min_mw": 2, "max_mw": 15, "price": 5, "no_load_cost": 8, "min_up_hours": 3},
        {"unit": "2", "min_mw": 10, "max_mw": 20, "price": 3, "no_load_cost": 10},
    ]
    settlements = [Use("make-whole", period=period)]
    method = Method(name="netted", day_ahead="restricted", pricer="marginal", settlements=settlements)
    result = solve(case(units, [7, 12, 22]), method, at_step="next-mw")
    same(result.day_ahead_price, [5, 3, 5])
    same(result.credit.sum(["settlement", "interval"]), paid)
    same(result.production_cost.sum(), 189)


def test_only_the_difference_is_settled_in_real_time():
    result = solve(case([BASE, PEAKER], [126, 114], [120, 120], minutes=30), "convex-hull")
    same([result.day_ahead_price, result.price], [[62, 62], [20, 20]])
    same(result.energy_payment, [(62 * 120 + 20 * 6) / 2, (62 * 120 - 20 * 6) / 2])
    same(result.credit.sum(["settlement", "interval"]), [0, 2600 - 62 * 40])
    same(result.total_profit, [42 * 80, 0])
    same(result.demand_payment.sum(), 62 * 120 + 120)
    same(result.operator_surplus_part, 0)
    (row,) = ramplab.scorecard(result).to_dict("records")
    same([row["day_ahead_price"], row["day_ahead_lost_opportunity"]], [62, 42 * 20 + 120])


def test_reserve_and_loads_have_two_settlements():
    units = [BASE, {"unit": "C", "price": 50, "max_mw": 100}]
    units += [{"unit": "L", "kind": "load", "price": 30, "max_mw": 5}, {**units[0], "unit": "M"}]
    units[-1] |= {"kind": "load", "price": 90, "max_mw": 4}
    tables = {
        "reserves": [{"reserve": "spin", "requirement_mw": 20}],
        "reserve_offers": [{"unit": "A", "reserve": "spin", "price": 1, "block_mw": 30}],
    }
    result = solve(case(units, [60], [86], **tables), "restricted")
    same([result.day_ahead_mw[0], result.dispatch_mw[0]], [[80, 10, 0, 4], [69, 0, 5, 4]])
    same([result.day_ahead_reserve_price, result.reserve_price], [[[31]], [[1]]])
    same(result.reserve_payment, [20 * 31])
    same(result.total_profit, [80 * 30 + 20 * 30, 10 * (50 - 20), 5 * (30 - 20), 4 * (90 - 50)])
    same(result.energy_payment, [50 * 90 + 20 * (69 - 90)])


def test_day_ahead_congestion_is_the_operators():
    units = [BASE | {"bus": "N"}, {"unit": "C", "price": 50, "max_mw": 100, "bus": "S", "no_load_cost": 1}]
    tables = {
        "buses": pd.DataFrame({"bus": ["N", "S"], "demand_share": [0, 1]}),
        "branches": [{"branch": "NS", "from_bus": "N", "to_bus": "S", "reactance": 0.1, "limit_mw": 60}],
    }
    result = solve(case(units, [50], [100], **tables), "restricted")
    same([result.day_ahead_bus_price[0], result.bus_price[0]], [[20, 50], [20, 20]])
    same([result.operator_surplus, result.operator_surplus_part.sel(cause="congestion")], [[1800], [1800]])


@pytest.mark.parametrize("options", [{}, {"damap__schedule": "day-ahead"}])
def test_damap_reads_the_committed_schedule(options):
    units = [BASE | {"ramp": 1, "initial_mw": 40}, {"unit": "C", "price": 50, "max_mw": 100}]
    units.append({"unit": "X", "price": 5, "max_mw": 100, "start_cost": 1e6})
    result = solve(case(units, [100, 100], minutes=30), "ny-lbmp", **options)
    same(result.credit.sel(settlement="damap"), [[(100 - 70) * (50 - 20) / 2, 0, 0], [0, 0, 0]])


def test_the_example_on_each_rules_page():
    fleet = case([BASE, PEAKER | {"start_cost": 600, "no_load_cost": 0}], [120])
    cube = ramplab.compare(fleet, ["restricted", "elmp", "convex-hull", "aic"], progress=False).squeeze()
    same(cube.day_ahead_price, [20, 62, 62, 65], places=2)
    same(cube.credit_total, [1800, 120, 120, 0], places=1)
    same(cube.day_ahead_lost_opportunity, [[0, 1800], [840, 120], [840, 120], [900, 150]], places=1)
