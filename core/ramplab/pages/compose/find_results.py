"""Finds the results that a site shows, running studies as needed."""

import os
import shlex
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ramplab.cases import bundled
from ramplab.errors import InputError, RamplabWarning
from ramplab.pages.compose.prose import Prose
from ramplab.pages.exhibits.result import Result, as_typed
from ramplab.pages.kit.escaping import slug
from ramplab.results.opening import CUBE, TEXT, is_result
from ramplab.results.variables import recorded
from ramplab.running.api import run
from ramplab.study.options import dotted
from ramplab.study.study_file import Study, load_study, relative_to
from ramplab.tabular.encodings import read_text


def bundled_pages() -> list[str]:
    """The bundled studies that have a page. The other study files in their folders serve those pages."""
    return [name for name, path in bundled.studies().items() if path.name == "study.toml"]


class Source:
    """A study or a result folder that gets a page. Reading it solves nothing."""

    def __init__(self, given: str, runs: "Runs", *, is_bundled: bool = False) -> None:
        self._given, self._runs = given, runs
        self.study: Study | None = None
        if not is_bundled and (is_result(given) or Path(given).name == CUBE):
            self._result = Result(Path(given), runs.plugins)
            self.name, self.title, path = self._result.name, self._result.title, self._result.folder / TEXT
            text = read_text(path) if path.is_file() else ""
            # Further study files may bring plugins, so those of a result folder are never run.
            twin = load_study(bundled.studies()[self.name]) if self.name in bundled.studies() else None
            self._origin = twin if twin and text and twin.text == text else None
        else:
            self._origin = self.study = study = load_study(given)
            self.name, self.title, text, path = (
                study.name,
                study.title,
                study.text,
                study.text_path or Path(given),
            )
        self.prose = Prose.read(text, str(path))

    @property
    def folder(self) -> Path | None:
        """Where the files that the prose names are."""
        path = self._origin and (self._origin.text_path or self._origin.path)
        return path.parent if path else None

    def result(self) -> Result:
        return self._runs.result(self._given) if self.study else self._result

    def further(self, name: str, options: Mapping[str, Any], case: str) -> Result:
        """A study that the prose names, by default its own."""
        if self.folder is None or self._origin is None or self._origin.path is None:
            if name in bundled.studies():
                return self._runs.further(name, options, case, None)
            raise InputError(
                "a result folder holds no other study. Give `ramplab site` the study's file instead."
            )
        return self._runs.further(
            name or os.path.relpath(self._origin.path, self.folder), options, case, self.folder
        )


class Runs:
    """Solves each study once, in a folder where the next build finds it."""

    def __init__(
        self,
        folder: Path,
        plugins: Sequence[Path] = (),
        jobs: int = 1,
        announce: Callable[[str], object] = str,
    ) -> None:
        self.folder, self.plugins = folder, tuple(plugins)
        self._jobs, self._announce = jobs, announce
        self.examples = folder / "worked-examples"
        self._done: dict[str, Result] = {}

    def result(
        self, source: str, options: Mapping[str, Any] | None = None, case: str | None = None
    ) -> Result:
        study = load_study(source)
        key = repr([Path(study.path or source).resolve(), dict(options or {}), case and Path(case).resolve()])
        if key not in self._done:
            is_plain = study.path in bundled.studies().values() and not options and case is None
            out = self.folder / (slug(study.name) if is_plain else f"{slug(study.name)}-{slug(key)[-6:]}")
            self._announce(f"Study {study.name}" + (f" on {Path(case).name}" if case else ""))
            with warnings.catch_warnings(record=True) as caught:
                run(source, options, self.plugins, out, case=case, jobs=self._jobs)
            self._done[key] = result = Result(out, [*study.plugins, *self.plugins])
            _relay(study.name, caught, recorded(result.cube, "warnings"))
        return self._done[key]

    def further(self, name: str, options: Mapping[str, Any], case: str, folder: Path | None) -> Result:
        """A study and a case named from a folder, or bundled ones."""

        def found(typed: str) -> str:
            return str(path) if folder and (path := relative_to(folder, typed)).exists() else typed

        source = found(name)
        known = next((each for each, path in bundled.studies().items() if path == Path(source)), None)
        result = self.result(known or source, dotted(options), found(case) if case else None)
        needs_folder = (source != name and not known) or (case and found(case) != case)
        if folder and needs_folder:
            words = ["ramplab", "run", known or name, *(["--case", case] if case else [])]
            words += [
                word
                for key, value in dotted(options).items()
                for word in ("--set", f"{key}={as_typed(value)}")
            ]
            result.command = shlex.join(words)
            result.command_folder = f"{folder.parent.name}/{folder.name}" if known else "the prose's folder"
        return result


def _relay(name: str, caught: Sequence[warnings.WarningMessage], on_page: Sequence[str]) -> None:
    """Say which study each warning is from, and only count those that its page shows."""
    for each in caught:
        if str(each.message) not in on_page:
            warnings.warn(f"{name}: {each.message}", each.category, stacklevel=1)
    if on_page:
        more = f" Its page has this warning and {len(on_page) - 1} more." if len(on_page) > 1 else ""
        warnings.warn(f"{name}: {on_page[0]}{more}", RamplabWarning, stacklevel=1)
