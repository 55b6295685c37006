"""A result saved in format 1 must open in every later release. Never write this one again.

It came from `compare(rising(), ["12x", "six"], variants=..., sweep={"mio.horizon": [1, 3]}, out=...)`.
"""

import shutil
from pathlib import Path

import pytest

import ramplab
from ramplab.results.saved_case import saved_case
from ramplab.running.replan import replan
from support.running import rising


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


def edit_demand(result):
    demand = result / "case" / "demand.csv"
    demand.write_text(demand.read_text().replace("170", "171"))


def test_a_case_edited_since_it_was_solved_is_refused(tmp_path):
    ramplab.compare(rising(), ["1x"], out=tmp_path)
    edit_demand(tmp_path)
    with pytest.raises(ramplab.InputError, match="has changed since this result was solved"):
        replan(tmp_path)


def test_an_edit_to_the_first_releases_case_is_refused(saved):
    edit_demand(saved)
    with pytest.raises(ramplab.InputError, match="has changed since this result was solved"):
        replan(saved)


def test_the_hash_of_a_later_release_only_warns(saved):
    edit_demand(saved)
    cube = ramplab.open_result(saved)
    with pytest.warns(ramplab.RamplabWarning, match="could not be matched"):
        assert saved_case(saved, cube.assign_attrs(case_hash="0123.99")).demand_mw[1] == 171
