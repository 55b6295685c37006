"""A year of seven methods. Each job has its own process, so that the peak memory is the job's."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ramplab
from benchmarks.work import HORIZON, SEVEN_METHODS
from support.clearings import component

DAY_INTERVALS = 288


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("year")


@pytest.fixture
def time_job(measure, benchmark, folder):
    def timed(name, days, *arguments):
        command = [sys.executable, "-P", Path(__file__).with_name("apart.py"), *arguments]
        printed = measure(
            name, lambda: subprocess.check_output(command, cwd=folder, text=True), days * DAY_INTERVALS
        )
        # The job's own `seconds` leave out starting Python, which would flatter the ratio to a tenth.
        benchmark.extra_info.update(json.loads(printed.splitlines()[-1]))

    return timed


@pytest.fixture
def time_solving(time_job, folder):
    def timed(name, days):
        tables = component("importer", "rts-gmlc", start="2020-01-01", days=days).read([])
        ramplab.write_case(tables, folder / f"{name}-case")
        time_job(name, days, "solve", f"{name}-case", name, *SEVEN_METHODS)
        cube = ramplab.open_result(folder / name)
        assert cube["price"].shape == (1, len(SEVEN_METHODS), days * DAY_INTERVALS)
        assert np.isfinite(cube["price"]).all()
        files = (path for path in (folder / name).rglob("*") if path.is_file())
        return cube, sum(path.stat().st_size for path in files) / 1e9

    return timed


def test_tenth(time_solving, size):
    time_solving("tenth", round(size.year_days / 10))


def test_whole(time_solving, benchmark, folder, size):
    year, benchmark.extra_info["disk_gb"] = time_solving("year", size.year_days)
    # Near the tenth's end its windows are shorter, and its commitment sees no next day.
    tenth = ramplab.open_result(folder / "tenth").isel(interval=slice(-DAY_INTERVALS - HORIZON))
    for cost in ("dispatch_cost", "market_cost"):
        np.testing.assert_allclose(year[cost].sel(interval=tenth["interval"]), tenth[cost], rtol=1e-6)


def test_summary(time_job, folder, size):
    time_job("year summary", size.year_days, "summarise", "year", "summary.csv")
    again, saved = (pd.read_csv(path / "summary.csv") for path in (folder, folder / "year"))
    np.testing.assert_allclose(again["production_cost"], saved["production_cost"], rtol=1e-6)


def test_page(time_job, folder, size):
    time_job("year page", size.year_days, "render", "year", "site")
    text = "".join(page.read_text("utf-8") for page in (folder / "site").rglob("*.html"))
    assert all(method in text for method in SEVEN_METHODS)
