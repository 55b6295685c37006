"""The component that turns each clearing into prices."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar

from ramplab.clearing.prices import Prices
from ramplab.clearing.solve.clearing import Clearing
from ramplab.components import Component

if TYPE_CHECKING:
    from ramplab.explaining.explanation import Explanation
    from ramplab.explaining.inquiry import Inquiry


class Pricer(Component):
    """Reads each clearing in turn and prices its binding interval."""

    kind = "pricer"
    uses: ClassVar[tuple[str, ...]] = ()
    """Pricers that it builds on, by name. `clearing.prices_of(name)` has their default prices."""

    @abstractmethod
    def price(self, clearing: Clearing) -> Prices | float:
        """The interval's price in $/MWh, before the cap. With a bare number, reserve keeps its own prices."""

    def explain(self, inquiry: Inquiry) -> Explanation | None:
        """Why the price just returned is what it is, for `ramplab explain`; None for the general account."""
        return None
