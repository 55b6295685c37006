"""Loading a case from a folder, a workbook or DataFrames."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ramplab import size_caps
from ramplab.cases import bundled
from ramplab.cases.model import Case
from ramplab.cases.read.assemble import assemble
from ramplab.cases.read.find_tables import (
    SETTINGS_FILE,
    could_be_case,
    name_tables,
    settings_file,
    stem,
    table_files,
)
from ramplab.cases.schema import SCHEMAS, UNITS, Schema
from ramplab.cases.settings import Settings, read_settings
from ramplab.errors import InputError, suggestion
from ramplab.problems import Problems
from ramplab.tabular.cells import Grid, as_text
from ramplab.tabular.encodings import check_file, parse_toml, read_toml
from ramplab.tabular.excel_files import Workbook, is_workbook
from ramplab.tabular.headers import HEAD_ROWS, HeaderSearch, header_key
from ramplab.tabular.table import Table, as_frame, read_grid, zone_of


def find_case(name_or_path: str | Path) -> Path:
    """The folder or workbook of a case, given by its path or its bundled name."""
    path = Path(name_or_path)
    if could_be_case(path):
        return path.parent if path.name.casefold() == SETTINGS_FILE else path
    cases = bundled.cases()
    if str(name_or_path) in cases:
        return cases[str(name_or_path)]
    if os.path.isdir(path):  # noqa: PTH112 (never raises)
        return path
    raise InputError(
        f"{name_or_path}: there is no such folder, workbook or bundled case. "
        f"{suggestion(path.name[:100], cases)}"
    )


def load_case(name_or_path: str | Path) -> Case:
    """Read and check a case: a folder of tables, a workbook, or the name of a bundled case.

    Raises `InputError` with every problem that it finds.
    """
    path = find_case(name_or_path)
    problems = Problems()
    with _within_memory(str(path)):
        settings, tables = _read_folder(path, problems) if path.is_dir() else _read_workbook(path, problems)
        name = path.resolve().name if path.is_dir() else path.stem
        return assemble(name, str(path), tables, settings, problems)


def case_from_tables(*, name: str = "case", **tables_and_settings: Any) -> Case:
    """Build and check a case from DataFrames.

    Each table is a keyword (`units=`, `demand=`, `offers=`, …), with the columns of its file; a dict of
    columns or a list of rows will do too. The other keywords are the settings of `case.toml`.
    """
    problems = Problems()
    given = {key: value for key, value in tables_and_settings.items() if value is not None}
    frames = {key: as_frame(key, given.pop(key)) for key in SCHEMAS if key in given}
    for key in [key for key, value in given.items() if isinstance(value, pd.DataFrame)]:
        problems.append(f"{name}: there is no table {key!r}. {suggestion(key, SCHEMAS)}")
        del given[key]
    if zone := zone_of(frames.get("demand")):
        given.setdefault("timezone", zone)
    settings = read_settings(given, name, problems)
    tables: dict[str, Table | None] = dict.fromkeys(frames)
    with _within_memory(name):
        for key, frame in frames.items():
            with problems.caught():
                tables[key] = Table.from_frame(
                    key, frame, decimal=settings.decimal, date_order=settings.date_order
                )
        return assemble(name, name, tables, settings, problems)


@contextmanager
def _within_memory(where: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(f"{where}: the case does not fit in memory. Study a shorter period.") from None


def _search(table: str) -> HeaderSearch:
    return HeaderSearch(lambda cell: SCHEMAS[table].match(cell) is not None)


def _with_units_row(grid: Grid, schema: Schema) -> Grid:
    """Join a row of units, such as `MW` and `$/MWh`, to the header above it."""
    under = [cells.at(0).strip("()[]-") if len(cells.codes) else "" for cells in grid.columns]
    stated = [(name, unit) for name, unit in zip(grid.header, under, strict=True) if unit]
    known = {header_key(unit) for units in UNITS.values() for unit in units}
    named = any((match := schema.match(name)) and match[0].quantity == "text" for name, _ in stated)
    if named or not stated or not known.issuperset(header_key(unit) for _, unit in stated):
        return grid
    header = [f"{name} ({unit})" if unit else name for name, unit in zip(grid.header, under, strict=True)]
    columns = [cells.take(slice(1, None)) for cells in grid.columns]
    return replace(grid, header=header, columns=columns, first_row=grid.first_row + 1)


def _table(table: str, where: str, grid: Grid, settings: Settings) -> Table:
    return Table(where, _with_units_row(grid, SCHEMAS[table]), settings.decimal, settings.date_order)


def _read_folder(folder: Path, problems: Problems) -> tuple[Settings, Mapping[str, Table | None]]:
    files = name_tables(folder, {path.name: stem(path) for path in table_files(folder)}, problems)
    given: dict[str, Any] = {}
    if toml := settings_file(folder):
        with problems.caught():
            given = read_toml(toml)
    settings = read_settings(given, str(toml), problems)
    if "import" in given and not files:
        raise InputError(
            f"{folder}: an importer makes this case when it is used. "
            "Pass it to `compare`, or make its tables "
            "with `ramplab import`."
        )
    tables: dict[str, Table | None] = dict.fromkeys(files)
    for name, file in files.items():
        with problems.caught():
            # Blank rows, as spreadsheets leave them, do not count against a short table's own limit.
            max_rows = min(size_caps.MAX_ROWS, SCHEMAS[name].max_rows + 2**20 + HEAD_ROWS)
            tables[name] = _table(
                name,
                *read_grid(folder / file, _search(name), settings.encoding, settings.decimal, max_rows),
                settings,
            )
    return settings, tables


def _read_workbook(path: Path, problems: Problems) -> tuple[Settings, Mapping[str, Table | None]]:
    check_file(path, size_caps.MAX_FILE_BYTES)
    if not is_workbook(path):
        remedy = "For a study, use `ramplab run`." if path.suffix == ".toml" else "Give its folder."
        raise InputError(f"{path}: a case is a folder of tables or a workbook, and this is neither. {remedy}")
    book = Workbook(path)
    sheets = name_tables(path, {sheet: sheet for sheet in book.sheets}, problems)
    given: dict[str, Any] = {}
    where = book.where(SETTINGS_FILE)
    for sheet in (sheet for sheet in book.sheets if header_key(sheet) == "casetoml"):
        with problems.caught():
            given = parse_toml("\n".join("".join(map(as_text, row)) for row in book.rows(sheet)), where)
    settings = read_settings(given, where, problems)
    tables: dict[str, Table | None] = dict.fromkeys(sheets)
    for name, sheet in sheets.items():
        with problems.caught():
            tables[name] = _table(name, book.where(sheet), book.grid(sheet, _search(name)), settings)
    return settings, tables
