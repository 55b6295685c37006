"""Small cases, a plugin file and the command line, for the tests of running a study."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ramplab
from ramplab.cli import main

UNITS = pd.DataFrame(
    {
        "unit": list("ABCDE"),
        "group": ["base", "base", "mid", "peak", "peak"],
        "price": [20, 45, 60, 200, 500],
        "min_mw": [0, 0, 20, 0, 0],
        "max_mw": [125, 50, 75, 100, 50],
        "ramp": [4, 1, 1, 2, 3],
        "initial_mw": [95, 30, 20, 0, 0],
    }
)

# Both components carry state, so a run that loses it between days gives other numbers.
# The pricer logs each interval beside its file, and fails once where a file named `stop` tells it to.
PLUGIN = '''
import os
import signal
from pathlib import Path

import numpy as np

import ramplab

HERE = Path(__file__).parent
WEIGHT = 0.25


class Smoothed(ramplab.Pricer):
    """A moving average of the marginal price."""

    name = "smoothed"
    _last: float = 0.0

    def price(self, clearing):
        with (HERE / "log").open("a") as log:
            log.write(f"{os.getpid()} {clearing.index}\\n")
        stop = HERE / "stop"
        if stop.exists() and stop.read_text().split()[1] == str(clearing.index):
            how = stop.read_text().split()[0]
            stop.unlink()
            if how == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            raise ValueError("told to stop")
        self._last += WEIGHT * (clearing.price_range().low - self._last)
        return self._last


class Loyalty(ramplab.Settlement):
    """A dollar an interval for each day so far."""

    name = "loyalty"
    _days: int = 0

    def settle(self, ledger):
        self._days += 1
        return np.full(ledger.price.shape, float(self._days))


SMOOTH = ramplab.Method(name="smooth", market="myopic", pricer="smoothed", settlements=["cmsc", "loyalty"])
'''


class Quota(ramplab.Product):
    """A hard requirement that no fleet can meet in one interval."""

    name = "quota"
    requirements = ()
    index: int = 1
    squared: bool = False

    def build(self, model):
        held_mw = model.variable("held", upper=10.0)
        wanted_mw = model.parameter(lambda window: 1000.0 * (window.indices == self.index))
        model.constrain("quota", held_mw.sum(axis=1) >= wanted_mw)
        if self.squared:
            model.add_cost(held_mw**2)


IMPOSSIBLE = ramplab.Method(name="impossible", pricer="marginal", dispatch="myopic", products=[Quota])


def rising(demand_mw=(155, 170, 190), units=UNITS, **more):
    """The Background paper's rising scenario."""
    demand = pd.DataFrame({"interval": range(1, len(demand_mw) + 1), "demand_mw": demand_mw})
    return ramplab.case_from_tables(units=units, demand=demand, **more)


def long_case(hours=11 * 24):
    """Hourly from a midday, over the night when clocks go forward, so that no stage lines up with a chunk."""
    times = pd.date_range("2006-03-28 12:00", periods=hours, freq="h", tz="America/Toronto")
    demand_mw = 190 + 45 * np.sin(np.arange(hours) / 3.8) + np.random.default_rng(1).normal(0, 4, hours)
    units = UNITS.assign(ramp=UNITS["ramp"] / 10, initial_mw=np.nan, min_mw=0)
    demand = pd.DataFrame({"time": times, "demand_mw": demand_mw.round(1)})
    return ramplab.case_from_tables(units=units, demand=demand, options={"mio": {"horizon": 3}})


class PluginFile:
    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.path = folder / "smooth.py"
        self.path.write_text(PLUGIN)

    def stop_at(self, index, how="raise"):
        self.path.with_name("stop").write_text(f"{how} {index}")

    def take_log(self):
        """The process and the interval of each price since the last call."""
        log = self.path.with_name("log")
        lines = log.read_text().splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        return [tuple(map(int, line.split())) for line in lines]


@dataclass
class Outcome:
    status: int
    out: str
    err: str


def command(capsys, *arguments):
    capsys.readouterr()
    with pytest.raises(SystemExit) as stopped:
        main([str(each) for each in arguments])
    return Outcome(stopped.value.code, *capsys.readouterr())


def contents(folder):
    """A digest of each file of a result, its unfinished run apart."""
    return {
        path.relative_to(folder).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in Path(folder).rglob("*")
        if path.is_file() and not path.relative_to(folder).parts[0].startswith(".ramplab")
    }
