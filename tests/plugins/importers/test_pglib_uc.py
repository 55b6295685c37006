import json

import numpy as np
import pytest

from support.imports import imported, limits, nodal, noted, refusal


def generator(points, **more):
    return {
        "must_run": 0,
        "power_output_minimum": points[0][0],
        "power_output_maximum": points[-1][0],
        "ramp_up_limit": 240,
        "ramp_down_limit": 120,
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "unit_on_t0": 0,
        "time_up_t0": 0,
        "time_down_t0": 5,
        "piecewise_production": [{"mw": mw, "cost": cost} for mw, cost in points],
    } | more


def instance(tmp_path, **changes):
    content = {
        "time_periods": 4,
        "demand": [60, 60, 60, 140],
        "reserves": [0, 0, 0, 0],
        "thermal_generators": {
            "base": generator([(20, 500), (60, 900), (100, 1700)]),
            "peak": generator([(10, 600), (80, 4100)]),
        },
    }
    (tmp_path / "uc.json").write_text(json.dumps(content | changes))
    return tmp_path / "uc.json"


def test_a_small_instance_is_dispatched_without_shortage(tmp_path):
    case = imported(tmp_path / "c", "pglib-uc", instance(tmp_path))
    assert case.offers.at([0]).price[0].tolist() == [10, 20, 50]
    assert case.units.ramp_up_mw_per_min.tolist() == [4, 4]
    assert case.units.ramp_down_mw_per_min.tolist() == [2, 2]
    assert limits(case)[1][[0, -1], 1].tolist() == [0, 80]
    assert noted(case, "interpolated")
    result = nodal(case)
    assert result.shortage_mw.max() == 0
    assert result.price.values[[0, -1]] == pytest.approx([10, 50])


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"demand": [1, 2]}, "time_periods is 4"), ({"thermal_generators": {"G": {}}}, "G, must_run")],
)
def test_a_bad_instance_is_refused(tmp_path, changes, words):
    assert words in refusal(tmp_path / "c", "pglib-uc", instance(tmp_path, **changes))


def test_keys_that_are_not_read_are_named(tmp_path):
    thermal = {
        "base": generator([(0, 0), (200, 900)], startup=[{"lag": 1, "cost": 9}], fuel_limit=5, name="base"),
        "peak": generator([(10, 600), (80, 4100)], power_output_t0=0),
    }
    wind = {"base": {"power_output_minimum": [0] * 4, "power_output_maximum": [5] * 4, "site": 7}}
    source = instance(tmp_path, thermal_generators=thermal, renewable_generators=wind, storage_units={})
    case = imported(tmp_path / "c", "pglib-uc", source)
    assert all(noted(case, words) for words in ("startup of base,", "fuel_limit", "site", "storage_units"))
    assert not noted(case, "power_output_t0")
    assert case.units.name == ("base", "peak", "base (2)")


@pytest.mark.slow
def test_the_ferc_fleet_has_a_commitment_that_covers_demand(public_data, tmp_path):
    case = imported(tmp_path / "c", "pglib-uc", public_data("pglib/uc_ferc_2015-01-01_lw.json"))
    thermal = np.array(case.units.group) == "thermal"
    assert (thermal.sum(), case.clock.count, case.clock.interval_minutes) == (934, 576, 5)
    min_mw, max_mw = limits(case)
    assert (max_mw.sum(axis=1) > case.demand_mw).all()
    assert (min_mw.sum(axis=1) < case.demand_mw).all()
    assert (np.diff(min_mw, axis=0) <= 5 * case.units.ramp_up_mw_per_min + 1e-8).all()
    assert (-np.diff(max_mw, axis=0) <= 5 * case.units.ramp_down_mw_per_min + 1e-8).all()


class TestHourly:
    def test_the_instance_is_kept_as_written(self, tmp_path):
        base = generator(
            [(20, 150), (60, 550), (200, 3350)],
            unit_on_t0=1,
            time_up_t0=2,
            time_up_minimum=3,
            power_output_t0=45,
            ramp_down_limit=50,
            ramp_startup_limit=30,
            ramp_shutdown_limit=200,
            startup=[{"lag": 1, "cost": 70}, {"lag": 4, "cost": 90, "fuel": 3}],
        )
        thermal = {"base": base, "peak": generator([(10, 600), (80, 4100)], must_run=1)}
        source = instance(tmp_path, thermal_generators=thermal, reserves=[5, 6, 7, 8])
        case = imported(tmp_path / "c", "pglib-uc", source, "--hourly", "--hours", 3)
        units = case.units
        assert (case.clock.interval_minutes, case.demand_mw.tolist()) == (60, [60, 60, 60])
        assert case.reserves.requirement_mw.at(range(3))[:, 0].tolist() == [5, 6, 7]
        assert case.reserves.offer_mw.tolist() == [180, 70]
        assert units.no_load_cost.tolist() == [150 - 20 * 10, 600 - 10 * 50]
        assert (units.hours_before.tolist(), units.initial_mw.tolist()) == ([2, -5], [45, 0])
        assert (units.start_limit_mw.tolist(), units.stop_limit_mw.tolist()) == ([30, 250], [70, 130])
        assert (units.min_up_hours.tolist(), units.must_run.tolist()) == ([3, 1], [False, True])
        assert units.cost_of_start(0, np.array([3, 4])).tolist() == [70, 90]
        assert noted(case, "in startup: fuel")
        assert not noted(case, "may differ")

    @pytest.mark.parametrize(
        ("changes", "flags", "words"),
        [
            ({"unit_on_t0": 1}, [], "G: unit_on_t0 is 1, so give a time_up_t0"),
            ({}, ["--hours", 5], "it has 4 hours"),
            ({}, ["--margin", 0.1], "Leave one out"),
        ],
    )
    def test_what_cannot_be_meant_is_refused(self, tmp_path, changes, flags, words):
        source = instance(tmp_path, thermal_generators={"G": generator([(1, 9), (200, 900)], **changes)})
        assert words in refusal(tmp_path / "c", "pglib-uc", source, "--hourly", *flags)
