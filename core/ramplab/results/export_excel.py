"""A result as a workbook that a person can read."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
import xlsxwriter
from python_calamine import CalamineError, CalamineWorkbook
from xlsxwriter.exceptions import FileCreateError

from ramplab.errors import InputError
from ramplab.problems import warn
from ramplab.results.opening import saved_summary
from ramplab.results.reshaping import label_columns, pieces, tidy, with_dims
from ramplab.results.scorecard import scorecard
from ramplab.results.variables import LEADING, VARIABLES, recorded
from ramplab.tabular.write import write_cell

EXCEL_ROWS = 1_048_576
EXCEL_COLUMNS = 16_384
SHEET_CELLS = 3_000_000
"""A larger sheet is written only on request, since a spreadsheet is slow to open it."""


@dataclass(frozen=True)
class _Sheet:
    name: str
    variables: list[str]
    rows: list[str]
    """The dimensions down the sheet."""
    across: str | None
    """The dimension across it, or None for a column per variable."""

    def size(self, cube: xr.Dataset) -> tuple[int, int]:
        values = cube.sizes[self.across] if self.across else len(self.variables)
        return 1 + math.prod(cube.sizes[dim] for dim in self.rows), len(
            label_columns(cube, self.rows)
        ) + values


def is_export(path: Path) -> bool:
    """Whether a workbook has an export's sheets, and none that a user has added."""
    try:
        with CalamineWorkbook.from_path(path) as book:
            if book.sheet_names[:2] != ["About", "Summary"]:
                return False
            listed = (str(row[0])[:31] for row in book.get_sheet_by_index(0).to_python())
            return {*book.sheet_names[2:]} <= {"Prices", "By interval", "By unit", *listed}
    except CalamineError:
        return False


def summary_of(cube: xr.Dataset, folder: Path | None) -> pd.DataFrame:
    """The scorecard. A result's saved one is preferred, since it has the metrics of plugins."""
    if folder and "metrics" in cube.attrs:
        try:
            frame = saved_summary(folder, cube)
            frame.attrs["columns"] = recorded(cube, "metrics")
            return frame
        except InputError as error:
            warn(f"{error} The workbook's summary is measured from the cube, by the installed metrics.")
    # A metric of one unit or interval, or of a mean, would pass for that of the market.
    kept = all({*VARIABLES[name].dims} <= {*cube[name].dims} for name in VARIABLES if name in cube)
    if kept and "case_hash" in cube.attrs and {*LEADING} <= {*cube.coords}:
        return scorecard(with_dims(cube, LEADING))
    return pd.DataFrame()


def write_workbook(
    cube: xr.Dataset, names: list[str], summary: pd.DataFrame, path: Path, asked: bool
) -> None:
    """Write these variables. One too large for a sheet is left out, or is an error if `asked` for."""
    sheets = []
    for sheet in _plan(cube, names):
        rows, columns = sheet.size(cube)
        fits = rows <= EXCEL_ROWS and columns <= EXCEL_COLUMNS
        if asked and not fits:
            raise InputError(
                f"{', '.join(sheet.variables)} would take {rows:,} rows and {columns:,} columns, and an "
                f"Excel sheet has {EXCEL_ROWS:,} and {EXCEL_COLUMNS:,}. Export netCDF or CSV."
            )
        if fits and (asked or rows * columns <= SHEET_CELLS):
            sheets.append(sheet)
    written = {name for sheet in sheets for name in sheet.variables}
    omitted = [name for name in names if name not in written and cube[name].size]
    notice = (
        f"Too large for this workbook, and left out: {', '.join(omitted)}. "
        "Export netCDF or CSV, or name one in --variables."
    )
    book = _Book(path)
    book.add("About", ["", ""], _about(cube, sheets, notice if omitted else ""), widths=(26, 110))
    book.add("Summary", *_summary(cube, summary), labels=2, widths=(16, 40, 8, 28))
    for sheet in sheets:
        book.add(
            sheet.name, _header(cube, sheet), _rows(cube, sheet), labels=len(label_columns(cube, sheet.rows))
        )
    book.close()
    if omitted:
        warn(notice)


def _plan(cube: xr.Dataset, names: list[str]) -> list[_Sheet]:
    sheets = (
        [_Sheet("Prices", ["price"], ["scenario", "interval"], "methodology")] if "price" in names else []
    )
    ordered = sorted(
        names, key=lambda name: list(VARIABLES).index(name) if name in VARIABLES else len(VARIABLES)
    )
    further = {name: [str(dim) for dim in cube[name].dims[2:]] for name in ordered if cube[name].size}
    for dim in ("interval", "unit"):
        if together := [name for name, dims in further.items() if dims == [dim]]:
            sheets.append(_Sheet(f"By {dim}", together, [*LEADING, dim], None))
    for name, dims in further.items():
        if dims not in (["interval"], ["unit"]):
            across = "unit" if "unit" in dims else next((dim for dim in dims if dim != "interval"), None)
            rows = sorted((dim for dim in dims if dim != across), key=lambda dim: dim != "interval")
            sheets.append(_Sheet(name[:31], [name], [*LEADING, *rows], across))
    return [sheet for sheet in sheets if all(dim in cube.dims for dim in sheet.rows)]


def _header(cube: xr.Dataset, sheet: _Sheet) -> list[Any]:
    labels = ["time (UTC)" if name == "time" else name for name in label_columns(cube, sheet.rows)]
    if sheet.across:
        return [*labels, *cube[sheet.across].to_numpy().tolist()]
    return [*labels, *(f"{name} ({cube[name].attrs.get('units', '')})" for name in sheet.variables)]


def _rows(cube: xr.Dataset, sheet: _Sheet) -> Iterator[Sequence[Any]]:
    if sheet.across == "methodology":
        parts: Iterable[xr.Dataset] = (
            cube[sheet.variables].isel(scenario=[at]) for at in range(cube.sizes["scenario"])
        )
    else:
        parts = pieces(cube, sheet.variables)
    for piece in parts:
        if sheet.across is None:
            yield from tidy(piece, sheet.rows).itertuples(index=False, name=None)
            continue
        labels = tidy(piece.drop_vars(sheet.variables), sheet.rows).itertuples(index=False, name=None)
        values = piece[sheet.variables[0]].transpose(*sheet.rows, sheet.across).to_numpy()
        for label, row in zip(labels, values.reshape(-1, values.shape[-1]), strict=True):
            yield (*label, *row.tolist())


def _summary(cube: xr.Dataset, frame: pd.DataFrame) -> tuple[list[Any], Iterable[Sequence[Any]]]:
    """The scorecard with a column for each method."""
    described = frame.attrs.get("columns", {})
    scenarios, methods = (cube[dim].to_numpy().tolist() for dim in LEADING)
    columns = list(described)
    table = frame[columns].to_numpy(float).reshape(len(scenarios), len(methods), len(columns))
    if len(scenarios) * len(columns) >= EXCEL_ROWS:
        raise InputError(f"The summary has more than Excel's {EXCEL_ROWS:,} rows. Use summary.csv.")
    rows = (
        (scenario, described[name]["title"], described[name]["units"], name, *table[at, :, position].tolist())
        for at, scenario in enumerate(scenarios)
        for position, name in enumerate(columns)
    )
    return ["scenario", "metric", "units", "column", *methods], rows if columns else [
        ["No metric measures this selection."]
    ]


def _about(cube: xr.Dataset, sheets: list[_Sheet], notice: str) -> Iterator[Sequence[Any]]:
    for name in ("title", "case_name", "baseline", "interval_minutes", "timezone", "credit", "command"):
        if cube.attrs.get(name):
            yield name.replace("_", " ").capitalize(), cube.attrs[name]
    yield "Versions", ", ".join(" ".join(each).strip() for each in recorded(cube, "versions").items())
    yield from (("Warning", sentence) for sentence in [*recorded(cube, "warnings"), notice] if sentence)
    yield ()
    for name in dict.fromkeys(name for sheet in sheets for name in sheet.variables):
        yield name, f"{cube[name].attrs.get('long_name', '')} ({cube[name].attrs.get('units', '')})"


class _Book:
    def __init__(self, path: Path) -> None:
        self._book = xlsxwriter.Workbook(path, {"constant_memory": True, "use_zip64": True})
        self._bold = self._book.add_format({"bold": True, "bottom": 1})
        self._number = self._book.add_format({"num_format": "#,##0.00"})
        self._time = self._book.add_format({"num_format": "yyyy-mm-dd hh:mm"})

    def add(
        self,
        name: str,
        header: list[Any],
        rows: Iterable[Sequence[Any]],
        labels: int = 0,
        widths: Sequence[int] = (),
    ) -> None:
        sheet, has_header = self._book.add_worksheet(name), any(header)
        for column, title in enumerate(header):
            width = widths[column] if column < len(widths) else min(max(len(str(title)) + 2, 16), 40)
            sheet.set_column(column, column, width)
            if has_header:
                write_cell(sheet, 0, column, str(title), self._bold)
        if has_header:
            sheet.freeze_panes(1, min(labels, 3))
        for row, cells in enumerate(rows, start=int(has_header)):
            for column, cell in enumerate(cells):
                style = self._number if has_header and column >= labels else None
                write_cell(sheet, row, column, cell, self._time if isinstance(cell, datetime) else style)

    def close(self) -> None:
        try:
            self._book.close()
        except FileCreateError as error:
            raise error.args[0] from None
