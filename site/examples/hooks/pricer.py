import ramplab


class Ratchet(ramplab.Pricer):
    """The single-step price, except that it falls only by a set amount in each interval."""

    name = "ratchet"
    uses = ("single-step",)

    max_fall: float = 10.0
    """The largest fall from one interval to the next, in $/MWh."""

    _last: float = -float("inf")

    def price(self, clearing: ramplab.Clearing) -> ramplab.Prices:
        prices = clearing.prices_of("single-step").at_least(self._last - self.max_fall)
        self._last = prices.price
        return prices

    def explain(self, inquiry: ramplab.Inquiry) -> ramplab.Explanation:
        single = inquiry.of("single-step")
        lift = inquiry.prices.price - single.price
        return single.plus("The limit on falling", lift) if lift > ramplab.TOLERANCE_PRICE else single


@ramplab.hookimpl
def ramplab_pricers():
    return [Ratchet]
