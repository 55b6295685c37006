"""Forecasts: the error model's statistics, and what a window may know."""

import numpy as np
import pandas as pd
import pydantic
import pytest

import ramplab
from ramplab.clearing.inputs.forecast import Forecaster, ForecastOptions
from support import papers

UNITS = pd.DataFrame(
    {"unit": ["gas", "W1", "W2", "sun"], "group": ["gas", "wind", "wind", "solar"], "price": [50, 0, 0, 0]}
).assign(max_mw=[2000, 200, 200, 200])


def case(demand_mw, forecast_mw=None, wind_mw=100.0, units=UNITS, **more):
    demand = papers.demand(demand_mw, forecast_mw)
    profiles = demand[["interval"]].assign(W1=wind_mw, W2=wind_mw, sun=100.0)
    offers = units[["unit", "price"]].assign(block_mw=units.max_mw)
    tables = {"units": units.drop(columns="price"), "offers": offers, "profiles": profiles}
    return ramplab.case_from_tables(**tables, demand=demand, **more)


def demand_mw(case, issued, indices, **options):
    return Forecaster(case, ForecastOptions(**options)).demand_mw(issued, np.array(indices))


def max_mw(case, issued, indices, **options):
    indices = np.array(indices)
    return Forecaster(case, ForecastOptions(**options)).max_mw(issued, indices, case.max_mw.at(indices))


def errors(case, leads, issues, **options):
    """[issue, lead], as shares of the flat demand of 1,000 MW."""
    forecaster = Forecaster(case, ForecastOptions(**options))
    return np.array([forecaster.demand_mw(issued, issued + np.array(leads)) for issued in issues]) / 1000 - 1


@pytest.fixture(scope="module")
def flat():
    return case(np.full(40_000, 1000.0))


def test_the_error_has_the_stated_spread_and_grows_with_lead_time(flat):
    found = errors(flat, [0, 1, 3, 12, 48], range(0, 39_000, 12), error=0.02, seed=1)
    assert not found[:, 0].any()
    np.testing.assert_allclose(found[:, 1:].std(axis=0), 0.02 * np.array([0.305, 0.524, 1, 1.69]), rtol=0.06)
    assert abs(found[:, 3].mean()) < 0.02 * 4 / np.sqrt(len(found))


def test_a_day_ahead_the_error_is_about_twice_an_hour_s():
    hourly = case(np.full(20_000, 1000.0), interval_minutes=60)
    found = errors(hourly, [1, 24], range(0, 19_900, 8), error=0.02)
    np.testing.assert_allclose(found.std(axis=0), [0.02, 0.0425], rtol=0.06)


def test_errors_are_correlated_from_one_window_to_the_next(flat):
    found = errors(flat, [11, 12], range(12_000), error=0.02, seed=2)
    assert np.corrcoef(found[:-1, 1], found[1:, 0])[0, 1] == pytest.approx(0.966, abs=0.01)
    assert abs(np.corrcoef(found[:-12, 1], found[12:, 1])[0, 1]) < 0.1


def test_seeds_are_independent(flat):
    one, other = (errors(flat, [12], range(0, 24_000, 12), error=0.02, seed=seed)[:, 0] for seed in (1, 2))
    assert abs(np.corrcoef(one, other)[0, 1]) < 0.1


@pytest.mark.parametrize("issued", [-3, 0, 1020, 5000])
def test_a_draw_depends_on_no_horizon_and_no_earlier_window(flat, issued):
    targets = np.arange(max(issued, 0), max(issued, 0) + 3000)
    whole = demand_mw(flat, issued, targets, error=0.02, seed=7)
    used = Forecaster(flat, ForecastOptions(error=0.02, seed=7))
    used.demand_mw(30_000, np.array([30_001]))
    for chosen in ([0, 1, 2], [1, 4, 7, 10], [2999]):
        assert (used.demand_mw(issued, targets[chosen]) == whole[chosen]).all()
    assert np.abs(np.diff(whole)).max() < 1000 * 0.02 * 0.305 * 6


def test_a_seed_gives_the_same_draw_in_every_release(flat):
    papers.same(demand_mw(flat, 0, [0, 1, 12], error=0.02, seed=1), [1000, 1002.749, 993.169], places=3)


def test_wind_errors_have_their_spread_and_are_shared_within_a_group(flat):
    forecaster = Forecaster(flat, ForecastOptions(intermittent_error=0.1))
    windows = (np.array([issued, issued + 12]) for issued in range(0, 24_000, 12))
    found = np.array([forecaster.max_mw(each[0], each, flat.max_mw.at(each)) for each in windows])
    assert (found[:, 0] == [2000, 100, 100, 100]).all()
    gas, w1, w2, sun = found[:, 1].T
    assert (gas == 2000).all()
    assert (w1 == w2).all()
    np.testing.assert_allclose([w1.std(), sun.std()], 10, rtol=0.06)
    assert abs(np.corrcoef(w1, sun)[0, 1]) < 0.1


def test_a_wind_forecast_stays_between_zero_and_capacity(flat):
    found = np.array(
        [max_mw(flat, 0, range(49), intermittent_error=1, seed=seed)[:, 1] for seed in range(20)]
    )
    assert (found.min(), found.max()) == (0, 200)


def test_row_order_does_not_change_a_unit_s_draw():
    forward, backward = (case([1000] * 9, units=units) for units in (UNITS, UNITS[::-1]))
    found = [max_mw(each, 0, range(9), intermittent_error=0.1) for each in (forward, backward)]
    assert (found[0] == found[1][:, ::-1]).all()


def test_sources_of_the_demand_forecast():
    given = case([10, 20, 30, 40], [11, 21, 31, 41])
    papers.same(demand_mw(given, 1, [0, 1, 2, 3]), [10, 20, 31, 41])
    papers.same(demand_mw(given, -1, [0, 1]), [11, 21])
    papers.same(demand_mw(given, 1, [1, 2, 3], demand="perfect"), [20, 30, 40])
    papers.same(demand_mw(given, 1, [1, 2, 3], demand="persistence"), [20, 20, 20])
    papers.same(demand_mw(given, -5, [0, 3], demand="persistence"), [10, 10])
    papers.same(demand_mw(case([10, 20]), 0, [0, 1]), [10, 20])


def test_wind_persists_and_a_perfect_forecast_copies_nothing():
    windy = case([1000] * 3, wind_mw=[10, 20, 30])
    papers.same(max_mw(windy, 1, [1, 2], intermittent="persistence")[:, 1], [20, 20])
    papers.same(max_mw(windy, 0, [1, 2], intermittent="persistence")[:, 1], [10, 10])
    actual = windy.max_mw.at(range(3))
    assert Forecaster(windy, ForecastOptions(error=0.1)).max_mw(0, np.arange(3), actual) is actual


ISSUES = pd.DataFrame({"issued": [1, 1, 2, 3, 3], "interval": [2, 3, 3, 4, 5], "mw": [21, 31, 32, 43, 53]})
ISSUED = {
    "forecasts": ISSUES.rename(columns={"mw": "demand_mw"}),
    "unit_forecasts": ISSUES.rename(columns={"mw": "max_mw"}).assign(unit="W1"),
}


def test_a_window_takes_the_latest_forecast_issued_by_then():
    given = case([10, 20, 30, 40, 50], wind_mw=[10, 20, 30, 40, 50], **ISSUED)
    for issued, expected in enumerate([[10, 21, 31], [20, 32], [30, 43, 53], [40, 53]]):
        indices = range(issued, issued + len(expected))
        papers.same(demand_mw(given, issued, indices), expected)
        papers.same(max_mw(given, issued, indices)[:, 1], expected)
    papers.same(max_mw(given, 0, [0, 1], intermittent="perfect")[:, 1], [10, 20])


def test_an_interval_with_no_forecast_yet_takes_the_column_or_else_repeats_with_a_warning():
    papers.same(demand_mw(case([10] * 5, [1, 2, 3, 4, 5], **ISSUED), 0, range(5)), [10, 21, 31, 4, 5])
    with pytest.warns(ramplab.RamplabWarning, match="do not cover every window"):
        papers.same(demand_mw(case([10] * 5, **ISSUED), 0, [0, 1, 4]), [10, 21, 31])


@pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")
@pytest.mark.parametrize(
    ("tables", "options"),
    [
        (ISSUED, {}),
        (ISSUED | {"forecast_mw": [15] * 5}, {}),
        ({}, {"demand": "persistence", "intermittent": "persistence"}),
    ],
)
def test_a_forecast_never_shows_later_actual_values(tables, options):
    options = options | {"error": 0.1, "intermittent_error": 0.1}
    cases = [case(mw, wind_mw=mw, **tables) for mw in ([10, 20, 30, 40, 50], [10, 20, 7, 150, 0])]
    for issued in (0, 1):
        one, other = (
            [
                demand_mw(each, issued, range(issued, 5), **options),
                max_mw(each, issued, range(issued, 5), **options)[:, 1],
            ]
            for each in cases
        )
        assert np.array_equal(one, other)


@pytest.mark.parametrize("options", [{"error": -0.1}, {"error": 2}, {"seed": -1}, {"demand": "naive"}])
def test_bad_options_are_refused(options):
    with pytest.raises(pydantic.ValidationError):
        ForecastOptions(**options)


def test_a_seed_matters_only_with_an_error():
    assert ForecastOptions(seed=3).normalised() == ForecastOptions()
    assert ForecastOptions(seed=3, intermittent_error=0.1).normalised().seed == 3


@pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")
def test_the_same_seed_gives_the_same_cube():
    def run(seed):
        options = {"forecast.error": 0.1, "forecast.seed": seed}
        return ramplab.compare(papers.background(), ["12x", "ny-lbmp"], options)

    first = run(1)
    assert first.equals(run(1))
    assert any(not first.dispatch_mw.equals(run(seed).dispatch_mw) for seed in (2, 3, 4))
