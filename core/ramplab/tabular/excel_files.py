"""Reading the sheets of a workbook, once it is known to be of a safe size."""

import posixpath
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
from defusedxml import ElementTree
from python_calamine import CalamineError, CalamineWorkbook

from ramplab import size_caps
from ramplab.errors import InputError
from ramplab.size_caps import check_limit
from ramplab.tabular.cells import UNCALCULATED, Cells, Findings, Grid, Percentage, as_text, shows_percent
from ramplab.tabular.headers import HEAD_ROWS, HeaderSearch
from ramplab.tabular.xls_cells import scan_sheets

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PIECE_BYTES = 1 << 22
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")
# Calamine reads an error, and a formula that was never calculated, as a blank.
_ERROR_CELL = re.compile(
    rb"""<(?:\w+:)?c\s([^>]*\bt=["']e["'][^>]*)>.{0,9000}?<(?:\w+:)?v>([^<]*)""", re.DOTALL
)
_UNCALCULATED = re.compile(
    rb"""<(?:\w+:)?c\s((?:(?!t="str")[^>])*)><(?:\w+:)?f\b[^>]*>"""
    rb"""(?:[^<]*</(?:\w+:)?f>)?(?:<v\s*/>|<v></v>)?</(?:\w+:)?c>()"""
)
_ZERO_FORMULA = re.compile(rb"<c\s([^>]*)><f\b[^>]*>[^<]*</f><v>0</v>()")
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, struct.error)
_UNREADABLE = (OSError, EOFError, SyntaxError, LookupError, ValueError, RuntimeError)


def _signature(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4)


def is_workbook(path: Path) -> bool:
    return _signature(path) in (_ZIP, _OLD_EXCEL)


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: number * 26 + letter - 64, letters[:8], 0)


def _pieces(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """A part's XML, in pieces that end between rows."""
    with archive.open(part) as file:
        rest = b""
        while data := file.read(_PIECE_BYTES):
            whole, tag, rest = (rest + data).rpartition(b"row>")
            if not tag:
                whole, rest = rest, rest[-16:]
            yield whole
        yield rest


def _place(attributes: bytes) -> tuple[int, int] | None:
    """A cell's row and column, from 0."""
    place = re.search(rb"""\br=["']([A-Z]+)(\d+)""", attributes)
    return (int(place[2]) - 1, _column_number(place[1]) - 1) if place else None


def _percent_cells(styles: Any) -> re.Pattern[bytes] | None:
    """Finds the attributes of each cell that is shown as a percentage, if any style does that."""
    codes = {
        each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    formats = enumerate(style.get("numFmtId", "0") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    numbers = "|".join(
        str(number) for number, each in formats if shows_percent(int(each), codes.get(each, ""))
    )
    pattern = rf"""<(?:\w+:)?c\s([^>]*\bs=["'](?:{numbers})["'][^>]*)(?<!/)>"""
    return re.compile(pattern.encode()) if numbers else None


class Workbook:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._parts: dict[str, str] = {}
        self._percent_cells: re.Pattern[bytes] | None = None
        self._never_calculated = False
        with self._reading(), path.open("rb") as file:
            if is_zip := _signature(path) == _ZIP:
                self._inspect()
            self._book = CalamineWorkbook.from_filelike(file)
            self._old_findings = [] if is_zip else scan_sheets(path)
        self.sheets: list[str] = self._book.sheet_names

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (*_DAMAGE, *_UNREADABLE) as error:
            raise InputError(
                f"{self.path}: this workbook cannot be read ({str(error)[:100]}). "
                "Save it again as .xlsx, without a password."
            ) from None

    def _inspect(self) -> None:
        """Refuse what is too large or declares entities, and find each sheet's part."""
        with zipfile.ZipFile(self.path) as archive:
            unpacked = sum(info.file_size for info in archive.infolist())
            check_limit(
                unpacked, size_caps.MAX_WORKBOOK_BYTES, str(self.path), "bytes unpacked", "Use CSV files."
            )
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(
                    f"{self.path}: this is not an .xlsx workbook. "
                    "Save it as one, or unpack it if it is a zip file."
                )
            # Reading to the end also proves each part's stated size.
            for part in archive.namelist():
                if any(b"<!DOCTYPE" in piece or b"<!ENTITY" in piece for piece in _pieces(archive, part)):
                    raise InputError(
                        f"{self.path}: it declares XML entities, which are not expanded. "
                        "Save it again from Excel."
                    )
            book, links = (
                self._index(archive, part) for part in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
            )
            targets = {
                link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))[1:]
                for link in links
            }
            for sheet in book.iterfind("{*}sheets/{*}sheet"):
                link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
                self._parts[sheet.get("name")] = targets[link]
            # XlsxWriter, and so pandas, gives every formula the value 0 and asks for it to be calculated.
            self._never_calculated = book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
            if "xl/styles.xml" in archive.namelist():
                self._percent_cells = _percent_cells(self._index(archive, "xl/styles.xml"))

    def _index(self, archive: zipfile.ZipFile, part: str) -> Any:
        check_limit(
            archive.getinfo(part).file_size, 20 * size_caps.MAX_TOML_BYTES, str(self.path), f"bytes in {part}"
        )
        return ElementTree.fromstring(archive.read(part))

    def _scan(self, sheet: str) -> Findings:
        """Check a sheet's extent, which is allocated whole. Find its cells with no value, and percentages."""
        height = width = 0
        found = Findings()
        searches = [(_ERROR_CELL, rb"""t=["']e["']"""), (_UNCALCULATED, rb"f>|<f ")]
        searches += [(_ZERO_FORMULA, rb"</f>")] * self._never_calculated
        with zipfile.ZipFile(self.path) as archive:
            for piece in _pieces(archive, self._parts[sheet]):
                if cells := _FILLED_CELL.findall(piece):
                    letters, numbers = (set(each) for each in zip(*cells, strict=True))
                    height, width = max(height, *map(int, numbers)), max(width, *map(_column_number, letters))
                remedy = "Delete any stray cell far from the table, or use CSV files."
                check_limit(height * width, size_caps.MAX_SHEET_CELLS, self.where(sheet), "cells", remedy)
                for pattern, sign in searches:
                    for attributes, shown in pattern.findall(piece) if re.search(sign, piece) else ():
                        if place := _place(attributes):
                            found.faults[place] = shown.decode(errors="replace") or UNCALCULATED
                if self._percent_cells:
                    found.percentages += filter(None, map(_place, self._percent_cells.findall(piece)))
        return found

    def where(self, sheet: str) -> str:
        return f"{self.path}, sheet {sheet}"

    def rows(self, sheet: str) -> list[list[Any]]:
        """The cells from A1. A cell merged downward gives its value to each of its rows."""
        with self._reading():
            found = self._scan(sheet) if self._parts else self._old_findings[self.sheets.index(sheet)]
            cells = self._book.get_sheet_by_name(sheet)
            rows: list[list[Any]] = cells.to_python(skip_empty_area=False) if cells.end else []
        for row, column in found.percentages:
            if 0 <= row < len(rows) and column < len(rows[row]) and type(rows[row][column]) in (int, float):
                rows[row][column] = Percentage(rows[row][column])
        for (row, column), text in found.faults.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
        width = max(map(len, rows), default=0)
        for each in rows:
            each += [""] * (width - len(each))
        for (top, left), (bottom, _) in cells.merged_cell_ranges or ():
            for each in rows[top + 1 : bottom + 1] if left < width else ():
                each[left] = rows[top][left]
        return rows

    def named_grid(self, sheet: str, search: HeaderSearch) -> tuple[str, Grid]:
        rows = self.rows(sheet) or [[]]
        head = [[as_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]
        index, _ = search.find(head)
        body = np.array(rows[index + 1 :], dtype=object).reshape(len(rows) - index - 1, len(head[index]))
        columns = [Cells.from_values(column) for column in body.T]
        return self.where(sheet), Grid(head[:index], head[index], columns, index + 2)
