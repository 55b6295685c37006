"""Tables as CSV files or a workbook, with every digit kept and every name left as text."""

import datetime as dt
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ramplab.size_caps import MAX_SHEET_CELLS, check_limit
from ramplab.tabular.cells import FORMULA_LIKE, as_text
from ramplab.tabular.parse_dates import offset_name

_PIECE_CELLS = 1 << 20
_SHEET_ROWS = 1_048_575


def _stamps(times: pd.DatetimeIndex) -> list[str]:
    wall = times.tz_localize(None)
    texts: list[str] = np.datetime_as_string(wall.to_numpy(), unit="s").tolist()
    if times.tz is None:
        return texts
    offsets_s = (wall - times.tz_convert(None)).total_seconds().tolist()
    zones = {offset_s: offset_name(offset_s).removeprefix("UTC") or "+00:00" for offset_s in set(offsets_s)}
    return [text + zones[offset_s] for text, offset_s in zip(texts, offsets_s, strict=True)]


def _escaped(value: object) -> str:
    """A spreadsheet would run a cell such as `=A1`, so it gets the apostrophe that the reader removes."""
    text = FORMULA_LIKE.sub(r"'\g<0>", as_text(value)) if isinstance(value, str) else as_text(value)
    return '"' + text.replace('"', '""') + '"' if re.search('[",;\t|\r\n]', text) else text


def _csv_cells(column: pd.Series, point: bool) -> list[str]:
    codes, distinct = pd.factorize(column)
    if distinct.dtype.kind in "fiu":
        texts = [text if point else text.removesuffix(".0") for text in map(repr, distinct.tolist())]
    else:
        texts = _stamps(distinct) if distinct.dtype.kind == "M" else list(map(_escaped, distinct))
    cells: list[str] = np.array([*texts, ""], object)[codes].tolist()
    return cells


def save_csv(table: pd.DataFrame | Iterable[pd.DataFrame], path: Path, *, point: bool = False) -> None:
    """Write a table, or its parts in turn under the first one's header. With `point`, 45.0 is not 45."""
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, part in enumerate([table] if isinstance(table, pd.DataFrame) else table):
            if not number:
                file.write(",".join(map(_escaped, part.columns)) + "\n")
            step = max(1, _PIECE_CELLS // max(1, part.shape[1]))
            for first in range(0, len(part), step):
                columns = [_csv_cells(each, point) for _, each in part.iloc[first : first + step].items()]
                file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, one short of what a float needs."""

    def __format__(self, spec: str) -> str:
        return repr(float(self))


def write_cell(sheet: Any, row: int, column: int, value: object, style: Any = None) -> None:
    """Write to a sheet of XlsxWriter's by the value's type, so that text is no formula, number or link."""
    if pd.isna(value) or value == "":
        return
    if isinstance(value, dt.datetime):
        sheet.write_datetime(row, column, value, style)
    elif isinstance(value, int | float | np.number) and type(value) is not bool and math.isfinite(value):
        sheet.write_number(row, column, _Exact(value), style)
    elif (text := str(value)).startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter 3.2 takes such a string for its own markup, unless it comes in pieces.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *filter(None, [style]))
    else:
        sheet.write_string(row, column, text, style)


def _sheet_cells(column: pd.Series) -> list[object]:
    """Times are text, since a sheet's own have no offset."""
    codes, distinct = pd.factorize(column)
    values = _stamps(distinct) if distinct.dtype.kind == "M" else distinct.tolist()
    values = [each if isinstance(each, int | float | np.number) else as_text(each) for each in values]
    cells: list[object] = np.array([*values, ""], object)[codes].tolist()
    return cells


def save_workbook(tables: Mapping[str, pd.DataFrame], settings: str, path: Path) -> None:
    import xlsxwriter

    for name, table in tables.items():
        check_limit(len(table), _SHEET_ROWS, name, "rows in a sheet", "Write a folder instead.")
        check_limit(table.size, MAX_SHEET_CELLS, name, "cells in a sheet", "Write a folder instead.")
    options = {"constant_memory": True, "tmpdir": path.parent}
    with path.open("wb") as file, xlsxwriter.Workbook(file, options) as book:
        bold = book.add_format({"bold": True})
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for column, header in enumerate(map(as_text, table.columns)):
                sheet.set_column(column, column, 26 if header == "time" else max(12, len(header) + 3))
                write_cell(sheet, 0, column, header, bold)
            columns = [_sheet_cells(each) for _, each in table.items()]
            for row, cells in enumerate(zip(*columns, strict=True), 1):
                for column, cell in enumerate(cells):
                    write_cell(sheet, row, column, cell)
        sheet = book.add_worksheet("case.toml")
        sheet.set_column(0, 0, 100)
        for row, line in enumerate(settings.split("\n")):
            write_cell(sheet, row, 0, line)
