"""Real time under a day-ahead commitment: paths, late starts, and what carries from day to day."""

import numpy as np
import pytest
import xarray as xr

import ramplab
from support.committed_cases import BASE, PEAKER, case, peak, solve
from support.imports import imported

SLOW = PEAKER | {"ramp": 2, "notice_minutes": None}


def of(cube, name, unit="B"):
    return cube[name].sel(unit=unit).values.tolist()


def test_a_unit_follows_its_paths_and_sets_no_price_on_them():
    cube = solve(peak(5, ramp=2, notice_minutes=None), "ny-lbmp")
    assert of(cube, "dispatch_mw") == [0] * 9 + [10, 20, 30] + [40] * 24 + [30, 20, 10] + [0] * 9
    assert of(cube, "committed") == [0] * 12 + [1] * 24 + [0] * 12
    assert set(cube.price.values) == {20}


def test_a_unit_is_back_at_its_minimum_when_it_stops():
    cheap = SLOW | {"price": 10, "max_mw": 80, "initial_mw": 80, "no_load_cost": 900}
    cube = solve(case([BASE, cheap], np.repeat([140, 50], 12), minutes=5), "ny-lbmp")
    assert of(cube, "dispatch_mw")[6:17] == [80, 80, 70, 60, 50, 40, 30, 20, 10, 0, 0]


@pytest.mark.parametrize("method", ["12x", "1x", "mio-incremental", "simple-stack"])
def test_every_market_schedule_keeps_a_unit_that_is_off_out_of_the_price(method):
    cube = solve(peak(price=5, start_cost=9000, no_load_cost=2000), method)
    assert of(cube, "market_mw") == [0, 0, 50, 50, 50, 50, 0, 0]


def surprise(**peaker):
    """Demand jumps above A's capacity after 30 minutes, which no forecast saw."""
    return case([BASE, PEAKER | peaker], [80] * 6 + [120] * 30, [80] * 36, minutes=5)


def test_a_quick_unit_is_started_within_the_day_after_its_notice():
    cube = solve(surprise(), "ny-lbmp")
    assert cube.shortage_mw.values.tolist() == [0] * 6 + [20] * 2 + [0] * 28
    assert of(cube, "committed") == [0] * 8 + [1] * 28
    assert of(cube, "day_ahead_mw") == [0] * 36
    assert float(cube.start_cost.sum()) == 500


@pytest.mark.parametrize(
    ("peaker", "options"), [({"notice_minutes": None}, {}), ({}, {"commitment__starts_within_day": False})]
)
def test_otherwise_the_shortage_lasts(peaker, options):
    cube = solve(surprise(**peaker), "ny-lbmp", **options)
    assert cube.shortage_mw.values.tolist() == [0] * 6 + [20] * 30


def overnight(demand_mw, **peaker):
    return case([BASE, PEAKER | peaker], demand_mw, start="2024-01-01 22:00")


def test_a_minimum_run_carries_past_midnight():
    cube = solve(
        overnight([120, 120, 80, 80, 80], min_up_hours=4), "restricted", commitment__look_ahead_hours=0
    )
    assert of(cube, "committed") == [1, 1, 1, 1, 0]
    assert float(cube.start_cost.sum()) == 500


@pytest.mark.parametrize(("hours", "on"), [(0, [1, 0, 0, 0]), (2, [1, 1, 1, 1])])
def test_looking_past_midnight_keeps_a_unit_for_the_next_day(hours, on):
    night = overnight([120, 80, 120, 120], min_down_hours=3, notice_minutes=None)
    cube = solve(night, "restricted", commitment__look_ahead_hours=hours)
    assert of(cube, "committed") == on


def test_every_method_shares_one_commitment_whatever_else_is_run():
    methods = ["12x", "restricted", "convex-hull", "fast-start"]
    cube = ramplab.compare(surprise(), methods, progress=False)
    for method in methods:
        alone = ramplab.compare(surprise(), [method], progress=False)
        for name in ("committed", "dispatch_mw", "price"):
            xr.testing.assert_equal(alone[name], cube[name].sel(methodology=[method]))
    assert (cube.committed == cube.committed.isel(methodology=0)).all()
    assert (cube.commitment_gap == 0).all()


def test_a_run_resumes_without_committing_a_day_again(tmp_path, monkeypatch):
    def run(out):
        long = overnight([120, 120, *[80] * 20, 120, 120, 80, 120, 80, 80], min_up_hours=3)
        return ramplab.compare(long, ["convex-hull"], out=out, progress=False)

    def counted(problem, *limits):
        days.append(int(problem.window.indices[0]))
        if days == [0, 2, 26]:
            raise KeyboardInterrupt
        return commit(problem, *limits)

    days, commit = [], ramplab.DayAheadProblem.solve
    monkeypatch.setattr(ramplab.DayAheadProblem, "solve", counted)
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path / "stopped")
    resumed = run(tmp_path / "stopped")
    assert days == [0, 2, 26, 26]
    xr.testing.assert_equal(resumed, run(tmp_path / "whole"))


def test_a_pattern_that_a_unit_cannot_keep_names_the_committer_and_the_unit():
    class Flicker(ramplab.Committer):
        name = "flicker"

        def commit(self, problem, mip_gap):
            return problem.fix(np.array([[1, 1], [1, 0], [1, 1], [1, 0]]))

    with pytest.raises(ramplab.PluginError, match=r"(?s)flicker.*unit 'B' cannot keep"):
        ramplab.compare(peak(min_up_hours=2), ["12x"], {"committer": "flicker"}, [Flicker], progress=False)


@pytest.mark.slow
def test_a_commitment_that_runs_out_of_time_says_so(public_data, tmp_path):
    source = public_data("pglib/uc_rts_gmlc_2020-07-06.json")
    day = imported(tmp_path / "c", "pglib-uc", source, "--hourly", "--hours", 24)
    options = {"mip_gap": 0, "commitment.time_limit_seconds": 0.001, "mio.horizon": 1}
    with pytest.warns(ramplab.RamplabWarning, match="day 1 ran out of time. Its best solution is used"):
        cube = ramplab.compare(day, ["restricted"], options, progress=False)
    assert 0 < cube.commitment_gap.max() < 0.01
    assert ramplab.audit(cube, day).empty
