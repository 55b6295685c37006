"""A case's own linear limits, with values found by hand."""

import numpy as np
import pytest

import ramplab
from support.linked_cases import solved, two_regions

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")

UNITS = {"unit": [*"ABC"], "price": [20, 50, 90], "max_mw": 100}


def one_node(sense, rhs_mw, factors, penalty=None, units=UNITS, **when):
    return ramplab.case_from_tables(
        units=units,
        demand={"interval": [1, 2], "demand_mw": 120},
        constraints=[{"constraint": "c", "sense": sense, "rhs_mw": rhs_mw, "penalty": penalty, **when}],
        constraint_terms={"constraint": "c", "unit": list(factors), "factor": list(factors.values())},
    )


def near(values):
    return pytest.approx(np.array(values, float), abs=1e-6)


@pytest.mark.parametrize("method", ["12x", "1x", "mio-incremental", "nem"])
@pytest.mark.parametrize(
    ("sense", "rhs_mw", "factors", "mw", "price"),
    [
        ("<=", 10, {"A": 1}, [10, 100, 10], 90),
        (">=", 30, {"C": 1}, [90, 0, 30], 20),
        ("=", 70, {"B": 1}, [50, 70, 0], 20),
        ("=", 0, {"A": 1, "B": -1}, [60, 60, 0], 35),
    ],
)
def test_each_sense_binds_in_every_schedule(method, sense, rhs_mw, factors, mw, price, solver):
    found = solved(one_node(sense, rhs_mw, factors), method, solver=solver)
    assert found.dispatch_mw.values == near([mw] * 2)
    assert found.market_mw.values == near([mw] * 2)
    assert found.price.values == near([price] * 2)


def test_it_is_broken_where_that_is_cheaper_and_the_run_says_so():
    with pytest.warns(ramplab.RamplabWarning, match="breaks a constraint in 2 intervals.* 10.0 MW"):
        found = solved(one_node("<=", 10, {"A": 1}, penalty=45))
    assert found.dispatch_mw.values[0] == near([20, 100, 0])
    assert (found.price[0], found.breach_mw[0]) == near([65, 10])
    assert found.dispatch_cost[0] == pytest.approx((20 * 20 + 100 * 50 + 10 * 45) / 12)


def test_it_holds_only_from_its_first_row():
    assert solved(one_node("<=", 10, {"A": 1}, interval=2), "mio-incremental").price.values == near([50, 90])


def test_a_loads_mw_count_as_typed():
    units = {"unit": [*"ABL"], "kind": [None, None, "load"], "price": [20, 50, 90], "max_mw": 100}
    assert solved(one_node("<=", 25, {"L": 1}, units=units)).dispatch_mw.values[0] == near([100, 45, 25])


def mixed():
    terms = [{"unit": "A", "factor": 1}, {"link": "NS", "factor": 0.5}]
    return two_regions(
        constraints=[{"constraint": "both", "sense": "<=", "rhs_mw": 90}],
        constraint_terms=[each | {"constraint": "both"} for each in terms],
    )


def test_one_on_a_unit_and_a_link_keeps_both_terms(solver):
    found = solved(mixed(), "ny-lbmp", solver=solver)
    assert found.link_mw.item() == pytest.approx(60)
    assert found.bus_price.values == near([[40, 50]])


def test_a_schedule_without_links_drops_that_one_whole():
    assert solved(mixed(), "12x").market_mw.values == near([[150, 0]])


def test_explain_names_it_and_the_unit_that_it_holds(tmp_path):
    ramplab.compare(mixed(), ["nem"], out=tmp_path, progress=False)
    (told,) = ramplab.explain(tmp_path, 1)
    assert "Constraints that bind: both ($20 a MW)." in told.lines
    assert "Held back by a constraint: A ($20, at 60 MW)." in told.lines
