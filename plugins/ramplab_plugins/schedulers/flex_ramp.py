import numpy as np
from pydantic import Field

from ramplab import Floats, Formulation, Product, Window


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
