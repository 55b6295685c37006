import numpy as np

import ramplab

TRUE_RAMP = ramplab.Need("price", "1x")


class ScarcityShare(ramplab.Settlement):
    """Pays output a share of the amount by which the 1X price exceeds the method's own."""

    name = "scarcity-share"

    share: float = 0.1
    """The share of the gap that is paid."""

    def needs(self, case: ramplab.Case) -> list[ramplab.Need]:
        return [TRUE_RAMP]

    def settle(self, ledger: ramplab.Ledger) -> ramplab.Floats:
        gap = np.maximum(ledger.prices_of(TRUE_RAMP).unit - ledger.price, 0)
        return self.share * gap * np.maximum(ledger.meter_mw, 0) * ledger.hours


@ramplab.hookimpl
def ramplab_settlements():
    return [ScarcityShare]


METHOD = ramplab.Method(
    name="scarcity-share",
    market=ramplab.Use("myopic", ramp_multiplier=12),
    pricer="marginal",
    settlements=["cmsc", "scarcity-share"],
)
