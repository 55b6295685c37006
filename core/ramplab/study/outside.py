"""What a study or a case reads from beyond its own folder, which whoever was sent it should know."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from ramplab.cases import bundled
from ramplab.cases.find_tables import settings_file, table_files
from ramplab.errors import InputError
from ramplab.study.find_case import case_path
from ramplab.study.study_file import Study, relative_to
from ramplab.tabular.encodings import read_toml


def outside_paths(study: Study, folder: Path | None = None) -> list[str]:
    """A sentence for each path outside `folder`, by default the study's, whether named or linked to."""
    if study.path is None:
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
        yield "its case", (path := case_path(typed, beside))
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
    known = (*bundled.cases().values(), *(each.parent for each in bundled.studies().values()))
    inside = {each.resolve() for each in (folder, *known)}
    real = {os.path.realpath(path): what for what, path in named}
    return [
        f"{who} reads {what} from outside its folder: {path}"
        for path, what in real.items()
        if not any(map(Path(path).is_relative_to, inside))
    ]
