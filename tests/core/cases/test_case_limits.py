"""Input past a limit is refused before it is allocated."""

import tracemalloc
import zipfile

import openpyxl
import pytest

from ramplab import InputError, case_from_tables, load_case, size_caps, write_case
from support.case_files import every_table, problems, save


def rows(header, template, count):
    return header + "\n" + "".join(template.format(n=n, next=n + 1) + "\n" for n in range(1, count + 1))


PAST_A_LIMIT = {
    "units": lambda: {"units": rows("unit,price,max_mw", "u{n},1,1", size_caps.MAX_UNITS + 1)},
    "blocks": lambda: {"offers": rows("unit,price,block_mw", "A,{n},1", size_caps.MAX_BLOCKS + 1)},
    "intervals": lambda: {"demand": "interval,demand_mw\n1,5\n999999999,5\n"},
    "years": lambda: {
        "demand": "time,demand_mw\n2024-01-01 00:00,5\n2024-01-01 00:05,5\n2124-01-01 00:00,5\n"
    },
    "bus demand": lambda: {"demand": rows("interval,bus,demand_mw", "1000000,{n},5", 1000)},
    "reserves": lambda: {"reserves": rows("reserve,requirement_mw", "r{n},1", size_caps.MAX_RESERVES + 1)},
    "buses": lambda: {"branches": rows("branch,from,to,x", "{n},{n},{next},1", size_caps.MAX_BUSES)},
    "columns": lambda: {"profiles": "interval" + ",u" * size_caps.MAX_COLUMNS + "\n1\n"},
    "a line": lambda: {"units": "x" * 2 * size_caps.MAX_LINE_BYTES},
    "a number": lambda: {"demand": "interval,demand_mw\n1,1e300\n"},
    "settings": lambda: {"settings": "#" * (size_caps.MAX_TOML_BYTES + 1)},
}


@pytest.mark.parametrize("what", PAST_A_LIMIT)
def test_refused_in_little_memory(tmp_path, what):
    tables = PAST_A_LIMIT[what]()
    tracemalloc.start()
    try:
        found = problems(tmp_path, **tables)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
    assert "past the limit of" in found[0]


def test_a_few_rows_do_not_allocate_a_long_period(tmp_path):
    (problem,) = problems(tmp_path, demand=rows("interval,bus,demand_mw", "1000000,{n},5", 200))
    assert "200 rows cannot cover" in problem


def test_a_huge_file_is_not_read(tmp_path):
    with (save(tmp_path) / "offers.csv").open("wb") as file:
        file.truncate(size_caps.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="bytes is past the limit"):
        load_case(tmp_path)


@pytest.fixture
def book(tmp_path):
    return write_case(case_from_tables(**every_table()), tmp_path / "book.xlsx")


def test_a_workbooks_unpacked_size(book, monkeypatch):
    monkeypatch.setattr(size_caps, "MAX_WORKBOOK_BYTES", 10**6)
    with zipfile.ZipFile(book, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 10**6)
    assert book.stat().st_size < 10**5
    with pytest.raises(InputError, match="bytes unpacked"):
        load_case(book)


def test_xml_entities_are_not_expanded(book):
    with zipfile.ZipFile(book, "a") as archive:
        archive.writestr(
            "xl/sharedStrings.xml", '<!DOCTYPE sst [<!ENTITY a "b">]><sst><si><t>&a;</t></si></sst>'
        )
    with pytest.raises(InputError, match="entities"):
        load_case(book)


def test_a_stray_cell_in_the_far_corner(book):
    edited = openpyxl.load_workbook(book)
    edited["demand"]["XFD1048576"] = 1
    edited.save(book)
    with pytest.raises(InputError, match=r"sheet demand: 17,179,869,184 cells .* stray cell"):
        load_case(book)


def test_a_broken_workbook(book):
    book.write_bytes(book.read_bytes()[:2000])
    with pytest.raises(InputError, match="cannot be read"):
        load_case(book)
