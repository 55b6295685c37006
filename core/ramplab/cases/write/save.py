"""Saving a case, whole or not at all."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

import pandas as pd
import tomlkit

from ramplab.cases.find_tables import SETTINGS_FILE, case_files, settings_file, table_of
from ramplab.cases.model import Case
from ramplab.cases.schema import SCHEMAS
from ramplab.cases.settings import read_settings
from ramplab.cases.write.to_tables import case_settings, case_tables
from ramplab.errors import InputError, suggestion
from ramplab.paths import user_path
from ramplab.problems import Problems, listed
from ramplab.tabular.encodings import read_text, read_toml
from ramplab.tabular.margins import MAYBE_TOTAL
from ramplab.tabular.table import as_frame, zone_of
from ramplab.tabular.write import save_csv, save_workbook


class CaseTables(Protocol):
    """What an importer makes."""

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]: ...
    @property
    def settings(self) -> Mapping[str, Any]: ...
    @property
    def notes(self) -> Sequence[str]: ...


def write_case(
    case: Case | CaseTables, path: str | Path, *, replace: bool = False, update: bool = False
) -> Path:
    """Save a case, or an importer's tables, as a folder of CSV files or as an `.xlsx` workbook.

    A case that is already there is an error, unless `replace` or `update` is set. A folder's other
    files are never touched.

    Args:
        case: A `Case`, which loads again as the same case, or an `Imported`, whose tables go as they are.
        path: The folder or the workbook.
        replace: Replace the whole of a case that is there.
        update: Replace only these tables and settings of a case folder, keeping the rest.
    """
    path = user_path(path)
    tables, settings = _contents(case)
    is_book = path.suffix.casefold() == ".xlsx"
    if path.exists() and path.is_dir() == is_book:
        raise InputError(
            f"{path}: this is a {'folder' if is_book else 'file'}. Give a new folder, or a new .xlsx file."
        )
    if path.suffix.casefold() in (".xls", ".xlsm", ".xlsb", ".ods", ".csv"):
        raise InputError(f"{path}: a case is saved as a folder or as an .xlsx workbook. Give one of those.")
    old = [path] if path.is_file() else case_files(path, tables if update else SCHEMAS)
    if old and not replace and (is_book or not update):
        raise InputError(
            f"{path}: it already holds a case ({listed([each.name for each in old])}). "
            "Give another path, or remove it."
        )
    if own := [each for name in tables if (each := path / f"{name}.csv").exists() and each not in old]:
        raise InputError(f"{own[0]}: your own file has the name of one of the case's tables. Rename it.")
    settings = {
        "format_version": max(
            _format_of(tables), 2 if settings.get("extra_columns") or "price_floor" in settings else 1
        )
    } | settings
    toml = _settings_text(settings, settings_file(path) if update and path.is_dir() else None)
    home = path if path.is_dir() else path.parent
    home.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".ramplab-", dir=home) as scratch:
        staged = Path(scratch, "new")
        if is_book:
            save_workbook(tables, toml, staged)
        else:
            staged.mkdir()
            (staged / SETTINGS_FILE).write_text(toml, "utf-8")
            for name, table in tables.items():
                save_csv(table, staged / f"{name}.csv")
        for file in [staged] if is_book else staged.iterdir():
            with file.open("r+b") as written:
                os.fsync(written)
        if path.is_dir():
            _swap(old, staged, path)
        else:
            staged.replace(path)
    return path


def _contents(case: Case | CaseTables) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    if isinstance(case, Case):
        tables = case_tables(case)
        words = (table.select_dtypes(exclude=["number", "datetimetz"]) for table in tables.values())
        names = {str(name) for table in words for _, column in table.items() for name in column.unique()}
        keep = any(map(MAYBE_TOTAL.search, names))
        return tables, case_settings(case) | ({"totals": "keep"} if keep else {})
    problems = Problems(
        f"There is no table {name!r}. {suggestion(name, SCHEMAS)}"
        for name in case.tables
        if name not in SCHEMAS
    )
    tables = {name: as_frame(name, table) for name, table in case.tables.items()}
    settings = {"timezone": zone_of(tables.get("demand"))} | dict(case.settings)
    settings = {key: value for key, value in settings.items() if value is not None}
    if notes := [*read_settings(settings, SETTINGS_FILE, problems).notes, *case.notes]:
        settings["notes"] = list(dict.fromkeys(notes))
    problems.raise_any()
    return tables, settings


def _format_of(tables: Mapping[str, pd.DataFrame]) -> int:
    """The oldest format that holds these tables."""
    matches = (SCHEMAS[name].match(str(header)) for name, table in tables.items() for header in table)
    versions = [*(SCHEMAS[name].since for name in tables), *(match[0].since for match in matches if match)]
    return max(versions, default=1)


def _settings_text(settings: dict[str, Any], earlier: Path | None) -> str:
    """The text of `case.toml`. An earlier file keeps its comments, its notes and its other settings."""
    if earlier:
        notes = read_settings(read_toml(earlier), str(earlier), Problems()).notes
        settings = settings | (
            {"notes": list(dict.fromkeys([*notes, *settings["notes"]]))} if "notes" in settings else {}
        )
    document = tomlkit.parse(read_text(earlier) if earlier else "")
    for key, value in settings.items():
        document[key] = _plain(value)
    if isinstance(lines := document.get("notes"), tomlkit.items.Array):
        lines.multiline(True)
    return tomlkit.dumps(document)


def _plain(value: Any) -> Any:
    """A value in the types that TOML has."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items() if each is not None}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return str(value) if isinstance(value, Path) else value.item() if hasattr(value, "item") else value


def _swap(old: list[Path], staged: Path, folder: Path) -> None:
    """Move the new files into a folder. `units` leaves first and comes last, so no mixture can be loaded."""
    kept = staged.with_name("old")
    kept.mkdir()
    moves = [(path, kept / path.name) for path in sorted(old, key=lambda path: table_of(path) != "units")]
    moves += [
        (path, folder / path.name) for path in sorted(staged.iterdir(), key=lambda path: path.stem == "units")
    ]
    done = []
    try:
        for source, target in moves:
            source.rename(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        raise
