"""A column or a table is declared in one place, and declaring it changes no older case."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ramplab
from ramplab.cases.fingerprint import case_hash
from support.case_files import every_table

FIRST_RELEASES_HASH = "79af4f7d8588205b700c1d540c6d0ad1928abf2c0e3f9cfc380deaf27eb439ce"

# Each is put above the line that starts as its key does.
DECLARATIONS = {
    ("model.py", "    changes: Mapping"): """
    wear_cost: Floats = column("$", "Wear at each start.", "wear", blank=0, since=2)
    purge_mw_per_min: Floats = column("MW/min", "Purging.", blank=np.inf, varies=True, scale="ramp", since=2)
""",
    ("offers.py", "    def at("): """
    fuel_price: Stepped = column("$/MWh", "The fuel's share.", scale="offer_price", since=2)
""",
    ("model.py", "    price_cap: float"): """
    cables: Cables | None = table(Cables, "A row per cable.", timing="optional", since=2)
""",
    ("model.py", "class Interties("): """
class Cables(Record):
    name: tuple[str, ...] = column("name", "Its name.", name="cable", required=True)
    to_bus: Ints = column("text", "Its end.", required=True, refers="buses")
    max_mw: Stepped = column("MW", "Its limit.", blank=np.inf, varies=True)

""",
}
USE = """
import json, warnings
from pathlib import Path
from ramplab import case_from_tables, load_case, write_case
from ramplab.cases.fingerprint import case_hash
from ramplab.cases.scaling import scaled
from support.case_files import every_table, save
from ramplab.authoring.case_reference import case_tables

def with_columns(*parts):
    tables = every_table()
    for part in parts:
        tables |= {name: tables.get(name, {}) | columns for name, columns in part.items()}
    return case_from_tables(**tables)

parts = [
    {"units": {"Wear ($)": [7, None, None, None]}},
    {"units": {"purge_mw_per_min": [3, 1, None, None]},
     "availability": {"purge_mw_per_min (MW/h)": [120, None]}},
    {"offers": {"fuel_price": [4, 5, None, 6, 7]}},
    {"cables": {"cable": ["c", "d", "c"], "to_bus": [3, 1, 3], "max_mw": [9, None, 8],
                "interval": [1, 1, 3]}},
]
case = with_columns(*parts)
doubled = scaled(case, ramp=2, offer_price=2)
mine = save(
    Path("mine"),
    'ignore_columns = ["wear_cost"]',
    units="unit,price,max_mw,wear_cost\\nA,20,200,see the contract\\n",
    cables="cable,supplier,length\\nc,Acme,4\\n",
    cable="x\\n1\\n",
)
with warnings.catch_warnings(record=True) as notes:
    old = load_case(mine)
write_case(old, mine, replace=True)
print(json.dumps({
    "old hash": case_hash(with_columns()),
    "hashes": [case_hash(with_columns(part)) for part in parts],
    "saved": [case_hash(load_case(write_case(case, name))) == case_hash(case) for name in ("a", "a.xlsx")],
    "formats": [(folder / "case.toml").read_text().splitlines()[0] for folder in (Path("a"), mine)],
    "wear": [case.units.wear_cost.tolist(), old.units.wear_cost.tolist()],
    "purge": [each.units.at("purge_mw_per_min", range(4))[:, 0].tolist() for each in (case, doubled)],
    "fuel": [each.offers.fuel_price.at([0])[0, 1:5].tolist() for each in (case, doubled)],
    "cables": [case.cables.name, case.cables.to_bus.tolist(), case.cables.max_mw.at(range(4))[:, 0].tolist()],
    "notes": [str(note.message) for note in notes],
    "kept": (mine / "cables.csv").read_text(),
    "manual": case_tables(),
}))
"""


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    """What a copy of the package does, once those declarations are its only change."""
    home = tmp_path_factory.mktemp("declared")
    shutil.copytree(Path(ramplab.__file__).parent, home / "ramplab")
    shutil.copytree(Path(__file__).parents[2] / "support", home / "support")
    for (file, line), declaration in DECLARATIONS.items():
        path = home / "ramplab" / "cases" / file
        path.write_text(path.read_text("utf-8").replace(line, declaration + line), "utf-8")
    return json.loads(subprocess.check_output([sys.executable, "-c", USE], cwd=home))


@pytest.mark.slow
class TestNewDeclarations:
    def test_they_are_read_and_scaled(self, found):
        assert found["wear"][0] == [7, 0, 0, 0]
        assert found["purge"] == [[3, 2, 2, 3], [6, 4, 4, 6]]
        assert found["fuel"] == [[4, 5, 7, 6], [8, 10, 14, 12]]
        assert found["cables"] == [["c", "d"], [2, 0], [9, 9, 8, 8]]

    def test_they_are_saved_in_the_format_that_has_them(self, found):
        assert found["saved"] == [True, True]
        assert found["formats"] == ["format_version = 2", "format_version = 1"]

    def test_only_a_case_that_uses_one_has_another_hash(self, found):
        assert found["old hash"] == FIRST_RELEASES_HASH
        assert len({each.removesuffix(".2") for each in found["hashes"]} - {FIRST_RELEASES_HASH}) == 4

    def test_they_are_in_the_manual(self, found):
        assert "| `wear_cost` | $ | Wear at each start. Blank: 0. | wear |" in found["manual"]
        assert found["manual"].count("| `purge_mw_per_min` | MW/min |") == 2
        assert "## `cables`" in found["manual"]

    def test_a_users_own_column_and_table_win(self, found):
        assert found["wear"][1] == [0]
        assert "Acme" in found["kept"]
        assert all(any(name in note for note in found["notes"]) for name in ("'wear_cost'", "cables is not"))


def test_a_case_keeps_the_hash_that_the_first_release_gave_it():
    case = ramplab.case_from_tables(**every_table())
    assert case_hash(case) == FIRST_RELEASES_HASH
    assert case_hash(replace(case, units=replace(case.units, efficiency=np.zeros(4)))) != FIRST_RELEASES_HASH
