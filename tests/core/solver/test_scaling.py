"""The units of a case, and its outlying numbers, change no answer on either solver."""

import numpy as np
import pytest
import scipy.sparse as sp

import ramplab
from ramplab.solver.duals import Direction
from ramplab.solver.program import Matrix, Program
from ramplab.solver.solver import Solver
from support.clearings import clear
from support.fleets import random_tables

FLEETS = [
    (),
    ("minimums", "derates"),
    ("loads", "storage"),
    ("reserve",),
    ("network", "loads", "energy limits"),
]


def close(found, wanted, within=1e-6):
    np.testing.assert_allclose(found, wanted, rtol=0, atol=within)


def in_units(tables, money, power):
    def factor(column):
        is_power = column.endswith(("_mw", "_mwh")) or column.startswith("ramp")
        return money if column.endswith("price") else power if is_power else None

    scaled = {
        name: table.assign(**{each: table[each] * factor(each) for each in table if factor(each)})
        for name, table in tables.items()
    }
    return ramplab.case_from_tables(**scaled, price_cap=2000 * money)


def cleared(case, solver, scheduler="mio", **options):
    found = clear(case, scheduler, ["marginal"], market={"solver": solver}, **options)
    return found.schedule.output_mw, found.prices["marginal"]


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 2 * len(FLEETS)))]
)
def test_prices_scale_with_offers_and_not_with_megawatts(solver, seed):
    tables = random_tables(seed, *FLEETS[seed % len(FLEETS)], intervals=3)
    scheduler = "myopic" if seed % 4 == 1 else "mio"
    output_mw, prices = cleared(in_units(tables, 1, 1), "highs", scheduler)
    for money, power in [(16_000, 1), (3e5, 1e-3), (1e-4, 1), (1, 1e6 / 3)]:
        scaled_mw, scaled = cleared(in_units(tables, money, power), solver, scheduler)
        close(scaled_mw / power, output_mw, 1e-5)
        for name in ("price", "low", "high", "node", "reserve"):
            close(getattr(scaled, name) / money, getattr(prices, name), 1e-4 if money < 1 else 1e-6)


def case_of(demand_mw, price_cap=2000, line_mw=None, **units):
    tables = {"units": units, "demand": {"interval": range(1, len(demand_mw) + 1), "demand_mw": demand_mw}}
    if line_mw is not None:
        tables["buses"] = {"bus": ["west", "east"], "demand_share": [0, 1]}
        line = {"branch": "tie", "from_bus": "west", "to_bus": "east", "reactance": 0.1, "limit_mw": line_mw}
        tables["branches"] = {name: [value] for name, value in line.items()}
    return ramplab.case_from_tables(**tables, price_cap=price_cap)


@pytest.mark.parametrize("scheduler", ["mio", "myopic"])
@pytest.mark.parametrize(("line_mw", "west_mw", "price"), [(70, [70, 70], 44), (1e9, [110.3, 95.1], 15)])
def test_a_huge_two_way_limit_costs_no_digits(solver, scheduler, line_mw, west_mw, price):
    case = case_of(
        [110.3, 95.1],
        line_mw=line_mw,
        unit=["sells", "buys", "local"],
        kind=["generator", "load", "generator"],
        bus=["west", "west", "east"],
        price=[15, 15, 44],
        max_mw=[1e9, 1e9, 300],
    )

    output_mw, prices = cleared(case, solver, scheduler)

    close(output_mw, np.transpose([west_mw, [0, 0], np.subtract([110.3, 95.1], west_mw)]), 1e-8)
    close([prices.low, prices.high], price, 1e-8)


@pytest.mark.parametrize("scheduler", ["mio", "myopic"])
def test_many_huge_bids_leave_supply_equal_to_demand(solver, scheduler):
    case = case_of(
        [100.1, 150.0],
        unit=[*"abcdefghijkl", "base", "peak"],
        kind=["load"] * 12 + ["generator"] * 2,
        price=[*range(12), 20, 60],
        max_mw=[1e9 - 0.3] * 12 + [150, 100],
    )

    output_mw, prices = cleared(case, solver, scheduler)

    close(output_mw.sum(axis=1), [100.1, 150], 1e-8)
    close([prices.low, prices.high], [[20, 20], [20, 60]])


@pytest.mark.parametrize("price_cap", [1e6, 1e9])
def test_a_huge_cap_does_not_blur_close_offers(solver, price_cap):
    case = case_of([150, 100, 350], price_cap, unit=[*"abc"], price=[20.001, 20, 20.01], max_mw=[100] * 3)

    output_mw, prices = cleared(case, solver)

    close(output_mw, [[50, 100, 0], [0, 100, 0], [100, 100, 100]])
    close([prices.low, prices.high], [[20.001, 20, price_cap], [20.001, 20.001, price_cap]])


@pytest.mark.parametrize("scheduler", ["mio", "myopic"])
def test_tiny_offers_are_told_apart(solver, scheduler):
    case = case_of([150, 150], 2e-3, unit=["a", "b"], price=[2.005e-5, 2e-5], max_mw=[100, 100])

    output_mw, prices = cleared(case, solver, scheduler)

    close(output_mw, [[50, 100]] * 2)
    close(prices.price, 2.005e-5, 1e-12)


@pytest.mark.parametrize("size_mw", [1e-2, 1e-3, 1e-4])
def test_a_tiny_unit_sets_the_price_when_it_is_marginal(solver, size_mw):
    case = case_of(
        [4000 + 0.3 * size_mw, 4000 + 0.4 * size_mw, 4000 + 0.9 * size_mw],
        unit=["base", "tiny", "peak"],
        price=[20, 130, 190],
        max_mw=[4000, size_mw, 3000],
        ramp=[np.nan, 0.04 * size_mw, np.nan],
        initial_mw=[4000, 0.2 * size_mw, 0],
    )

    output_mw, prices = cleared(case, solver, horizon=3)

    # It rises a fifth of its size an interval, so each MW in the second saves $60 in the third.
    close(output_mw[:, 1] / size_mw, [0.3, 0.4, 0.6], 1e-4)
    close(prices.price, [130, 70, 190])


@pytest.mark.parametrize("huge", [1e9, 1e12, 1e15])
@pytest.mark.parametrize(("total", "x", "price"), [(80.1, [80.1, 0], 20), (130.1, [100, 30.1], 5000)])
def test_a_backstop_of_any_size_is_only_a_backstop(solver, huge, total, x, price):
    rows, rhs = Matrix(sp.csr_array([[1.0, 1], [1, -1]])), np.array([total, huge])
    program = Program(np.array([20.0, 5000]), np.zeros(2), np.array([100, huge]), rows, rhs, rhs == total)
    solving = Solver(solver)

    found = solving.break_ties(solving.solve(program), [])

    close(found.x, x, 1e-9)
    close(solving.duals(found).range(Direction(np.array([0]), np.ones(1))), price, 1e-9)
    assert solving.retries == 0
