"""Calls pricers on each clearing, in an order that lets one build on another, and checks what they return."""

from collections.abc import Callable, Sequence

from ramplab.blame import blamed, fault
from ramplab.clearing.prices import Prices, flaw
from ramplab.clearing.pricing.pricer import Pricer
from ramplab.clearing.solve.clearing import Clearing
from ramplab.clearing.solve.from_record import GivenClearing


class Panel:
    """Fresh copies of some pricers, and of those that they use, which keep their default options."""

    def __init__(self, pricers: Sequence[Pricer], find: Callable[[str], Pricer]) -> None:
        self.members: list[Pricer] = []
        self._used: dict[int, str] = {}
        originals: list[Pricer] = []

        def seat(pricer: Pricer, within: tuple[str, ...]) -> int:
            for name in pricer.uses:
                if name in within:
                    raise fault(pricer, None, f"its `uses` lead back to {name!r}.")
                self._used[seat(find(name), (*within, name))] = name
            for position, other in enumerate(originals):
                if other is pricer or (
                    _has_defaults(pricer) and _has_defaults(other) and type(other) is type(pricer)
                ):
                    return position
            originals.append(pricer)
            self.members.append(pricer.model_copy(deep=True))
            return len(originals) - 1

        self.seats = [seat(pricer, (pricer.name,)) for pricer in pricers]
        """Where each pricer that was asked for is among the members."""

    def price(self, clearing: Clearing, requirements: Sequence[str]) -> list[Prices]:
        """What every member makes of a clearing."""
        priced = []
        for seat, pricer in enumerate(self.members):
            try:
                prices = _with_the_rest(pricer.price(clearing), clearing, requirements)
                problem = flaw(prices, clearing.case, requirements)
            except (Exception, SystemExit) as error:
                raise blamed(pricer, clearing.index, error) from None
            if problem:
                raise fault(pricer, clearing.index, f"it returned {problem}.")
            if seat in self._used:
                clearing.priced[self._used[seat]] = prices
            priced.append(prices)
        return priced


def _has_defaults(pricer: Pricer) -> bool:
    return not pricer.model_fields_set


def completed(returned: Prices | float, own: Prices) -> Prices:
    """The prices, with `own`'s for reserve and products where none were given."""
    prices = returned if isinstance(returned, Prices) else Prices(returned)
    if prices.reserve is None and prices.reserve_adder is None:
        prices = prices.replace(reserve_adder=own.reserve_adder)
    return prices.replace(reserve=prices.reserve or own.reserve, products={**own.products, **prices.products})


def _with_the_rest(returned: Prices | float, clearing: Clearing, requirements: Sequence[str]) -> Prices:
    """The clearing's own prices are worked out only if they are needed."""
    prices = returned if isinstance(returned, Prices) else Prices(returned)
    lacks_reserve = prices.reserve is None and clearing.window.requirement_mw is not None
    lacks_product = bool(requirements) and any(name not in prices.products for name in requirements)
    if (lacks_reserve or lacks_product) and not (
        isinstance(clearing, GivenClearing) and clearing.given_prices is None
    ):
        return completed(prices, clearing.prices())
    return prices
