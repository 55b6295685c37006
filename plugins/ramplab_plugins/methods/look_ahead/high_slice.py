"""High slice: the dearest generator that is running by choice sets the price."""

import numpy as np

from ramplab import (
    TOLERANCE_MW,
    TOLERANCE_PRICE,
    Clearing,
    Explanation,
    Floats,
    Inquiry,
    Method,
    Part,
    Pricer,
    Prices,
    hookimpl,
)

HIGH_SLICE = Method(
    name="high-slice",
    title="High slice",
    question="How should a look-ahead be priced?",
    market="mio",
    pricer="high-slice",
    settlements=["cmsc", "make-whole"],
    default=True,
    description="""\
Plans ahead, then lets the dearest generator that is running by choice set the price.

A generator counts unless it is held at its minimum or is ramping down. The price is never below the MIO
incremental one.

**Source.** *Background Information on Price Calculation Methods* (2006).

**Limits.** Cheap units that are held back to make room see a price above their offers, and are not paid for
it.
""",
)


class HighSlice(Pricer):
    r"""The dearest block in use on a generator that is above its floor and not ramping down, if higher.

    $$p = \max(\text{single-step price},\ \text{dearest such block})$$

    **Source.** *Background Information on Price Calculation Methods* (2006).

    **Limits.** It is not the cost of any marginal MW, so cheaper units that are held back want to run more.
    A unit that runs only to hold reserve can set it. Reserve keeps its single-step prices.
    """

    name = "high-slice"
    uses = ("single-step",)

    def price(self, clearing: Clearing) -> Prices:
        return clearing.prices_of("single-step").at_least(float(_slices(clearing).max()))

    def explain(self, inquiry: Inquiry) -> Explanation:
        clearing, single = inquiry.clearing, inquiry.of("single-step")
        offers = _slices(clearing)
        if (offer := float(offers.max())) <= single.price + TOLERANCE_PRICE:
            return single.after(
                "No generator that is running by choice is dearer than the single-step price."
            )
        unit = clearing.case.units.name[offers.argmax()]
        line = (
            f"{unit} sets the price: its {inquiry.dollars(offer)} block is the dearest in use on a "
            "generator that is above its floor and not ramping down. "
            f"The single-step price is only {inquiry.dollars(single.price)}."
        )
        return Explanation([Part(f"The highest slice, on {unit}", offer)], [line])


def _slices(clearing: Clearing) -> Floats:
    """[unit]: the dearest block in use on each generator that counts; −inf for the others."""
    above_floor = clearing.output_mw > clearing.window.floor_mw[0] + TOLERANCE_MW
    falling = clearing.output_mw < clearing.previous_mw - TOLERANCE_MW
    return np.where(clearing.case.units.is_generator & above_floor & ~falling, clearing.last_offer, -np.inf)


@hookimpl
def ramplab_pricers() -> list[type[Pricer]]:
    return [HighSlice]


@hookimpl
def ramplab_methods() -> list[Method]:
    return [HIGH_SLICE]
