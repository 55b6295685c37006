"""The summary's layout, its differences from the baseline and their confidence intervals."""

import json
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import ramplab
from ramplab.results.scorecard import measure, paired_differences, scorecard
from support import papers


def metric(function, called="mine"):
    class Mine(ramplab.Metric):
        name = called
        title = "Mine"
        units = "$"

        def measure(self, result):
            return function(result)

    return Mine()


MEAN = metric(lambda result: result.price.mean(), "mean-price")


@pytest.fixture
def cube():
    """Two horizons by four seeds. A seed moves both methods' prices far more than the method does."""
    rng = np.random.default_rng(0)
    price = 30 * rng.normal(size=(8, 1, 1)) + np.array([0, 2])[:, None] + rng.normal(size=(8, 2, 3))
    sweep = {"mio.horizon": np.repeat([3, 12], 4), "forecast.seed": np.tile([1, 2, 3, 4], 2)}
    return xr.Dataset(
        {"price": (("scenario", "methodology", "interval"), price)},
        {"scenario": list("abcdefgh"), "methodology": ["new", "old"]}
        | {key: ("scenario", values) for key, values in sweep.items()},
        {"baseline": "old", "study": json.dumps({"sweep": dict.fromkeys(sweep)})},
    )


def test_a_row_for_each_scenario_and_method_with_its_difference(cube):
    summary = scorecard(cube, [MEAN])
    labels = ["scenario", "mio.horizon", "forecast.seed", "methodology"]
    assert list(summary) == [*labels, "mean_price", "mean_price_vs_baseline"]
    assert summary.loc[10, labels].tolist() == ["f", 12, 2, "new"]
    means = cube.price.mean("interval").values
    papers.same(summary.mean_price, means.ravel())
    papers.same(summary.mean_price_vs_baseline, (means - means[:, [1]]).ravel())
    assert summary.attrs["columns"]["mean_price"]["units"] == "$"


def test_a_selection_of_a_cube_can_be_measured(cube):
    summary = scorecard(cube.sel(scenario="f", methodology="new"), [MEAN])
    assert summary.iloc[0, :4].tolist() == ["f", 12, 2, "new"]
    assert "mean_price_vs_baseline" not in summary


def test_a_mapping_gives_a_column_for_each_key_and_a_blank_where_it_has_none(cube):
    summary = scorecard(cube, [metric(lambda result: {"a": 1} if result.methodology == "new" else {})])
    assert summary["mine.a"].isna().tolist() == [False, True] * 8


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda result: np.nan, "returned nan for the method 'new' in the scenario 'a'"),
        (lambda result: {"a": np.inf}, "returned inf"),
        (lambda result: result.price, "returned a DataArray"),
        (lambda result: "high", "returned a str"),
        (lambda result: result["no such"], "raised KeyError"),
        (lambda result: None, "returned a NoneType"),
        (lambda result: 1j, "returned a complex"),
        (lambda result: 10**400, "raised OverflowError"),
        (lambda result: sys.exit(3), "raised SystemExit"),
    ],
)
def test_a_failure_leaves_a_blank_and_one_warning(cube, function, message):
    with pytest.warns(
        ramplab.RamplabWarning, match=f"'mine' of the plugin .* 16 times. First it {message}"
    ) as said:
        summary = scorecard(cube, [metric(function), MEAN])
    assert len(said) == 1
    assert summary.filter(like="mine").shape[1] == 2 and summary.filter(like="mine").isna().all(axis=None)
    papers.same(summary.mean_price, cube.price.mean("interval").values.ravel())
    with pytest.raises(ramplab.PluginError, match=f"The metric 'mine' failed: it {message}"):
        measure(cube, [metric(function)], strict=True)


def test_only_what_failed_is_blank(cube):
    def patchy(result):
        return {"a": 1 / (result.methodology.item() == "old"), "b": 2, "c": None}

    with pytest.warns(ramplab.RamplabWarning, match="ZeroDivisionError .test_scorecard.py, line"):
        summary = scorecard(cube, [metric(patchy)])
    assert summary[["mine.a", "mine.b", "mine.c"]].fillna(-1).values[:2].tolist() == [
        [-1, -1, -1],
        [1, 2, -1],
    ]


@pytest.mark.parametrize("name", ["mean_price", "mean_price_vs_baseline", "scenario"])
def test_two_metrics_cannot_share_a_column(cube, name):
    with pytest.warns(ramplab.RamplabWarning, match=f"already has a column '{name}'"):
        summary = scorecard(cube, [MEAN, metric(lambda result: 1, name)])
    assert summary.equals(scorecard(cube, [MEAN]))


def test_a_metric_cannot_change_the_cube(cube):
    with pytest.warns(ramplab.RamplabWarning, match="read-only"):
        scorecard(cube, [metric(lambda result: result.price.values.sort())])


@pytest.mark.parametrize("confidence", [0.95, 0.5])
def test_the_interval_is_that_of_a_paired_t_test(cube, confidence):
    found = paired_differences(scorecard(cube, [MEAN]), confidence).set_index(["mio.horizon", "methodology"])
    new, old = cube.price.mean("interval").values[4:].T
    row = found.loc[12, "new"]
    assert (row.metric, row.seeds) == ("mean_price", 4)
    expected = stats.ttest_rel(new, old).confidence_interval(confidence)
    papers.same([row.difference, row.low, row.high], [(new - old).mean(), *expected])
    papers.same(found.loc[(12, "old"), ["difference", "low", "high"]], 0)


def test_one_seed_gives_no_interval(cube):
    found = paired_differences(scorecard(cube.isel(scenario=[0]), [MEAN]))
    assert found.difference.notna().all()
    assert found[["low", "high"]].isna().all(axis=None)


def test_intervals_can_be_had_from_a_saved_summary(cube, tmp_path):
    summary = scorecard(cube, [MEAN])
    summary.to_csv(tmp_path / "summary.csv", index=False)
    saved = paired_differences(pd.read_csv(tmp_path / "summary.csv"))
    pd.testing.assert_frame_equal(saved, paired_differences(summary))


def test_a_saved_result_is_measured_without_reading_a_variable_by_interval_and_unit(tmp_path):
    expected = scorecard(ramplab.compare(papers.background(), out=tmp_path / "result"))
    cube = ramplab.open_result(tmp_path / "result")
    large = [name for name, each in cube.data_vars.items() if {"interval", "unit"} <= set(each.dims)]
    assert large
    pd.testing.assert_frame_equal(scorecard(cube.drop_vars(large)), expected)
