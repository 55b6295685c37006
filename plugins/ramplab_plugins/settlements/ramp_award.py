"""Payment for ramp capability."""

import numpy as np

from ramplab import Floats, InputError, Ledger, Settlement, suggestion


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
