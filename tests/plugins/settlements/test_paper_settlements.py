"""Every settlement figure in the source papers, with their errata corrected."""

import numpy as np
import pandas as pd
import pytest

from support import papers
from support.settlements import replay

pytestmark = [
    pytest.mark.parametrize("solver", ["highs", "clarabel"]),
    pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning"),
]


def assert_cmsc(result, per_h, uplift):
    papers.same(result.credit.sel(settlement="cmsc").sum("unit") * 12, per_h)
    papers.same(result.uplift.sel(settlement="cmsc"), uplift, places=2)


def test_background_rising(solver):
    results = papers.results(papers.background(), "12x 1x rcsc", solver)
    assert_cmsc(results["12x"], [800, 550, 150], [5.16, 3.24, 0.79])
    assert_cmsc(results["rcsc"], [800, 550, 150], [5.16, 3.24, 0.79])
    assert_cmsc(results["1x"], [325, 325, -1475], [2.10, 1.91, -7.76])
    last = results["1x"].sel(interval=3, settlement="cmsc")
    papers.same(last.credit.sel(unit="B") * 12, -775)
    papers.same(last.price + last.uplift, 192.24, places=2)
    rcsc = results["rcsc"].credit.sel(settlement="rcsc") * 12
    papers.same(rcsc, [[0, 0, 0, 0, 0], [400, 75, 0, 0, 0], [1800, 775, 700, 0, 0]])


def test_background_falling(solver):
    results = papers.results(papers.background((185, 170, 155), (125, 50, 25)), "12x rcsc", solver)
    assert_cmsc(results["12x"], [275, 475, 525], [1.49, 2.79, 3.39])
    papers.same(results["rcsc"].credit.sel(settlement="rcsc") * 12, [[0, 125, 200, 0, 0]] * 3)


@pytest.mark.parametrize(
    ("kind", "offer", "price", "ramp_price", "market", "before", "after", "meter", "cmsc", "rcsc"),
    [
        ("generator", 75, 75, 90, 90, 50, 70, None, 0, 25.00),
        ("generator", 75, 75, 90, 90, 50, 70, 60, 0, 12.50),
        ("generator", 95, 75, 115, 0, 50, 70, None, 116.67, 33.33),
        ("load", 100, 75, 120, 100, 100, 90, None, 20.83, 16.67),
        ("generator", 100, 60, 80, 0, 0, 20, None, 66.67, 0),
        ("generator", 50, 60, 20, 100, 100, 80, None, 16.67, 50.00),
    ],
)
def test_ramp_credit(solver, kind, offer, price, ramp_price, market, before, after, meter, cmsc, rcsc):
    units = pd.DataFrame([{"unit": "U", "kind": kind, "price": offer, "max_mw": 100, "initial_mw": before}])
    metered = None if meter is None else [[meter]]
    result = replay(
        units, [[market]], [[after]], [price], ["cmsc", "rcsc"], [ramp_price], metered, solver=solver
    )
    papers.same(result.credit.sel(settlement=["cmsc", "rcsc"], unit="U", interval=1), [cmsc, rcsc], places=2)


DEMAND_MW = np.arange(5.0, 150, 10)


def drawn(first):
    """G2 climbs 5 MW an interval from the interval `first`. G1 takes what it can of the rest, then G3."""
    g2 = (2.5 + 5 * (np.arange(1, 16) - first)).clip(0, 50)
    g1 = np.minimum(DEMAND_MW - g2, 50)
    return np.column_stack([g1, g2, DEMAND_MW - g1 - g2])


LATE, EARLY = drawn(6), drawn(1)
STACK = (DEMAND_MW[:, None] - [0, 50, 100]).clip(0, 50)


@pytest.mark.parametrize(
    ("top", "market", "dispatch", "prices", "settlements", "clawback", "g1", "g2", "uplift"),
    [
        (60, STACK, LATE, (40, 50, 60), ["cmsc"], True, 625.00, 208.33, (0, 1.67, 1.00)),
        (60, LATE, LATE, (40, 60, 60), ["cmsc", "make-whole"], True, 833.33, 208.33, (0, 0, 0)),
        (80, STACK, EARLY, (40, 50, 80), ["cmsc"], True, 1041.67, 625.00, (5.00, 1.67, 0)),
        (80, LATE, EARLY, (40, 80, 80), ["cmsc"], False, 1666.67, 1093.75, (5.00, 6.67, 0)),
        (80, LATE, EARLY, (40, 80, 80), ["cmsc"], True, 1666.67, 625.00, None),
        (80, EARLY, EARLY, (40, 40, 80), ["cmsc", "make-whole"], True, 833.33, 625.00, (5.00, 5.00, 0)),
        (80, EARLY, EARLY, (50, 50, 80), ["cmsc", "make-whole"], True, 1041.67, 625.00, (0, 0, 0)),
    ],
    ids=["flat 12x", "flat 1x", "steep 12x", "steep 1x", "steep 1x clawback", "incremental", "high slice"],
)
def test_issue_31(solver, top, market, dispatch, prices, settlements, clawback, g1, g2, uplift):
    units = pd.DataFrame({"unit": ["G1", "G2", "G3"], "price": [40, 50, top], "max_mw": 50, "initial_mw": 0})
    units["ramp"] = [None, 1, None]
    options = {"solver": solver, "cmsc__clawback": clawback}
    result = replay(units, market, dispatch, np.repeat(prices, 5), settlements, **options)
    papers.same(result.profit.sum("interval"), [g1, g2, 0], places=2)
    if uplift:
        charged = (result.uplift.sum("settlement").values * DEMAND_MW).reshape(3, 5).sum(axis=1)
        papers.same(charged / DEMAND_MW.reshape(3, 5).sum(axis=1), uplift, places=2)
