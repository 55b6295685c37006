import openpyxl
import pandas as pd
import pytest
import xarray as xr

import ramplab
from ramplab.results import export, export_excel
from support.running import UNITS, command

NAMES = ["=1+1", "007", "Rivière", "https://example.invalid", "NA"]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    class Peak(ramplab.Metric):
        name = "peak"
        title = "Peak price"

        def measure(self, result):
            return float(result.price.max())

    folder = tmp_path_factory.mktemp("result")
    times = pd.date_range("2024-01-01", periods=3, freq="5min", tz="America/Toronto")
    demand = pd.DataFrame({"time": times, "demand_mw": [155, 170, 190]})
    case = ramplab.case_from_tables(units=UNITS.assign(unit=NAMES), demand=demand)
    sweep, variants = {"cmsc.clawback": [True, False]}, {"=A1": {"like": "1x"}}
    ramplab.compare(case, ["12x", "=A1"], plugins=[Peak], variants=variants, sweep=sweep, out=folder)
    return folder


def rows(book, sheet):
    return list(book[sheet].iter_rows(values_only=True))


def test_netcdf_holds_the_same_cube(result, tmp_path, capsys):
    assert command(capsys, "export", result, tmp_path / "cube.nc").status == 0
    with xr.open_dataset(tmp_path / "cube.nc") as exported:
        xr.testing.assert_identical(exported, ramplab.open_result(result))


def test_tidy_csv_has_a_row_for_each_value_however_it_is_read_in_pieces(result, tmp_path, monkeypatch):
    ramplab.export(result, tmp_path / "whole.csv")
    table = pd.read_csv(tmp_path / "whole.csv", keep_default_na=False, dtype=str)
    assert len(table) == sum(each.size for each in ramplab.open_result(result).values())
    found = table.query("variable == 'dispatch_mw' and unit == '007' and methodology == '12x'").head(3)
    assert found["value"].tolist() == ["30.0", "35.0", "40.0"]
    assert found[["interval", "time", "units"]].iloc[0].tolist() == ["1", "2024-01-01T05:00:00Z", "MW"]
    assert not table.stack().str.startswith("=").any()
    monkeypatch.setattr(export, "PIECE_VALUES", 10)
    ramplab.export(result, tmp_path / "pieces.csv", ["credit"])
    pieces = pd.read_csv(tmp_path / "pieces.csv", keep_default_na=False, dtype=str)
    assert pieces.equals(table.query("variable == 'credit'")[pieces.columns].reset_index(drop=True))


def test_a_workbook_is_readable_and_its_text_stays_text(result, tmp_path):
    ramplab.export(result, tmp_path / "result.xlsx")
    book = openpyxl.load_workbook(tmp_path / "result.xlsx")
    assert book.sheetnames[:5] == ["About", "Summary", "Prices", "By interval", "By unit"]
    assert [row[-2:] for row in rows(book, "Prices")[:4]] == [("12x", "=A1"), (45, 20), (45, 60), (60, 200)]
    assert list(rows(book, "dispatch_mw")[0][-5:]) == NAMES
    assert rows(book, "dispatch_mw")[3][-5:] == (125, 40, 25, 0, 0)
    assert [row[-2:] for row in rows(book, "Summary") if row[1] == "Peak price"] == [(60, 200)] * 2
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]


def test_what_is_past_the_rows_of_a_sheet_is_never_cut_short(result, tmp_path, monkeypatch):
    monkeypatch.setattr(export_excel, "EXCEL_ROWS", 12)
    monkeypatch.setattr(export_excel, "_summary", lambda *_: (["metric"], []))
    with pytest.warns(ramplab.RamplabWarning, match="left out: .*dispatch_mw"):
        ramplab.export(result, tmp_path / "result.xlsx")
    book = openpyxl.load_workbook(tmp_path / "result.xlsx")
    assert "Prices" in book and "dispatch_mw" not in book
    assert any("left out" in str(text) for _, text in rows(book, "About"))
    before = (tmp_path / "result.xlsx").read_bytes()
    with pytest.raises(ramplab.InputError, match="dispatch_mw would take 13 rows"):
        ramplab.export(result, tmp_path / "result.xlsx", ["dispatch_mw"])
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


@pytest.mark.parametrize("suffix", [".nc", ".csv", ".xlsx"])
def test_a_selection_from_a_cube_in_memory_exports(suffix, result, tmp_path):
    cube = ramplab.open_result(result).isel(scenario=0).sel(methodology="12x").load()
    ramplab.export(cube, tmp_path / f"part{suffix}")
    assert (tmp_path / f"part{suffix}").stat().st_size > 1000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["out.xls"], "End the name in"),
        (["out.csv", "--variables", "prise"], "Did you mean 'price'"),
        (["summary.csv"], "part of the result"),
    ],
)
def test_a_bad_request_is_refused(arguments, message, result, capsys):
    ran = command(capsys, "export", result, result / arguments[0], *arguments[1:])
    assert ran.status == 2 and message in ran.err
