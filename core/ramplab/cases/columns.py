"""How an input column is declared. Reading, scaling, saving, hashing and the manual follow from it."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any, Literal, Self, dataclass_transform

import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.stepped import Stepped, times
from ramplab.size_caps import MAX_MAGNITUDE
from ramplab.tabular.parse_dates import ZONE_HOURS

Measure = Literal["MW", "MWh", "MW/min", "$/MWh", "$/h", "$", "minutes", "hours", "share", "pu"]
Quantity = Literal["name", "text", "flag", "number", "time"] | Measure
"""A `name` is what other tables call the row."""

ANY = -np.inf
_MONEY = ("$", "cad", "eur", "gbp", "aud", "nzd", "us$", "c$", "ca$", "a$", "nz$")
_CENTS = ("¢", "c", "ct", "cent", "€ cent", "p", "pence")
_SPANS = {"min": 1, "minute": 1, "h": 60, "hr": 60, "hour": 60} | {f"{n}min": n for n in (5, 10, 15, 30)}
_SIZES = {"MW": (1, 1), "kW": (1, 1000), "GW": (1000, 1)}
UNITS: Mapping[Quantity, Mapping[str, tuple[float, float]]] = {
    "MW": _SIZES,
    "MWh": {f"{size}h": factor for size, factor in _SIZES.items()},
    "MW/min": {
        f"{size}/{span}": (times, over * minutes)
        for size, (times, over) in (_SIZES | {"%": (1, 1), "": (1, 1)}).items()
        for span, minutes in _SPANS.items()
    }
    | {"MW min": (1, 1), "MW/s": (60, 1)},
    "$/MWh": {f"{money}{per}": (1, 1) for money in _MONEY for per in ("/MWh", "", "/MW", " MWh")}
    | {f"{money}/kWh": (1000, 1) for money in _MONEY}
    | {f"{cent}/kWh": (10, 1) for cent in _CENTS}
    | {"/MWh": (1, 1)},
    "$/h": {f"{money}/{hour}": (1, 1) for money in _MONEY for hour in ("h", "hr", "hour")},
    "$": dict.fromkeys(_MONEY, (1, 1)),
    "minutes": {"min": (1, 1), "minutes": (1, 1), "h": (60, 1), "hours": (60, 1)},
    "hours": {"h": (1, 1), "hours": (1, 1), "min": (1, 60), "minutes": (1, 60)},
    "share": dict.fromkeys(("%", "pu", "fraction"), (1, 1)),
    "pu": {"pu": (1, 1), "per unit": (1, 1)},
    "time": dict.fromkeys(["local", *(zone for zone in ZONE_HOURS if zone != "z")], (1, 1)),
}
"""The units that a header may end with, and what to multiply and divide by to reach ours."""


@dataclass(frozen=True)
class Column:
    name: str
    quantity: Quantity
    help: str
    spellings: str = ""
    """Other headers, separated by commas."""
    required: bool = False
    low: float = 0.0
    high: float = MAX_MAGNITUDE
    whole: bool = False
    blank: float = np.nan
    """The number that a blank cell stands for. With inf, a cell may say `inf` too."""
    like: str = ""
    """The column whose value a blank cell takes, ahead of `blank`."""
    choices: tuple[str, ...] = ()
    """The words that it may hold. A blank is the first."""
    refers: str = ""
    """The table whose names it holds. Its array is of indices into them, with −1 for a blank."""
    varies: bool = False
    """Whether it may change in time: from row to row of its table or, for a unit, in `availability`."""
    scale: Literal["", "ramp", "offer_price", "capacity"] = ""
    """The factor of a sweep that multiplies it."""
    since: int = 1
    """The first case format that has it."""

    @property
    def needed(self) -> "Column":
        return replace(self, required=True)

    @property
    def headers(self) -> list[str]:
        return [self.name, *filter(None, self.spellings.split(", "))]


def column(quantity: Quantity, help: str, spellings: str = "", *, name: str = "", **rules: Any) -> Any:
    """Declare a field of a `Record` to be a column, headed by the field's name unless it has another."""
    spec = Column(name, quantity, help, spellings, **rules)
    later = spec.since > 1
    return field(default=None if later else MISSING, kw_only=later, metadata={"column": spec})


def table(record: "type[Record]", help: str, *, since: int = 1, **rules: Any) -> Any:
    """Declare a field of the case to be a table of that name, with the record's columns."""
    schema = {"record": record, "help": help, "since": since, **rules}
    return field(default=None, kw_only=since > 1, metadata={"table": schema})


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field, column))
@dataclass(frozen=True, eq=False)
class Record:
    """A table as a frozen dataclass, with an array for each column."""

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, eq=False)(cls)

    def __post_init__(self) -> None:
        for each in fields(self):
            if "column" in each.metadata and getattr(self, each.name) is None:
                object.__setattr__(self, each.name, self.default(each.name))

    @classmethod
    def columns(cls) -> dict[str, Column]:
        """By attribute."""
        found = {each.name: each.metadata["column"] for each in fields(cls) if "column" in each.metadata}
        return {attribute: replace(spec, name=spec.name or attribute) for attribute, spec in found.items()}

    def default(self, attribute: str) -> Any:
        """What an attribute holds if its column is left out."""
        columns = self.columns()
        spec, count = columns[attribute], len(getattr(self, next(iter(columns))))
        if like := [other for other, each in columns.items() if each.name == spec.like]:
            return getattr(self, like[0])
        if spec.quantity in ("name", "text") and not spec.refers:
            return (spec.choices[:1] or ("",)) * count
        values = np.full(
            count, -1 if spec.refers else False if spec.quantity == "flag" else float(spec.blank)
        )
        return Stepped(values) if self.__dataclass_fields__[attribute].type is Stepped else values

    def scaled(self, scale: str, factor: float | Floats) -> Self:
        """With every column of this `scale` multiplied, by one factor or by one for each row."""
        old = {name: getattr(self, name) for name, spec in self.columns().items() if spec.scale == scale}
        new = {
            name: it.scaled(factor) if isinstance(it, Stepped) else times(it, factor)
            for name, it in old.items()
        }
        return replace(self, **new)
