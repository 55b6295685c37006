import numpy as np

from ramplab import TOLERANCE_MW, Clearing, Pricer, Prices


class HighSlice(Pricer):
    r"""The dearest block in use on a generator that is neither at its floor nor ramping down, if that is higher.

    $$p = \max(\text{single-step price},\ \text{dearest such block})$$

    **Source.** *Background Information on Price Calculation Methods* (2006).

    **Limits.** It is not the cost of any marginal MW, so cheaper units that are held back want to run more.
    A unit that runs only to hold reserve can set it. Reserve keeps its single-step prices.
    """

    name = "high-slice"
    uses = ("single-step",)

    def price(self, clearing: Clearing) -> Prices:
        above_floor = clearing.output_mw > clearing.window.floor_mw[0] + TOLERANCE_MW
        falling = clearing.output_mw < clearing.previous_mw - TOLERANCE_MW
        eligible = clearing.case.units.is_generator & above_floor & ~falling
        return clearing.prices_of("single-step").at_least(
            float(clearing.last_offer[eligible].max(initial=-np.inf))
        )
