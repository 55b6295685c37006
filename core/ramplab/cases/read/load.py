"""Loading a case from a folder, a workbook or DataFrames."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ramplab import size_caps
from ramplab.cases import bundled
from ramplab.cases.find_tables import (
    SETTINGS_FILE,
    Reader,
    could_be_case,
    file_reader,
    header_search,
    is_users_own,
    name_tables,
    settings_file,
    stem,
    table_files,
)
from ramplab.cases.model import Case
from ramplab.cases.read.assemble import assemble
from ramplab.cases.schema import SCHEMAS
from ramplab.cases.settings import Settings, read_settings
from ramplab.errors import InputError, suggestion
from ramplab.paths import user_path
from ramplab.problems import Problems, warn
from ramplab.tabular.cells import as_text
from ramplab.tabular.encodings import check_file, parse_toml, read_toml
from ramplab.tabular.excel_files import Workbook, is_workbook
from ramplab.tabular.headers import header_key
from ramplab.tabular.table import Table, as_frame, zone_of


def find_case(name_or_path: str | Path) -> Path:
    """The folder or workbook of a case, given by its path or its bundled name."""
    path = user_path(name_or_path)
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
    return _load(find_case(name_or_path))


def load_saved_case(folder: Path) -> Case:
    """The case in a result, whose rows were all data when it was solved, whatever their names."""
    return _load(find_case(folder), totals="keep")


def _load(path: Path, **overrides: Any) -> Case:
    problems = Problems()
    with _within_memory(str(path)):
        settings, readers = _open_folder(path, problems) if path.is_dir() else _open_workbook(path, problems)
        tables: dict[str, Table | None] = {}
        for name, read in readers.items():
            if not is_users_own(name, read):
                tables[name] = None
                with problems.caught():
                    tables[name] = Table(*read(), settings.decimal, settings.date_order)
            else:
                warn(
                    f"{path}: {name} is not read, since its headers are not those of ramplab's {name} table."
                )
        name = path.resolve().name if path.is_dir() else path.stem
        return assemble(name, str(path), tables, settings.model_copy(update=overrides), problems)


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


def _open_folder(folder: Path, problems: Problems) -> tuple[Settings, Mapping[str, Reader]]:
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
    return settings, {name: file_reader(folder / file, name, settings) for name, file in files.items()}


def _open_workbook(path: Path, problems: Problems) -> tuple[Settings, Mapping[str, Reader]]:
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
    readers = {name: partial(book.named_grid, sheet, header_search(name)) for name, sheet in sheets.items()}
    return read_settings(given, where, problems), readers
