"""A result saved in format 1 must open in every later release. Never write this one again.

It came from `compare(rising(), ["12x", "six"], variants=..., sweep={"mio.horizon": [1, 3]}, out=...)`.
"""

import shutil
from pathlib import Path

import pytest

import ramplab
from ramplab.running.record import replan


@pytest.fixture
def saved(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("result-format-1.zip"), tmp_path / "result")
    return tmp_path / "result"


def test_it_opens_and_can_be_measured(saved):
    cube = ramplab.open_result(saved)
    assert cube.price.sel(scenario="mio.horizon=3", methodology="12x").values.tolist() == [45, 45, 60]
    assert ramplab.scorecard(cube)["mean_price"].tolist() == pytest.approx([50, 50, 50, 50])


def test_it_can_be_planned_again_and_exported(saved, tmp_path):
    plan = replan(saved).plan
    six = plan.scenarios[1].methods[1]
    assert plan.schedules[six.market].spec.scheduler.ramp_multiplier == 6
    assert plan.schedules[six.dispatch].spec.scheduler.horizon == 3
    ramplab.export(saved, tmp_path / "result.xlsx")
    assert (tmp_path / "result.xlsx").is_file()
