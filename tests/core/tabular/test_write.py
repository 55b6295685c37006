"""What is written stays what it was, in any spreadsheet."""

import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ramplab import read_table
from ramplab.tabular.write import save_csv, save_workbook

NAMES = ["x;=1+1", "a;=1+1;b", "a;'=1;b", "=A1", "'=A1", "-1", "<r>a & b</r>", "{=A1}", "http://a.b", 'q"\t']
TABLE = pd.DataFrame({"mw": np.arange(len(NAMES)) / 3, "name": NAMES})


@pytest.mark.parametrize("file", ["t.csv", "t.xlsx"])
def test_names_and_digits_come_back(tmp_path, file):
    path = tmp_path / file
    save_csv(TABLE, path) if file == "t.csv" else save_workbook({"t": TABLE}, "", path)
    table = read_table(path, ["name"])
    assert table.text("name").tolist() == [name.strip() for name in NAMES]
    assert table.numbers("mw").tolist() == TABLE["mw"].tolist()


def test_no_separator_frees_a_formula(tmp_path):
    save_csv(TABLE, tmp_path / "t.csv")
    lines = (tmp_path / "t.csv").read_text().splitlines()
    assert lines[1] == '0,"x;=1+1"'
    for separator in ",;\t":
        cells = [cell for row in csv.reader(lines, delimiter=separator) for cell in row]
        # What follows a cut to the end of a quoted cell keeps its quote, which no formula allows.
        assert [cell for cell in cells if cell.startswith("=") and not cell.endswith('"')] == []


def test_a_sheet_holds_names_as_text(tmp_path):
    save_workbook({"t": TABLE}, "", tmp_path / "t.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "t.xlsx")["t"]["B"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name.strip(), "s") for name in NAMES]


def test_parts_share_one_header(tmp_path):
    save_csv((pd.DataFrame({"=a": [mw], "b": [None]}) for mw in (1.0, -2.5)), tmp_path / "t.csv", point=True)
    assert (tmp_path / "t.csv").read_text() == "'=a,b\n1.0,\n-2.5,\n"
