"""Rates that change, starting from the meter, what yields, and the price floor, with values found by hand."""

import numpy as np
import pytest

import ramplab
from support.linked_cases import solved

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")


def case(demand_mw, changes=(), slow=None, **more):
    units = [
        {"unit": "A", "price": 20, "max_mw": 200, "ramp": 1, "initial_mw": 100} | (slow or {}),
        {"unit": "B", "price": 50, "max_mw": 200},
    ]
    tables = {"availability": [{"unit": "A"} | each for each in changes]} if changes else {}
    demand = {"interval": range(1, len(demand_mw) + 1), "demand_mw": demand_mw}
    return ramplab.case_from_tables(units=units, demand=demand, **tables | more)


def of_a(found, name="dispatch_mw"):
    return found[name].sel(unit="A").values.round(6).tolist()


FLIPPING = [{"interval": 2, "ramp_up": 0}, {"interval": 3, "ramp_up": 7}, {"interval": 4, "ramp_up": None}]


@pytest.mark.parametrize("method", ["nem", "1x", "mio-incremental"])
def test_each_interval_has_its_own_rate(method, solver):
    found = solved(case([200] * 4, FLIPPING), method, solver=solver)
    assert of_a(found) == of_a(found, "market_mw") == [105, 105, 140, 145]


def test_a_multiplier_and_a_scale_apply_to_them():
    assert of_a(solved(case([200] * 4, FLIPPING), "3x"), "market_mw") == [115, 115, 200, 200]
    assert of_a(solved(case([200] * 4, FLIPPING), scale__ramp=2)) == [110, 110, 180, 190]


def test_the_look_ahead_sees_a_rate_that_only_later_has_a_limit():
    stuck = case([100, 100, 60], [{"interval": 3, "ramp_down": 2}], {"ramp": None})
    assert of_a(solved(stuck, "mio-incremental")) == [100, 70, 60]


def test_a_long_step_ramps_by_the_sum_of_its_intervals():
    plans = []

    class Watching(ramplab.Scheduler):
        """Keeps its plans."""

        name = "watching"

        def clear(self, market):
            plans.append(clearing := market.clear([1, 3]))
            return clearing

    ramplab.compare(
        case([200] * 4, FLIPPING), ["ny-lbmp"], {"dispatch": "watching"}, [Watching], progress=False
    )
    assert plans[0].plan_mw[:, 0] == pytest.approx([105, 145])


def test_reserve_follows_the_rate_of_its_interval():
    found = solved(
        case(
            [100] * 3,
            [{"interval": 2, "ramp_up": 0.5}, {"interval": 3, "ramp_up": 2}],
            reserves=[{"reserve": "spin", "requirement_mw": 30, "minutes": 10}],
            reserve_offers={"unit": ["A", "B"], "reserve": "spin", "price": [1, 9], "block_mw": 50},
        )
    )
    assert of_a(found, "reserve_mw") == [[10], [5], [20]]


def test_a_committed_unit_has_one_rate():
    with pytest.raises(ramplab.InputError, match=r"row 1.*a committed unit has one ramp rate"):
        case([100] * 4, FLIPPING, {"start_cost": 10})


READINGS = [{"interval": 2, "initial_mw": 90}, {"interval": 3, "initial_mw": None}]
METER = {"interval": [1, 2, 3], "unit": "A", "mw": [90, 70, 0]}


@pytest.mark.parametrize(
    ("method", "options"), [("nem", {}), ("mio-incremental", {"ramp__from_meter": True})]
)
def test_an_interval_starts_from_its_reading_or_else_from_the_schedule(method, options):
    found = solved(case([100] * 3, READINGS), method, **options)
    assert (of_a(found), found.price.values.tolist()[:2]) == ([100, 95, 100], [20, 50])
    assert of_a(solved(case([100] * 3, meter=METER), method, **options)) == [100, 95, 75]


def test_readings_steer_nothing_unless_asked_to():
    assert of_a(solved(case([100] * 3, READINGS), "1x")) == [100] * 3
    variants = {"own": {"like": "nem", "options": {"ramp.from_meter": False}}}
    assert of_a(ramplab.compare(case([100] * 3, READINGS), ["own"], variants=variants)) == [[[100] * 3]]


@pytest.mark.parametrize(("reading_mw", "ramp", "mw"), [(-2, 1, 3), (-9, 1, 0), (260, None, 40)])
def test_a_reading_may_lie_outside_the_units_range(reading_mw, ramp, mw):
    assert of_a(solved(case([40], [{"interval": 1, "initial_mw": reading_mw}], {"ramp": ramp}))) == [mw]


@pytest.mark.parametrize("method", ["1x", "mio-incremental"])
def test_either_ramp_or_capacity_yields(method, solver):
    derated = case([150] * 3, [{"interval": 1, "max_mw": 88}, {"interval": 3, "max_mw": 200}])
    found = solved(derated, method, solver=solver)
    assert (of_a(found), of_a(found, "yielded_mw")) == ([88, 88, 93], [7, 0, 0])
    with pytest.warns(ramplab.RamplabWarning, match="above its maximum in 2 intervals.* 7.0 MW"):
        found = solved(derated, method, solver=solver, ramp__beats_capacity=True)
    assert (of_a(found), of_a(found, "overrun_mw")) == ([95, 90, 95], [7, 2, 0])
    assert not found.yielded_mw.any()


def test_the_floor_holds_prices_and_not_offers(tmp_path):
    low = case([50, 50], slow={"price": -80, "ramp": None}, price_floor=-30)
    found = solved(low)
    assert (found.price.values.tolist(), of_a(found, "unit_price"), of_a(found)) == (
        [-30] * 2,
        [-30] * 2,
        [50] * 2,
    )
    ramplab.compare(low, ["nem"], out=tmp_path, progress=False)
    (told,) = ramplab.explain(tmp_path, 1)
    assert told.price == -30
    assert "That comes to −$80, and the floor holds it at −$30." in told.lines


def test_a_surplus_is_priced_at_the_floor():
    found = solved(case([50], price_floor=-30))
    assert np.array([found.price.item(), found.surplus_mw.item()]) == pytest.approx([-30, 45])
