"""The prices of one interval."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ramplab.arrays import Floats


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
        )
