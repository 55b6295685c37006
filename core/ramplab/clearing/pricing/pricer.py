"""The component that turns each clearing into prices, and how it is asked to explain one."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, ClassVar

from ramplab import wording
from ramplab.arrays import TOLERANCE_PRICE
from ramplab.blame import blame, fault
from ramplab.cases.clock import Clock
from ramplab.clearing.prices import Prices
from ramplab.clearing.pricing.explanation import Explanation, Part
from ramplab.clearing.pricing.margins import marginal_account
from ramplab.clearing.pricing.periods import Period, periods
from ramplab.clearing.solve.clearing import Clearing
from ramplab.clearing.solve.from_record import GivenClearing
from ramplab.components import Component

TOLERANCE_SUM = 1e-4
"""How far parts may be from their price, in $/MWh: room for an interior-point solver's last digits."""


class Pricer(Component):
    """Reads each clearing in turn and prices its binding interval."""

    kind = "pricer"
    uses: ClassVar[tuple[str, ...]] = ()
    """Pricers that it builds on, by name. `clearing.prices_of(name)` has their default prices."""
    restate_minutes: ClassVar[Any] = 60
    """The length of the periods that `restate` is given, which must divide a day. May be a property."""

    @abstractmethod
    def price(self, clearing: Clearing) -> Prices | float:
        """The interval's price in $/MWh, before the cap. With a bare number, reserve keeps its own prices."""

    def restate(self, period: Period) -> Iterable[Prices | float] | Prices | float:
        """The final prices of a period that has just ended: one for each interval, or one for them all.

        Reserve and products keep their prices unless they are given. By default nothing is restated.
        """
        return period.prices

    def explain(self, inquiry: Inquiry) -> Explanation | None:
        """Why the price just returned is what it is, for `ramplab explain`; None for the general account."""
        return None


def periods_of(pricer: Pricer, clock: Clock, index: int) -> list[range]:
    """The periods that a pricer restates on an interval's day; none if it restates nothing."""
    if type(pricer).restate is Pricer.restate:
        return []
    with blame(pricer):
        minutes = pricer.restate_minutes
    if not isinstance(minutes, Real) or not float(minutes) > 0 or 1440 % float(minutes):
        raise fault(
            pricer,
            None,
            f"its `restate_minutes` is {minutes!r:.60}. Give a number that divides a day's 1,440 minutes. "
            "To look back further, keep what you need in an attribute that starts with an underscore.",
        )
    return periods(clock, index, float(minutes))


def period_around(pricer: Pricer, clock: Clock, index: int) -> range:
    """The intervals whose prices are final at the same moment as this one's."""
    return next((each for each in periods_of(pricer, clock, index) if index in each), range(index, index + 1))


class Inquiry:
    """The question put to `Pricer.explain`, just after the pricer has priced the clearing."""

    def __init__(
        self, clearing: Clearing, prices: Prices, earlier: Sequence[Clearing], used: Mapping[str, Pricer]
    ) -> None:
        self.clearing = clearing
        """The clearing that was priced."""
        self.prices = prices
        """What the pricer returned for it, before the cap."""
        self.earlier = earlier
        """For a pricer that keeps state, the earlier clearings that reach this interval, oldest first."""
        self._used = used

    def marginal(self, clearing: Clearing | None = None, step: int = 0) -> Explanation:
        """The account of a marginal price: by default this interval's, or any step's of any clearing."""
        return marginal_account(self.clearing if clearing is None else clearing, step)

    def of(self, pricer: str) -> Explanation:
        """The account of another pricer, which must be named in `uses`."""
        prices = self.clearing.prices_of(pricer)
        return account(self._used[pricer], Inquiry(self.clearing, prices, self.earlier, self._used))

    @staticmethod
    def dollars(price: float) -> str:
        """A price as ramplab's own sentences write it, such as `−$960`."""
        return wording.dollars(price)

    @staticmethod
    def mw(power_mw: float) -> str:
        """Likewise power, such as `72.62 MW`."""
        return wording.megawatts(power_mw)


def account(pricer: Pricer, inquiry: Inquiry) -> Explanation:
    """The pricer's own account, checked, or else the general one."""
    index, price = inquiry.clearing.index, inquiry.prices.price
    with blame(pricer, index):
        given = pricer.explain(inquiry)
    if given is None:
        return _general(pricer, inquiry)
    if not _is_sound(given):
        raise fault(
            pricer,
            index,
            f"its `explain` returned {given!r:.80}. Return None, or an Explanation with a list of "
            "Part(label, price) and a list of sentences.",
        )
    if abs(given.price - price) > TOLERANCE_SUM:
        raise fault(
            pricer, index, f"the parts of its explanation add up to {given.price:g}, not to {price:g}."
        )
    return given


def _is_sound(given: object) -> bool:
    return (
        isinstance(given, Explanation)
        and isinstance(given.parts, list | tuple)
        and isinstance(given.lines, list | tuple)
        and all(isinstance(line, str) for line in given.lines)
        and all(
            isinstance(part, Part) and isinstance(part.price, Real) and math.isfinite(part.price)
            for part in given.parts
        )
    )


def _general(pricer: Pricer, inquiry: Inquiry) -> Explanation:
    """The marginal price, and whatever the pricer adds to it."""
    clearing, price = inquiry.clearing, inquiry.prices.price
    silent = f"The pricer {pricer.name} gives no account of its own."
    if isinstance(clearing, GivenClearing) and clearing.given_prices is None:
        return Explanation((Part(f"Set by the pricer {pricer.name}", price),), (silent,))
    marginal = inquiry.marginal()
    if abs(gap := price - clearing.prices().price) <= TOLERANCE_PRICE:
        return marginal
    side = "above" if gap > 0 else "below"
    return marginal.plus(f"The adjustment by the pricer {pricer.name}", gap).saying(
        f"{silent} Its price is {wording.dollars(abs(gap))} {side} that marginal price."
    )
