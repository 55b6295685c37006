"""The columns and the table that say how a unit starts and stops."""

import numpy as np
import pytest

from ramplab import InputError, case_from_tables, load_case, write_case
from ramplab.cases.fingerprint import case_hash
from ramplab.cases.lint import likely_slips
from ramplab.cases.scaling import scaled

DEMAND = {"interval": range(1, 49), "demand_mw": [90] * 48}
TIERS = {"unit": ["A"] * 3, "hours_off": [2, 5, 12], "start_cost": [100, 250, 400]}


def case(tables=None, **columns):
    """Unit A has the columns, and B has none."""
    units = {"unit": ["A", "B"], "price": [20, 50], "min_mw": [40, 0], "max_mw": [100, 200]}
    units |= {name: [value, None] for name, value in columns.items()}
    return case_from_tables(units=units, demand=DEMAND, **(tables or {}))


@pytest.mark.parametrize(
    "column", ["start_cost", "no_load_cost", "min_up_hours", "min_down_hours", "initial_hours"]
)
def test_any_of_these_makes_a_unit_committed(column):
    found = case(**{column: 2})
    assert found.units.is_committed.tolist() == [True, False]
    assert "commitment" in found.features


def test_zeros_and_the_other_columns_do_not():
    found = case(start_cost=0, no_load_cost=0, min_up_hours=0, must_run=True, notice_minutes=10)
    assert "commitment" not in found.features
    assert found.units.hours_before.tolist() == [np.inf, np.inf]


@pytest.mark.parametrize(
    ("columns", "hours"),
    [({}, -np.inf), ({"initial_mw": 0}, -np.inf), ({"initial_mw": 50}, np.inf), ({"initial_hours": -3}, -3)],
)
def test_the_state_before_the_case(columns, hours):
    assert case(start_cost=5, **columns).units.hours_before[0] == hours


def test_a_start_costs_the_last_tier_that_it_has_reached():
    units, hours_off = case({"start_costs": TIERS}).units, np.array([1, 2, 4.9, 5, 12, np.inf])
    assert units.is_committed.tolist() == [True, False]
    assert units.cost_of_start(0, hours_off).tolist() == [100, 100, 100, 250, 400, 400]
    assert units.cost_of_start(1, 3) == 0
    hot = case({"start_costs": TIERS}, start_cost=60).units
    assert hot.cost_of_start(0, hours_off).tolist() == [60, 100, 100, 250, 400, 400]


def test_it_is_saved_whole(tmp_path):
    columns = {"no_load_cost": -8, "min_up_hours": 3, "must_run": True, "stop_limit_mw": 60}
    found = case({"start_costs": TIERS}, initial_hours=2, notice_minutes=30, **columns)
    assert case_hash(load_case(write_case(found, tmp_path / "case"))) == case_hash(found)
    assert case_hash(found) != case_hash(case(initial_hours=2, notice_minutes=30, **columns))


def test_the_costs_scale_with_the_offers():
    units = scaled(case({"start_costs": TIERS}, start_cost=60, no_load_cost=8), offer_price=2).units
    assert units.start_tiers(0)[1].tolist() == [120, 200, 500, 800]
    assert units.no_load_cost[0] == 16


def test_a_larger_unit_has_larger_costs_and_limits():
    found = case({"start_costs": TIERS}, group="gas", no_load_cost=8, start_limit_mw=50)
    units = scaled(found, named=[("scale.groups.gas.capacity", 3)]).units
    assert (units.cost_of_start(0, 2), units.no_load_cost[0], units.start_limit_mw[0]) == (300, 24, 150)


def outage(interval):
    return {"availability": {"unit": ["A"], "interval": [interval], "max_mw": [0]}}


def tiers(**changes):
    return {"start_costs": TIERS | changes}


ABROAD = {"interties": {"zone": ["NY"]}}
CONTRADICTIONS = [
    (None, {"initial_hours": 0}, "initial_hours", "either on or off"),
    (None, {"initial_hours": -2, "initial_mw": 50}, "initial_hours", "is off by this"),
    (None, {"initial_hours": 2, "initial_mw": 0}, "initial_mw", "below its minimum of 40 MW"),
    (None, {"initial_hours": -2, "min_down_hours": 3, "must_run": True}, "initial_hours", "must run"),
    (None, {"start_cost": 1, "start_limit_mw": 39}, "start_limit_mw", "could never start"),
    (outage(9), {"start_cost": 1, "stop_limit_mw": 0}, "stop_limit_mw", "could never stop"),
    (outage(24), {"initial_hours": 1, "min_up_hours": 3}, "min_up_hours", "is 0 at interval 24"),
    (None, {"kind": "load", "min_up_hours": 3}, "min_up_hours", "cannot be committed"),
    (None, {"kind": "storage", "storage_mwh": 9, "must_run": True}, "must_run", "cannot be committed"),
    (ABROAD, {"zone": "NY", "notice_minutes": 5}, "notice_minutes", "cannot be committed"),
    (tiers(), {"kind": "load"}, "unit", "cannot be committed"),
    (tiers(hours_off=[2, 12, 5]), {}, "hours_off", "from hot to cold"),
    (tiers(hours_off=[2, 5, 5]), {}, "hours_off", "from hot to cold"),
    (tiers(start_cost=[100, 250, 200]), {}, "start_cost", "cannot cost less"),
    (tiers(), {"start_cost": 101}, "start_cost", "Clear that cell"),
]


@pytest.mark.parametrize(("tables", "columns", "column", "words"), CONTRADICTIONS)
def test_a_contradiction_names_the_row_the_column_and_the_unit(tables, columns, column, words):
    with pytest.raises(InputError) as error:
        case(tables, **columns)
    (line,) = [line for line in str(error.value).splitlines() if words in line]
    assert all(part in line for part in ("row", column, "'A'"))


@pytest.mark.parametrize(
    ("tables", "columns"),
    [
        (outage(25), {"initial_hours": 1, "min_up_hours": 3}),
        (outage(1), {"initial_mw": 50, "min_up_hours": 3, "must_run": True}),
        (None, {"initial_hours": -3, "min_down_hours": 3, "must_run": True, "initial_mw": 0}),
        (None, {"initial_hours": 1, "initial_mw": 40, "start_limit_mw": 40, "stop_limit_mw": 40}),
    ],
)
def test_what_just_fits_is_accepted(tables, columns):
    assert case(tables, **columns).units.is_committed[0]


def test_a_tier_of_an_unknown_unit_is_refused():
    with pytest.raises(InputError, match="'C' is not in units"):
        case(tiers(unit=["A", "A", "C"]))


@pytest.mark.parametrize(
    ("columns", "words"),
    [({"notice_minutes": 10}, "does nothing"), ({"start_cost": 1, "initial_mw": 5}, "counts as on")],
)
def test_a_likely_slip_is_named(columns, words):
    (slip,) = likely_slips(case(**columns))
    assert words in slip


def test_a_minimum_above_demand_is_no_slip_in_a_unit_that_can_stop():
    assert likely_slips(case(min_mw=95))
    assert not likely_slips(case(min_mw=95, start_cost=1))
