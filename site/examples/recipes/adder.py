import ramplab


class PeakAdder(ramplab.Pricer):
    """The marginal price, and an adder while demand is high."""

    name = "peak-adder"

    peak_mw: float = 180.0
    """The demand from which the adder applies."""
    adder: float = 25.0
    """In $/MWh."""

    def price(self, clearing: ramplab.Clearing) -> ramplab.Prices:
        own = clearing.prices(per_bus=True)
        more = self.adder if clearing.window.demand_mw[0] >= self.peak_mw else 0.0
        return own.replace(price=own.price + more, low=own.low + more, high=own.high + more)
