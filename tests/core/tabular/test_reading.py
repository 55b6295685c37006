"""Files as people really save them."""

import numpy as np
import openpyxl
import pytest

from ramplab import InputError, RamplabWarning, load_case, read_table
from ramplab.cases.fingerprint import case_hash
from ramplab.tabular import csv_files
from support.case_files import load, problems, save

CLEAN = "unit,price,max_mw,ramp\nRivière,1200.5,125,4\nNA,-822.7,1500,1\n007,0,50,\n"
SPELLINGS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "decomposed accents": CLEAN.replace("è", "e\u0300"),
    "old line ends": CLEAN.replace("\n", "\r") + "\x1a",
    "decimal commas": "unit;price;max_mw;ramp\nRivière;1.200,5;125;4\nNA;-822,7;1.500;1\n007;0;50;\n",
    "spaces": "sep=;\nunit;price;max_mw;ramp\nRivière;1\xa0200,5 $;125;4\nNA;−822,7;1 500;1\n007;0;50\n",
    "money": 'unit,price,max_mw,ramp\nRivière,"$1,200.50",125,4\nNA,(822.70),"1,500",1\n="007", $ - ,5e1,\n',
    "titles and blanks": "Units\nPrice,as of May\n,,,\n" + CLEAN.replace("\n", ",,,,,\n\n"),
    "headers": CLEAN.replace("unit,price,max_mw,ramp", " UNIT , Price ($/MWh),Max [MW],Ramp rate (MW/min)"),
    "MW/h": "unit,price,Max (GW),Ramp (MW/h)\nRivière,1200.5,0.125,240\nNA,-822.7,1.5,60\n007,0,0.05,\n",
    "unit row": "unit,price,max,ramp\n,$/MWh,MW,MW/h\nRivière,1200.5,125,240\nNA,-822.7,1500,60\n007,0,50\n",
    "joined files": CLEAN.replace("NA,", "unit,price,max_mw,ramp\nNA,"),
    "pandas' index": ",unit,price,max_mw,ramp\n0,Rivière,1200.5,125,4\n1,NA,-822.7,1500,1\n2,007,0,50,\n",
    "a code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_give_the_clean_case(tmp_path, spelling):
    case = load(tmp_path, units=SPELLINGS[spelling])
    assert case.units.name == ("Rivière", "NA", "007")
    assert case.offers.price.base.tolist() == [1200.5, -822.7, 0]
    assert case_hash(case) == case_hash(load(tmp_path, units=CLEAN))


def test_the_background_papers_table_loads_as_typed(tmp_path):
    case = load(
        tmp_path,
        units="Table 1: Generators Offer Information\n\n"
        "Generator\tOffer Price $\tMinGen\tMaxGen\tRamp/min\nA\t20\t0\t125\t4\nC\t60\t20\t75\t1\n",
    )
    assert (case.min_mw.base.tolist(), case.max_mw.base.tolist()) == ([0, 20], [125, 75])
    assert (case.offers.price.base.tolist(), case.units.ramp_down_mw_per_min.tolist()) == ([20, 60], [4, 1])


@pytest.mark.parametrize(("name", "page"), [("Rivière", "cp1252"), ("Братск", "cp1251")])
def test_a_code_page_is_read_and_named(tmp_path, name, page):
    with pytest.warns(RamplabWarning, match=page):
        assert load(tmp_path, units=CLEAN.replace("Rivière", name).encode(page)).units.name[0] == name


def test_a_doubtful_code_page_asks_for_the_option(tmp_path):
    units = CLEAN.replace("Rivière", "三峡水电").encode("gbk")
    assert "set encoding" in problems(tmp_path, units=units)[0]
    assert load(tmp_path, 'encoding = "gbk"', units=units).units.name[0] == "三峡水电"


def test_a_stray_byte_does_not_garble_the_rest(tmp_path):
    assert "not UTF-8 throughout" in problems(tmp_path, units=CLEAN.encode() + b"\xe9,1,1,1\n")[0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_settings_saved_by_notepad(tmp_path, encoding):
    text = 'credit\xa0= "Rivie\u0300re"\r\nprice_cap = 900\r\n'
    (save(tmp_path) / "case.toml.txt").write_bytes(text.encode(encoding))
    case = load_case(tmp_path)
    assert (case.credit, case.price_cap) == ("Rivière", 900)


@pytest.mark.parametrize(("mark", "expected"), [(".", 1.25), (",", 1250)])
def test_an_ambiguous_number_names_the_option(tmp_path, mark, expected):
    units = "unit;price;max_mw\nA;20;1.250\n"
    (problem,) = problems(tmp_path, units=units)
    assert "row 2, column 'max_mw': '1.250'" in problem
    assert 'decimal = ","' in problem
    assert load(tmp_path, f'decimal = "{mark}"', units=units).max_mw.base[0] == expected


@pytest.mark.parametrize(
    "cell", ["1_000", "1,23,4", "--5", "(-5)", "5 MW", "1.2.3", "12 34", "#N/A", "0x10", "(5"]
)
def test_what_is_not_a_number(tmp_path, cell):
    (tmp_path / "t.csv").write_text(f'a,b\n1,"{cell}"\n')
    with pytest.raises(InputError, match="row 2, column 'b'"):
        read_table(tmp_path / "t.csv").numbers("b")


def test_a_foreign_table(tmp_path):
    (tmp_path / "t.csv").write_text(
        "Report for 2024-05-01\n\n,Time Stamp,Load\nx,05/13/2024 1:00 PM,NA\ny,oops,z\n"
    )
    table = read_table(tmp_path / "t.csv", ["timestamp", "LOAD"])
    assert (table.titles[0], table.columns) == (
        ["Report for 2024-05-01"],
        ("unnamed 1", "Time Stamp", "Load"),
    )
    first = table.select(table.text("unnamed 1") == "x")
    assert str(first.times("time stamp", timezone="America/New_York")[0]) == "2024-05-13 17:00:00+00:00"
    assert first.numbers("load", blank=0, missing=["NA"]).tolist() == [0]
    with pytest.raises(InputError) as caught, table:
        table.times("time stamp")
        table.numbers("load")
    assert [problem.split(", ")[1] for problem in caught.value.problems] == ["row 5", "row 4", "row 5"]


@pytest.mark.parametrize(("delimiter", "mark"), [(",", "."), (";", ",")])
@pytest.mark.parametrize("last", ["7", "(7)"])
def test_a_large_file_reads_as_a_small_one(tmp_path, monkeypatch, delimiter, mark, last):
    monkeypatch.setattr(csv_files, "_LARGE_BYTES", 0)
    monkeypatch.setattr(csv_files, "_PIECE_CHARS", 500)
    values = np.random.default_rng(0).normal(size=300).tolist()
    rows = [f'{n:03}|{value!r}|"two\nlines"\n\n' for n, value in enumerate(values)]
    text = "name|mw|note\n" + "".join(rows) + f"1.10|{last}\n"
    (tmp_path / "t.csv").write_text(text.replace(".", mark).replace("|", delimiter))
    table = read_table(tmp_path / "t.csv", ["mw"])
    assert table.numbers("mw").tolist() == [*values, 7 if last == "7" else -7]
    assert table.text("name")[[7, -1]].tolist() == ["007", f"1{mark}10"]
    assert table.where(300).endswith("row 602")


def workbook(path, units):
    book = openpyxl.Workbook()
    book.active.title = "Units"
    for row in [["My fleet"], [], *units]:
        book.active.append(row)
    sheet = book.create_sheet(" Demand")
    for row in [["interval", "demand_mw"], [1, 100], [2, 110], [3, 120]]:
        sheet.append(row)
    book.save(path)
    return book


def test_a_workbook_gives_the_clean_case(tmp_path):
    header = ["unit", "price", "max_mw", "ramp"]
    workbook(
        tmp_path / "b.xlsx",
        [header, ["Rivière", "$1,200.50", 125, 4], ["NA", -822.7, 1500, 1], ["007", 0, 50]],
    )
    assert case_hash(load_case(tmp_path / "b.xlsx")) == case_hash(load(tmp_path / "clean", units=CLEAN))


@pytest.mark.parametrize(("cell", "message"), [("#DIV/0!", "'#DIV/0!' is not"), ("=1+1", "never calculated")])
def test_a_cell_without_a_value_is_not_a_blank(tmp_path, cell, message):
    workbook(tmp_path / "b.xlsx", [["unit", "price", "max_mw", "ramp"], ["A", 1, 2, cell]])
    with pytest.raises(InputError, match=f"sheet Units, row 4, column 'ramp': .*{message}"):
        load_case(tmp_path / "b.xlsx")


def test_merged_cells_and_percentages(tmp_path):
    header = ["unit", "kind", "price", "max_mw", "storage_mwh", "Efficiency (%)"]
    book = workbook(tmp_path / "b.xlsx", [header, ["A", "storage", 1, 2, 3, 0.85], ["B", None, 1, 2, 3, 0.9]])
    book.active.merge_cells("B4:B5")
    book.save(tmp_path / "b.xlsx")
    units = load_case(tmp_path / "b.xlsx").units
    assert (units.kind, units.efficiency.tolist()) == (("storage", "storage"), [0.85, 0.9])
    assert (
        load(tmp_path / "csv", units=",".join(header) + "\nA,storage,1,2,3,85\n").units.efficiency[0] == 0.85
    )


@pytest.mark.parametrize("options", [{}, {"columns": ["1"]}, {"titles": False}])
def test_a_header_over_an_unnamed_index(tmp_path, options):
    (tmp_path / "t.csv").write_text(",1\n0,0.9\n1,0.7\n")
    assert read_table(tmp_path / "t.csv", **options).numbers("1").tolist() == [0.9, 0.7]


def test_a_name_is_not_taken_for_a_unit_of_measure(tmp_path):
    assert load(tmp_path, interties="zone\nWest\nEast\n").interties.zone == ("West", "East")


@pytest.mark.parametrize(("cell", "message"), [("#N/A", "formula's error"), ("=A1", "and save it")])
@pytest.mark.parametrize("column", ["unit", "group", "kind"])
def test_a_cell_without_a_value_is_not_a_name(tmp_path, column, cell, message):
    row = {"unit": "A", "price": 1, "max_mw": 2, column: cell}
    workbook(tmp_path / "b.xlsx", [list(row), list(row.values())])
    with pytest.raises(InputError, match=f"row 4, column '{column}': .*{message}") as refused:
        load_case(tmp_path / "b.xlsx")
    assert len(refused.value.problems) == 1


def test_a_first_column_without_a_header_must_only_count_the_rows(tmp_path):
    (problem,) = problems(tmp_path, units=",unit,price,max_mw\n0,A,20,100\n30,B,45,100\n")
    assert "no header" in problem


@pytest.mark.parametrize(
    ("content", "reading", "remedy"),
    [
        (b"a;b\n1,200;x\n", "numbers", "without separators"),
        (b"a,b\n01/02/2024,x\n", "dates", "2024-12-31"),
        ("a,b\n1,硅基郎掇\n".encode("gbk"), "numbers", "UTF-8"),
    ],
)
def test_a_file_outside_a_case_is_not_sent_to_case_toml(tmp_path, content, reading, remedy):
    (tmp_path / "a.csv").write_bytes(content)
    with pytest.raises(InputError, match=f"{remedy}.$"):
        getattr(read_table(tmp_path / "a.csv", ["a"]), reading)("a")


@pytest.mark.parametrize("column", ["min_mw", "ramp"])
def test_a_percentage_of_capacity_is_not_read_as_mw(tmp_path, column):
    (problem,) = problems(tmp_path, units=f"unit,price,max_mw,{column}\nA,20,200,40%\n")
    assert f"row 2, column '{column}': '40%' is a percentage" in problem


@pytest.mark.parametrize(
    ("shown", "refused"), [("0%", True), ("0.0 %", True), ('0.0"%"', False), ("0.00", False)]
)
def test_a_sheet_shows_a_percentage_by_its_format(tmp_path, shown, refused):
    header = ["unit", "kind", "price", "max_mw", "ramp", "storage_mwh", "efficiency"]
    book = workbook(tmp_path / "b.xlsx", [header, ["A", "storage", 1, 200, 0.4, 3, 0.123456789]])
    book.active["E4"].number_format, book.active["G4"].number_format = shown, "0%"
    book.save(tmp_path / "b.xlsx")
    if refused:
        with pytest.raises(InputError, match="column 'ramp': '40%' is a percentage"):
            load_case(tmp_path / "b.xlsx")
    else:
        units = load_case(tmp_path / "b.xlsx").units
        assert (units.ramp_up_mw_per_min[0], units.efficiency[0]) == (0.4, 0.123456789)
