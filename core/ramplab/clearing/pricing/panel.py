"""Calls pricers on each clearing, in an order that lets one build on another, and checks what they return."""

import math
from collections.abc import Callable, Sequence
from numbers import Real

import numpy as np

from ramplab.blame import blamed, fault
from ramplab.cases.model import Case
from ramplab.clearing.prices import Prices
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
        priced = []
        for seat, pricer in enumerate(self.members):
            try:
                prices = _completed(pricer.price(clearing), clearing, requirements)
                problem = _problem(prices, clearing.case)
            except (Exception, SystemExit) as error:
                raise blamed(pricer, clearing.index, error) from None
            if problem:
                raise fault(pricer, clearing.index, f"it returned {problem}.")
            if seat in self._used:
                clearing.priced[self._used[seat]] = prices
            priced.append(prices)
        return [priced[seat] for seat in self.seats]


def _has_defaults(pricer: Pricer) -> bool:
    return not pricer.model_fields_set


def _completed(returned: Prices | float, clearing: Clearing, requirements: Sequence[str]) -> Prices:
    """The prices, with the clearing's own for reserve and products where the pricer gave none."""
    prices = returned if isinstance(returned, Prices) else Prices(returned)
    lacks_reserve = prices.reserve is None and clearing.window.requirement_mw is not None
    lacks_product = bool(requirements) and any(name not in prices.products for name in requirements)
    if (lacks_reserve or lacks_product) and not (
        isinstance(clearing, GivenClearing) and clearing.given_prices is None
    ):
        own = clearing.prices()
        return prices.replace(
            reserve=prices.reserve or own.reserve, products={**own.products, **prices.products}
        )
    return prices


def _problem(prices: Prices, case: Case) -> str:
    for value in (
        prices.price,
        *(end for end in (prices.low, prices.high) if end is not None),
        *prices.products.values(),
    ):
        if (
            type(value) is not float and (not isinstance(value, Real) or isinstance(value, bool))
        ) or not math.isfinite(value):
            return f"{value!r:.60} where a finite price is needed"
    units, classes = len(case.units), len(case.reserves.name) if case.reserves else 0
    for what, arrays, shape in (
        ("an adder", None if prices.adder is None else [prices.adder], (units,)),
        ("bus prices", prices.buses, (len(case.network.bus) if case.network else 0,)),
        ("reserve prices", prices.reserve, (classes,)),
        (
            "a reserve adder",
            None if prices.reserve_adder is None else [prices.reserve_adder],
            (units, classes),
        ),
    ):
        if arrays is not None and not all(
            np.shape(each) == shape and np.isfinite(each).all() for each in arrays
        ):
            return f"{what} that should be {' × '.join(map(str, shape))} finite numbers"
    return ""
