"""What release 0.1.0 saved must open whole in every later release. Never write the archive again.

It holds a synthetic study with a network, reserve, storage, an intertie, a product, a sweep and prose
(`valley/`), its case as a workbook (`valley.xlsx`), and that release's result (`result/`) with every array
as that release read it (`numbers.npz`).
"""

import re
import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import ramplab
from ramplab.cases.fingerprint import case_hash
from support.running import command
from support.sites import publish

pytestmark = pytest.mark.filterwarnings("error:.*could not be matched:ramplab.RamplabWarning")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("format-1")
    shutil.unpack_archive(Path(__file__).with_name("valley-format-1.zip"), folder)
    return folder


@pytest.fixture(scope="module")
def numbers(saved):
    return dict(np.load(saved / "numbers.npz"))


def test_the_result_opens_whole(saved, numbers):
    cube = ramplab.open_result(saved / "result")
    assert set(cube.variables) == set(numbers)
    for name, values in numbers.items():
        np.testing.assert_array_equal(cube[name].values, values, name)
    assert cube.price.values[1, 1] == pytest.approx([20, 48.5, 67.5, 172, 67.5, 20])


def test_its_scorecard_is_the_one_that_it_saved(saved):
    then = pd.read_csv(saved / "result/summary.csv")
    now = ramplab.scorecard(ramplab.open_result(saved / "result"))
    pd.testing.assert_frame_equal(now[then.columns], then, check_dtype=False)


@pytest.mark.parametrize("case", ["valley/case", "valley.xlsx", "result/case"])
def test_the_case_keeps_its_fingerprint(case, saved):
    assert case_hash(ramplab.load_case(saved / case)) == ramplab.open_result(saved / "result").case_hash


def test_explain_finds_the_saved_prices(saved):
    found = ramplab.explain(saved / "result", 4, scenario="mio.horizon=3")
    assert [each.agrees for each in found] == [True] * 4
    assert [each.low for each in found] == pytest.approx([35, 172, 172, 35])


@pytest.mark.slow
def test_every_export_has_the_saved_numbers(saved, numbers, tmp_path):
    for suffix in ("nc", "csv", "xlsx"):
        ramplab.export(saved / "result", tmp_path / f"r.{suffix}")
    exported, tidy = xr.load_dataset(tmp_path / "r.nc"), pd.read_csv(tmp_path / "r.csv", low_memory=False)
    for name, values in numbers.items():
        np.testing.assert_array_equal(exported[name].values, values, name)
    for name, rows in tidy.groupby("variable"):
        assert np.sort(rows["value"]) == pytest.approx(np.sort(numbers[name], axis=None)), name
    assert set(tidy["variable"]) == set(exported.data_vars)
    prices = list(openpyxl.load_workbook(tmp_path / "r.xlsx")["Prices"].values)
    assert prices[10][-4:] == pytest.approx((35, 172, 172, 35))


@pytest.mark.slow
def test_the_study_gives_the_saved_numbers(saved, numbers, capsys):
    assert command(capsys, "check", saved / "valley").status == 0
    cube = ramplab.run(saved / "valley", progress=False)
    assert not cube.operator_surplus_part.drop_sel(cause=numbers["cause"]).any()
    cube = cube.isel(cause=slice(len(numbers["cause"])))
    for name, values in numbers.items():
        if values.dtype.kind == "f":
            np.testing.assert_allclose(cube[name].values, values, atol=1e-5, err_msg=name)
        else:
            np.testing.assert_array_equal(cube[name].values, values, name)


@pytest.mark.slow
def test_the_result_is_published_with_its_prose(saved, tmp_path, capsys):
    assert publish(tmp_path, saved / "result") == 0
    assert "warning" not in capsys.readouterr().err
    pages = "".join(page.read_text(encoding="utf-8") for page in (tmp_path / "public").rglob("*.html"))
    assert "A synthetic valley" in pages and "price peaks at $172" in re.sub("<[^>]*>", "", pages)
