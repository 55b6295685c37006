"""The price of a look-ahead schedule's binding interval, cleared again by itself."""

import numpy as np

from ramplab import TOLERANCE_MW, TOLERANCE_PRICE, Clearing, Explanation, Inquiry, Pricer, Prices, hookimpl


class SingleStep(Pricer):
    r"""Clears the binding interval again by itself, with each unit within ramping reach of its plan.

    $$\text{plan}_{t+1} - \text{ramp up} \le q_t \le \text{plan}_{t+1} + \text{ramp down}$$

    The high end of the price is the next MW within those limits. For the low end, the look-ahead floor is
    dropped for each unit whose current block is offered at or below the high end, since that floor is not
    what holds it. The look-ahead shapes who can move, but its costs stay out of the price.

    **Source.** *Background Information on Price Calculation Methods* (2006); *MIO Pricing in New York*
    (2005).

    **Limits.** A unit that was moved early cannot set the price, and needs a side payment. Stored or
    limited energy is priced at its offer, whatever it is worth later.
    """

    name = "single-step"

    def price(self, clearing: Clearing) -> Prices:
        held, freed = _reclear(clearing)
        if freed is held:
            return held.prices()
        high = held.price_range().high
        if freed.uses_next_mw():
            return held.prices().replace(price=high, low=min(freed.price_range().low, high))
        return freed.prices().replace(high=max(high, freed.price_range().low))

    def explain(self, inquiry: Inquiry) -> Explanation:
        held, freed = _reclear(inquiry.clearing)
        return inquiry.marginal(held if freed.uses_next_mw() else freed).after(
            "The interval is cleared again by itself, with each unit within reach of its plan for the next."
        )


def _reclear(clearing: Clearing) -> tuple[Clearing, Clearing]:
    """The interval alone, within reach of the plan; and the same without the floors that hold nothing."""
    window = clearing.window
    if len(window) == 1:
        return (alone := clearing.reclear()), alone
    floor_mw = clearing.plan_mw[1] - window.ramp_up_mw[1]
    ceiling_mw = clearing.plan_mw[1] + window.ramp_down_mw[1]
    held = clearing.reclear(floor_mw, ceiling_mw)
    in_merit = clearing.last_offer <= held.price_range().high + TOLERANCE_PRICE
    dropped = in_merit & (floor_mw > window.lowest_mw[0] + TOLERANCE_MW)
    return held, clearing.reclear(np.where(dropped, -np.inf, floor_mw), ceiling_mw) if dropped.any() else held


@hookimpl
def ramplab_pricers() -> list[type[Pricer]]:
    return [SingleStep]
