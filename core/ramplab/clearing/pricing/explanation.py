"""The account of one price."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple


class Part(NamedTuple):
    """A share of a price."""

    label: str
    """What it is for, in plain words."""
    price: float
    """In $/MWh."""


class Slice(NamedTuple):
    """Some MW of a supply stack. A load supplies by going without, at its bid."""

    unit: str
    group: str
    price: float
    mw: float
    state: Literal["must-run", "scheduled", "spare", "out-of-reach"]
    """Ramp or a minimum decides the first and the last. The clearing chose between the other two."""
    held: str
    """Why it runs above the price or is idle below it; otherwise empty. It is the first that applies of
    `given`, `off`, `path`, `run`, `intertie`, `minimum`, `ramp`, `constraint`, `link`, `line`, `losses`,
    `reserve`, `product`, `look-ahead` and `energy`; or `demand` if the price is not the marginal one."""


@dataclass(frozen=True)
class Explanation:
    """Why a price is what it is. A pricer gives `parts` and `lines`, and ramplab fills in the rest."""

    parts: Sequence[Part]
    """They add up to the price."""
    lines: Sequence[str] = ()
    """Sentences of plain text."""
    method: str = ""
    interval: int = 0
    """From 1."""
    low: float = math.nan
    """The low end of the price's range."""
    high: float = math.nan
    agrees: bool = True
    """Whether solving again gave the result's own price and schedule. If not, the first line says so."""
    stack: Sequence[Slice] = ()
    """The supply stack of the method's market schedule, cheapest first."""
    demand_mw: float = math.nan
    """What the stack has to meet: fixed demand, losses, and all that loads and storage bid for."""

    @property
    def price(self) -> float:
        """The sum of the parts, in $/MWh."""
        return round(math.fsum(part.price for part in self.parts), 9) + 0.0

    def plus(self, label: str, price: float) -> Explanation:
        """A copy with one more part."""
        return replace(self, parts=(*self.parts, Part(label, float(price))))

    def saying(self, *lines: str) -> Explanation:
        """A copy with more sentences at the end."""
        return replace(self, lines=(*self.lines, *lines))

    def after(self, *lines: str) -> Explanation:
        """A copy with more sentences at the start."""
        return replace(self, lines=(*lines, *self.lines))
