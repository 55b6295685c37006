"""The options whose keys name a group or a unit, such as `declare.groups.gas.markup`."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ramplab.arrays import Bools, Floats
from ramplab.cases.model import Units
from ramplab.errors import InputError, suggestion
from ramplab.problems import quoted

_START = re.compile(r"(scale|declare)\.(groups|units)(\.|$)")


def is_named(key: str) -> bool:
    return bool(_START.match(key))


def flattened(table: Mapping[str, Any], within: str = "") -> Iterator[tuple[str, Any]]:
    """Dotted keys from `{"mio": {"horizon": 3}}`, which is how TOML reads `mio.horizon = 3`."""
    for inner, value in table.items():
        key = f"{within}{inner}"
        if isinstance(value, Mapping) and (is_named(key) or "." not in key):
            yield from flattened(value, f"{key}.")
        else:
            yield re.sub(r'\."(.*)"\.', r".\1.", key) if is_named(key) else key, value


def split_key(key: str) -> tuple[str, str, str]:
    """Such as `declare.groups`, `gas` and `markup`. The name may have dots of its own."""
    verb, axis, rest = [*key.split(".", 2), ""][:3]
    name, _, field = rest.rpartition(".")
    return f"{verb}.{axis}", name, field


def members(units: Units, key: str) -> Bools:
    """[unit]: those that the key names."""
    start, name, _ = split_key(key)
    what, names = ("group", units.group) if start.endswith("groups") else ("unit", units.name)
    if name not in names:
        raise InputError(f"{key}: the case has no {what} {quoted(name)}. {suggestion(name, set(names))}")
    return np.array([each == name for each in names])


def by_unit(units: Units, named: Mapping[str, float], verb: str, field: str, default: float) -> Floats:
    """[unit]: the value of an option such as `declare` … `markup`. A unit's own replaces its group's."""
    values = np.full(len(units), default, float)
    for key in sorted(named, key=lambda key: key.startswith(f"{verb}.units.")):
        if key.startswith(f"{verb}.") and key.endswith(f".{field}"):
            values[members(units, key)] = named[key]
    return values
