"""Print the time and memory that loading a synthetic 153-unit case takes, at a year and at ten."""

import subprocess
import sys
import tempfile

import numpy as np
import pandas as pd

from ramplab import Imported, write_case

YEAR = 105_408
LOAD = """
import re, sys, time
from ramplab import load_case
start = time.process_time()
load_case(sys.argv[1])
peak_kb = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(f"{time.process_time() - start:.1f} s, {peak_kb // 1024} MB")
"""


def tables(count, profiles):
    random = np.random.default_rng(0)
    names = [f"u{number}" for number in range(153)]
    times = pd.date_range("2020-01-01", periods=count, freq="5min", tz="America/Toronto")
    maximums = {name: random.uniform(0, 500, count).round(3) for name in names[:profiles]}
    return {
        "units": pd.DataFrame({"unit": names, "price": random.uniform(1, 99, 153), "max_mw": 500}),
        "demand": pd.DataFrame({"time": times, "demand_mw": random.uniform(1e3, 9e3, count).round(2)}),
        "profiles": pd.DataFrame({"interval": np.arange(1, count + 1)} | maximums),
    }


if __name__ == "__main__":
    for years, profiles in ((1, 30), (10, 30), (1, 153)):
        with tempfile.TemporaryDirectory() as folder:
            write_case(Imported(tables(years * YEAR, profiles)), folder)
            print(f"years {years}, profiles {profiles}: ", end="", flush=True)
            subprocess.run([sys.executable, "-c", LOAD, folder], check=True)
