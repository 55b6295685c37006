import numpy as np

import ramplab


class Refund(ramplab.Settlement):
    """Generators hand back what they earn above a cap, or above their offers if those are higher."""

    name = "refund"

    cap: float = 50.0
    """In $/MWh."""

    def settle(self, ledger: ramplab.Ledger) -> ramplab.Floats:
        above_cap = (ledger.price - self.cap) * ledger.meter_mw * ledger.hours
        above_offers = ledger.operating_profit(ledger.price, ledger.meter_mw)
        return -np.maximum(np.minimum(above_cap, above_offers), 0.0) * ledger.case.units.is_generator


METHOD = ramplab.Method(name="revenue-cap", pricer="marginal", settlements=["refund"])
