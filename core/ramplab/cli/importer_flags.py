"""An importer's options as command-line flags."""

import argparse
import inspect
import types
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NoReturn, Union, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from ramplab.components import Importer
from ramplab.errors import InputError, PluginError, suggestion
from ramplab.plugins.registry import Entry, Registry

_USAGE = "ramplab import {} [SOURCE]... --out CASE [OPTION]..."
_RESERVED = ("out", "force", "plugin", "help")


@dataclass(frozen=True)
class Request:
    importer: Importer
    sources: list[Path]
    out: Path
    force: bool
    registry: Registry


class _Parser(argparse.ArgumentParser):
    """Has the flags that every importer shares."""

    def __init__(self, format_name: str = "FORMAT", description: str = "") -> None:
        super().__init__(
            usage=_USAGE.format(format_name).replace("%", "%%"),
            description=description,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            add_help=False,
            allow_abbrev=False,
        )
        self.add_argument("words", nargs="*", help=argparse.SUPPRESS)
        self.add_argument("--out", type=Path, metavar="CASE", help="The folder or .xlsx workbook to write.")
        self.add_argument(
            "--force", action="store_true", help="Replace a case that was written or edited by hand."
        )
        self.add_argument(
            "--plugin", action="append", default=[], metavar="FILE.py", help="Load a plugin file."
        )
        self.add_argument("-h", "--help", action="store_true", help="Show this message and exit.")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See `ramplab import FORMAT --help`.")

    def show_help(self, status: int = 0) -> NoReturn:
        self.print_help()
        raise SystemExit(status)


def parse_request(arguments: list[str]) -> Request:
    shared = _Parser().parse_known_intermixed_args(arguments)[0]
    registry = Registry(shared.plugin)
    if not shared.words:
        _Parser(description=_formats(registry)).show_help(0 if shared.help else 2)
    names = [entry.name for entry in registry.all("importer")]
    entry = registry.get("importer", next((word for word in arguments if word in names), shared.words[0]))
    parser = _Parser(entry.name, inspect.cleandoc(entry.component_class.__doc__ or "").replace("**", ""))
    flags = [
        _add_flag(parser, entry, name, field) for name, field in entry.component_class.model_fields.items()
    ]
    if shared.help:
        parser.show_help()
    given, unknown = parser.parse_known_intermixed_args(arguments)
    known = [*flags, *(f"--{name}" for name in _RESERVED)]
    problems = [
        f"`import {entry.name}` has no option {word.split('=')[0]}. {suggestion(word.split('=')[0], known)}"
        for word in [word for word in unknown if word.startswith("-")] or unknown
    ]
    if given.out is None:
        problems.append("Name the case to write, with --out CASE.")
    options = {key.removeprefix("."): value for key, value in vars(given).items() if key.startswith(".")}
    try:
        importer = entry.build(options)
    except ValidationError as error:
        problems += [_complaint(fault) for fault in error.errors()]
    if problems:
        raise InputError(*problems)
    given.words.remove(entry.name)
    return Request(importer, [Path(word) for word in given.words], given.out, given.force, registry)


def _formats(registry: Registry) -> str:
    lines = [
        "Make a case from another format. `ramplab import FORMAT --help` lists its options.",
        "",
        "formats:",
    ]
    for entry in registry.all("importer"):
        summary = (entry.component_class.__doc__ or "").strip().partition("\n")[0]
        lines.append(f"  {entry.name:<19} {summary}")
    return "\n".join(lines)


def _flag(name: object) -> str:
    return f"--{str(name).replace('_', '-')}"


def _add_flag(parser: _Parser, entry: Entry, name: str, field: FieldInfo) -> str:
    """Values stay text, for pydantic to read. Their keys start with a dot, apart from the shared flags'."""
    if name in _RESERVED:
        raise PluginError(f"The importer {entry.name!r} has an option {name!r}, which is the command's own.")
    kind = field.annotation
    if get_origin(kind) in (Union, types.UnionType):
        kind = next(each for each in get_args(kind) if each is not type(None))
    default = None if field.is_required() else entry.defaults.get(name, field.default)
    text = " ".join((field.description or "").split())
    if default not in (None, (), [], "") and default is not False and not field.default_factory:
        text += f" Default: {default}."
    how: dict[str, Any] = {"metavar": getattr(kind, "__name__", "value").upper()}
    if kind is bool:
        how = {"action": argparse.BooleanOptionalAction}
    elif get_origin(kind) is Literal:
        choices = {str(choice): choice for choice in get_args(kind)}
        how = {"metavar": "|".join(choices), "type": lambda word: choices.get(word, word)}
    elif (get_origin(kind) or kind) in (tuple, list, set, frozenset):
        how = {"metavar": "A,B", "action": "extend", "type": lambda words: words.split(",")}
    parser.add_argument(
        _flag(name), dest=f".{name}", default=argparse.SUPPRESS, help=text.replace("%", "%%"), **how
    )
    return _flag(name)


def _complaint(fault: Any) -> str:
    if not fault["loc"]:
        return f"{fault['msg']}."
    if fault["type"] == "missing":
        return f"{_flag(fault['loc'][0])} is required."
    remedy = "Write a date as YYYY-MM-DD" if fault["type"].startswith("date") else fault["msg"]
    return f"{_flag(fault['loc'][0])}: {fault['input']!r} will not do. {remedy}."
