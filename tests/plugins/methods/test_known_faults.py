"""Inputs on which other dispatch tools have given wrong answers."""

import numpy as np
import pytest

import ramplab
from support.papers import case, results, same

METHODS = "1x mio-incremental ny-lbmp"
NONE = np.nan


@pytest.mark.parametrize("minutes", [5, 15, 60])
def test_a_price_does_not_depend_on_the_length_of_an_interval(solver, minutes):
    one_unit = case({"A": (30, 0, 100, NONE, NONE)}, [60, 60], interval_minutes=minutes)
    for result in results(one_unit, METHODS, solver).values():
        same(result.price, [30, 30])
        same(result.dispatch_cost, 150 * minutes / 5)


@pytest.mark.parametrize("names", ["AB", "BA"])
@pytest.mark.parametrize(("b_mw", "shares"), [(100, [50, 50]), (300, [25, 75])])
def test_equal_offers_share_pro_rata(solver, names, b_mw, shares):
    units = {"A": (30, 0, 100, NONE, NONE), "B": (30, 0, b_mw, NONE, NONE)}
    for result in results(case({name: units[name] for name in names}, [100, 100]), METHODS, solver).values():
        same(result.market_mw.sel(unit=["A", "B"]), [shares, shares])


def test_a_blank_ramp_is_no_limit(solver):
    units = {"cheap": (10, 0, 100, 2, 0), "dear": (90, 0, 100, NONE, 0)}
    for result in results(case(units, [50]), METHODS, solver).values():
        same(result.market_mw, [[10, 40]])


def test_capacity_beats_ramp_and_the_run_says_so(solver):
    units = {"derated": (10, 0, 50, 2, 100), "other": (90, 0, 100, NONE, 0)}
    with pytest.warns(ramplab.RamplabWarning, match="ramp"):
        found = results(case(units, [100, 100]), METHODS, solver)
    for result in found.values():
        same(result.market_mw, [[50, 50], [50, 50]])


def test_an_idle_unit_sees_each_intervals_price(solver):
    units = {"A": (20, 0, 100, NONE, NONE), "B": (50, 0, 100, NONE, NONE), "idle": (90, 0, 100, NONE, NONE)}
    for result in results(case(units, [50, 150]), METHODS, solver).values():
        same(result.unit_price.sel(unit="idle"), [20, 50])
