"""One day's commitment against Egret, and its convex hull prices against the commitment."""

import pytest

from benchmarks.work import imported
from support.day_ahead import problem_of

HOURS = 24
MIP_GAP = 0.01


@pytest.fixture(scope="module")
def source(public_data):
    return public_data("pglib/uc_rts_gmlc_2020-07-06.json")


@pytest.fixture(scope="module")
def case(source):
    return imported("pglib-uc", source, hourly=True, hours=HOURS)


@pytest.fixture(scope="module")
def day(case):
    """Solving it also loads the libraries."""
    return problem_of(case).solve(MIP_GAP)


def test_commitment(measure, case, day, size):
    found = measure("commitment", lambda: problem_of(case).solve(MIP_GAP), HOURS, size.rounds)
    assert found.gap <= MIP_GAP
    assert found.cost == day.cost


def test_convex_hull(measure, case, day, size):
    days = [problem_of(case).solve(MIP_GAP) for _ in range(size.rounds)]
    prices = measure("convex hull", lambda: days.pop().convex_hull().prices, HOURS, size.rounds)
    assert len(prices) == HOURS
    assert all(each.low <= each.price <= each.high for each in prices)


def test_egret(measure, source, day, size):
    from benchmarks.rivals import with_egret

    with_egret.solve(with_egret.model_data(source, 2), MIP_GAP)
    given = [with_egret.model_data(source, HOURS) for _ in range(size.rounds)]
    cost, bound = measure("egret", lambda: with_egret.solve(given.pop(), MIP_GAP), HOURS, size.rounds)
    # Each stops within its gap, so each side's cost must be above the other's bound.
    assert bound <= day.cost
    assert day.cost * (1 - day.gap) <= cost
