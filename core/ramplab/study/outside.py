"""What a study or a case reads from beyond its own folder, which whoever was sent it should know."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from ramplab.cases import bundled
from ramplab.cases.read.find_tables import settings_file, table_files
from ramplab.errors import InputError
from ramplab.study.find_case import case_path
from ramplab.study.study_file import Study, relative_to
from ramplab.tabular.encodings import read_toml


def outside_paths(study: Study, folder: Path | None = None) -> list[str]:
    """A sentence for each path outside a folder, by default the study's, named or reached by a link."""
    if study.path is None or study.path in bundled.studies().values():
        return []
    named = [("its own file", study.path), *(("a plugin", each) for each in study.plugins)]
    named += [("its text", study.text_path)] if study.text_path else []
    named += _case_paths(study.case, study.path.parent) if study.case else []
    return _beyond(folder or study.path.parent, named, f"The study {study.name}")


def outside_paths_of_case(typed: str) -> list[str]:
    named = list(_case_paths(typed, None))
    return _beyond(named[0][1], named, f"The case {typed}") if named else []


def _case_paths(typed: str, beside: Path | None) -> Iterator[tuple[str, Path]]:
    # What is wrong with a case is reported when it is read.
    with suppress(InputError):
        if (path := case_path(typed, beside)) in bundled.cases().values():
            return
        yield "its case", path
        settings = settings_file(path) if path.is_dir() else None
        files = [*table_files(path), *filter(None, [settings])] if path.is_dir() else []
        yield from (("a file of its case", each) for each in files if each.is_symlink())
        recipe = read_toml(settings).get("import") if files == [settings] and settings else None
        for value in recipe.values() if isinstance(recipe, dict) else ():
            for source in (
                relative_to(path, str(each)) for each in (value if isinstance(value, list) else [value])
            ):
                links = filter(Path.is_symlink, source.rglob("*")) if os.path.isdir(source) else ()  # noqa: PTH112
                yield from (("a source of its case", each) for each in (source, *links))


def _beyond(folder: Path, named: Iterable[tuple[str, Path]], who: str) -> list[str]:
    real = {os.path.realpath(path): what for what, path in named}
    return [
        f"{who} reads {what} from outside its folder: {path}"
        for path, what in real.items()
        if not Path(path).is_relative_to(folder.resolve())
    ]
