"""Options by dotted key: reading them, and checking each against the model that declares it."""

import json
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pydantic import BaseModel, Field, ValidationError

from ramplab.cases.settings import Settings
from ramplab.clearing.inputs.options import MarketOptions
from ramplab.components import Options
from ramplab.errors import InputError, suggestion
from ramplab.plugins.registry import Entry, Registry

KINDS_WITH_OPTIONS = ("scheduler", "pricer", "settlement", "product", "metric")


class ScaleOptions(Options):
    """Factors by which a scenario scales the case."""

    demand: float = Field(default=1.0, gt=0)
    """Scales fixed demand and its forecasts."""
    ramp: float = Field(default=1.0, gt=0)
    """Scales every ramp rate."""
    offer_price: float = Field(default=1.0, gt=0)
    """Scales the price of every energy offer."""


class RunOptions(MarketOptions):
    """Every option that belongs to the whole run."""

    dispatch: str | None = None
    """The scheduler of the dispatch, for each method that names none of its own."""
    scale: ScaleOptions = ScaleOptions()


def _run_keys() -> Iterator[str]:
    for name, field in RunOptions.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from (f"{name}.{inner}" for inner in type(field.default).model_fields)
        else:
            yield name


RUN_KEYS = frozenset(_run_keys())
_RELEASED_KEYS = {
    *("solver", "at_step", "dispatch", "reserve.shared_ramp", "network.losses"),
    *(f"forecast.{each}" for each in ("demand", "intermittent", "error", "intermittent_error", "seed")),
    *(f"scale.{each}" for each in ("demand", "ramp", "offer_price")),
}
"""Those of release 0.1.0. A later one may have the key of an option that a user already had."""


def run_keys(registry: Registry) -> frozenset[str]:
    """The run-wide keys, less each later one that gives way to a user's component."""
    theirs = (entry for entry in _with_options(registry) if not entry.built_in)
    return RUN_KEYS - ({key for entry in theirs for key in entry.option_keys} - _RELEASED_KEYS)


def run_options(values: Mapping[str, Any], keys: frozenset[str]) -> RunOptions:
    """Build from those of the dotted `values` that are among the run-wide `keys`."""
    nested: dict[str, Any] = {}
    for key in values.keys() & keys:
        group, _, field = key.rpartition(".")
        (nested.setdefault(group, {}) if group else nested)[field] = values[key]
    try:
        return RunOptions(**nested)
    except ValidationError as error:
        raise InputError(
            *(f"The options do not fit together: {each}." for each in complaints(error))
        ) from None


def _with_options(registry: Registry) -> list[Entry]:
    return [entry for kind in KINDS_WITH_OPTIONS for entry in registry.all(kind)]


def dotted(table: Mapping[str, Any]) -> dict[str, Any]:
    """Flatten `{"mio": {"horizon": 3}}`, which is how TOML reads `mio.horizon = 3`."""
    pairs: list[tuple[str, Any]] = []
    for key, value in table.items():
        if isinstance(value, Mapping) and "." not in str(key):
            pairs += [(f"{key}.{field}", inner) for field, inner in value.items()]
        else:
            pairs.append((str(key), value))
    keys = [key for key, _ in pairs]
    if twice := sorted({key for key in keys if keys.count(key) > 1}):
        raise InputError(*(f"The option {key} is given twice. Keep one." for key in twice))
    return {key: _plain(value) for key, value in pairs}


def _plain(value: Any) -> Any:
    """Python's own types in place of NumPy's, tuples and ranges."""
    if isinstance(value, list | tuple | range):
        return [_plain(each) for each in value]
    return value.tolist() if hasattr(value, "tolist") else value


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Read the command line's `KEY=VALUE` pairs. A value is TOML, a bare list such as `5,10`, or text."""
    pairs = [setting.partition("=") for setting in settings]
    if bad := ["".join(pair) for pair in pairs if not (pair[0].strip() and pair[1])]:
        raise InputError(*(f"--set {each}: write it as KEY=VALUE, such as mio.horizon=6." for each in bad))
    return {key.strip(): _parse_value(text.strip()) for key, _, text in pairs}


def _parse_value(text: str) -> Any:
    for spelling in (text, f"[{text}]") if "," in text else (text,):
        try:
            return tomllib.loads(f"value = {spelling}")["value"]
        except tomllib.TOMLDecodeError:
            continue
    return text


def spelt(value: Any) -> str:
    """A value as one would type it after `--set`."""
    return value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)


def complaints(error: ValidationError, field: str | None = None) -> list[str]:
    """Pydantic's findings as phrases, about one field or about all."""
    phrases = []
    for each in error.errors():
        phrase = each["msg"].removeprefix("Value error, ").replace("Input should", "it should").rstrip(".")
        phrase = phrase.replace("a valid tuple", "a list in brackets")
        if field is None:
            phrases.append(f"{each['loc'][0]}: {phrase}" if each["loc"] else phrase)
        elif each["loc"][:1] == (field,):
            phrases.append(phrase)
    return phrases


class OptionChecker:
    """Checks one option at a time, so that each problem is reported with its source."""

    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self._entries = _with_options(registry)
        self._run_keys = run_keys(registry)

    def check(self, key: str, value: Any) -> Any:
        """The value, with a quoted number or boolean as what it means. Raises `InputError` for a bad one."""
        group, _, field = key.rpartition(".")
        models: list[type[BaseModel]] = [
            entry.component_class
            for entry in self._entries
            if entry.name == group and field in entry.component_class.model_fields
        ]
        if key in self._run_keys:
            models.append(type(RunOptions.model_fields[group].default) if group else RunOptions)
        if not models:
            raise InputError(f"there is no option {key!r}. {self._nearest(key)}")
        for model in models:
            meant, phrases = _read(model, field, value)
            if phrases:
                several = isinstance(value, list) and not any(_read(model, field, each)[1] for each in value)
                hint = (
                    " To try several values, list them under a study's [sweep]." if several and value else ""
                )
                raise InputError(f"{key} cannot be {spelt(value)!r}: {', or '.join(phrases)}.{hint}")
        if key == "dispatch" and value is not None:
            self._registry.get("scheduler", value)
        return meant

    def _nearest(self, key: str) -> str:
        if key in Settings.model_fields:
            return "It is a setting of the case: put it in case.toml, above any [table]."
        known = {*RUN_KEYS, *(each for entry in self._entries for each in entry.option_keys)}
        group, _, field = key.rpartition(".")
        if siblings := [each for each in known if group and each.startswith(f"{group}.")]:
            hint = suggestion(field, [each.removeprefix(f"{group}.") for each in siblings])
            listed = f"{group} has: {', '.join(sorted(siblings))}."
            return suggestion(key, siblings) if hint.startswith("Did") else listed
        if namesakes := [each for each in known if each.endswith(f".{field}")]:
            return suggestion(key, namesakes)
        return suggestion(key, known)


def _read(model: type[BaseModel], field: str, value: Any) -> tuple[Any, list[str]]:
    """What a value means, and what is wrong with it."""
    try:
        meant = getattr(model(**{field: value}), field)
    except ValidationError as error:
        return value, list(dict.fromkeys(complaints(error, field)))
    except InputError:
        return value, []  # A rule about several options is judged when they are all known.
    # Pydantic would read `true` as the number 1.
    if isinstance(value, bool) and not isinstance(meant, bool):
        return value, ["it should be a number"]
    return meant if isinstance(value, str) and isinstance(meant, int | float) else value, []
