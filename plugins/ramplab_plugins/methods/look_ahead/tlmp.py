"""Temporal prices: each unit's own price includes what its ramping is worth."""

import numpy as np

from ramplab import TOLERANCE_PRICE, Clearing, Explanation, Inquiry, Method, Pricer, Prices, hookimpl

TLMP = Method(
    name="tlmp",
    title="Temporal prices (TLMP)",
    question="How should a look-ahead be priced?",
    pricer="temporal",
    description="""\
Pays each unit its own price, which includes what its ramping is worth, and needs no side payment.

Demand pays the marginal price of the real dispatch.

**Source.** Guo, Chen and Tong, *Pricing Multi-Interval Dispatch under Uncertainty*.

**Limits.** Two units at one bus can be paid differently for the same energy, and the operator's books carry
the difference.
""",
)


_MOST_NAMED = 4


class Temporal(Pricer):
    r"""Gives each unit its own price: the marginal price, plus what its ramping is worth.

    $$p_{i,t} = \lambda_t + \mu_{i,\,t \to t+1} - \mu_{i,\,t-1 \to t}$$

    λ is the marginal price at the unit's bus, and μ the net shadow price of its ramp limit. Demand pays λ.
    Reserve shares that ramp, so a unit's reserve price is lowered by the worth of the ramp that a MW takes.
    At its own prices every unit does best by following the dispatch, however wrong the forecast.

    **Source.** Guo, Chen and Tong, *Pricing Multi-Interval Dispatch under Uncertainty*.

    **Limits.** Units at one bus get different prices, and the operator keeps or funds the difference. The
    guarantee fails where a price is capped, and does not cover stored or limited energy.
    """

    name = "temporal"

    def price(self, clearing: Clearing) -> Prices:
        prices = clearing.prices(per_bus=True)
        return prices.replace(adder=clearing.ramp_prices(), reserve_adder=clearing.reserve_ramp_prices())

    def explain(self, inquiry: Inquiry) -> Explanation:
        clearing = inquiry.clearing
        size, paid = np.abs(clearing.ramp_prices()), clearing.unit_prices(inquiry.prices)
        units = [unit for unit in np.argsort(-size, kind="stable") if size[unit] > TOLERANCE_PRICE]
        if not units:
            return inquiry.marginal().saying(
                "No ramp limit has a shadow price, so no unit has a price of its own."
            )
        named = ", ".join(
            f"{clearing.case.units.name[unit]} {inquiry.dollars(paid[unit])}" for unit in units[:_MOST_NAMED]
        )
        more = f", and {len(units) - _MOST_NAMED} more" if len(units) > _MOST_NAMED else ""
        return inquiry.marginal().saying(
            f"Demand pays this. Units whose ramp limits bind have prices of their own: {named}{more}."
        )


@hookimpl
def ramplab_pricers() -> list[type[Pricer]]:
    return [Temporal]


@hookimpl
def ramplab_methods() -> list[Method]:
    return [TLMP]
