import numpy as np

import ramplab


class Carbon(ramplab.Product):
    """Counts the cost of each unit's emissions in the dispatch, and so in the price."""

    name = "carbon"
    requirements = ()

    dollars_per_tonne: float = 50.0
    """The price of carbon."""

    def cost(self, case: ramplab.Case) -> ramplab.Floats:
        """[unit], in $/MWh. A blank rate is zero."""
        return self.dollars_per_tonne * np.nan_to_num(case.units.extra["co2"])

    def build(self, model: ramplab.Formulation) -> None:
        model.add_cost(model.output_mw @ self.cost(model.case))


class CarbonCharge(ramplab.Settlement):
    """Charges each unit for its emissions, and hands the money to demand."""

    name = "carbon-charge"

    def settle(self, ledger: ramplab.Ledger) -> ramplab.Floats:
        carbon = ledger.dispatch.products["carbon"]
        return -carbon.cost(ledger.case) * ledger.meter_mw * ledger.hours


METHOD = ramplab.Method(name="carbon", products=["carbon"], pricer="marginal", settlements=["carbon-charge"])
