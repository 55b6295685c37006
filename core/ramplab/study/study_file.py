"""A study: which methods to compare, on which case, under which options."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ramplab.cases import bundled
from ramplab.components import Use
from ramplab.errors import InputError, suggestion
from ramplab.problems import Problems
from ramplab.study.options import dotted
from ramplab.tabular.encodings import read_text, read_toml

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Variant:
    """A new method with no code."""

    like: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    changes: Mapping[str, Any] = field(default_factory=dict)
    """The fields of `Method` that it sets for itself."""

    def as_table(self) -> dict[str, Any]:
        """The variant as a study file has it."""
        changes = {key: _unused(value) for key, value in self.changes.items()}
        return {"like": self.like, "options": dict(self.options), **changes}


@dataclass(frozen=True)
class Study:
    """A study as its author gave it. Planning checks its names and values."""

    name: str = ""
    title: str = ""
    question: str = ""
    finding: str = ""
    case: str = ""
    """A path from the study's folder, or a bundled name."""
    methods: tuple[str, ...] = ()
    """Empty for the default methods, those of its plugins, and its variants."""
    baseline: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)
    overrides: Mapping[str, Any] = field(default_factory=dict)
    """From `--set`. They replace an option or a sweep of the same key."""
    variants: Mapping[str, Variant] = field(default_factory=dict)
    sweep: Mapping[str, list[Any]] = field(default_factory=dict)
    plugins: tuple[Path, ...] = ()
    text: str = ""
    """The author's prose."""
    text_path: Path | None = None
    path: Path | None = None
    """The study's file; None for a study without one."""
    source: str = "study.toml"
    """How a published command names it."""

    def where(self, key: str) -> str:
        """How a message points at one of its keys."""
        return f"{self.path}, {key}" if self.path else key


def load_study(source: str | os.PathLike[str]) -> Study:
    """Read a study from its file, its folder or a bundled name."""
    problems = Problems()
    study = read_study(source, problems)
    problems.raise_any()
    return study


def read_study(source: str | os.PathLike[str], problems: Problems) -> Study:
    """Read as much of a study as is sound, so that the problems of its names join those of its form."""
    path, name = _locate(source)
    table = read_toml(path)
    study = parse_study(table, path, problems)
    if study.text_path is not None:
        with problems.at(study.where("text")):
            study = replace(study, text=_prose(study.text_path))
    return replace(study, name=name, title=study.title or name, source=portable(source))


def parse_study(table: Mapping[str, Any], path: Path | None, problems: Problems) -> Study:
    """Make a study from the keys of a study file."""
    where = Study(path=path).where
    folder = path.parent if path else Path()
    found = _read_keys(table, _STUDY_KEYS, where, problems)
    found.pop("format_version", None)
    text = found.pop("text", "")
    found["plugins"] = tuple(relative_to(folder, each) for each in found.get("plugins", ()))
    found["variants"] = {
        name: _variant(inner, where(f"variants.{name}"), problems)
        for name, inner in found.get("variants", {}).items()
    }
    if any(not name.strip() or name != name.strip() for name in found["variants"]):
        problems.add(where("variants"), "each variant needs a name, with no space at either end.")
    for section in ("options", "sweep"):
        for key in sorted(found.get(section, {}).keys() & _STUDY_KEYS.keys()):
            problems.add(where(f"[{section}]"), f"`{key}` is not an option. Move it above the first [table].")
            del found[section][key]
    return Study(**found, text_path=relative_to(folder, text) if text else None, path=path)


def relative_to(folder: Path, typed: str) -> Path:
    """A path from a study file, which may have been written on Windows."""
    return folder / Path(typed.replace("\\", "/")).expanduser()


def portable(path: str | os.PathLike[str]) -> str:
    """A path fit to publish: as typed if that was relative, otherwise its last part."""
    path = Path(path)
    if not path.is_absolute():
        return path.as_posix()
    return "/".join(path.parts[-2:]) if path.name == "study.toml" else path.name


def _locate(source: str | os.PathLike[str]) -> tuple[Path, str]:
    path = Path(source) / "study.toml" if Path(source).is_dir() else Path(source)
    if path.is_file():
        return path, path.resolve().parent.name if path.name == "study.toml" else path.stem
    known = bundled.studies()
    if str(source) in known:
        return known[str(source)], str(source)
    if Path(source).is_dir():
        raise InputError(f"{source} has no study.toml. To run a case without a study, use `ramplab compare`.")
    raise InputError(
        f"There is no study file or bundled study {str(source)!r}. {suggestion(str(source), known)}"
    )


def _prose(path: Path) -> str:
    if not path.is_file():
        raise InputError(f"there is no file {path}. `text` names a Markdown file beside the study.")
    return read_text(path)


def _read_keys(
    table: Mapping[str, Any],
    readers: Mapping[str, Callable[[Any], Any]],
    where: Callable[[str], str],
    problems: Problems,
) -> dict[str, Any]:
    found = {}
    for key, value in table.items():
        with problems.at(where(key)):
            if key not in readers:
                hint = "Options go under [options]." if isinstance(value, Mapping) or "." in key else ""
                raise InputError(f"there is no such key. {suggestion(key, readers)} {hint}".rstrip())
            found[key] = readers[key](value)
    return found


def _variant(table: Any, where: str, problems: Problems) -> Variant:
    if not isinstance(table, Mapping):
        problems.add(where, 'it should be a table, such as { like = "a-method", options = { ... } }.')
        return Variant()
    found = _read_keys(table, _VARIANT_KEYS, lambda key: f"{where}.{key}", problems)
    return Variant(found.pop("like", ""), found.pop("options", {}), found)


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"it should be text in quotes, not {value!r}.")
    return value


def _flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"it should be true or false, not {value!r}.")
    return value


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f'it should be a list in brackets, such as ["a", "b"], not {value!r}.')
    return list(value)


def _texts(value: Any) -> tuple[str, ...]:
    return tuple(_text(each).strip() for each in _list(value))


def _methods(value: Any) -> tuple[str, ...]:
    if not (names := _texts(value)):
        raise InputError("the list is empty. Name a method, or leave the key out for the default ones.")
    return names


def _table(value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"it should be a table of keys and values, not {value!r}.")
    return value


def _options(value: Any) -> dict[str, Any]:
    return dotted(_table(value))


def _version(value: Any) -> None:
    if value != FORMAT_VERSION or isinstance(value, bool):
        raise InputError(f"this ramplab reads format {FORMAT_VERSION}, not {value!r}. Upgrade ramplab.")


def _use(value: Any) -> Use:
    if not isinstance(value, Mapping):
        return Use(_text(value))
    if not isinstance(value.get("name"), str):
        raise InputError('it needs a name, as in { name = "a-component", an_option = 3 }.')
    return Use(value["name"], **{key: inner for key, inner in value.items() if key != "name"})


def _uses(value: Any) -> tuple[Use, ...]:
    return tuple(_use(each) for each in _list(value))


def _market(value: Any) -> Use | None:
    return None if value == "dispatch" else _use(value)


def _unused(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_unused(each) for each in value]
    if isinstance(value, Use):
        return {"name": value.name, **value.options}
    return "dispatch" if value is None else value


_STUDY_KEYS: dict[str, Callable[[Any], Any]] = {
    "format_version": _version,
    "title": _text,
    "question": _text,
    "finding": _text,
    "text": _text,
    "case": _text,
    "methods": _methods,
    "baseline": _text,
    "plugins": _texts,
    "options": _options,
    "variants": _table,
    "sweep": _options,
}
_VARIANT_KEYS: dict[str, Callable[[Any], Any]] = {
    "like": _text,
    "options": _options,
    "title": _text,
    "description": _text,
    "dispatch": _use,
    "market": _market,
    "pricer": _use,
    "settlements": _uses,
    "products": _uses,
    "reserve": _flag,
}
