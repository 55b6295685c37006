"""A scarcity adder from an operating reserve demand curve."""

from statistics import NormalDist

from pydantic import Field

from ramplab import TOLERANCE_MW, Clearing, Explanation, Inquiry, Method, Pricer, Prices, hookimpl

ORDC = Method(
    name="ordc",
    title="Scarcity adder (ORDC)",
    question="Should pay depart from the marginal offer?",
    pricer="ordc",
    description="""\
Adds to the dispatch's marginal price the expected cost of lost load at the spare capacity left.

**Example.** The marginal price is $50, lost load is worth $1,050, and the minimum reserve is 20 MW. The error
has a mean of 0 and a spread of 10 MW. With 30 MW spare, load is lost if the error exceeds one spread: a
chance of 15.87%. The adder is 15.87% of $1,000, so the price is $208.66. With 20 MW spare it is $1,050.

**Source.** ERCOT, *About the Operating Reserve Demand Curve and Wholesale Electric Prices*, simplified to one
normal error and one kind of spare capacity.

**Limits.** The defaults are not any market's: set all four options for your system. Spare capacity and
reserve are not paid the adder, so units that are held back have a lost opportunity. Nobody is made whole.
""",
)


class Ordc(Pricer):
    r"""The marginal price, plus the chance of losing load times what that would cost beyond the price.

    $$p = \lambda + P(\text{error} > R - X) \times \max(0,\ \text{value of lost load} - \lambda)$$

    λ is the marginal price, and `X` the minimum reserve. `R` is the capacity that generators and storage have
    left, reserve included, less any shortage. The error is normal. Where `R` is at most `X`, the chance is 1.
    On a network, every bus price gets the same adder.

    **Source.** ERCOT's operating reserve demand curve, simplified.

    **Limits.** Capacity counts as spare however slow it is, and wherever it is. The price cap still applies.
    """

    name = "ordc"

    value_of_lost_load: float | None = Field(None, gt=0)
    """In $/MWh. By default, the case's price cap."""
    minimum_reserve_mw: float = Field(0.0, ge=0)
    """The spare capacity at which load is shed."""
    error_mean_mw: float = 0.0
    """The mean of the error: by how much spare capacity turns out to be less than was expected."""
    error_spread_mw: float | None = Field(None, ge=0)
    """Its standard deviation. By default, 5% of the interval's fixed demand."""

    def price(self, clearing: Clearing) -> Prices:
        own, (_, chance) = clearing.prices(per_bus=True), self._risk(clearing)
        value = self.value_of_lost_load or clearing.case.price_cap
        ends = {name: end for name in ("price", "low", "high") if (end := getattr(own, name)) is not None}
        return own.replace(**{name: end + chance * max(value - end, 0.0) for name, end in ends.items()})

    def explain(self, inquiry: Inquiry) -> Explanation:
        (spare_mw, chance), marginal = self._risk(inquiry.clearing), inquiry.marginal()
        said = f"With {inquiry.mw(spare_mw)} of capacity to spare, the chance of losing load is {chance:.2%}."
        return marginal.plus("The expected cost of lost load", inquiry.prices.price - marginal.price).saying(
            said
        )

    def _risk(self, clearing: Clearing) -> tuple[float, float]:
        """The spare capacity, and the chance of losing load."""
        window, supplies = clearing.window, ~clearing.case.units.is_load
        spare_mw = float(
            (window.ceiling_mw[0] - clearing.output_mw) @ supplies - clearing.shortage_mw[0].sum()
        )
        spread_mw = 0.05 * window.demand_mw[0] if self.error_spread_mw is None else self.error_spread_mw
        error, margin_mw = (
            NormalDist(self.error_mean_mw, max(spread_mw, 1e-9)),
            spare_mw - self.minimum_reserve_mw,
        )
        return spare_mw, 1.0 - float(error.cdf(margin_mw)) if margin_mw > TOLERANCE_MW else 1.0


@hookimpl
def ramplab_pricers() -> list[type[Pricer]]:
    return [Ordc]


@hookimpl
def ramplab_methods() -> list[Method]:
    return [ORDC]
