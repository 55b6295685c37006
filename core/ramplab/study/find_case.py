"""Finds a study's case, and has an importer make it if its folder holds only a recipe."""

import os
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ramplab.blame import blame
from ramplab.cases import bundled
from ramplab.cases.find_tables import could_be_case, settings_file, table_files
from ramplab.cases.model import Case
from ramplab.cases.read.load import case_from_tables, find_case, load_case
from ramplab.errors import InputError
from ramplab.paths import user_path
from ramplab.plugins.registry import Registry
from ramplab.results.opening import CASE, is_result, refuse_links
from ramplab.study.import_case import citing
from ramplab.study.options import complaints, dotted
from ramplab.study.study_file import relative_to
from ramplab.tabular.encodings import read_toml
from ramplab.wording import few


class CaseUnavailable(InputError):
    """A bundled case cannot be made here, as when its data comes in a package that is not installed."""


def case_path(typed: str, beside: Path | None) -> Path:
    path = user_path(typed) if beside is None else relative_to(beside, typed)
    return find_case(path if could_be_case(path) else bundled.cases().get(typed, path))


def resolve_case(
    source: str | os.PathLike[str] | Case, registry: Registry, beside: Path | None = None
) -> Case:
    """The case at a path or of a bundled name. A relative path starts from the folder `beside`, if given."""
    if isinstance(source, Case):
        return source
    path = case_path(os.fspath(source), beside)
    if path.name == CASE and is_result(path.parent):
        refuse_links(path.parent)
    recipe = settings_file(path) if path.is_dir() and not table_files(path) else None
    if recipe is None or "import" not in (settings := read_toml(recipe)):
        return load_case(path)
    try:
        return _generate(path, settings, registry)
    except InputError as error:
        is_bundled = path.resolve() in {each.resolve() for each in bundled.cases().values()}
        problems = (f"{path.name if is_bundled else recipe}: {problem}" for problem in error.problems)
        raise (CaseUnavailable if is_bundled else InputError)(*problems) from None


def _generate(folder: Path, settings: dict[str, Any], registry: Registry) -> Case:
    """Run the importer of `[import]`. The folder's other settings override the importer's."""
    options = settings.pop("import")
    if not isinstance(options, dict) or not isinstance(options.get("format"), str):
        raise InputError('[import] needs the name of an importer, as in format = "name".')
    entry = registry.get("importer", options.pop("format"))
    listed = options.pop("sources", [])
    sources = [relative_to(folder, str(each)) for each in (listed if isinstance(listed, list) else [listed])]
    try:
        importer = entry.build({key.replace("-", "_"): value for key, value in options.items()})
    except ValidationError as error:
        raise InputError(*(f"[import] {each}." for each in complaints(error))) from None
    files = {name: folder / user_path(value) for name, value in importer if isinstance(value, Path)}
    with blame(importer):
        imported = importer.model_copy(update=files).read(sources)
    merged = {"notes": list(imported.notes), **imported.settings, **settings}
    if all(isinstance(each.get("options"), dict) for each in (imported.settings, settings)):
        merged["options"] = dotted(imported.settings["options"]) | dotted(settings["options"])
    with citing(imported, few(sources, 3) or importer.name):
        return case_from_tables(name=folder.resolve().name, **imported.tables, **merged)
