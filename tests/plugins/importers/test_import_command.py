import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import ramplab
from support.imports import contents, imported, noted, refusal, run_import

PLUGIN = '''
from typing import Literal

import pandas as pd

import ramplab


class Flat(ramplab.Importer):
    """One unit and level demand."""

    name = "flat"
    demand_mw: float = 10
    """The level, 100% of the time."""
    fuels: tuple[str, ...] = ("gas",)
    minutes: Literal[5, 60] = 5
    crash: bool = False

    def read(self, sources):
        if self.crash:
            raise KeyError("no such column")
        units = pd.DataFrame({"unit": self.fuels, "price": 30, "min_mw": self.demand_mw, "max_mw": 50})
        demand = pd.DataFrame({"interval": [1, 2], "demand_mw": self.demand_mw})
        settings = {"credit": "Made up.", "interval_minutes": self.minutes}
        return ramplab.Imported({"units": units, "demand": demand}, settings, ["Level\\x1b[2J demand."])


@ramplab.hookimpl
def ramplab_importers():
    return [Flat]
'''


@pytest.fixture
def flat(tmp_path):
    (tmp_path / "flat.py").write_text(PLUGIN)
    return ("flat", "--plugin", tmp_path / "flat.py")


def test_a_plugins_fields_are_its_flags(tmp_path, flat):
    case = imported(tmp_path / "c", *flat, "--demand-mw=20", "--fuels", "coal,oil", "--minutes", "60")
    assert case.units.name == ("coal", "oil")
    assert case.demand_mw.tolist() == [20, 20]
    assert case.clock.interval_minutes == 60
    shown = " ".join(run_import(*flat, "--help").out.split())
    assert "--demand-mw FLOAT The level, 100% of the time. Default: 10." in shown


def test_notes_and_credit_are_printed_as_text_and_kept(tmp_path, flat):
    ran = run_import(*flat, "--out", tmp_path / "c")
    assert "- Level\\x1b[2J demand." in ran.out
    assert "Credit: Made up." in ran.out
    case = ramplab.load_case(tmp_path / "c")
    assert (case.credit, case.notes) == ("Made up.", ("Level\x1b[2J demand.",))


def test_a_case_that_does_not_load_replaces_nothing(tmp_path, flat):
    imported(tmp_path / "c", *flat)
    assert "min_mw" in refusal(tmp_path / "c", *flat, "--demand-mw", "60")


def test_a_crash_names_the_importer(tmp_path, flat):
    ran = run_import(*flat, "--crash", "--out", tmp_path / "c")
    assert ran.status == 1
    assert "importer 'flat'" in ran.err
    assert not (tmp_path / "c").exists()


def test_bad_flags_are_listed_together(tmp_path):
    message = refusal(
        tmp_path / "c", "synthetic-ontario", "--dayz", "2", "--start", "5/7/2020", "--seed", "x"
    )
    assert "Did you mean '--days'?" in message
    assert "YYYY-MM-DD" in message
    assert "--seed" in message
    assert "Did you mean 'matpower'?" in refusal(tmp_path / "c", "matpowr")
    assert "--out CASE" in run_import("template").err


def test_flags_may_come_before_the_format(tmp_path):
    assert imported(tmp_path / "c", "--days", "2", "synthetic-ontario").clock.count == 576


def test_an_untouched_import_is_replaced_whole(tmp_path):
    imported(tmp_path / "c", "synthetic-ontario")
    (tmp_path / "c" / "thoughts.md").write_text("mine")
    assert len(imported(tmp_path / "c", "template").units) == 6
    assert "profiles.csv" not in contents(tmp_path / "c")
    assert contents(tmp_path / "c")["thoughts.md"] == b"mine"


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("units.csv", "Peaker", "Mine"),
        ("case.toml", "s = 5", "s = 15"),
        ("case.toml", "[import]", "# Mine\n[import]"),
    ],
)
def test_an_edited_case_is_replaced_only_by_force(tmp_path, file, old, new):
    imported(tmp_path / "c", "template")
    path = tmp_path / "c" / file
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    assert "--force" in refusal(tmp_path / "c", "template")
    imported(tmp_path / "c", "template", "--force")
    assert new not in path.read_text("utf-8")


def test_the_template_runs_alike_as_a_folder_and_a_workbook(tmp_path):
    cases = [imported(tmp_path / name, "template") for name in ("c", "c.xlsx")]
    folder, book = (ramplab.compare(case, ["12x", "1x"], progress=False) for case in cases)
    assert (folder.price == book.price).all()
    assert folder.price.sel(methodology="1x").mean() > folder.price.sel(methodology="12x").mean()
    assert folder.shortage_mw.max() == 0
    assert all(noted(case, "synthetic") for case in cases)
    assert "units" in pd.ExcelFile(tmp_path / "c.xlsx").sheet_names


@pytest.mark.slow
def test_help_lists_the_formats_and_the_main_help_loads_none():
    assert "synthetic-ontario" in run_import("--help").out
    code = "import sys, ramplab.cli; ramplab.cli.build_app(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"pandas", "ramplab_plugins.importers"} & set(loaded.split())


def test_an_importers_field_is_its_flag(tmp_path):
    (tmp_path / "plants.csv").write_text("Plant,Size,Cost\nNorth,100,20\n")
    plugin = Path(__file__).parents[3] / "site" / "examples" / "hooks" / "importer.py"
    case = imported(
        tmp_path / "c", "plant-list", tmp_path / "plants.csv", "--plugin", plugin, "--load-factor", 0.3
    )
    assert (case.demand_mw[0], case.offers.price.base.tolist()) == (30, [20])


def test_settings_written_by_hand_are_not_replaced(tmp_path):
    (tmp_path / "case.toml").write_text("price_cap = 9000\n")
    assert "--force" in refusal(tmp_path, "template")


def test_a_fault_in_the_tables_cites_the_source_and_the_unit(tmp_path, flat):
    (tmp_path / "mine.txt").touch()
    message = refusal(tmp_path / "c", *flat, tmp_path / "mine.txt", "--demand-mw", "60")
    assert f"{tmp_path / 'mine.txt'} (unit gas, min_mw): the minimum" in message
    assert "row" not in message


def test_flags_take_every_spelling(tmp_path, flat):
    flags = ["--fuels=coal", "--crash", "--no-crash", "--fuels", "oil,peat", "--demand-mw", "5"]
    assert imported(tmp_path / "c", *flags, *flat).units.name == ("coal", "oil", "peat")
    assert "-5 " in refusal(tmp_path / "d", *flat, "--demand-mw", "-5").replace("'", " ")
    assert "Did you mean '--no-crash'?" in refusal(tmp_path / "d", *flat, "--no-crush")
    assert "--minutes 5|60" in run_import(*flat, "-h").out
    assert run_import().status == 2


def test_new_demand_never_destroys_demand_written_by_hand(tmp_path):
    case, report = tmp_path / "c", tmp_path / "report.csv"
    case.mkdir()
    (case / "units.csv").write_text("unit,price,max_mw\nA,20,20000\n")
    (case / "demand.csv").write_text("interval,demand_mw\n1,5\n")
    rows = "".join(f"2024-07-01,{hour},15000,14000\n" for hour in range(1, 25))
    report.write_text(f"Date,Hour,Market Demand,Ontario Demand\n{rows}")
    said = run_import("ieso", report, "--out", case).out
    imported(case, "ieso", report, "--hourly")
    (kept,) = tmp_path.glob("c-replaced-*/*")
    assert kept.read_text() == "interval,demand_mw\n1,5\n"
    assert str(kept) in said
    (case / "demand.csv").write_text("interval,demand_mw\n1,6\n")
    imported(case, "ieso", report, "--force")
    assert list(tmp_path.glob("c-replaced-*/*")) == [kept]
