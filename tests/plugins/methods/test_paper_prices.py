"""Schedules and prices from the Background and New York papers, and from Guo, Chen and Tong."""

import numpy as np
import pytest

from support.papers import background, case, new_york, results, same

LOOK_AHEAD = "mio-incremental modified-mio high-slice ny-lbmp"
ENFORCED = {"myopic__minimum": "enforce", "mio__minimum": "enforce"}


def ranges(result):
    return np.array([result.price_low, result.price_high]).T


def test_background_rising(solver):
    found = results(background(), f"12x 1x 3x {LOOK_AHEAD}", solver)
    same(found["12x"].market_mw[:, :4], [[125, 30, 0, 0], [125, 45, 0, 0], [125, 50, 15, 0]])
    same(found["1x"].market_mw[:, :4], [[115, 25, 15, 0], [125, 30, 15, 0], [125, 35, 20, 10]])
    same(found["1x"].dispatch_mw[:, :4], [[105, 30, 20, 0], [115, 35, 20, 0], [125, 40, 25, 0]])
    same(found["mio-incremental"].market_mw, found["1x"].dispatch_mw)
    same(found["1x"].market_cost * 12, [4325, 4750, 7275])
    same(found["1x"].dispatch_cost * 12, [4650, 5075, 5800])
    prices = {"12x": [45, 45, 60], "1x": [20, 60, 200], "3x": [45, 60, 60], "high-slice": [45, 45, 60]}
    prices |= {"mio-incremental": [20, 20, 60], "ny-lbmp": [20, 20, 60], "modified-mio": [20, 20, 95]}
    for method, price in prices.items():
        same(found[method].price, price)
    same(ranges(found["1x"]), [[20, 45], [60, 60], [200, 500]])
    for method in ("mio-incremental", "ny-lbmp", "high-slice"):
        same(ranges(found[method])[2], [60, 200])


@pytest.mark.parametrize(("actual_mw", "incremental", "modified"), [(189, 60, 95), (191, 200, 200)])
def test_background_with_a_wrong_forecast(solver, actual_mw, incremental, modified):
    found = results(background((155, 170, actual_mw), forecast_mw=(155, 170, 190)), LOOK_AHEAD, solver)
    same([found["mio-incremental"].price[2], found["modified-mio"].price[2]], [incremental, modified])


def test_background_falling(solver):
    found = results(background((185, 170, 155), (125, 50, 25)), f"12x 1x {LOOK_AHEAD}", solver)
    same(found["12x"].market_mw[:, :3], [[125, 50, 10], [125, 45, 0], [125, 30, 0]])
    same(found["12x"].price, [60, 45, 45])
    for method in ("1x", *LOOK_AHEAD.split()):
        same(found[method].market_mw[:, :3], [[120, 45, 20], [115, 40, 15], [110, 35, 10]])
        same(found[method].price, [20, 20, 20])


def test_at_a_step_the_next_mw_can_be_chosen(solver):
    found = results(background(), "1x mio-incremental", solver, at_step="next-mw")
    same(found["1x"].price, [45, 60, 500])
    same(found["mio-incremental"].price, [20, 20, 200])


def test_new_york(solver):
    found = results(new_york(), f"1x {LOOK_AHEAD}", solver, **ENFORCED)
    same(found["1x"].market_mw, [[50, 28, 20, 40, 0], [50, 30, 24, 42, 1]])
    same(found["1x"].price, [28, 200])
    same(found["ny-lbmp"].market_mw, [[50, 27, 21, 40, 0], [50, 30, 25, 42, 0]])
    same(found["ny-lbmp"].price, [28, 60])
    same(ranges(found["ny-lbmp"])[1], [60, 200])
    same([found[method].market_cost.sum() * 12 for method in ("1x", "ny-lbmp")], [10_724, 10_586])
    same(found["modified-mio"].price[1], 62)


@pytest.mark.parametrize(("first_mw", "b_mw"), [(139, 27), (138, 26)])
def test_new_york_with_a_dearer_unit(solver, first_mw, b_mw):
    found = results(new_york((first_mw, 147), d_offer=70), "ny-lbmp", solver, **ENFORCED)["ny-lbmp"]
    same(found.market_mw, [[50, b_mw, 22, 40, 0], [50, 30, 26, 41, 0]])
    same(found.price, [28, 70])
    same(found.market_cost.sum() * 12, 11_426 - 28 * (27 - b_mw))


@pytest.mark.parametrize(("actual_mw", "prices"), [(146, [60, 60, 62]), (148, [200, 200, 200])])
def test_new_york_with_a_wrong_forecast(solver, actual_mw, prices):
    wrong = new_york((138, actual_mw), forecast_mw=(138, 147))
    found = results(wrong, "ny-lbmp mio-incremental modified-mio", solver, **ENFORCED)
    same([result.price[1] for result in found.values()], prices)


@pytest.mark.parametrize(("max_mw", "multi_step"), [(200, -960), (105, 20)])
def test_new_yorks_negative_price(solver, max_mw, multi_step):
    units = {"cheap": (20, 0, max_mw, 2, 100), "dear": (1000, 0, 100, np.nan, 0)}
    found = results(case(units, [100, 120]), "ny-lbmp mio-incremental", solver)
    same(found["ny-lbmp"].price, [multi_step, 1000])
    same(found["mio-incremental"].price, [20, 1000])


def temporal(start_mw=50, demand_mw=(420, 590, 590), forecast_mw=None):
    return case({"G1": (25, 0, 500, np.nan, 450), "G2": (30, 0, 500, 10, start_mw)}, demand_mw, forecast_mw)


def test_temporal_example_in_one_solve(solver):
    found = results(temporal(), "modified-mio price-preserving", solver)
    same(found["modified-mio"].dispatch_mw[:, 1], [40, 90, 90])
    for result in found.values():
        same(result.price, [25, 35, 30])


def test_temporal_example_rolling(solver):
    found = results(
        temporal(forecast_mw=(420, 600, 590)), "ny-lbmp price-preserving tlmp", solver, mio__horizon=2
    )
    same(found["tlmp"].dispatch_mw[:, 1], [50, 90, 90])
    same(found["ny-lbmp"].price, [25, 30, 30])
    same(found["price-preserving"].price, [25, 35, 30])
    same(found["tlmp"].price, [25, 30, 30])
    same(found["tlmp"].unit_price[:, 1], [30, 30, 30])
    same([result.lost_opportunity[1] * 12 for result in found.values()], [250, 50, 0])


def test_flexible_ramp(solver):
    found = results(temporal(0, (420, 590)), "flex-ramp", solver)["flex-ramp"].isel(interval=0)
    same(found.dispatch_mw, [380, 40])
    same(found.product_mw.sel(product="ramp-up"), [120, 50])
    same([found.price, found.product_price.sel(product="ramp-up")], [30, 5])
