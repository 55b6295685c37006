"""An author's Markdown: settings at the top, then a sandboxed template."""

import re
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import yaml
from jinja2 import StrictUndefined, TemplateSyntaxError, Undefined, pass_context
from jinja2.ext import Extension
from markupsafe import Markup
from pydantic import BaseModel, ConfigDict, ValidationError

from ramplab.errors import InputError, RamplabError, suggestion
from ramplab.pages.compose.sandbox import Sandbox
from ramplab.pages.kit.format_numbers import Quantity, bare, with_units
from ramplab.pages.kit.markup import prepare, protect
from ramplab.wording import series

SETTINGS = re.compile(r"\A---[ \t]*\n(.*?\n)?---[ \t]*(?=\n|\Z)", re.DOTALL)
_LONE_TAG = re.compile(r"^[ \t]*(\{%(?!\s*raw)(?:(?!%\}).)*(?<!-)%\})[ \t]*\n", re.MULTILINE | re.DOTALL)
_MOST_CHARACTERS = 5_000_000
_TEMPLATE_FILE = "<template>"
"""What Jinja calls a template's frames in a traceback."""


class Settings(BaseModel):
    """What the top of the prose may say about its page."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True)

    label: str = ""
    order: float = 100
    scenario: dict[str, Any] = {}
    omit: list[str] = []
    prose: bool = True


@dataclass(frozen=True)
class Prose:
    where: str
    """The file, for messages."""
    settings: Settings
    template: str

    @classmethod
    def read(cls, text: str, where: str) -> "Prose":
        text = re.sub("[\ufdd0-\ufdef\ufeff]", "", text.replace("\r\n", "\n").replace("\r", "\n"))
        if not (top := SETTINGS.match(text)):
            return cls(where, Settings(), text)
        # Blank lines stand in for the settings, so that line numbers are the file's.
        return cls(where, _settings(top[1] or "", where), "\n" * top[0].count("\n") + text[top.end() :])

    def render(self, names: Mapping[str, Any], *, keep_html: bool = False) -> str:
        """The Markdown, with everything that it quotes filled in."""
        try:
            if len(filled := _environment().fill(self.template, names)) > _MOST_CHARACTERS:
                raise InputError(f"a page has at most {_MOST_CHARACTERS:,} characters. Split this one.")
            return prepare(filled, keep_html=keep_html)
        except TemplateSyntaxError as error:
            raise InputError(f"{self.where}, line {error.lineno}: {error.message}") from None
        except InputError as error:
            at = self._at(error)
            raise type(error)(*(f"{at}: {problem}" for problem in error.problems)) from None
        except (RamplabError, OSError):
            raise
        except Exception as error:
            unknown = re.fullmatch(r"'(\w+)' is undefined", str(error))
            hint = f". {suggestion(unknown[1], names)}" if unknown else ""
            raise InputError(f"{self._at(error)}: {str(error) or type(error).__name__}{hint}") from error

    def _at(self, error: Exception) -> str:
        frames = [
            frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == _TEMPLATE_FILE
        ]
        return f"{self.where}, line {frames[-1].lineno}" if frames else self.where


def _settings(text: str, where: str) -> Settings:
    try:
        if any(isinstance(event, yaml.AliasEvent) for event in yaml.parse(text, yaml.SafeLoader)):
            raise InputError(f"{where}: the settings may not use an alias (*name). Write the value out.")
        return Settings.model_validate(yaml.safe_load(text) or {})
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        at = f"{where}, line {mark.line + 2}" if mark else where
        raise InputError(
            f"{at}: the settings cannot be read ({problem}). Put text with a colon in quotes."
        ) from None
    except ValidationError as error:
        problems = []
        for each in error.errors():
            key = str(each["loc"][0]) if each["loc"] else ""
            line = next((at for at, row in enumerate(text.split("\n")) if row.startswith(key)), 0) + 2
            if each["type"] == "extra_forbidden":
                problem = f"there is no setting {key!r}. {suggestion(key, Settings.model_fields)}"
            else:
                problem = f"{key}: {each['msg']}." if key else "settings are lines such as `label: July`."
            problems.append(f"{where}, line {line}: {problem}")
        raise InputError(*problems) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{where}: the settings cannot be read ({error}).") from None


def _print(value: Any) -> Markup:
    if isinstance(value, Markup):
        return value
    if isinstance(value, list | tuple):
        return Markup(series(map(_print, value), None))
    if callable(value) and not isinstance(value, Undefined):
        raise InputError("a call needs its brackets and arguments.")
    return protect(
        bare(value) if isinstance(value, float) and not isinstance(value, Quantity) else str(value)
    )


def _in_units(units: str) -> Callable[..., str]:
    return lambda value, digits=None: with_units(float(value), units, digits)


def _per_hour(dollars: Any) -> Quantity:
    if not (isinstance(dollars, Quantity) and dollars.units == "$" and dollars.interval_hours > 0):
        raise InputError("per_hour is for dollars that come straight from value(), such as a credit.")
    return Quantity(dollars / dollars.interval_hours, "$/h")


def _signed(value: Any, digits: int | None = None) -> str:
    return with_units(float(value), getattr(value, "units", ""), digits, signed=True)


FILTERS: dict[str, Callable[..., Any]] = {
    "number": _in_units(""),
    "money": _in_units("$"),
    "price": _in_units("$/MWh"),
    "mw": _in_units("MW"),
    "percent": _in_units("share"),
    "signed": _signed,
    "per_hour": _per_hour,
    "series": lambda items: _print(list(items)),
}


class _WholeLines(Extension):
    """A tag alone on its line leaves no blank line, which would end a Markdown table or paragraph."""

    def preprocess(self, source: str, name: str | None, filename: str | None = None) -> str:
        # The line break moves into a comment, so that line numbers hold.
        return _LONE_TAG.sub(r"\1{#\n#}", source)


def _environment() -> Sandbox:
    # Asking for the context keeps Jinja from printing a literal its own way, at compile time.
    finalize = pass_context(lambda _context, value: _print(value))
    # Autoescaping is on so that a macro's output is Markup, and its Markdown is not taken for a name.
    environment = Sandbox(
        undefined=StrictUndefined, autoescape=True, finalize=finalize, keep_trailing_newline=True
    )
    environment.filters |= FILTERS
    environment.add_extension(_WholeLines)
    return environment
