import shutil
from pathlib import Path

import pytest
import zarr

import ramplab
from ramplab.auditing import api
from support.running import command, rising


@pytest.fixture
def result(tmp_path):
    ramplab.compare(rising(), ["1x"], {"mio.minimum": "ignore"}, out=tmp_path / "result", progress=False)
    return tmp_path / "result"


def edit(result, name, where, amount):
    zarr.open_array(result / "cube.zarr" / name, mode="r+", zarr_format=2)[where] += amount


def test_a_clean_result_exits_0_and_a_breach_is_listed_with_exit_1(result, capsys):
    assert vars(command(capsys, "audit", result)) == {"status": 0, "out": "No breaches.\n", "err": ""}
    edit(result, "demand_mw", (0, 0, 1), 2.5)
    outcome = command(capsys, "audit", result)
    assert outcome.status == 1
    assert "base 1x dispatch balance demand is the case's 2 2.5000 MW" in " ".join(outcome.out.split())
    assert outcome.out.endswith("1 breach.\n")


def test_a_long_list_is_cut_short_and_says_so(result, capsys, monkeypatch):
    monkeypatch.setattr(api, "MAX_BREACHES", 2)
    edit(result, "dispatch_mw", ..., 1 / 3)
    outcome = command(capsys, "audit", result)
    assert (outcome.status, "stopped at 2 breaches" in outcome.err) == (1, True)


def test_an_edited_case_and_a_folder_that_is_no_result_are_bad_input(result, capsys):
    assert command(capsys, "audit", result.parent).status == 2
    demand = result / "case" / "demand.csv"
    demand.write_text(demand.read_text().replace("170", "171"))
    outcome = command(capsys, "audit", result)
    assert (outcome.status, "has changed" in outcome.err) == (2, True)


def test_a_result_of_format_1(tmp_path, capsys):
    shutil.unpack_archive(Path(__file__).parents[1] / "running" / "result-format-1.zip", tmp_path)
    outcome = command(capsys, "audit", tmp_path)
    assert (outcome.status, outcome.out) == (0, "No breaches in the checks that apply.\n")
    assert "warning: Skipped for" in outcome.err
