"""A variable is declared once, and everything else follows."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import ramplab
from ramplab.clearing.sequence.schedule_run import ScheduleRun
from ramplab.results.coordinates import COORDINATES, Coordinate, When
from ramplab.results.manual_tables import cube_tables
from ramplab.results.variables import ATTRIBUTES, VARIABLES, Variable
from support.running import rising

HEADROOM = Variable(
    ("interval", "unit"),
    "MW",
    "Unused capacity",
    lambda day: day.dispatch.ceiling_mw - day.dispatch.output_mw,
)


@pytest.mark.slow
def test_one_declaration_reaches_the_cube_the_disk_each_export_and_the_manual(monkeypatch, tmp_path):
    monkeypatch.setitem(VARIABLES, "headroom_mw", HEADROOM)
    options, expected = {"dispatch": "myopic"}, [10, 0, 0]
    in_memory = ramplab.compare(rising(), ["1x"], options)
    ramplab.compare(rising(), ["1x"], options, out=tmp_path / "r")
    for suffix in ("nc", "csv", "xlsx"):
        ramplab.export(tmp_path / "r", tmp_path / f"r.{suffix}")

    for cube in (in_memory, ramplab.open_result(tmp_path / "r"), xr.load_dataset(tmp_path / "r.nc")):
        assert cube.headroom_mw.sel(unit="A").values.ravel().tolist() == expected
        assert cube.headroom_mw.attrs == {"units": "MW", "long_name": "Unused capacity"}
    tidy = pd.read_csv(tmp_path / "r.csv").query("variable == 'headroom_mw' and unit == 'A'")
    assert tidy["value"].tolist() == expected
    sheet = openpyxl.load_workbook(tmp_path / "r.xlsx")["headroom_mw"]
    assert [cell.value for cell in sheet["D"]] == ["A", *expected]
    assert "| `headroom_mw` | interval, unit | MW | Unused capacity |" in cube_tables()["variable_table"]


@pytest.mark.parametrize("present", [True, False])
def test_a_variable_on_a_new_axis_is_present_when_the_axis_is(present, monkeypatch):
    ends = Coordinate(
        "end", "An end of the range", lambda study: ["low", "high"], When("x", lambda _: present)
    )
    monkeypatch.setitem(COORDINATES, "end", ends)
    monkeypatch.setitem(VARIABLES, "ends", Variable(("end", "interval"), "", "", lambda day: [[1], [2]]))
    cube = ramplab.compare(rising(), ["1x"])
    assert ("ends" in cube, "end" in cube.coords) == (present, present)
    assert not present or cube.ends.sel(end="high").values.ravel().tolist() == [2, 2, 2]


def test_the_manual_shows_every_name():
    page = (Path(__file__).parents[3] / "site/manual/results.md").read_text(encoding="utf-8")
    shown = "".join(table for name, table in cube_tables().items() if f"{{{{ {name} }}}}" in page)
    assert [name for name in (*VARIABLES, *COORDINATES, *ATTRIBUTES) if f"| `{name}` |" not in shown] == []
    assert (
        "| `flow_mw` | interval, branch | MW | Flow in the dispatch, from its first bus | branches |" in shown
    )


def test_retries_count_a_schedule_that_is_both_dispatch_and_market_once(monkeypatch):
    advance = ScheduleRun.advance

    def troubled(run, *arguments, **named):
        cleared = advance(run, *arguments, **named)
        return replace(cleared, schedule=replace(cleared.schedule, retries=np.array([0, 1, 0])))

    monkeypatch.setattr(ScheduleRun, "advance", troubled)
    assert ramplab.compare(rising(), ["12x", "ny-lbmp"]).retries.values.tolist() == [[[0, 2, 0], [0, 1, 0]]]
