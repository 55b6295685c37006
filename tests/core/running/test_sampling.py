"""A sample of days, against the same days of the whole run."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ramplab
from ramplab.running import execute
from support.running import UNITS, command, long_case
from support.sites import publish
from support.study_pages import text_of

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")


class Yesterday(ramplab.Settlement):
    name = "yesterday"
    _mean: float = 0.0

    def settle(self, ledger):
        before, self._mean = self._mean, float(ledger.price[-1].mean())
        return np.full(ledger.price.shape, before)


METHODS = ["12x", "modified-mio", "rcsc", "ampco", "hoep"]
PAID = ramplab.Method(name="paid", pricer="marginal", settlements=[Yesterday])
OPTIONS = {"forecast.error": 0.02, "mio.minimum": "ignore"}


def sampled(days, seed=0, methods=METHODS, case=None, **more):
    options = OPTIONS | {"sample.days": days, "sample.seed": seed}
    return ramplab.compare(case or long_case(), methods, options, progress=False, **more)


@pytest.fixture(scope="module")
def whole():
    return ramplab.compare(long_case(), [*METHODS, PAID], OPTIONS, progress=False)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    sampled(3, out=(folder := tmp_path_factory.mktemp("sample") / "result"))
    return folder


@pytest.mark.parametrize(("days", "seed"), [(1, 0), (3, 1), (4, 2), (11, 0), (12, 0)])
def test_each_sampled_day_is_that_of_the_whole_run(whole, days, seed, tmp_path):
    cube = sampled(days, seed, [*METHODS, PAID], out=tmp_path)

    assert len(np.unique(cube.day)) == days
    same = whole.isel(interval=whole.day.isin(cube.day))
    by_interval = [name for name, each in cube.data_vars.items() if "interval" in each.dims]
    xr.testing.assert_allclose(cube[by_interval], same[by_interval], rtol=0, atol=1e-7)
    np.testing.assert_allclose(cube.total_profit, cube.profit.sum("interval"), atol=1e-6)


def test_only_the_sample_and_its_warm_up_are_solved_and_another_seed_is_solved_again(solves, tmp_path):
    first = sampled(2, 1, ["nodal-average"], out=tmp_path).day.values
    assert len(solves) == 4
    assert set(sampled(2, 2, ["nodal-average"], out=tmp_path).day.values) != set(first)


@pytest.mark.slow
def test_workers_give_the_same_sample(monkeypatch):
    monkeypatch.setattr(execute, "SMALL_RUN_INTERVALS", 0)
    xr.testing.assert_equal(sampled(4, jobs=2), sampled(4))


def test_no_change_in_price_is_counted_between_sampled_days(saved):
    cube = ramplab.open_result(saved)
    days = [np.abs(np.diff(day[0, 0])) for _, day in cube.price.groupby("day")]
    assert ramplab.scorecard(cube)["mean_change"][0] == pytest.approx(np.concatenate(days).mean())


def test_an_interval_is_explained_by_its_number_in_the_case(saved):
    cube = ramplab.open_result(saved)
    for number in cube.interval.values[[-24, -1]]:
        found = ramplab.explain(saved, number)
        assert all(each.agrees for each in found)
        assert [each.price for each in found] == pytest.approx(cube.price.sel(interval=number).values[0])
    with pytest.raises(ramplab.InputError, match=r"no interval \d+\. This result has intervals \d+ to \d+; "):
        ramplab.explain(saved, int(cube.interval[-24]) - 1)


def test_the_audit_reads_the_sampled_days_and_says_what_it_cannot_see(saved):
    cube = ramplab.open_result(saved).load()
    found = ramplab.audit(cube)
    assert found.empty and any("first interval of a sampled day" in each for each in found.attrs["skipped"])
    cube.dispatch_mw[0, 0, -3, 1] += 30
    breaches = ramplab.audit(cube)
    assert {"balance", "ramps"} <= set(breaches["check"]) and breaches["interval"][0] == cube.interval[-3]


@pytest.mark.slow
def test_a_sample_of_a_committed_case_is_committed_day_by_day(tmp_path):
    times = pd.date_range("2020-01-01", periods=6 * 8, freq="3h")
    demand = pd.DataFrame({"time": times, "demand_mw": np.tile([100, 110, 150, 230, 240, 200, 150, 110], 6)})
    units = UNITS.assign(initial_mw=np.nan, start_cost=[0, 0, 400, 0, 0])
    case = ramplab.case_from_tables(units=units, demand=demand)
    cube, whole = sampled(2, 1, ["1x"], case, out=tmp_path), ramplab.compare(case, ["1x"], OPTIONS)

    assert cube.start_cost.sum() == 800
    xr.testing.assert_allclose(cube.profit, whole.profit.sel(interval=cube.interval))
    assert ramplab.audit(cube).empty
    with pytest.raises(ramplab.InputError, match="does not keep the commitment"):
        ramplab.explain(tmp_path, int(cube.interval[-1]))


@pytest.mark.slow
def test_its_page_and_its_table_say_that_it_is_a_sample(tmp_path, capsys):
    ramplab.write_case(long_case(), tmp_path / "case")
    flags = ["--methods", "12x,1x", "--set", "sample.days=7", "--out", tmp_path / "result"]
    printed = command(capsys, "compare", tmp_path / "case", *flags).out
    assert "7 sampled days of 12" in printed and "Median day" in printed
    assert publish(tmp_path, tmp_path / "result") == 0
    text = text_of(tmp_path / "public" / "index.html")
    assert "7 sampled days of 12" in text and "Median day" in text and "like for like" in text
    assert "solving again gives" not in text


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"options": {"sample.days": 13}}, "has 12 days"),
        ({"options": {"sample.days": 0}}, "sample.days cannot be"),
        ({"sweep": {"sample.seed": [1, 2]}}, r"put sample.seed under \[options\]"),
        ({"variants": {"few": {"like": "1x", "options": {"sample.days": 2}}}}, "the same days"),
    ],
)
def test_a_sample_that_cannot_be_drawn_is_refused(given, message):
    with pytest.raises(ramplab.InputError, match=message):
        ramplab.compare(long_case(), **given)
