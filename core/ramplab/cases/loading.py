"""Loading a case from a folder, a workbook or DataFrames."""

import difflib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ramplab.cases import limits
from ramplab.cases.assembling import assemble
from ramplab.cases.bundled import bundled_cases
from ramplab.cases.cells import Grid, as_text
from ramplab.cases.headers import HEAD_ROWS, Recogniser, header_key
from ramplab.cases.model import Case
from ramplab.cases.problems import Problems, listed, quoted, warn
from ramplab.cases.schema import REMARKS, SCHEMAS
from ramplab.cases.settings import Settings, read_settings
from ramplab.cases.tables import Table, read_grid
from ramplab.cases.text import check_file, parse_toml, read_toml
from ramplab.cases.workbook import WORKBOOK_SUFFIXES, Workbook, is_workbook
from ramplab.errors import InputError, suggestion

SETTINGS_FILE = "case.toml"
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES)
_TABLE_BY_KEY = {header_key(name): name for name in SCHEMAS}


def find_case(name_or_path: str | Path) -> Path:
    """The folder or workbook of a case, given by its path or its bundled name."""
    path = Path(name_or_path)
    try:
        if path.exists():
            return path.parent if path.name.casefold() == SETTINGS_FILE else path
    except (OSError, ValueError):
        pass
    cases = bundled_cases()
    if str(name_or_path) in cases:
        return cases[str(name_or_path)]
    raise InputError(
        f"{name_or_path}: there is no such folder, workbook or bundled case. {suggestion(path.name[:100], cases)}"
    )


def load_case(name_or_path: str | Path) -> Case:
    """Read and check a case: a folder of tables, a workbook, or the name of a bundled case.

    Raises `InputError` with every problem that it finds.
    """
    path = find_case(name_or_path)
    problems = Problems()
    with _within_memory(str(path)):
        settings, tables = _read_folder(path, problems) if path.is_dir() else _read_workbook(path, problems)
        return assemble(
            path.resolve().name if path.is_dir() else path.stem, str(path), tables, settings, problems
        )


def case_from_tables(*, name: str = "case", **tables_and_settings: Any) -> Case:
    """Build and check a case from DataFrames.

    Each table is a keyword (`units=`, `demand=`, `offers=`, …), with the columns of its file; a dict of
    columns or a list of rows will do too. The other keywords are the settings of `case.toml`.
    """
    problems = Problems()
    given = {key: value for key, value in tables_and_settings.items() if value is not None}
    frames = {key: _as_frame(key, given.pop(key)) for key in SCHEMAS if key in given}
    for key in [key for key, value in given.items() if isinstance(value, pd.DataFrame)]:
        problems.append(f"{name}: there is no table {key!r}. {suggestion(key, SCHEMAS)}")
        del given[key]
    if zone := _zone_of(frames.get("demand")):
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


def _as_frame(name: str, table: Any) -> pd.DataFrame:
    try:
        frame = pd.DataFrame(table)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: this is not a table ({error}). Give a DataFrame.") from None
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None and "time" not in frame:
        frame = frame.rename_axis("time")
    named = [level for level in frame.index.names if level is not None and level not in frame]
    return frame.reset_index(named) if named else frame


def _zone_of(demand: pd.DataFrame | None) -> str | None:
    zones = [getattr(dtype, "tz", None) for dtype in (() if demand is None else demand.dtypes)]
    return next((str(zone) for zone in zones if zone is not None and "(" not in str(zone)), None)


@contextmanager
def _within_memory(where: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(f"{where}: the case does not fit in memory. Study a shorter period.") from None


def _recogniser(table: str) -> Recogniser:
    return lambda cell: SCHEMAS[table].match(cell) is not None


def _name_tables(where: Path, stems: Iterable[tuple[str, str]], problems: Problems) -> dict[str, str]:
    """The file or sheet of each table, from their stems and full names."""
    found: dict[str, str] = {}
    unread = []
    for stem, name in stems:
        key = header_key(stem)
        if (table := _TABLE_BY_KEY.get(key)) in found:
            problems.append(
                f"{where}: {quoted(found[table])} and {quoted(name)} are both the {table} table. Keep one."
            )
        elif table:
            found[table] = name
        elif key not in (*REMARKS, "readme", "notice", "license", "casetoml"):
            unread.append((key, name))
    for key, name in unread:
        absent = {other: table for other, table in _TABLE_BY_KEY.items() if table not in found}
        if close := difflib.get_close_matches(key, absent, n=1, cutoff=0.85):
            problems.append(
                f"{where}: {quoted(name)} is not a table of a case. Did you mean {absent[close[0]]!r}? Rename it."
            )
    if unread and not problems:
        warn(f"{where}: not read, since a case has no such table: {listed([name for _, name in unread])}.")
    return found


def table_files(folder: Path) -> list[Path]:
    """The files in a folder that could hold a table."""
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be opened ({error.strerror}).") from None
    return [
        path
        for path in paths
        if path.suffix.casefold() in TABLE_SUFFIXES and not path.name.startswith((".", "~$"))
    ]


def table_of(path: Path) -> str | None:
    """The table that a file holds, by its name. Windows may have added a second, hidden suffix."""
    return _TABLE_BY_KEY.get(header_key(path.name.split(".")[0])) if _stem(path).count(".") == 0 else None


def _stem(path: Path) -> str:
    return Path(path.stem).stem if Path(path.stem).suffix.casefold() in TABLE_SUFFIXES else path.stem


def settings_file(folder: Path) -> Path | None:
    """A folder's `case.toml`, in any letter case, or as Notepad names it."""
    names = (SETTINGS_FILE, f"{SETTINGS_FILE}.txt")
    return next((path for path in sorted(folder.iterdir()) if path.name.casefold() in names), None)


def _table(name: str, grid: Grid, settings: Settings) -> Table:
    return Table(name, grid, settings.decimal, settings.date_order)


def _read_folder(folder: Path, problems: Problems) -> tuple[Settings, Mapping[str, Table | None]]:
    files = _name_tables(folder, [(_stem(path), path.name) for path in table_files(folder)], problems)
    given: dict[str, Any] = {}
    if toml := settings_file(folder):
        with problems.caught():
            given = read_toml(toml)
    settings = read_settings(given, str(toml), problems)
    if "import" in given and not files:
        raise InputError(
            f"{folder}: an importer makes this case when it is used. Pass it to `compare`, or make its tables "
            "with `ramplab import`."
        )
    tables: dict[str, Table | None] = dict.fromkeys(files)
    for name, file in files.items():
        with problems.caught():
            # Blank rows, as spreadsheets leave them, do not count against a short table's own limit.
            max_rows = min(limits.MAX_ROWS, SCHEMAS[name].max_rows + 2**20 + HEAD_ROWS)
            tables[name] = _table(
                *read_grid(folder / file, _recogniser(name), settings.encoding, max_rows), settings
            )
    return settings, tables


def _read_workbook(path: Path, problems: Problems) -> tuple[Settings, Mapping[str, Table | None]]:
    check_file(path, limits.MAX_FILE_BYTES)
    if not is_workbook(path):
        raise InputError(
            f"{path}: a case is a folder of tables or a workbook, and this is neither. Give its folder."
        )
    book = Workbook(path)
    sheets = _name_tables(path, [(sheet, sheet) for sheet in book.sheets], problems)
    given: dict[str, Any] = {}
    where = book.where(SETTINGS_FILE)
    for sheet in (sheet for sheet in book.sheets if header_key(sheet) == "casetoml"):
        with problems.caught():
            given = parse_toml("\n".join("".join(map(as_text, row)) for row in book.rows(sheet)), where)
    settings = read_settings(given, where, problems)
    tables: dict[str, Table | None] = dict.fromkeys(sheets)
    for name, sheet in sheets.items():
        with problems.caught():
            tables[name] = _table(book.where(sheet), book.grid(sheet, _recogniser(name)), settings)
    return settings, tables
