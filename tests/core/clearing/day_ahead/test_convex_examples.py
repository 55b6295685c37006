"""Published cases with no commitment, from UnitCommitment.jl and MOST."""

import numpy as np
import pytest

import ramplab
from ramplab_plugins.methods.commitment.convex_hull import ConvexHull
from ramplab_plugins.methods.commitment.elmp import Elmp
from ramplab_plugins.methods.commitment.restricted import Restricted
from support.day_ahead import commit, ends, problem_of, unit


def near(expected):
    return pytest.approx(np.array(expected, float), abs=1e-6)


@pytest.mark.parametrize(
    ("offers", "demand_mw", "limits_mw", "output_mw", "prices"),
    [
        ([50, 60], [0, 100], {"AB": 1000}, [100, 0], [50, 50]),
        ([50, 60], [0, 110], {"AB": 100}, [100, 10], [50, 60]),
        ([50, 70, 100], [0, 50, 100], {"AB": 25, "BC": 25, "AC": 25}, [25, 75, 50], [50, 70, 100]),
        ([50, 70, 100], [0, 50, 100], {"AB": 25, "BC": 50, "AC": 60}, [80, 70, 0], [50, 70, 90]),
    ],
)
def test_prices_by_bus(offers, demand_mw, limits_mw, output_mw, prices):
    day = commit(
        [unit(0, (500, price), bus=bus) for bus, price in zip("ABC", offers, strict=False)],
        [{"interval": 1, "bus": bus, "demand_mw": mw} for bus, mw in zip("ABC", demand_mw, strict=False)],
        branches=[
            {"branch": name, "from_bus": name[0], "to_bus": name[1], "reactance": 0.1, "limit_mw": mw}
            for name, mw in limits_mw.items()
        ],
    )
    assert day.plan_mw == near([output_mw])
    for pricer in (Restricted(), Elmp(), ConvexHull()):
        assert day.clearing.unit_prices(pricer.price(day)[0]) == near(prices)


@pytest.mark.parametrize(
    ("demand_mw", "output_mw", "prices"),
    [
        ([420, 590, 590], [[380, 500, 500], [40, 90, 90]], [25, 35, 30]),
        ([420, 600], [[370, 500], [50, 100]], [25, 35]),
        ([590, 590], [[500, 500], [90, 90]], [30, 30]),
    ],
)
def test_a_slow_unit(demand_mw, output_mw, prices):
    slow = unit(0, (500, 30), ramp=50, initial_mw=50, initial_hours=None)
    day = commit([unit(0, (500, 25), initial_hours=None), slow], demand_mw)
    assert day.plan_mw.transpose() == near(output_mw)
    assert ends(Restricted().price(day)).transpose() == near([prices, prices])


def with_a_store(load, wanted_mw, from_mw=200, stored_mwh=19):
    """MOST's store must keep 1 MWh of its 50, so this one holds 1 less."""
    store = {"kind": "storage", "price": 15.7, "charge_price": 13.6, "max_mw": 25, "storage_mwh": 49}
    units = [
        {"unit": "G", "price": 16.3, "max_mw": 200, "ramp": 40 / 60, "initial_mw": from_mw},
        {"unit": "L", "kind": "load", "max_mw": 300, "initial_mw": from_mw} | load,
        {"unit": "S", "initial_mwh": stored_mwh} | store,
    ]
    case = ramplab.case_from_tables(
        units=units,
        availability={"interval": [1, 2], "unit": "L", "max_mw": wanted_mw},
        demand={"interval": [1, 2], "demand_mw": 0},
        interval_minutes=60,
    )
    day = problem_of(case).solve(0.0)
    return day.plan_mw[:, 2], ends(Restricted().price(day))


SLOW_LOAD, FIRM_LOAD = {"price": 17.7, "ramp": 1}, {"price": 1000}


@pytest.mark.parametrize(
    ("load", "wanted_mw", "state", "store_mw", "prices"),
    [
        (SLOW_LOAD, [199.9, 219.1], (), [0, 19], [16.3, 17.7]),
        (SLOW_LOAD, [219.1, 118.8999], (199.9, 19), [18.9999, -1.0001], [15.7, 13.6]),
        (FIRM_LOAD, [218.8999, 158.7], (199.8, 18.9), [18.9, -1.2999], [19, 13.6]),
        (FIRM_LOAD, [218.9, 158.7], (199.8, 18.9), [18.9, -1.3], [(19, 1000), 13.6]),
    ],
)
def test_a_store(load, wanted_mw, state, store_mw, prices):
    found_mw, found = with_a_store(load, wanted_mw, *state)
    assert found_mw == near(store_mw)
    assert found == near([np.broadcast_to(each, 2) for each in prices])


def test_a_store_whose_published_schedule_is_one_of_a_tie():
    """MOST gets (0.1, 18.9) by holding the first hour at 0.1 or more."""
    store_mw, prices = with_a_store(FIRM_LOAD, [199.9, 218.89999])
    assert store_mw.sum() == near(19)
    assert -1e-6 <= store_mw[0] <= 0.10001 + 1e-6
    assert prices == near([[16.3, 16.3]] * 2)
