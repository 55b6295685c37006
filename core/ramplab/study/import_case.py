"""Runs an importer and saves its case, once the case is known to load."""

import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import tomlkit
from pydantic import ValidationError

from ramplab.blame import blame, fault
from ramplab.cases.find_tables import SETTINGS_FILE, settings_file, table_files, table_of
from ramplab.cases.model import Case
from ramplab.cases.read.load import case_from_tables, load_case
from ramplab.cases.write.save import write_case
from ramplab.components import Imported, Importer
from ramplab.errors import InputError
from ramplab.plugins.registry import Registry
from ramplab.tabular.encodings import read_text, read_toml
from ramplab.tabular.table import as_frame
from ramplab.wording import counted, few

_PLACE = re.compile(r"(\w+)(\.csv)?(?:, row (\d+))?(?:, (?:column|unit) ['\"](.*?)['\"])?: (.*)", re.DOTALL)
_LABELS = ("unit", "branch", "reserve", "bus", "time", "interval")


def import_case(
    importer: Importer, sources: Sequence[Path], out: Path, registry: Registry, *, force: bool = False
) -> list[str]:
    """Write what the importer reads to `out`, and say so. Tables without `units` update a case there."""
    with blame(importer):
        imported = importer.read(sources)
    if not isinstance(imported, Imported):
        raise fault(importer, None, f"`read` returned {type(imported).__name__}, not `Imported`.")
    has_units, source = "units" in imported.tables, few(sources, 3) or f"`import {importer.name}`"
    if not has_units and (out.is_file() or _tables(out).keys() - imported.tables.keys()):
        return _update(imported, source, out, registry, force)
    if not force:
        _check_replaceable(out, imported)
    if not has_units:
        imported = replace(imported, notes=[*imported.notes, "Add a `units` table before running this case."])
    stand_in = pd.DataFrame({"unit": ["unit"], "price": 0.0, "max_mw": 1.0})
    with citing(imported, source, "The case would not load, so nothing was written:"):
        case = case_from_tables(**{"units": stand_in, **imported.tables}, **imported.settings)
    write_case(imported, out, replace=True)
    if out.is_dir():
        record = {"format": importer.name, "sources": [path.name for path in sources], "digest": _digest(out)}
        _amend(out, {"import": record | {"options": _plain(importer.model_dump())}})
    return _report(out, case, imported.notes, imported.settings.get("credit", ""), has_units)


@contextmanager
def citing(imported: Imported, source: str, *heading: str, draft: str = "", out: str = "") -> Iterator[None]:
    """Have errors cite the user's source, not tables made from it. `draft` is a trial copy of `out`."""

    def cited(problem: str) -> str:
        found = _PLACE.match(problem.removeprefix(draft and draft + os.sep))
        if not found or found[1] not in imported.tables:
            return problem.replace(draft, out) if draft else f"{source}: {problem.removeprefix('case, ')}"
        table, is_file, row, header, complaint = found.groups()
        frame = as_frame(table, imported.tables[table])
        cells = frame.iloc[int(row) - 1 - bool(is_file)] if row else {}
        names = {label: str(cells[label]) for label in _LABELS if label in cells}
        keys = [("unit", header), *names.items()]
        places = (imported.origins.get(label, {}).get(name) for label, name in keys)
        what = ", ".join(filter(None, [*map(" ".join, names.items()), header])) or f"its {table}"
        return f"{next(filter(None, places), source)} ({what}): {complaint}"

    try:
        yield
    except InputError as error:
        raise InputError(*heading, *dict.fromkeys(map(cited, error.problems))) from None


def _check_replaceable(out: Path, imported: Imported) -> None:
    if out.is_file() and out.suffix.casefold() != ".xlsx":
        raise InputError(f"{out}: this is a file. Give a folder, or an .xlsx workbook.")
    if (out.is_file() or _tables(out) or _settings(out)) and not _is_as_imported(out):
        raise InputError(
            f"{out}: it holds a case that may have been written or edited by hand. Give another path, "
            "or pass --force to replace it."
        )
    if _tables(out).keys() == {"demand"} and "units" in imported.tables:
        raise InputError(
            f"{out}: this import would replace the demand that is there. To combine them, import the units "
            "to a new folder and then the demand into it. Or pass --force."
        )


def _update(imported: Imported, source: str, out: Path, registry: Registry, force: bool) -> list[str]:
    if out.is_file():
        raise InputError(
            f"{out}: only a case folder can be updated, since rewriting a workbook would lose its formulas. "
            "Import to a new workbook, and copy its sheets across."
        )
    earlier, record, was_as_imported = _settings(out), _record(out), _is_as_imported(out)
    refit = _refit(imported, record, registry)
    notes = [*imported.notes, *(refit.notes if refit else ())]
    settings = dict(imported.settings)
    credit = settings.pop("credit", "")
    if "timezone" in earlier and not refit:
        # The tables that stay were written on that zone's clocks.
        settings.pop("timezone", None)
    tables = {**imported.tables, **(refit.tables if refit else {})}
    notes.append(f"Replaced {' and '.join(tables)}. The case's other tables are as they were.")
    if earlier.get("decimal") == ",":
        tables = {name: _with_decimal_commas(table) for name, table in tables.items()}
    change = Imported(tables, {"timezone": None} | settings)
    dropped = ["start"] if "time" in tables.get("demand", ()) else []
    with tempfile.TemporaryDirectory() as draft:
        for path in filter(None, [*_tables(out).values(), settings_file(out)]):
            shutil.copyfile(path, Path(draft, path.name))
        _amend(write_case(change, draft, update=True), {}, dropped)
        heading = f"{out} would not load with the new {', '.join(imported.tables)}, so nothing was written:"
        with citing(imported, source, heading, draft=draft, out=str(out)):
            case = load_case(draft)
    stale, kept = record.get("update", {}), []
    replaced = [path for name, path in _tables(out).items() if name in tables]
    if replaced and not (force or was_as_imported or stale.get("digest") == _digest(out, tables)):
        aside = tempfile.mkdtemp(prefix=f"{out.resolve().name}-replaced-", dir=out.resolve().parent)
        kept = [f"Your own {path.name} is kept as {shutil.copy2(path, aside)}." for path in replaced]
    write_case(change, out, update=True)
    # What an earlier update said no longer holds.
    own_notes = [note for note in case.notes if note not in stale.get("notes", ())]
    own_credit = case.credit.replace(stale.get("credit", ""), "").strip()
    _amend(out, {"notes": own_notes + notes, "credit": f"{own_credit} {credit}".strip()}, dropped)
    record["update"] = {"notes": notes, "credit": credit, "digest": _digest(out, tables)}
    _amend(out, {"import": record | ({"digest": _digest(out)} if was_as_imported else {})})
    return _report(out, case, notes + kept, credit)


def _refit(imported: Imported, record: Mapping[str, Any], registry: Registry) -> Imported | None:
    """What the importer that made the case would replace, to go with new demand."""
    makers = [entry for entry in registry.all("importer") if entry.name == record.get("format")]
    if not makers or "time" not in imported.tables.get("demand", ()):
        return None
    try:
        maker: Importer = makers[0].build(record.get("options", {}))
    except ValidationError:
        raise InputError(
            f"{SETTINGS_FILE}: [import.options] does not suit {makers[0].name}. Restore it."
        ) from None
    with blame(maker):
        return maker.refit(pd.DatetimeIndex(imported.tables["demand"]["time"].unique()).sort_values())


def _with_decimal_commas(table: pd.DataFrame) -> pd.DataFrame:
    numbers = table.select_dtypes(float)
    return table.assign(**{name: numbers[name].astype(str).str.replace(".", ",") for name in numbers})


def _tables(folder: Path) -> dict[str, Path]:
    return {name: path for path in table_files(folder) if (name := table_of(path))} if folder.is_dir() else {}


def _settings(folder: Path) -> dict[str, Any]:
    path = settings_file(folder) if folder.is_dir() else None
    return read_toml(path) if path else {}


def _record(folder: Path) -> dict[str, Any]:
    record = _settings(folder).get("import")
    return record if isinstance(record, dict) else {}


def _digest(folder: Path, only: Collection[str] = ()) -> str:
    """Of the settings and all tables, or else of only some tables."""
    settings = {key: value for key, value in _settings(folder).items() if key != "import" and not only}
    digest = hashlib.sha256(repr(settings).encode())
    for path in [path for name, path in _tables(folder).items() if name in only or not only]:
        with path.open("rb") as file:
            digest.update(path.name.encode() + hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:16]


def _is_as_imported(folder: Path) -> bool:
    """Whether the tables and settings are still the ones that an import wrote, with no comment added."""
    same = folder.is_dir() and _record(folder).get("digest") == _digest(folder)
    return same and "\n#" not in "\n" + read_text(settings_file(folder) or folder)


def _plain(value: Any) -> Any:
    """An option for the record. A file goes by its name, so that a published case shows no one's folders."""
    if isinstance(value, list | tuple | set | frozenset):
        return [_plain(each) for each in value]
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items() if each is not None}
    return value.name if isinstance(value, Path) else value if isinstance(value, int | float) else str(value)


def _amend(folder: Path, settings: Mapping[str, Any], dropped: Sequence[str] = ()) -> None:
    path = folder / SETTINGS_FILE
    document = tomlkit.parse(read_text(path))
    for key in dropped:
        document.pop(key, None)
    for key, value in settings.items():
        document[key] = (
            tomlkit.item([str(each) for each in value]).multiline(True) if key == "notes" else value
        )
    draft = folder / f".{SETTINGS_FILE}"
    draft.write_text(tomlkit.dumps(document), "utf-8")
    draft.replace(path)


def _report(out: Path, case: Case, notes: Sequence[str], credit: str, has_units: bool = True) -> list[str]:
    clock = case.clock
    span = f"{counted(clock.count, 'interval')} of {clock.interval_minutes:g} minutes"
    if clock.start is not None:
        span += f" from {clock.start.tz_convert(clock.timezone):%Y-%m-%d %H:%M %Z}"
    parts = [counted(len(case.units), "unit")] if has_units else []
    parts += [counted(len(case.network.bus), "bus")] if case.network else []
    summary = f"Wrote {out}: {', '.join([*parts, span])}, peak demand {case.demand_mw.max():,.0f} MW."
    return [summary, *(f"- {note}" for note in notes), *([f"Credit: {credit}"] if credit else [])]
