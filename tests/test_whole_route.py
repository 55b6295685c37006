"""From a workbook to a page, through all that ramplab needs. `make lowest` runs it on the oldest versions."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from mkdocs.commands.build import build
from mkdocs.config import load_config

import ramplab
from ramplab.cli import main

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")]

GRID = """function mpc = grid
mpc.baseMVA = 100;
mpc.bus = [
    1 3 0 0 0 0 1;
    2 1 90 0 0 0 1;
];
mpc.gen = [
    1 0 0 0 0 1 100 1 200 0;
    2 0 0 0 0 1 100 1 200 0;
];
mpc.branch = [
    1 2 0 0.1 0 60 0 0 0 0 1;
];
mpc.gencost = [
    2 0 0 2 10 0;
    2 0 0 2 35 0;
];
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        printed = capsys.readouterr()
        assert not stop.value.code, printed.out + printed.err
        return printed.out

    return command


def test_a_workbook_is_compared_saved_exported_explained_audited_and_published(command, tmp_path):
    assert "compare" in command("--help") and "--methods" in command("compare --help")
    command("import template --out case.xlsx")
    command("check case.xlsx")
    assert "rcsc" in command("compare case.xlsx --out highs")
    command("compare case.xlsx --out clarabel --set solver=clarabel --jobs 2")
    price = ramplab.open_result("highs").price.load()
    xr.testing.assert_allclose(price, ramplab.open_result("clarabel").price, atol=1e-4)
    # At 575 MW and the mill's 30, the base and the wind give 450, and coal's first block is marginal.
    assert price.sel(methodology="12x", interval=1).item() == pytest.approx(30)

    for ending in ("nc", "csv", "xlsx"):
        command(f"export highs prices.{ending} --variables price")
    assert xr.load_dataset("prices.nc").price.values == pytest.approx(price.values)
    assert len(pd.read_csv("prices.csv")) == price.size
    assert "Prices" in pd.ExcelFile("prices.xlsx", engine="calamine").sheet_names
    assert "Coal" in command("explain highs --interval 1 --method 12x")

    assert "No breaches" in command("audit highs") and "No breaches" in command("audit clarabel")

    command("site highs --out public")
    assert "<math" in (tmp_path / "public/methods/high-slice/index.html").read_text(encoding="utf-8")


def test_a_network_in_another_format_has_its_bus_prices(command, tmp_path, solver):
    (tmp_path / "grid.m").write_text(GRID, encoding="utf-8")
    command("import matpower grid.m --out grid")
    cube = ramplab.compare("grid", ["ny-lbmp"], {"solver": solver}, progress=False)

    assert cube.bus_price.isel(interval=0).values.ravel() == pytest.approx([10, 35])


def test_a_workbook_keeps_every_digit(tmp_path):
    units, demand = [{"unit": "A", "price": 1, "max_mw": 5}], [{"interval": 1, "demand_mw": 7 / 3}]
    book = ramplab.write_case(ramplab.case_from_tables(units=units, demand=demand), tmp_path / "case.xlsx")

    assert ramplab.load_case(book).demand_mw.tolist() == [7 / 3]


def test_a_file_from_windows_is_read_in_its_time_zone(tmp_path):
    (tmp_path / "units.csv").write_bytes("unit;price;max_mw\r\nRivière;20,5;100\r\n".encode("cp1252"))
    (tmp_path / "demand.csv").write_text("time,demand_mw\n2021-03-14 01:55,50\n2021-03-14 03:00,60\n")
    (tmp_path / "case.toml").write_text('timezone = "America/Toronto"\n')
    cube = ramplab.compare(tmp_path, ["1x"], progress=False)

    assert cube.unit.values.tolist() == ["Rivière"]
    assert cube.price.values.ravel() == pytest.approx([20.5, 20.5])


def test_the_api_reference_is_built_with_no_complaint(tmp_path):
    root = Path(__file__).parents[1]
    (pages := tmp_path / "pages").mkdir()
    shutil.copy(root / "site/manual/api.md", pages)
    settings = {"docs_dir": str(pages), "site_dir": str(tmp_path / "built"), "hooks": [], "strict": True}
    build(load_config(str(root / "mkdocs.yml"), validation={"links": {"not_found": "ignore"}}, **settings))

    assert 'id="ramplab.Clearing.prices"' in (tmp_path / "built/api.html").read_text(encoding="utf-8")


def test_a_new_plugin_is_written_and_compared(command):
    command("plugins new damped")

    assert "damped" in command("compare background-rising --plugin damped/ramplab_damped.py")
    assert "mio.horizon" in command("plugins list mio")
