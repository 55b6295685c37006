from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ramplab import Imported, InputError, case_from_tables, load_case, write_case
from ramplab.cases.fingerprint import case_hash
from support.case_files import every_table, later_tables, save

NEW_DEMAND = Imported(
    {"demand": pd.DataFrame({"interval": [1], "demand_mw": [7]})}, {"price_cap": 900}, ["New."]
)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_every_table_comes_back(tmp_path, name):
    case = case_from_tables(**every_table() | later_tables())
    assert case_hash(load_case(write_case(case, tmp_path / name))) == case_hash(case)
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.slow
@given(st.integers(0, 10**6))
def test_random_fleets_come_back(tmp_path_factory, seed):
    random = np.random.default_rng(seed)
    kinds = dict(
        zip(["time", "-1", "'=x", "a;b"], random.choice(["generator", "load", "storage"], 4), strict=True)
    )
    offers = [
        {
            "unit": unit,
            "interval": interval,
            "price": price,
            "block_mw": random.choice([0, 5, random.random()]),
        }
        for unit, kind in kinds.items()
        for interval in {1, *random.integers(1, 21, random.integers(3))}
        for price in sorted(random.normal(20, 30, random.integers(1, 4)), reverse=bool(kind == "load"))
    ]
    availability = [
        {"unit": unit, "interval": interval + 1, "max_mw": random.choice([np.nan, 3 * random.random()])}
        for unit in kinds
        for interval in range(random.choice([0, 2, 20]))
    ]
    case = case_from_tables(
        units=[
            {"unit": unit, "kind": kind, "storage_mwh": int(kind == "storage")}
            for unit, kind in kinds.items()
        ],
        demand={"interval": range(1, 21), "demand_mw": random.random(20)},
        offers=offers,
        availability=availability,
    )
    assert case_hash(load_case(write_case(case, tmp_path_factory.mktemp("case")))) == case_hash(case)


def test_a_name_is_never_a_formula(tmp_path):
    case = case_from_tables(**every_table())
    assert "\n'=A1," in (write_case(case, tmp_path / "folder") / "units.csv").read_text()
    cell = openpyxl.load_workbook(write_case(case, tmp_path / "book.xlsx"))["units"]["A2"]
    assert (cell.value, cell.data_type) == ("=A1", "s")


def test_a_case_is_replaced_only_when_asked(tmp_path):
    save(tmp_path, reserves="reserve,requirement_mw\nspin,5\n")
    case = case_from_tables(
        units=[{"unit": "Z", "price": 1, "max_mw": 2}], demand=NEW_DEMAND.tables["demand"]
    )
    (tmp_path / "thesis.tex").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="already holds a case"):
        write_case(case, tmp_path)
    assert contents(tmp_path) == before
    write_case(case, tmp_path, replace=True)
    assert sorted(contents(tmp_path)) == ["case.toml", "demand.csv", "thesis.tex", "units.csv"]
    assert case_hash(load_case(tmp_path)) == case_hash(case)


def test_an_update_keeps_the_rest(tmp_path):
    save(tmp_path, '# Mine\nnotes = ["Old."]\n[options]\nmio.horizon = 2\n')
    case = load_case(write_case(NEW_DEMAND, tmp_path, update=True))
    assert (case.units.name, case.demand_mw.tolist(), case.price_cap) == (("A", "B"), [7], 900)
    assert (case.notes, case.options) == (("Old.", "New."), {"mio.horizon": 2})
    assert "# Mine" in (tmp_path / "case.toml").read_text()


def test_a_failure_leaves_the_old_case(tmp_path, monkeypatch):
    before, rename = contents(save(tmp_path, "price_cap = 500")), Path.rename

    def failing(source, target):
        if (source.parent.name, source.name) == ("new", "demand.csv"):
            raise OSError("disk full")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", failing)
    with pytest.raises(OSError, match="disk full"):
        write_case(NEW_DEMAND, tmp_path, replace=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_a_hard_limit_comes_back(tmp_path, name):
    case = load_case(write_case(case_from_tables(**every_table(), line_penalty=np.inf), tmp_path / name))
    assert case.line_penalty == case.network.emergency_limit_mw[0] == np.inf


@pytest.mark.parametrize("penalty", [np.nan, 1e12, -np.inf])
def test_a_line_penalty_out_of_range(penalty):
    with pytest.raises(InputError, match="line_penalty"):
        case_from_tables(**every_table(), line_penalty=penalty)
