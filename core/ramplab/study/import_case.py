"""Runs an importer and saves its case, once the case is known to load."""

import hashlib
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
import tomlkit
from pydantic import ValidationError

from ramplab.blame import blame, fault
from ramplab.cases.model import Case
from ramplab.cases.read.find_tables import SETTINGS_FILE, settings_file, table_files, table_of
from ramplab.cases.read.load import case_from_tables, load_case
from ramplab.cases.write.save import write_case
from ramplab.components import Imported, Importer
from ramplab.errors import InputError
from ramplab.plugins.registry import Registry
from ramplab.tabular.encodings import read_text, read_toml


@dataclass(frozen=True)
class Outcome:
    summary: str
    notes: Sequence[str]
    credit: str


def import_case(
    importer: Importer, sources: Sequence[Path], out: Path, registry: Registry, *, force: bool = False
) -> Outcome:
    """Write what the importer reads to `out`. Tables without `units` update the case that is there."""
    with blame(importer):
        imported = importer.read(sources)
    if not isinstance(imported, Imported):
        raise fault(importer, None, f"`read` returned {type(imported).__name__}, not `Imported`.")
    if "units" not in imported.tables and (out.is_file() or _tables(out).keys() - imported.tables.keys()):
        return _update(imported, out, registry)
    if not force:
        _check_replaceable(out, imported)
    if "units" not in imported.tables:
        imported = replace(imported, notes=[*imported.notes, "Add a `units` table before running this case."])
    summary = _summary(_checked(imported, importer.name), "units" in imported.tables)
    write_case(imported, out, replace=True)
    if out.is_dir():
        record = {"format": importer.name, "sources": [path.name for path in sources], "digest": _digest(out)}
        options = importer.model_dump(exclude_none=True)
        _amend(out, {"import": record | {"options": {key: _plain(value) for key, value in options.items()}}})
    return Outcome(summary, imported.notes, imported.settings.get("credit", ""))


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


def _checked(imported: Imported, format_name: str) -> Case:
    """The tables as a case. Demand alone is checked beside a stand-in unit."""
    tables = {"units": pd.DataFrame({"unit": ["unit"], "price": 0.0, "max_mw": 1.0}), **imported.tables}
    with _headed(f"`import {format_name}` made a case that does not load"):
        return case_from_tables(**tables, **imported.settings)


@contextmanager
def _headed(heading: str, scratch: str = "", shown: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problems = [problem.replace(scratch, shown) for problem in error.problems]
        raise InputError(f"{heading}, so nothing was written:", *problems) from None


def _update(imported: Imported, out: Path, registry: Registry) -> Outcome:
    if out.is_file():
        raise InputError(
            f"{out}: only a case folder can be updated, since rewriting a workbook would lose its formulas. "
            "Import to a new workbook, and copy its sheets across."
        )
    earlier, was_as_imported = _settings(out), _is_as_imported(out)
    record = _record(out)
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
    with tempfile.TemporaryDirectory() as scratch:
        for path in filter(None, [*_tables(out).values(), settings_file(out)]):
            shutil.copyfile(path, Path(scratch, path.name))
        _amend(write_case(change, scratch, update=True), {}, dropped)
        with _headed(f"{out} would not load with the new {', '.join(imported.tables)}", scratch, str(out)):
            case = load_case(scratch)
    write_case(change, out, update=True)
    # What an earlier update said no longer holds.
    stale = record.get("update", {})
    own_notes = [note for note in case.notes if note not in stale.get("notes", ())]
    own_credit = case.credit.replace(stale.get("credit", ""), "").strip()
    _amend(out, {"notes": own_notes + notes, "credit": f"{own_credit} {credit}".strip()}, dropped)
    record["update"] = {"notes": notes, "credit": credit}
    _amend(out, {"import": record | ({"digest": _digest(out)} if was_as_imported else {})})
    return Outcome(_summary(case), notes, credit)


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


def _digest(folder: Path) -> str:
    settings = {key: value for key, value in _settings(folder).items() if key != "import"}
    digest = hashlib.sha256(repr(settings).encode())
    for path in _tables(folder).values():
        with path.open("rb") as file:
            digest.update(path.name.encode() + hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:16]


def _is_as_imported(folder: Path) -> bool:
    """Whether the tables and settings are still the ones that an import wrote."""
    return folder.is_dir() and _record(folder).get("digest") == _digest(folder)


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


def _summary(case: Case, has_units: bool = True) -> str:
    clock = case.clock
    span = f"{clock.count:,} interval{'s' * (clock.count > 1)} of {clock.interval_minutes:g} minutes"
    if clock.start is not None:
        span += f" from {clock.start.tz_convert(clock.timezone):%Y-%m-%d %H:%M %Z}"
    parts = [
        f"{len(case.units):,} unit{'s' * (len(case.units) > 1)}" if has_units else "",
        f"{len(case.network.bus):,} buses" if case.network else "",
        span,
        f"peak demand {case.demand_mw.max():,.0f} MW",
    ]
    return ", ".join(filter(None, parts))
