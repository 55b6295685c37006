"""One run on one core and on two, as whole commands."""

import os
import subprocess
import sys

import pytest

import ramplab
from ramplab.results.opening import Manifest
from support.clearings import component

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory, size):
    folder = tmp_path_factory.mktemp("workers")
    tables = component("importer", "rts-gmlc", start="2020-01-01", days=min(size.year_days, 90)).read([])
    ramplab.write_case(tables, folder / "case")
    return folder


@pytest.mark.parametrize("jobs", [1, 2])
def test_jobs(measure, folder, size, jobs):
    def unpinned():
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, range(os.cpu_count()))

    line = [
        sys.executable,
        "-m",
        "ramplab",
        "compare",
        "case",
        "--out",
        str(jobs),
        "--force",
        f"--jobs={jobs}",
    ]
    given = {"cwd": folder, "check": True, "capture_output": True, "preexec_fn": unpinned}
    measure(f"jobs {jobs}", lambda: subprocess.run(line, **given), min(size.year_days, 90) * 288, size.rounds)
    checksums = [Manifest.read(folder / str(each)).checksums for each in (1, jobs)]
    serial, own = ({name: each[name] for name in each if name.endswith(".0")} for each in checksums)
    assert serial and own == serial
