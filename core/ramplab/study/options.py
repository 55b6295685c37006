"""Options by dotted key: reading them, and checking each against the model that declares it."""

import json
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pydantic import BaseModel, Field, ValidationError

from ramplab.cases.model import Case
from ramplab.cases.named_options import flattened, is_named, members, split_key
from ramplab.cases.settings import Settings
from ramplab.clearing.inputs.options import MarketOptions
from ramplab.components import Options
from ramplab.errors import InputError, suggestion
from ramplab.plugins.registry import Entry, Registry
from ramplab.size_caps import MAX_MAGNITUDE

KINDS_WITH_OPTIONS = (
    "scheduler",
    "pricer",
    "settlement",
    "product",
    "committer",
    "day-ahead pricer",
    "metric",
)


class ScaleOptions(Options):
    """Factors by which a scenario scales the case."""

    demand: float = Field(default=1.0, gt=0, title="Multiple of demand")
    """Scales fixed demand and its forecasts."""
    ramp: float = Field(default=1.0, gt=0, title="Multiple of ramp rates")
    """Scales every ramp rate."""
    offer_price: float = Field(default=1.0, gt=0, title="Multiple of offers")
    """Scales the price of every energy offer."""


class NamedScale(ScaleOptions):
    """The same, with the options that name a group or a unit. They decide the case that is cleared."""

    named: tuple[tuple[str, float], ...]


class GroupScale(Options):
    ramp: float = Field(default=1.0, gt=0, le=MAX_MAGNITUDE, title="Multiple of ramp rates")
    """Scales the group's real ramp rates."""
    offer_price: float = Field(default=1.0, gt=0, le=MAX_MAGNITUDE, title="Multiple of offers")
    """Scales the group's energy offers and their true costs."""
    capacity: float = Field(default=1.0, ge=0, le=MAX_MAGNITUDE, title="Multiple of capacity")
    """Scales the MW of the group's offers, limits and profiles, and its limits on energy."""


class Declaration(Options):
    markup: float = Field(default=0.0, ge=-1, le=MAX_MAGNITUDE, title="Markup on offers")
    """The market is told offers raised by this share of their size. Costs stay true."""
    ramp: float = Field(default=1.0, gt=0, le=1, title="Share of ramp declared")
    """The market is told this share of the ramp rate."""


class SampleOptions(Options):
    """Which days of a long case are run."""

    days: int | None = Field(default=None, ge=1)
    """Run only this many days: one at random from each of as many equal stretches of the case."""
    seed: int = Field(default=0, ge=0, lt=2**32)
    """Chooses those days."""
    warm_up_days: int = Field(default=1, ge=1)
    """Solved before each of them, from a start at which units are free to be anywhere, and then left out."""


NAMED: Mapping[str, type[Options]] = {
    "scale.groups": GroupScale,
    "declare.groups": Declaration,
    "declare.units": Declaration,
}
"""The options that follow each start of a key, and a name."""


class RunOptions(MarketOptions):
    """Every option that belongs to the whole run."""

    dispatch: str | None = None
    """The scheduler of the dispatch, for each method that names none of its own."""
    committer: str | None = None
    """What commits units a day ahead, in place of the least-cost commitment."""
    mip_gap: float = Field(default=0.01, ge=0, lt=1, title="Gap allowed in the commitment")
    """The share of its cost by which a commitment may miss the cheapest."""
    scale: ScaleOptions = ScaleOptions()
    sample: SampleOptions = SampleOptions()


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
    """Build from those of the dotted `values` that are among the run-wide `keys`, or name a group or unit."""
    nested: dict[str, Any] = {}
    for key in values.keys() & keys:
        group, _, field = key.rpartition(".")
        (nested.setdefault(group, {}) if group else nested)[field] = values[key]
    try:
        if named := sorted((key, float(each)) for key, each in values.items() if _alters(key, each)):
            nested["scale"] = NamedScale(**nested.get("scale", {}), named=tuple(named))
        return RunOptions(**nested)
    except ValidationError as error:
        raise InputError(
            *(f"The options do not fit together: {each}." for each in complaints(error))
        ) from None


def _alters(key: str, value: Any) -> bool:
    """A group at its default leaves the case as it is. A unit at its default overrides its group."""
    if not is_named(key):
        return False
    start, _, field = split_key(key)
    return start.endswith("units") or float(value) != NAMED[start].model_fields[field].default


def _with_options(registry: Registry) -> list[Entry]:
    return [entry for kind in KINDS_WITH_OPTIONS for entry in registry.all(kind)]


def dotted(table: Mapping[str, Any]) -> dict[str, Any]:
    """Options by dotted key, however they were nested."""
    pairs = list(flattened(table))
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

    def __init__(self, registry: Registry, case: Case | None = None) -> None:
        self._registry, self._case = registry, case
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
        if is_named(key):
            models = [self._named_model(key)]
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
        if key in ("dispatch", "committer") and value is not None:
            self._registry.get("scheduler" if key == "dispatch" else key, value)
        return meant

    def _named_model(self, key: str) -> type[BaseModel]:
        start, name, field = split_key(key)
        if not (name and start in NAMED and field in NAMED[start].model_fields):
            raise InputError(f"there is no option {key!r}. {_named_keys(key)}")
        if self._case is not None:
            members(self._case.units, key)
        return NAMED[start]

    def _nearest(self, key: str) -> str:
        if key.startswith(("declare.", "scale.group", "scale.unit")):
            return _named_keys(key)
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


def option_title(key: str, registry: Registry) -> str:
    """An option in words: its field's `title`, or else its key spelt out."""
    group, _, field = key.rpartition(".")
    models: list[Any] = [each.component_class for each in _with_options(registry) if each.name == group]
    if is_named(key):
        start, group, field = split_key(key)
        return f"{NAMED[start].model_fields[field].title}: {group}"
    if not models and key in RUN_KEYS:
        models = [type(RunOptions.model_fields[group].default) if group else RunOptions]
    titles = (each.model_fields[field].title for each in models if field in each.model_fields)
    words = field.replace("_", " ").capitalize()
    return next(filter(None, titles), f"{words} ({group})" if group else words)


def placeholder(start: str) -> str:
    """Such as `scale.groups.GROUP.`"""
    return f"{start}.{start.partition('.')[2][:-1].upper()}."


def _named_keys(like: str) -> str:
    keys = [placeholder(start) + field for start, model in NAMED.items() for field in model.model_fields]
    return f"Choose from: {', '.join(key for key in keys if key[:5] == like[:5])}."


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
