"""Numbers as a report prints them: rounded sensibly, with their units."""

import math
from collections.abc import Iterable
from typing import Self

from ramplab.arrays import TOLERANCE_PRICE
from ramplab.errors import InputError
from ramplab.wording import dollars, fixed

HALF_CENT = 0.005
_MOST_DIGITS = 50
_SHARES = ("share", "1")


def digits_for(values: Iterable[float], units: str) -> int:
    """The decimals that suit these values when they are shown together."""
    finite = [abs(float(value)) for value in values if math.isfinite(value)]
    largest = max(finite, default=0.0)
    if units.startswith("$/MW"):
        return 2
    if units in (*_SHARES, "%"):
        return 1
    if largest >= 1000 or all(abs(value - round(value)) < 1e-6 for value in finite):
        return 0
    if units.startswith("$"):
        return 2
    most = 1 if largest >= 100 else 2 if largest >= 0.1 else 4
    exact = (d for d in range(1, most) if all(abs(value - round(value, d)) < 1e-6 for value in finite))
    return next(exact, most)


def bare(value: float, units: str = "", digits: int | None = None, *, signed: bool = False) -> str:
    """The number alone, for a cell whose heading has the unit."""
    digits = digits_for([value], units) if digits is None else digits
    if abs(digits) > _MOST_DIGITS:
        raise InputError(f"a number has at most {_MOST_DIGITS} decimals, not {digits}.")
    return fixed(value * shown_scale(units), digits, signed=signed)


def with_units(value: float, units: str = "", digits: int | None = None, *, signed: bool = False) -> str:
    """The number as a sentence has it: "−$7.76/MWh", "125 MW", "3.4%"."""
    digits = digits_for([value], units) if digits is None else digits
    text = bare(value, units, digits, signed=signed)
    if math.isnan(value) or not units:
        return text
    if units.startswith("$"):
        return dollars(value, digits, signed=signed) + units[1:]
    return f"{text}%" if shown_units(units) == "%" else f"{text}\u00a0{units}"


def shown_units(units: str) -> str:
    return "%" if units in _SHARES else units


def shown_scale(units: str) -> float:
    """What a value is multiplied by to be in its `shown_units`."""
    return 100.0 if units in _SHARES else 1.0


class Quantity(float):
    """A number that prints with its units."""

    units: str
    interval_hours: float

    def __new__(cls, value: float, units: str = "", interval_hours: float = math.nan) -> Self:
        quantity = super().__new__(cls, value)
        quantity.units, quantity.interval_hours = units, interval_hours
        return quantity

    def __str__(self) -> str:
        return with_units(self, self.units)

    def __abs__(self) -> "Quantity":
        return Quantity(abs(float(self)), self.units, self.interval_hours)

    def __neg__(self) -> "Quantity":
        return Quantity(-float(self), self.units, self.interval_hours)


class Difference(Quantity):
    """A difference from the baseline, with its confidence interval where there are several seeds."""

    _ends: tuple[float, float]

    @classmethod
    def of(cls, value: float, low: float, high: float, units: str) -> Self:
        difference = cls(value, units)
        difference._ends = low, high
        return difference

    @property
    def low(self) -> Quantity:
        return self._end(0)

    @property
    def high(self) -> Quantity:
        return self._end(1)

    @property
    def interval(self) -> str:
        return f"{self.low} to {self.high}"

    @property
    def significant(self) -> bool:
        return self.low > TOLERANCE_PRICE or self.high < -TOLERANCE_PRICE

    def _end(self, which: int) -> Quantity:
        if math.isnan(self._ends[which]):
            raise InputError(
                "a confidence interval needs several seeds. Sweep forecast.seed, and do not choose one."
            )
        return Quantity(self._ends[which], self.units)
