"""An importer's options as flags of a Typer command."""

import inspect
import types
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import typer
from pydantic import ValidationError
from pydantic.fields import FieldInfo

from ramplab.components import Importer
from ramplab.errors import PluginError, suggestion
from ramplab.paths import user_path
from ramplab.plugins.registry import Entry, Registry

_RESERVED = ("out", "force", "plugin", "help")
_OWN = "own_"
"""Keeps an importer's parameters apart from the shared ones."""


def command_for(entry: Entry | None, shared: Callable[..., None]) -> Any:
    """A command with the parameters of `shared`, and a flag for each of the importer's options."""

    def parse_only() -> None: ...

    fields = entry.component_class.model_fields if entry else {}
    own = [_parameter(entry, name, field) for name, field in fields.items() if entry]
    parse_only.__signature__ = inspect.Signature([*inspect.signature(shared).parameters.values(), *own])  # type: ignore[attr-defined]
    app = typer.Typer(add_completion=False, rich_markup_mode=None, options_metavar="--out CASE [OPTION]...")
    app.command(context_settings={"ignore_unknown_options": True}, add_help_option=False)(parse_only)
    return typer.main.get_command(app)


def help_for(command: Any, entry: Entry | None, registry: Registry) -> str:
    formats = "".join(f"\n  {each.name:<19} {each.summary}" for each in registry.all("importer"))
    general = f"Make a case from another format. Each has its own --help.\n\n\b\nFormats:{formats}"
    command.help = inspect.cleandoc(entry.text).replace("**", "") if entry else general
    return str(command.make_context(f"ramplab import {entry.name if entry else 'FORMAT'}", []).get_help())


def read_flags(
    command: Any, entry: Entry, words: list[str], problems: list[str]
) -> tuple[Importer | None, list[Path]]:
    """The importer, unless there are problems, and its sources."""
    given = command.make_context(f"ramplab import {entry.name}", words).params
    fields, rest = entry.component_class.model_fields, given["words"] or ()
    for flag in [word.partition("=")[0] for word in rest if word.startswith("-")]:
        known = [each for param in command.params for each in param.opts + param.secondary_opts]
        problems.append(f"`import {entry.name}` has no option {flag}. {suggestion(flag, known[1:])}")
    typed = {name: given[_OWN + name] for name in fields if given[_OWN + name] not in (None, (), [])}
    try:
        importer = entry.build({name: _value(_kind(fields[name]), each) for name, each in typed.items()})
    except ValidationError as error:
        problems += map(_complaint, error.errors())
    return None if problems else importer, [user_path(word) for word in rest]


def _flag(name: object) -> str:
    return f"--{str(name).replace('_', '-')}"


def _kind(field: FieldInfo) -> Any:
    if get_origin(field.annotation) in (Union, types.UnionType):
        return next(each for each in get_args(field.annotation) if each is not type(None))
    return field.annotation


def _parameter(entry: Entry, name: str, field: FieldInfo) -> inspect.Parameter:
    """Values stay text, for pydantic to read."""
    if name in _RESERVED:
        raise PluginError(f"The importer {entry.name!r} has an option {name!r}, which is the command's own.")
    default = None if field.is_required() else entry.defaults.get(name, field.default)
    text = " ".join((field.description or "").split())
    if default not in (None, (), [], "") and default is not False and not field.default_factory:
        text += f" Default: {','.join(map(str, default)) if isinstance(default, tuple) else default}."
    kind, flag = _kind(field), _flag(name)
    parsed: Any = str
    metavar = "|".join(map(str, get_args(kind))) if get_origin(kind) is Literal else None
    if kind is bool:
        parsed, flag = bool, f"{flag}/{_flag(f'no_{name}')}"
    elif (get_origin(kind) or kind) in (tuple, list, set, frozenset):
        parsed, metavar = list[str], "A,B"
    option = typer.Option(flag, metavar=metavar or getattr(kind, "__name__", "value").upper(), help=text)
    annotation = Annotated[parsed | None, option]
    return inspect.Parameter(_OWN + name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _value(kind: Any, typed: Any) -> Any:
    if isinstance(typed, list | tuple):
        return ",".join(typed).split(",")
    choices = get_args(kind) if get_origin(kind) is Literal else ()
    return next((choice for choice in choices if str(choice) == typed), typed)


def _complaint(fault: Any) -> str:
    if not fault["loc"]:
        return f"{fault['msg']}."
    if fault["type"] == "missing":
        return f"{_flag(fault['loc'][0])} is required."
    remedy = "Write a date as YYYY-MM-DD" if fault["type"].startswith("date") else fault["msg"]
    return f"{_flag(fault['loc'][0])}: {fault['input']!r} will not do. {remedy}."
