import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ramplab
from ramplab.cases.sampling import draw_days
from ramplab.cli import main
from ramplab.evidence.estimate import Estimate, nearer
from ramplab.evidence.measures import PARTS

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")

HOURS = 24


def case(peaks_mw):
    """Days at 50 MW with one hour at a peak. Slow gas can add only 30 MW in an hour, and oil the rest."""
    units = pd.DataFrame(
        {"unit": ["gas", "oil"], "price": [20, 140], "max_mw": [200, 200], "ramp_up": [0.5, np.nan]}
    )
    demand_mw = np.full((len(peaks_mw), HOURS), 50.0)
    demand_mw[:, 12] = peaks_mw
    times = pd.date_range("2021-06-01", periods=demand_mw.size, freq="h", tz="America/Toronto")
    demand = pd.DataFrame({"time": times, "demand_mw": demand_mw.ravel()})
    return ramplab.case_from_tables(units=units, demand=demand, timezone="America/Toronto")


@pytest.fixture(scope="module")
def cube():
    return ramplab.compare(case([60, 100, 60, 60, 100]), ["12x", "1x", "rcsc"], progress=False)


def test_a_difference_that_two_hours_make(cube):
    days = ramplab.daily_summary(cube)
    assert days.days == [f"2021-06-0{day}" for day in range(1, 6)]
    change = days.difference("mean_price", "1x")
    assert (days.mean("mean_price", "12x"), change.mean, change.median_day) == pytest.approx((20, 2, 0))
    assert (change.low, change.high) == pytest.approx(
        stats.ttest_1samp([0, 5, 0, 0, 5], 0).confidence_interval()
    )
    assert change.spike_share == pytest.approx(1)
    assert change.verdict("above") == "undecided"


def test_a_rule_with_the_baselines_price_is_not_above_it_and_has_no_spikes(cube):
    change = ramplab.daily_summary(cube).difference("mean_price", "rcsc")
    assert (change.mean, change.low, change.high) == pytest.approx((0, 0, 0))
    assert (change.verdict("above"), change.verdict("below")) == ("fails", "fails")
    assert np.isnan(change.spike_share)


def test_the_means_are_the_scorecards_and_the_parts_add_up(cube):
    days, card = ramplab.daily_summary(cube), ramplab.scorecard(cube).set_index("methodology")
    for method in days.methods:
        for measure in ("mean_price", "all_in_price", "like_for_like_price"):
            assert days.mean(measure, method) == pytest.approx(card.loc[method, measure])
            change = days.difference(measure, method).mean
            assert change == pytest.approx(card.loc[method, f"{measure}_vs_baseline"])
        assert sum(days.mean(part, method) for part in PARTS) == pytest.approx(
            card.loc[method, "like_for_like_price"]
        )


def test_like_for_like_charges_a_guarantee_to_the_rule_that_pays_none():
    units = pd.DataFrame(
        {"unit": ["hydro", "coal"], "price": [10, 30], "min_mw": [0, 40], "max_mw": [100, 100]}
    )
    tables = {"units": units, "demand": pd.DataFrame({"interval": [1, 2, 3], "demand_mw": [90, 90, 220]})}
    tables["units"].loc[2] = ["gas", 35, 0, 100]
    options = {"mio.minimum": "enforce", "myopic.minimum": "enforce"}
    hourly = ramplab.case_from_tables(**tables, interval_minutes=60)
    cube = ramplab.compare(hourly, ["12x", "mio-incremental"], options, progress=False).isel(scenario=0)
    # Coal loses $800 in each of two hours, and gains $500 in the third.
    assert cube.guarantee_needed.values == pytest.approx(np.tile([550, 550, 0], (2, 1)))
    assert cube.ramp_payment.values == pytest.approx(0)
    card = ramplab.scorecard(cube).iloc[1]
    assert card["all_in_price_vs_baseline"] == pytest.approx(1600 / 400)
    assert card["like_for_like_price_vs_baseline"] == pytest.approx(0)


@pytest.mark.parametrize(
    ("low", "high", "above", "below"),
    [(1, 2, "holds", "fails"), (-1, 2, "undecided", "undecided"), (np.nan, np.nan, "undecided", "undecided")],
)
def test_a_verdict_needs_the_whole_interval(low, high, above, below):
    estimate = Estimate(1.5, low, high, "$")
    assert (estimate.verdict("above"), estimate.verdict("below")) == (above, below)


def test_closeness_is_of_size_whatever_the_signs():
    noise = np.random.default_rng(1).normal(0, 0.1, (2, 50))
    for own, rival in [(1, 3), (-1, 3), (1, -3), (0, -2)]:
        mean, low, high = nearer(own + noise[0], rival + noise[1])
        assert 1.8 < low < mean < high < 2.2
        assert nearer(rival + noise[1], own + noise[0]) == pytest.approx((-mean, -high, -low))
    _, low, high = nearer(1 + noise[0], -1 - noise[0][::-1])
    assert low < 0 < high


def test_the_nearest_rival_decides_closeness(cube):
    days = ramplab.daily_summary(cube)
    assert days.closeness("mean_price", "rcsc", ["1x"]).mean == pytest.approx(2)
    assert days.closeness("mean_price", "rcsc", ["1x", "12x"]).verdict() == "fails"


def test_a_sample_has_one_day_from_each_run_of_days():
    drawn = np.array([draw_days(366, 48, seed) for seed in range(300)])
    assert (np.diff(drawn) > 0).all()
    assert set(drawn.ravel()) == set(range(366))
    assert np.abs(drawn - (np.arange(48) + 0.5) * 366 / 48).max() < 5


def with_daily_prices(cube, differences):
    record = ramplab.daily_summary(cube).record.model_copy(deep=True)
    record.days, record.intervals = list(map(str, range(len(differences)))), [1] * len(differences)
    for name, method in record.scenarios[0].methods.items():
        method.sums = {key: list(differences * (name == "1x")) for key in method.sums}
    return ramplab.DailySummary(record)


def test_coverage_is_as_stated_for_even_days_and_poor_for_one_spike(cube):
    even = np.random.default_rng(0).normal(size=2000)
    assert 0.93 < with_daily_prices(cube, even).coverage("mean_price", "1x", 40) < 0.97
    spiked = np.where(np.arange(2000) == 7, 1.0, 0.0)
    assert with_daily_prices(cube, spiked).coverage("mean_price", "1x", 40) == pytest.approx(0.02, abs=0.01)


def test_seeds_are_averaged_and_other_options_must_be_chosen():
    sweep = {"forecast.error": [0.0, 0.2], "forecast.seed": [1, 2]}
    cube = ramplab.compare("background-rising", ["12x", "ny-lbmp"], sweep=sweep, progress=False)
    with pytest.raises(ramplab.InputError, match=r"sweeps forecast\.error\. Say which"):
        ramplab.daily_summary(cube)
    with pytest.raises(ramplab.InputError, match=r"no forecast\.error of 0\.5\. It has 0\.0, 0\.2"):
        ramplab.daily_summary(cube, {"forecast.error": 0.5})
    days = ramplab.daily_summary(cube, {"forecast.error": 0.2})
    expected = cube.dispatch_cost.isel(scenario=[2, 3], methodology=1).sum("interval")
    assert np.ptp(expected.values) > 1
    assert days.mean("dispatch_cost", "ny-lbmp") == pytest.approx(float(expected.mean()))


def run(*words):
    with pytest.raises(SystemExit) as stop:
        main(["run", *map(str, words)])
    return stop.value.code


@pytest.fixture
def study(tmp_path):
    ramplab.write_case(case([60, 100, 60]), tmp_path / "case")
    (tmp_path / "study.toml").write_text('case = "case"\nmethods = ["12x", "1x"]\n')
    return [tmp_path, "--out", tmp_path / "result", "--summary", tmp_path / "days.json"]


def test_a_kept_summary_gives_the_results_figures_and_names_its_damage(study):
    assert run(*study) == 0
    kept, solved = ramplab.daily_summary(study[-1]), ramplab.daily_summary(study[2])
    pd.testing.assert_frame_equal(kept.to_frame(), solved.to_frame(), atol=0.005, rtol=0)
    assert run(*study) == 0
    content = json.loads(study[-1].read_text())
    content["scenarios"][0]["methods"]["1x"]["sums"]["price"].pop()
    for text in (json.dumps(content), "{}", "day,price\n"):
        study[-1].write_text(text)
        with pytest.raises(ramplab.InputError, match=r"days\.json.*not a whole daily summary"):
            ramplab.daily_summary(study[-1])


def test_a_summary_replaces_no_other_file(study, capsys):
    study[-1].write_text('{"mine": 1}')
    assert run(*study) == 2
    assert "is no daily summary" in capsys.readouterr().err
    assert (study[-1].read_text(), study[2].exists()) == ('{"mine": 1}', False)
