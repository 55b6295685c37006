"""Finds the results that a site shows, running studies as needed."""

import os
import shlex
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from ramplab.cases import bundled
from ramplab.cases.lint import likely_slips
from ramplab.errors import InputError, suggestion
from ramplab.pages.compose.kept import Kept
from ramplab.pages.compose.prose import Prose
from ramplab.pages.exhibits.result import Result
from ramplab.pages.kit.escaping import slug
from ramplab.problems import warn
from ramplab.results.opening import CUBE, TEXT, is_result
from ramplab.results.variables import recorded
from ramplab.running.api import run
from ramplab.study.options import dotted, spelt
from ramplab.study.outside import outside_paths
from ramplab.study.study_file import Study, load_study, relative_to
from ramplab.tabular.encodings import read_text


def bundled_pages() -> list[str]:
    """The bundled studies that have a page. The other study files in their folders serve those pages."""
    return [name for name, path in bundled.studies().items() if path.name == "study.toml"]


def _bundled_study(name: str) -> Study:
    """Read by its path, so that no folder of that name can stand in for it."""
    return replace(load_study(bundled.studies()[name]), name=name, source=name)


class Source:
    """A study or a result folder that gets a page. Reading it solves nothing."""

    def __init__(self, given: str, runs: "Runs", *, is_bundled: bool = False) -> None:
        self._runs = runs
        self._result: Result | None = None
        self._study: Study | None = None
        """The study that the prose belongs to. A result has one only if its words are a bundled study's."""
        if not is_bundled and (is_result(given) or Path(given).name == CUBE):
            self._result = result = Result(Path(given), runs.plugins)
            self.name, self.title, path = result.name, result.title, result.folder / TEXT
            text = read_text(path) if path.is_file() else ""
            twin = _bundled_study(self.name) if self.name in bundled.studies() else None
            if twin and text and (twin.text, twin.finding) == (text, result.study["finding"]):
                self._study = twin
            for slip in likely_slips(result.case):
                warn(f"{self.name}: {slip}")
        else:
            self._study = study = _bundled_study(given) if is_bundled else load_study(given)
            self.name, self.title, text = study.name, study.title, study.text
            path = study.text_path or Path(given)
            runs.tell(outside_paths(study))
        self.prose = Prose.read(text, str(path))
        self.kept = None if self._result or not self._study else runs.kept(self._study)

    @property
    def folder(self) -> Path | None:
        """Where the files that the prose names are."""
        path = self._study and (self._study.text_path or self._study.path)
        return path.parent if path else None

    def result(self) -> Result:
        return self._result or self._runs.result(self._study or Study())

    def image(self, name: str) -> Path:
        """The file of an image that the prose shows."""
        if not (self.folder and self._study and self._study.path):
            raise InputError("a result folder holds no images. Give `ramplab site` the study's file instead.")
        typed, path = PureWindowsPath(name), self.folder / name
        climbs = typed.anchor or ".." in typed.parts
        if not climbs and not path.is_file():
            raise InputError(f"there is no image {path}.")
        if climbs or not path.resolve().is_relative_to(self.folder.resolve()):
            raise InputError(f"the image {name} is outside the prose's folder. Move it inside.")
        if not path.resolve().is_relative_to(self._study.path.parent.resolve()):
            warn(f"The study {self.name} reads an image from outside its folder: {path.resolve()}")
        return path

    def further(self, name: str, options: Mapping[str, Any], case: str) -> Result | Kept:
        """A study that the prose names, by default its own."""
        if self._study and self._study.path and not name:
            name = os.path.relpath(self._study.path, self.folder)
        return self._runs.further(name, options, case, self.folder, self._study)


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
        self._told: set[str] = set()

    def tell(self, sentences: Sequence[str]) -> None:
        """Warn of each, once in a build."""
        for sentence in sentences:
            if sentence not in self._told:
                self._told.add(sentence)
                warn(sentence)

    def kept(self, study: Study) -> Kept | None:
        return Kept.of(study, lambda: self.result(study)) if study.summary else None

    def result(
        self, study: Study, options: Mapping[str, Any] | None = None, case: Path | None = None
    ) -> Result:
        key = repr([study.path and study.path.resolve(), dict(options or {}), case and case.resolve()])
        if key not in self._done:
            is_plain = study.path in bundled.studies().values() and not options and case is None
            out = self.folder / (slug(study.name) if is_plain else f"{slug(study.name)}-{slug(key)[-6:]}")
            code = f", which runs {', '.join(map(str, study.plugins))}" if study.plugins else ""
            self._announce(f"Study {study.name}{f' on {case.name}' if case else ''}{code}")
            with warnings.catch_warnings(record=True) as caught:
                run(study, options, self.plugins, out, case=case, jobs=self._jobs)
            self._done[key] = result = Result(out, [*study.plugins, *self.plugins])
            _relay(study.name, caught, recorded(result.cube, "warnings"))
        return self._done[key]

    def further(
        self, name: str, options: Mapping[str, Any], case: str, folder: Path | None, top: Study | None = None
    ) -> Result | Kept:
        """A study and a case that the prose of `top` names from a folder. With no folder, bundled ones."""
        studies, cases = bundled.studies(), bundled.cases()
        path, case_path = _find(name, folder, studies), _find(case, folder, cases) if case else None
        known = next((each for each, file in studies.items() if file == path), None)
        study = _bundled_study(known) if known else load_study(path)
        named = {each.resolve() for each in (*self.plugins, *(top.plugins if top else ()))}
        if not known and (unnamed := [each for each in study.plugins if each.resolve() not in named]):
            raise InputError(
                f"{path} would run {unnamed[0]}, which the page's own study does not list. If you trust that "
                "code, add it to that study's `plugins`, or pass it as --plugin."
            )
        if top and top.path:
            self.tell(outside_paths(study, top.path.parent))
            self.tell(outside_paths(replace(top, case=str(case_path.absolute()))) if case_path else [])
        if not options and not case and (kept := self.kept(study)):
            return kept
        result = self.result(study, dotted(options), case_path)
        if folder and (not known or case_path not in (None, cases.get(case))):
            words = ["ramplab", "run", known or name, *(["--case", case] if case else [])]
            for key, value in dotted(options).items():
                words += ["--set", f"{key}={spelt(value)}"]
            result.command = shlex.join(words)
            result.command_folder = f"{folder.parent.name}/{folder.name}" if known else "the prose's folder"
        return result


def _find(typed: str, folder: Path | None, known: Mapping[str, Path]) -> Path:
    """A path from the prose's folder, a bundled name, or else a path from here."""
    if folder and (path := relative_to(folder, typed)).exists():
        return path
    if typed in known:
        return known[typed]
    if folder is None:
        raise InputError(
            "a result folder holds no other study or case. Give `ramplab site` the study's file."
        )
    if not Path(typed).exists():
        raise InputError(f"there is no {typed!r} beside the prose, or bundled. {suggestion(typed, known)}")
    return Path(typed)


def _relay(name: str, caught: Sequence[warnings.WarningMessage], on_page: Sequence[str]) -> None:
    """Say which study each warning is from, and only count those that its page shows."""
    for each in caught:
        if str(each.message) not in on_page:
            warnings.warn(f"{name}: {each.message}", each.category, stacklevel=1)
    if on_page:
        more = f" Its page has this warning and {len(on_page) - 1} more." if len(on_page) > 1 else ""
        warn(f"{name}: {on_page[0]}{more}")
