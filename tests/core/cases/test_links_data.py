"""Links, constraints, changing ramp rates and the floor, from tables to a case and back."""

import numpy as np
import pytest

import ramplab
from ramplab.cases.fingerprint import case_hash
from ramplab.cases.lint import likely_slips

LINK = {"link": "NS", "from_bus": "N", "to_bus": "S", "max_mw": 100}
LIMIT = {"constraint": "c", "sense": "<=", "rhs_mw": 50}
TERM = {"constraint": "c", "unit": "A", "factor": 1}


def regions(**changes):
    tables = {
        "units": {"unit": ["A", "B"], "bus": ["N", "S"], "price": [20, 50], "max_mw": 300, "ramp": 5},
        "demand": {"interval": [1, 2, 3], "bus": "S", "demand_mw": 150},
        "links": [LINK],
        "constraints": [LIMIT],
        "constraint_terms": [TERM],
    }
    return ramplab.case_from_tables(**tables | changes)


def changing():
    return regions(
        links=[
            LINK | {"interval": 1, "loss_quadratic": 1e-4, "from_share": 0.3},
            LINK | {"interval": 3, "min_mw": 20, "max_mw": None, "loss_linear": 0.02},
        ],
        constraints=[
            LIMIT | {"interval": 2, "penalty": 300},
            LIMIT | {"interval": 3, "rhs_mw": None},
            {"constraint": "d", "sense": "=", "rhs_mw": -5, "interval": 1},
        ],
        constraint_terms=[TERM, {"constraint": "d", "link": "NS", "factor": -0.5}],
        availability={"unit": "A", "interval": [2, 3], "ramp_up (MW/h)": [60, None], "initial_mw": [-2, 400]},
        price_floor=-100,
    )


def test_a_row_holds_until_the_next_of_its_name():
    case, every = changing(), range(3)
    assert np.ravel(case.links.limits_mw(every)).tolist() == [-100, -100, 20, 100, 100, np.inf]
    assert case.links.loss_mw(every, np.full((3, 1), 100.0)).ravel() == pytest.approx([1, 1, 2])
    np.testing.assert_equal(case.constraints.rhs_mw.at(every).T, [[np.nan, 50, np.nan], [-5, -5, -5]])
    assert case.units.at("ramp_up_mw_per_min", every).T.tolist() == [[5, 1, 5], [5, 5, 5]]
    assert (case.network.bus, case.network.branch, case.network.island.tolist()) == (("N", "S"), (), [0, 1])


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_it_is_saved_whole(tmp_path, name):
    case = changing()
    assert case_hash(ramplab.load_case(ramplab.write_case(case, tmp_path / name))) == case_hash(case)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"links": [LINK | {"min_mw": 101}]}, "min_mw.*above max_mw"),
        ({"links": [LINK | {"max_mw": -1}]}, "needs a min_mw"),
        ({"links": [LINK, LINK | {"link": "NN", "to_bus": "N"}]}, "starts and ends at one bus"),
        ({"links": [LINK | {"interval": 2}]}, "'NS' has no limits before this"),
        ({"links": [LINK, LINK]}, "duplicates"),
        ({"links": [LINK | {"loss_quadratic": -0.1}]}, "below 0"),
        ({"links": [LINK | {"from_share": 50}]}, "past the limit of 1"),
        ({"links": [LINK | {"interval": 1}, LINK | {"interval": 2, "to_bus": "N"}]}, "cannot change"),
        ({"buses": {"bus": ["N", "S", "W"]}}, "no branch or link joins the bus 'W'"),
        ({"buses": {"bus": ["N", "South"]}}, "to_bus.*'S' is not in buses"),
        ({"constraints": [LIMIT | {"sense": "<"}]}, "Choose from: <=, >=, ="),
        ({"constraints": [LIMIT | {"rhs_mw": None}]}, "rhs_mw"),
        ({"constraints": [LIMIT | {"penalty": 0}]}, "would do nothing"),
        ({"constraints": [LIMIT, LIMIT | {"constraint": "d"}]}, "'d' has no rows in constraint_terms"),
        ({"constraints": None}, "needs a constraints table"),
        ({"constraint_terms": None}, "needs a constraint_terms table"),
        ({"constraint_terms": [TERM | {"link": "NS"}]}, "a unit or a link, not both"),
        ({"constraint_terms": [TERM | {"unit": None}]}, "no unit and no link"),
        ({"constraint_terms": [TERM, TERM]}, "the same term"),
        ({"constraint_terms": [TERM | {"unit": None, "link": "SN"}]}, "'SN' is not in links"),
        ({"price_floor": -2001}, "price_floor.*-2000 or more"),
        ({"price_floor": 2000}, "less than the price_cap"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(ramplab.InputError, match=message):
        regions(**changes)


def test_a_link_that_gains_energy_is_a_likely_slip():
    assert "gains energy" in "".join(likely_slips(regions(links=[LINK | {"loss_linear": 0.03}])))
    assert not likely_slips(regions(links=[LINK | {"loss_linear": 0.03, "min_mw": 0}]))
