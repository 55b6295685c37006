"""Synthetic five-minute demand in local time, loaded in a process that may map no more than 2 GB."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from support.case_files import save

YEAR_INTERVALS = 105_120
LOAD = """
import json, resource, sys, time
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)
from apart import peak_bytes
from ramplab import load_case

def cpu_seconds():
    start = time.process_time()
    assert load_case(sys.argv[1]).clock.count == int(sys.argv[2])
    return time.process_time() - start

# The least of three leaves out the libraries that the first imports.
print(json.dumps({"seconds": min(cpu_seconds() for _ in range(3)), "peak_gb": peak_bytes() / 1e9}))
"""


@pytest.mark.parametrize(("name", "years"), [("read year", 1), ("read decade", 10)])
def test_demand(measure, benchmark, tmp_path, name, years):
    count = years * YEAR_INTERVALS
    times = pd.date_range("2010-01-01", periods=count, freq="5min", tz="America/Toronto").tz_localize(None)
    demand = pd.DataFrame({"time": times, "demand_mw": np.random.default_rng(0).uniform(50, 170, count)})
    save(tmp_path, 'timezone = "America/Toronto"', demand=demand.to_csv(index=False, float_format="%.3f"))
    command = [sys.executable, "-c", LOAD, tmp_path, str(count)]
    printed = measure(name, lambda: subprocess.check_output(command, cwd=Path(__file__).parent), count)
    benchmark.extra_info.update(json.loads(printed))
