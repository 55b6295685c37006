import shutil
import warnings

import openpyxl
import pandas as pd
import pytest
import xarray as xr

import ramplab
from ramplab.results import export_excel, reshaping
from support.running import UNITS, command, rising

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
    monkeypatch.setattr(reshaping, "PIECE_VALUES", 10)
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


SELECTIONS = {
    "a variable": lambda cube: cube[["dispatch_mw"]],
    "an array": lambda cube: cube.dispatch_mw,
    "a unit": lambda cube: cube.sel(unit="007"),
    "a list of units": lambda cube: cube.sel(unit=["007"]),
    "a method": lambda cube: cube.sel(methodology="12x"),
    "an interval": lambda cube: cube.sel(interval=2),
    "a settlement": lambda cube: cube.sel(settlement="cmsc"),
    "one value": lambda cube: cube.dispatch_mw.isel(scenario=0).sel(
        methodology="12x", interval=2, unit="007"
    ),
    "turned round": lambda cube: cube.transpose("unit", "interval", ...),
}


@pytest.mark.parametrize("select", SELECTIONS.values(), ids=SELECTIONS)
@pytest.mark.slow
def test_any_selection_exports_under_its_labels(select, result, tmp_path):
    with warnings.catch_warnings(action="error", category=ramplab.RamplabWarning):
        for suffix in ("nc", "csv", "xlsx"):
            ramplab.export(select(ramplab.open_result(result)), tmp_path / f"part.{suffix}")
    saved = xr.load_dataset(tmp_path / "part.nc").dispatch_mw.isel(scenario=0).sel(methodology="12x")
    assert saved.sel({dim: {"unit": "007", "interval": 2}[dim] for dim in saved.dims}) == 35
    tidy = pd.read_csv(tmp_path / "part.csv", dtype={"unit": str})
    row = tidy.query("variable == 'dispatch_mw' and unit == '007' and interval == 2").iloc[0]
    assert row[["cmsc.clawback", "methodology", "time", "value"]].tolist() == [
        True,
        "12x",
        "2024-01-01T05:05:00Z",
        35,
    ]
    sheet = pd.read_excel(tmp_path / "part.xlsx", "dispatch_mw", engine="calamine")
    assert sheet.query("interval == 2 and methodology == '12x'")["007"].iloc[0] == 35


@pytest.mark.filterwarnings("error::ramplab.RamplabWarning")
def test_a_selection_has_only_the_metrics_that_it_can_give(result, tmp_path):
    cube = ramplab.open_result(result).isel(scenario=0)
    ramplab.export(cube[["price"]], tmp_path / "price.xlsx")
    found = {row[3]: row[4] for row in rows(openpyxl.load_workbook(tmp_path / "price.xlsx"), "Summary")}
    assert found["mean_price"] == 50 and "profit" not in found
    ramplab.export(cube.sel(unit="007"), tmp_path / "unit.xlsx", ["profit"])
    assert "No metric" in rows(openpyxl.load_workbook(tmp_path / "unit.xlsx"), "Summary")[1][0]


@pytest.mark.filterwarnings("error::ramplab.RamplabWarning")
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_what_is_worked_out_from_a_cube_exports(suffix, result, tmp_path):
    price = ramplab.open_result(result).price
    gap = price.sel(methodology="=A1") - price.sel(methodology="12x")
    for worked in (price.swap_dims(interval="time"), price.mean("scenario"), gap, gap.sum("interval")):
        ramplab.export(worked, tmp_path / f"a.{suffix}")
    if suffix == "csv":
        assert pd.read_csv(tmp_path / "a.csv")["value"].tolist() == [130, 130]
    else:
        assert [row[-1] for row in rows(openpyxl.load_workbook(tmp_path / "a.xlsx"), "price")[1:]] == [
            130,
            130,
        ]


def test_the_summary_is_read_by_its_labels(result, tmp_path):
    copy = shutil.copytree(result, tmp_path / "r")
    header, *lines = (copy / "summary.csv").read_text(encoding="utf-8").splitlines()

    def exported(lines):
        (copy / "summary.csv").write_text("\n".join([header, *lines]), encoding="utf-8-sig")
        ramplab.export(copy, tmp_path / "r.xlsx", ["price"])
        return {row[3]: row[4:] for row in rows(openpyxl.load_workbook(tmp_path / "r.xlsx"), "Summary")}

    assert exported(lines[::-1])["peak"] == (60, 200)
    for damaged in (lines[1:], [lines[1], *lines[1:]]):
        with pytest.warns(ramplab.RamplabWarning, match="one row for each .* measured from the cube"):
            assert exported(damaged)["peak_hourly_price"] == pytest.approx((50, 280 / 3))


def test_odd_names_stay_text(tmp_path):
    names = ["x;=1+1", "<r>a & b</r>", "@a", 'q"\t=2', "{=1}"]
    cube = ramplab.compare(rising(units=UNITS.assign(unit=names)), ["1x"])
    names = cube.unit.values.tolist()
    ramplab.export(cube, tmp_path / "a.xlsx", ["dispatch_mw", "total_profit"])
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert list(rows(book, "dispatch_mw")[0][-5:]) == [row[2] for row in rows(book, "By unit")[1:]] == names
    ramplab.export(cube, tmp_path / "a.csv", ["total_profit"])
    text = (tmp_path / "a.csv").read_text()
    assert ',"x;=1+1",' in text and ",'@a," in text


@pytest.mark.parametrize(
    "name", ["case.xlsx", "case/units.csv", "grid.nc", "notes.csv", "broken.xlsx", "a.nc"]
)
def test_a_file_that_is_no_export_is_replaced_only_by_force(name, result, tmp_path, capsys):
    target = tmp_path / name
    if name.startswith("case"):
        ramplab.write_case(rising(), tmp_path / name.split("/")[0])
    elif name == "grid.nc":
        xr.Dataset({"buses_v_nom": ("buses_i", [1.0])}).to_netcdf(target)
    else:
        target.write_text("mine")
    before = target.read_bytes()
    ran = command(capsys, "export", result, target, "--variables", "price")
    assert (ran.status, target.read_bytes()) == (2, before) and "--force" in ran.err
    assert command(capsys, "export", result, target, "--variables", "price", "--force").status == 0
    forced = target.read_bytes()
    ramplab.export(result, target, ["dispatch_mw"])
    assert before != forced != target.read_bytes()


def test_an_export_with_a_sheet_added_is_kept_and_an_empty_file_is_not(result, tmp_path):
    (target := tmp_path / "r.xlsx").touch()
    ramplab.export(result, target, ["price"])
    book = openpyxl.load_workbook(target)
    book.create_sheet("units")
    book.save(target)
    with pytest.raises(ramplab.InputError, match="not an earlier export"):
        ramplab.export(result, target)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["out.xls"], "End the name in"),
        (["out.csv", "--variables", "prise"], "Did you mean 'price'"),
        (["summary.csv"], "part of the result"),
        (["case/units.csv", "--force"], "part of the result"),
    ],
)
def test_a_bad_request_is_refused(arguments, message, result, capsys):
    ran = command(capsys, "export", result, result / arguments[0], *arguments[1:])
    assert ran.status == 2 and message in ran.err
