"""Which of a folder's files, or a workbook's sheets, holds each table."""

import difflib
from collections.abc import Callable, Container, Mapping
from functools import partial
from pathlib import Path
from typing import TypeAlias

from ramplab.cases.schema import REMARKS, SCHEMAS
from ramplab.cases.settings import Settings
from ramplab.errors import InputError
from ramplab.problems import Problems, listed, quoted, warn
from ramplab.size_caps import MAX_ROWS
from ramplab.tabular.cells import Grid
from ramplab.tabular.headers import HEAD_ROWS, HeaderSearch, header_key
from ramplab.tabular.table import read_grid

Reader: TypeAlias = Callable[[], tuple[str, Grid]]

SETTINGS_FILE = "case.toml"
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_TABLE_BY_KEY = {header_key(name): name for name in SCHEMAS}


def _contents(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{folder}: cannot be opened ({error.strerror}).") from None


def table_files(folder: Path) -> list[Path]:
    """The files that could hold a table."""
    return [path for path in _contents(folder) if path.suffix.casefold() in _SUFFIXES]


def settings_file(folder: Path) -> Path | None:
    """A folder's `case.toml`, in any letter case, or as Notepad names it."""
    names = (SETTINGS_FILE, f"{SETTINGS_FILE}.txt")
    return next((path for path in _contents(folder) if path.name.casefold() in names), None)


def stem(path: Path) -> str:
    """A file's name without its suffix, or the second one that Windows adds and hides."""
    inner = Path(path.stem)
    return inner.stem if inner.suffix.casefold() in _SUFFIXES else path.stem


def table_of(path: Path) -> str | None:
    return _TABLE_BY_KEY.get(header_key(stem(path)))


def header_search(table: str) -> HeaderSearch:
    return HeaderSearch(lambda cell: SCHEMAS[table].match(cell) is not None)


def file_reader(path: Path, table: str, settings: Settings) -> Reader:
    # Blank rows, as spreadsheets leave them, do not count against a short table's own limit.
    max_rows = min(MAX_ROWS, SCHEMAS[table].max_rows + 2**20 + HEAD_ROWS)
    return partial(read_grid, path, header_search(table), settings.encoding, settings.decimal, max_rows)


def is_users_own(table: str, read: Reader) -> bool:
    """Whether a file only shares its name with a table that is newer than the first format."""
    if SCHEMAS[table].since == 1:
        return False
    try:
        headers = list(filter(None, read()[1].header))
    except InputError:
        return False
    return 2 * sum(SCHEMAS[table].match(header) is not None for header in headers) <= len(headers)


def case_files(folder: Path, tables: Container[str]) -> list[Path]:
    """The files that hold these tables, and the settings."""
    if not folder.is_dir():
        return []
    named = [(path, name) for path in table_files(folder) if (name := table_of(path)) and name in tables]
    found = [path for path, name in named if not is_users_own(name, file_reader(path, name, Settings()))]
    return found + list(filter(None, [settings_file(folder)]))


def could_be_case(path: Path) -> bool:
    """Whether it comes before a bundled case of its name. A folder of results does not."""
    try:
        if not path.is_dir():
            return path.exists()
    except (OSError, ValueError):
        return False
    return settings_file(path) is not None or any(map(table_of, table_files(path)))


def name_tables(where: Path, stems: Mapping[str, str], problems: Problems) -> dict[str, str]:
    """The file or sheet of each table, from the stem of each file or sheet."""
    found: dict[str, str] = {}
    unread = {}
    for name, key in ((name, header_key(text)) for name, text in stems.items()):
        table = _TABLE_BY_KEY.get(key)
        if table and table in found:
            problems.append(
                f"{where}: {quoted(found[table])} and {quoted(name)} are both the {table} table. Keep one."
            )
        elif table:
            found[table] = name
        elif key not in (*REMARKS, "readme", "notice", "license", "casetoml"):
            unread[name] = key
    absent = {
        key: table for key, table in _TABLE_BY_KEY.items() if table not in found and SCHEMAS[table].since == 1
    }
    for name, key in unread.items():
        if close := difflib.get_close_matches(key, absent, n=1, cutoff=0.85):
            problems.append(
                f"{where}: {quoted(name)} is not a table of a case. "
                f"Did you mean {absent[close[0]]!r}? Rename it."
            )
    if unread and not problems:
        warn(f"{where}: not read, since a case has no such table: {listed(list(unread))}.")
    return found
