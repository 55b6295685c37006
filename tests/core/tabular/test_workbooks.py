"""Cells whose values a workbook hides, and the sheet that holds a table."""

import datetime as dt

import openpyxl
import pytest
import xlsxwriter
import xlwt

from ramplab import InputError, load_case, read_table
from support.case_files import save


def old_workbook(path, write):
    book = xlwt.Workbook()
    book.add_sheet("notes").write(0, 0, "None")
    sheet = book.add_sheet("ramps")
    for column, header in enumerate(["unit", "ramp"]):
        sheet.write(0, column, header)
    sheet.write(1, 0, "A")
    write(sheet)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda sheet: sheet.write(1, 1, xlwt.Formula("2*3")), "never calculated"),
        (lambda sheet: sheet.row(1).set_cell_error(1, "#DIV/0!"), "'#DIV/0!' is not a number"),
    ],
)
def test_an_xls_cell_without_a_value_is_not_a_blank(tmp_path, write, message):
    table = read_table(old_workbook(tmp_path / "t.xls", write), ["ramp"])
    with pytest.raises(InputError, match=f"sheet ramps, row 2, column 'ramp': .*{message}"):
        table.numbers("ramp", blank=0)


@pytest.mark.filterwarnings("error::ramplab.RamplabWarning")
def test_a_calculated_xls_formula_may_give_nothing(tmp_path):
    def write(sheet):
        sheet.write(1, 1, xlwt.Formula("2*3"))
        sheet.write(2, 0, "B")
        sheet.write(2, 1, xlwt.Formula('""'))

    path, nothing = old_workbook(tmp_path / "t.xls", write), b"\3\0\0\0\0\0\xff\xff"
    path.write_bytes(path.read_bytes().replace(nothing, b"\0\0\0\0\0\0\x18\x40", 1))  # 6.0
    assert read_table(path, ["ramp"]).numbers("ramp", blank=-1).tolist() == [6, -1]


def test_an_xls_percentage_is_known_by_its_format(tmp_path):
    (save(tmp_path) / "units.csv").unlink()
    book = xlwt.Workbook()
    sheet = book.add_sheet("units")
    rows = [["unit", "price", "max_mw", "ramp (%/min)"], *([name, 1, 200, 0.02] for name in "ABCD")]
    for row, (cells, shown) in enumerate(zip(rows, ["@", "0%", "0.0 %", "0.00", '0.00"%"'], strict=True)):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, xlwt.easyxf(num_format_str=shown if column == 3 else "General"))
    book.save(tmp_path / "units.xls")
    assert load_case(tmp_path).units.ramp_up_mw_per_min.tolist() == pytest.approx([4, 4, 0.04, 0.04])


def test_a_header_of_two_rows_over_blocks_side_by_side(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["unit", "price1", "mw1", "price2", "mw2"],
        [None, None, "GW", None, "GW"],
        ["A", 3, 0.1, 4, 0.02],
    ):
        book.active.append(row)
    for cells in ("A1:A2", "B1:B2", "D1:D2"):
        book.active.merge_cells(cells)
    book.save(save(tmp_path, units="unit\nA\n") / "offers.xlsx")
    blocks = load_case(tmp_path).offers.at([0])
    assert (blocks.price.tolist(), blocks.to_mw.tolist()) == ([[3, 4]], [[100, 120]])


def test_a_cut_xls_file_is_refused(tmp_path):
    path = old_workbook(tmp_path / "t.xls", lambda sheet: None)
    path.write_bytes(path.read_bytes()[:1500])
    with pytest.raises(InputError, match="cannot be read"):
        read_table(path)


def test_the_zero_that_xlsxwriter_gives_a_formula_is_no_value(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["ramp", "given"])
        sheet.write_formula(1, 0, "=2*3")
        sheet.write_formula(1, 1, "=2*3", value=6)
    table = read_table(tmp_path / "t.xlsx", ["ramp"])
    assert table.numbers("given").tolist() == [6]
    with pytest.raises(InputError, match="never calculated"):
        table.numbers("ramp")


@pytest.mark.parametrize("shown", ["[h]:mm", "h:mm"])
@pytest.mark.parametrize("header", ["Hour Ending", "Interval Ending"])
def test_a_sheets_own_times_reach_midnight(tmp_path, shown, header):
    (save(tmp_path) / "demand.csv").unlink()
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("data")
    sheet.append(["date", header, "demand"])
    for day, hour in ((13, 23), (13, 24), (14, 1)):
        sheet.append([dt.date(2024, 1, day), hour / 24, hour])
        sheet.cell(sheet.max_row, 2).number_format = shown
    book.save(tmp_path / "demand.xlsx")
    case = load_case(tmp_path)
    assert (str(case.clock.start), case.demand_mw.tolist()) == ("2024-01-13 22:00:00+00:00", [23, 24, 1])
