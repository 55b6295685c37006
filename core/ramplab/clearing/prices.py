"""The prices of one interval."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.model import Case


class Range(NamedTuple):
    """Every valid price lies between these. They differ when demand is exactly on a step."""

    low: float
    """What the last MW saves."""
    high: float
    """What the next MW costs."""


class ReservePrices(NamedTuple):
    """Arrays of [reserve]."""

    price: Floats
    low: Floats
    high: Floats


class BusPrices(NamedTuple):
    """How each bus's price differs from the demand-weighted one, as arrays of [bus]."""

    loss: Floats
    congestion: Floats


@dataclass(frozen=True, slots=True, eq=False)
class Prices:
    """What a pricer returns, in $/MWh and before the cap. Only `price` is needed."""

    price: float
    """The energy price; demand-weighted where prices differ by bus."""
    low: float | None = None
    """The low end of its range; None if it has no range."""
    high: float | None = None
    buses: BusPrices | None = None
    """None for one price everywhere."""
    adder: Floats | None = None
    """[unit]: what each unit is paid on top of the price where it is."""
    reserve: ReservePrices | None = None
    """None keeps the clearing's own."""
    products: Mapping[str, float] = field(default_factory=dict)
    """By requirement. One that is left out keeps the clearing's own."""
    reserve_adder: Floats | None = None
    """[unit, reserve]: what each unit is paid for reserve on top of its price."""
    unit_price: Floats | None = None
    """[unit]: all that each unit is paid for energy, whatever demand pays. NaN leaves it the usual price."""

    def replace(self, **changes: Any) -> Prices:
        """A copy with some fields changed."""
        return replace(self, **changes)

    def at_least(self, price: float) -> Prices:
        """A copy in which neither the price nor its range is below `price`."""
        low, high = (None if end is None else max(end, price) for end in (self.low, self.high))
        return Prices(
            max(self.price, price),
            low,
            high,
            self.buses,
            self.adder,
            self.reserve,
            self.products,
            self.reserve_adder,
            self.unit_price,
        )


def flaw(prices: Prices, case: Case, requirements: Collection[str] | None = None) -> str:
    """What is wrong with prices that a plugin gave, to follow "it returned"; empty if nothing is."""
    for value in (
        prices.price,
        *(end for end in (prices.low, prices.high) if end is not None),
        *prices.products.values(),
    ):
        if (
            type(value) is not float and (not isinstance(value, Real) or isinstance(value, bool))
        ) or not math.isfinite(value):
            return f"{value!r:.60} where a finite price is needed"
    for name in prices.products:
        if requirements is not None and name not in requirements:
            return f"a price in `products` for {name!r:.60}, which the method does not clear"
    units, classes = len(case.units), len(case.reserves.name) if case.reserves else 0
    paid = prices.unit_price
    for what, arrays, shape in (
        ("an adder", None if prices.adder is None else [prices.adder], (units,)),
        ("a `unit_price`", None if paid is None else [np.where(np.isnan(paid), 0, paid)], (units,)),
        ("bus prices", prices.buses, (len(case.network.bus) if case.network else 0,)),
        ("reserve prices", prices.reserve, (classes,)),
        (
            "a reserve adder",
            None if prices.reserve_adder is None else [prices.reserve_adder],
            (units, classes),
        ),
    ):
        if arrays is None:
            continue
        if arrays is prices.buses and case.network is None:
            return "bus prices for a case that has no network"
        if not all(np.shape(each) == shape and np.isfinite(each).all() for each in arrays):
            return f"{what} that should be {' × '.join(map(str, shape))} finite numbers"
    return ""
