"""Tables as CSV files or a workbook, with every digit kept and every name left as text."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ramplab.size_caps import MAX_SHEET_CELLS, check_limit
from ramplab.tabular.cells import FORMULA_LIKE, as_text
from ramplab.tabular.parse_dates import offset_name

_PIECE_CELLS = 1 << 20
_SHEET_ROWS = 1_048_575


def _texts(distinct: Any) -> list[str]:
    if distinct.dtype.kind == "f":
        return [text.removesuffix(".0") for text in map(repr, distinct.tolist())]
    if distinct.dtype.kind != "M":
        return [as_text(value) for value in distinct]
    wall = distinct.tz_localize(None)
    texts = np.datetime_as_string(wall.to_numpy(), unit="s").tolist()
    if distinct.tz is None:
        return list(texts)
    offsets_s = (wall - distinct.tz_convert(None)).total_seconds().tolist()
    zones = {offset_s: offset_name(offset_s).removeprefix("UTC") or "+00:00" for offset_s in set(offsets_s)}
    return [text + zones[offset_s] for text, offset_s in zip(texts, offsets_s, strict=True)]


def _escaped(text: str) -> str:
    """A spreadsheet would run a cell such as `=A1`, so it gets the apostrophe that the reader removes."""
    text = "'" + text if FORMULA_LIKE.match(text) else text
    return '"' + text.replace('"', '""') + '"' if re.search('[",;\t|\r\n]', text) else text


def _csv_cells(column: pd.Series) -> list[str]:
    codes, distinct = pd.factorize(column)
    texts = _texts(distinct)
    if distinct.dtype.kind not in "fiuM":
        texts = [
            _escaped(text) if isinstance(value, str) else text
            for value, text in zip(distinct, texts, strict=True)
        ]
    cells: list[str] = np.array([*texts, ""], object)[codes].tolist()
    return cells


def save_csv(table: pd.DataFrame, path: Path) -> None:
    step = max(1, _PIECE_CELLS // max(1, table.shape[1]))
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(_escaped(as_text(header)) for header in table.columns) + "\n")
        for first in range(0, len(table), step):
            columns = [_csv_cells(column) for _, column in table.iloc[first : first + step].items()]
            file.write("\n".join(map(",".join, zip(*columns, strict=True))) + "\n")


class _Exact(float):
    """XlsxWriter formats numbers to 16 digits, one short of what a float needs."""

    def __format__(self, spec: str) -> str:
        return repr(float(self))


def _sheet_cells(column: pd.Series) -> list[object]:
    codes, distinct = pd.factorize(column)
    values = [
        _Exact(value)
        if isinstance(value, int | float | np.number) and type(value) is not bool and np.isfinite(value)
        else text
        for value, text in zip(distinct, _texts(distinct), strict=True)
    ]
    cells: list[object] = np.array([*values, ""], object)[codes].tolist()
    return cells


def save_workbook(tables: Mapping[str, pd.DataFrame], settings: str, path: Path) -> None:
    import xlsxwriter

    for name, table in tables.items():
        check_limit(len(table), _SHEET_ROWS, name, "rows in a sheet", "Write a folder instead.")
        check_limit(table.size, MAX_SHEET_CELLS, name, "cells in a sheet", "Write a folder instead.")
    options = {
        "constant_memory": True,
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "tmpdir": path.parent,
    }
    with path.open("wb") as file, xlsxwriter.Workbook(file, options) as book:
        bold = book.add_format({"bold": True})
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for column, header in enumerate(map(as_text, table.columns)):
                sheet.set_column(column, column, 26 if header == "time" else max(12, len(header) + 3))
                sheet.write_string(0, column, header, bold)
            for row, cells in enumerate(
                zip(*(_sheet_cells(each) for _, each in table.items()), strict=True), 1
            ):
                for column, cell in enumerate(cells):
                    if cell != "":
                        (sheet.write_string if isinstance(cell, str) else sheet.write_number)(
                            row, column, cell
                        )
        sheet = book.add_worksheet("case.toml")
        sheet.set_column(0, 0, 100)
        for row, line in enumerate(settings.split("\n")):
            sheet.write_string(row, 0, line)
