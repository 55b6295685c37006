"""Describes options from the models that declare them, for the manual and the command line."""

import inspect
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple, cast, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ramplab.components import Metric
from ramplab.plugins.entries import Entry
from ramplab.plugins.registry import Registry
from ramplab.results.manual_tables import markdown_table
from ramplab.study.options import KINDS_WITH_OPTIONS, NAMED, RunOptions, placeholder, spelt

_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


class Option(NamedTuple):
    key: str
    default: str
    """As typed after `--set`; `required` or `unset` if it has none."""
    allowed: str
    """Its choices or its bounds, if it has any."""
    help: str


def options_of(entry: Entry) -> list[Option]:
    """An importer's are its flags."""
    if entry.kind == "method":
        return []
    if entry.kind == "importer":
        fields = _options(entry.component_class, "--", entry.defaults)
        return [option._replace(key=option.key.replace("_", "-")) for option in fields]
    return list(_options(entry.component_class, f"{entry.name}.", entry.defaults))


def run_options() -> list[Option]:
    return list(_options(RunOptions, "", {}))


def _options(model: type[BaseModel], prefix: str, defaults: Mapping[str, Any]) -> Iterator[Option]:
    for name, field in model.model_fields.items():
        default = defaults.get(name, field.get_default(call_default_factory=True, validated_data={}))
        if isinstance(default, BaseModel) and model is RunOptions:
            yield from _options(type(default), f"{name}.", {})
            continue
        required = field.is_required() and name not in defaults
        shown = "required" if required else "unset" if default in (None, "") else spelt(default)
        yield Option(f"{prefix}{name}", shown, _allowed(field), " ".join((field.description or "").split()))


def _allowed(field: FieldInfo) -> str:
    if get_origin(field.annotation) is Literal:
        return ", ".join(map(spelt, get_args(field.annotation)))
    limits = (
        (words, getattr(each, bound, None)) for each in field.metadata for bound, words in _BOUNDS.items()
    )
    return ", ".join(f"{words} {limit:,.10g}" for words, limit in limits if isinstance(limit, int | float))


def option_tables() -> str:
    """Markdown for the options of a run and of every built-in component."""
    entries = _built_in()
    named = [option for start, model in NAMED.items() for option in _options(model, placeholder(start), {})]
    sections = ["## The whole run", _table(run_options()), "## Groups and units", _table(named)]
    for kind in KINDS_WITH_OPTIONS:
        if options := [option for entry in entries if entry.kind == kind for option in options_of(entry)]:
            sections += [f"## {kind.capitalize()}s", _table(options)]
    return "\n\n".join(sections)


def importer_guides() -> str:
    """Markdown for each built-in importer: its docstring and its flags."""
    sections = []
    for entry in (each for each in _built_in() if each.kind == "importer"):
        sections += [f"## {entry.name}", inspect.cleandoc(entry.text)]
        sections += [_table(options)] if (options := options_of(entry)) else []
    return "\n\n".join(sections)


def metric_table() -> str:
    metrics = (cast("type[Metric]", each.component_class) for each in _built_in() if each.kind == "metric")
    rows = ((each.name.replace("-", "_"), each.units, summary_of(each)) for each in metrics)
    return markdown_table("Column | Units | Meaning", rows)


def settlement_table() -> str:
    settlements = (each for each in _built_in() if each.kind == "settlement")
    return markdown_table(
        "Settlement | Meaning", ((each.name, summary_of(each.component_class)) for each in settlements)
    )


def summary_of(documented: Any) -> str:
    """The first paragraph of its docstring, on one line."""
    return " ".join((inspect.getdoc(documented) or "").partition("\n\n")[0].split())


def _built_in() -> list[Entry]:
    return [entry for plugin in Registry().plugins if plugin.built_in for entry in plugin.entries]


def _table(options: list[Option]) -> str:
    rows = (
        (key, default if default in ("required", "unset") else f"`{default}`", allowed, meaning)
        for key, default, allowed, meaning in options
    )
    return markdown_table("Option | Default | Allowed | Meaning", rows)
