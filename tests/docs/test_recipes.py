"""Runs each recipe on the example that its section works by hand."""

from pathlib import Path

import pytest

import ramplab
from support.papers import demand, same

RECIPES = Path(__file__).parents[2] / "site" / "examples" / "recipes"
UNITS = {"unit": ["coal", "gas"], "price": [20, 40], "max_mw": 100, "co2": [1.0, 0.4]}


def plants(demand_mw=(50, 150, 200), **columns):
    return ramplab.case_from_tables(units=UNITS | columns, demand=demand(demand_mw), extra_columns=["co2"])


def result_of(method, file, case=None, options=None, **more):
    cube = ramplab.compare(case or plants(), [method], plugins=[RECIPES / file], options=options, **more)
    return cube.isel(scenario=0, methodology=0)


def test_an_average():
    same(result_of("quarter-hour", "average.py").price, (50 * 20 + 350 * 40) / 400)


def test_an_adder():
    same(result_of("peak-adder", "adder.py").price, [20, 40, 65])


def test_a_cap_with_a_refund():
    found = result_of("revenue-cap", "refund.py", options={"refund.cap": 30})

    same(found.credit.squeeze() * 12, [[0, 0], [-1000, 0], [-1000, 0]])
    same(found.uplift.squeeze(), [0, -1000 / 150, -5])


def test_a_carbon_price():
    found = result_of("carbon", "carbon.py")

    same(found.price, [60, 70, 70])
    same(found.dispatch_mw[1], [50, 100])
    same(found.credit.squeeze()[1] * 12, [-2500, -2000])


@pytest.mark.slow
def test_the_carbon_charge_follows_the_products_option_in_a_saved_run(tmp_path):
    found = result_of("carbon", "carbon.py", options={"carbon.dollars_per_tonne": 10}, out=tmp_path / "out")

    same(found.price, [30, 44, 44])
    same(found.credit.squeeze()[1] * 12, [-1000, -200])


def test_a_scheduler():
    found = result_of("hold-on", "scheduler.py", plants(initial_mw=[20, 30]))

    same(found.dispatch_mw, [[20, 30], [100, 50], [100, 100]])


@pytest.mark.slow
def test_the_recipes_pass_the_checks():
    ramplab.check_plugin(sorted(set(RECIPES.glob("*.py")) - {RECIPES / "carbon.py"}))
    ramplab.check_plugin(RECIPES / "carbon.py", case=plants())
