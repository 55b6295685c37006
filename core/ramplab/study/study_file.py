"""A study: which methods to compare, on which case, under which options."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field, PlainValidator, StrictBool, StrictStr, ValidationError

from ramplab.cases import bundled
from ramplab.components import Use
from ramplab.errors import InputError, suggestion
from ramplab.paths import user_path
from ramplab.problems import Problems
from ramplab.study.options import dotted
from ramplab.tabular.encodings import read_text, read_toml


def _use(value: Any) -> Use:
    table = dict(value) if isinstance(value, Mapping) else {"name": value}
    if not isinstance(name := table.pop("name", None), str):
        raise InputError('it needs a name in quotes, or a table such as { name = "a-part", an_option = 3 }.')
    return Use(name, **table)


_Name = Annotated[StrictStr, AfterValidator(str.strip)]
_Options = Annotated[dict[str, Any], AfterValidator(dotted)]
_Use = Annotated[Use | None, PlainValidator(_use)]


class StudyKeys(BaseModel):
    """What a study file may hold."""

    format_version: Literal[1] = 1
    title: StrictStr = ""
    question: StrictStr = ""
    finding: StrictStr = ""
    text: StrictStr = ""
    summary: StrictStr = ""
    case: StrictStr = ""
    methods: tuple[_Name, ...] = Field((), min_length=1)
    baseline: StrictStr = ""
    plugins: tuple[_Name, ...] = ()
    options: _Options = {}
    variants: dict[str, Any] = {}
    sweep: _Options = {}


class Variant(BaseModel):
    """A new method with no code."""

    like: StrictStr = ""
    options: _Options = {}
    title: StrictStr = ""
    description: StrictStr = ""
    dispatch: _Use = None
    market: Annotated[Use | None, PlainValidator(lambda name: None if name == "dispatch" else _use(name))] = (
        None
    )
    pricer: _Use = None
    day_ahead: _Use = None
    settlements: tuple[_Use, ...] = ()
    products: tuple[_Use, ...] = ()
    reserve: StrictBool = True
    areas: StrictBool = False

    @property
    def changes(self) -> dict[str, Any]:
        """The fields of `Method` that it sets for itself."""
        return {key: value for key, value in self if key in self.model_fields_set - {"like", "options"}}

    def as_table(self) -> dict[str, Any]:
        """The variant as a study file has it."""
        changes = {key: _unused(value) for key, value in self.changes.items()}
        return {"like": self.like, "options": dict(self.options), **changes}


_REMEDIES = {
    "string_type": "it should be text in quotes, not {input!r}.",
    "bool_type": "it should be true or false, not {input!r}.",
    "tuple_type": 'it should be a list in brackets, such as ["a", "b"], not {input!r}.',
    "dict_type": "it should be a table of keys and values, not {input!r}.",
    "too_short": "the list is empty. Name a method, or leave the key out for the default ones.",
    "literal_error": "this ramplab reads format {ctx[expected]}, not {input!r}. Upgrade ramplab.",
}
"""By the type of pydantic's error, in the terms of TOML."""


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
    summary: Path | None = None
    """A daily summary that its page is made from, in place of a run."""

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
    found = _read_keys(table, StudyKeys, where, problems)
    found.pop("format_version", None)
    text = found.pop("text", "")
    found["summary"] = relative_to(folder, found["summary"]) if found.get("summary") else None
    found["plugins"] = tuple(relative_to(folder, each) for each in found.get("plugins", ()))
    found["variants"] = {
        name: _variant(inner, where(f"variants.{name}"), problems)
        for name, inner in found.get("variants", {}).items()
    }
    if any(not name.strip() or name != name.strip() for name in found["variants"]):
        problems.add(where("variants"), "each variant needs a name, with no space at either end.")
    for section in ("options", "sweep"):
        for key in sorted(found.get(section, {}).keys() & StudyKeys.model_fields.keys()):
            problems.add(where(f"[{section}]"), f"`{key}` is not an option. Move it above the first [table].")
            del found[section][key]
    return Study(**found, text_path=relative_to(folder, text) if text else None, path=path)


def relative_to(folder: Path, typed: str) -> Path:
    """A path from a study file, which may have been written on Windows."""
    return folder / user_path(typed.replace("\\", "/"))


def portable(path: str | os.PathLike[str]) -> str:
    """A path fit to publish: as typed if that was relative, otherwise its last part."""
    path = user_path(path)
    if not path.is_absolute():
        return path.as_posix()
    return "/".join(path.parts[-2:]) if path.name == "study.toml" else path.name


def _locate(source: str | os.PathLike[str]) -> tuple[Path, str]:
    given = user_path(source)
    path = given / "study.toml" if given.is_dir() else given
    if path.is_file():
        return path, path.resolve().parent.name if path.name == "study.toml" else path.stem
    known = bundled.studies()
    if str(source) in known:
        return known[str(source)], str(source)
    if given.is_dir():
        raise InputError(f"{source} has no study.toml. To run a case without a study, use `ramplab compare`.")
    raise InputError(
        f"There is no study file or bundled study {str(source)!r}. {suggestion(str(source), known)}"
    )


def _prose(path: Path) -> str:
    if not path.is_file():
        raise InputError(f"there is no file {path}. `text` names a Markdown file beside the study.")
    return read_text(path)


def _read_keys(
    table: Mapping[str, Any], keys: type[BaseModel], where: Callable[[str], str], problems: Problems
) -> dict[str, Any]:
    """The sound keys. Each is validated alone, so that a bad one costs none of the others."""
    found = {}
    for key, value in table.items():
        with problems.at(where(key)):
            if key not in keys.model_fields:
                hint = "Options go under [options]." if isinstance(value, Mapping) or "." in key else ""
                raise InputError(
                    f"there is no such key. {suggestion(key, keys.model_fields)} {hint}".rstrip()
                )
            try:
                found[key] = getattr(keys.model_validate({key: value}), key)
            except ValidationError as error:
                first = error.errors()[0]
                raise InputError(_REMEDIES.get(first["type"], "{msg}.").format(**first)) from None
    return found


def _variant(table: Any, where: str, problems: Problems) -> Variant:
    if not isinstance(table, Mapping):
        problems.add(where, 'it should be a table, such as { like = "a-method", options = { ... } }.')
        return Variant()
    return Variant.model_construct(**_read_keys(table, Variant, lambda key: f"{where}.{key}", problems))


def _unused(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_unused(each) for each in value]
    if isinstance(value, Use):
        return {"name": value.name, **value.options}
    return "dispatch" if value is None else value
