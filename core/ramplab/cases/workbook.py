"""Reading the sheets of a workbook, once it is known to be of a safe size."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook

from ramplab.cases import limits
from ramplab.cases.cells import Cells, Grid, as_text
from ramplab.cases.headers import HEAD_ROWS, Recogniser, find_header
from ramplab.cases.limits import check_limit
from ramplab.errors import InputError

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Workbook:
    def __init__(self, path: Path) -> None:
        self.path = path
        with self._reading(), path.open("rb") as file:
            self._book = CalamineWorkbook.from_filelike(file)
        self.sheets: list[str] = self._book.sheet_names

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (CalamineError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"{self.path}: this workbook cannot be read ({error}).") from None

    def where(self, sheet: str) -> str:
        return f"{self.path}, sheet {sheet}"

    def rows(self, sheet: str) -> list[list[object]]:
        with self._reading():
            return self._book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)

    def grid(self, sheet: str, known: Recogniser | None) -> Grid:
        rows = self.rows(sheet)
        if not rows:
            return Grid([], [], [], 1)
        head = [[as_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]
        index, _ = find_header(head, known)
        body = np.array(rows[index + 1 :], dtype=object).reshape(-1, len(head[index]))
        return Grid(head[:index], head[index], [Cells.from_values(column) for column in body.T], index + 2)
