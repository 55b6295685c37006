"""A flexible ramp product, and the payment for its awards."""

import numpy as np
from pydantic import Field

from ramplab import (
    Floats,
    Formulation,
    InputError,
    Ledger,
    Method,
    Product,
    Settlement,
    Use,
    Window,
    hookimpl,
    suggestion,
)

FLEX_RAMP = Method(
    name="flex-ramp",
    title="Flexible ramp product",
    question="Should ramp be paid for beside the price?",
    dispatch=Use("myopic", ramp_multiplier=1, ramp_limits=True, start_from="schedule"),
    products=["flex-ramp"],
    pricer=Use("marginal", per_bus=True),
    settlements=["ramp-award", "make-whole"],
    description="""\
Dispatches one interval at a time, and buys the ability to ramp into the next as a separate product.

Units are paid for energy and for their ramp awards, and any loss left is made whole.

**Source.** The flexible ramping products of the Californian and Midcontinent markets, simplified.

**Limits.** It has its own dispatch, so its costs differ from the other methods' for physical reasons too.
That dispatch follows `myopic.minimum`, which ignores minimum outputs unless it is set.
""",
)


class FlexRamp(Product):
    r"""Buys the ability to ramp up and down into the next interval.

    $$\text{up requirement} = \max(0,\ \Delta + \text{margin}) \qquad
    \text{down requirement} = \max(0,\ -\Delta + \text{margin})$$

    Δ is the forecast change in demand. A unit's award is limited by its ramp over one interval and by its
    room, after reserve. Awards are free to offer, so the price is the profit that units give up to hold them.

    **Source.** The flexible ramping products of the Californian and Midcontinent markets, simplified.

    **Limits.** The requirement follows demand alone, not wind or solar, and ignores the network. A shortfall
    costs as much as a missing MW of reserve, with no demand curve. Interties get no award.
    """

    name = "flex-ramp"
    requirements = ("ramp-up", "ramp-down")

    margin_mw: float = Field(0.0, ge=0)
    """Added to both requirements, for uncertainty."""

    def build(self, model: Formulation) -> None:
        up_mw = model.variable("ramp-up", upper=model.interval_ramp_mw[0])
        down_mw = model.variable("ramp-down", upper=model.interval_ramp_mw[1])
        model.constrain("room to ramp up", up_mw <= model.headroom_mw)
        model.constrain("room to ramp down", down_mw <= model.footroom_mw)

        def rise_mw(window: Window) -> Floats:
            return model.forecast_mw(window) - window.demand_mw

        model.require("ramp-up", up_mw, lambda window: np.maximum(self.margin_mw + rise_mw(window), 0))
        model.require("ramp-down", down_mw, lambda window: np.maximum(self.margin_mw - rise_mw(window), 0))


class RampAward(Settlement):
    r"""Ramp awards: capability held for the next interval is paid its requirement's shadow price.

    $$\text{credit} = \sum_{\text{requirements}} \text{award} \times \text{price} \times \text{hours}$$

    **Definition.** The award is the MW that the dispatch holds on the unit for the requirement.

    **Source.** The ramp products of the California and Midcontinent system operators, simplified.

    **Limits.** An award is paid whether or not the ramp is then called on or delivered, and demand bears the
    whole cost. The method must clear a product with these requirements, such as `flex-ramp`.
    """

    name = "ramp-award"

    requirements: tuple[str, ...] = ("ramp-up", "ramp-down")
    """The requirements whose awards are paid. Those of any product will do."""

    def settle(self, ledger: Ledger) -> Floats:
        awards_mw, prices = ledger.dispatch.product_mw, ledger.prices.product
        paid = np.zeros(ledger.price.shape)
        for name in self.requirements:
            if name not in awards_mw or name not in prices:
                raise InputError(
                    f"The settlement {self.name!r} pays for {name!r}, which the method does not clear. "
                    f"Add its product to the method, or change {self.name}.requirements. "
                    + suggestion(name, prices)
                )
            paid += awards_mw[name] * prices[name][:, None] * ledger.hours
        return paid


@hookimpl
def ramplab_products() -> list[type[Product]]:
    return [FlexRamp]


@hookimpl
def ramplab_settlements() -> list[type[Settlement]]:
    return [RampAward]


@hookimpl
def ramplab_methods() -> list[Method]:
    return [FLEX_RAMP]
