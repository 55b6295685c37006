"""Price-preserving prices, which remember what units gave up in the intervals just past."""

from pydantic import Field

from ramplab import MAX_HORIZON, Clearing, Explanation, Inquiry, Method, Pricer, Prices, Window, hookimpl

PRICE_PRESERVING = Method(
    name="price-preserving",
    title="Price-preserving",
    question="How should a look-ahead be priced?",
    pricer="price-preserving",
    settlements=["make-whole"],
    description="""\
Prices the real dispatch while remembering what units gave up in the intervals just past.

With a perfect forecast, rolling prices then support the whole plan. Any loss left is made whole.

**Source.** Hogan, *Electricity Market Design: Optimization and Market Equilibrium*.

**Limits.** Forecast error still leaves units with a reason to disobey.
""",
)


class PricePreserving(Pricer):
    r"""The marginal price in a pricing run that may also choose the recent past again.

    $$\min \sum_{s<t} \big(\text{cost}_s - p_s\, q_s\big) + \sum_{s \ge t} \text{cost}_s$$

    Output in past intervals is free within ramp limits, valued at the prices already set, with no balance
    to meet. So a loss that a unit took to get into position reaches the price that it was positioning for.

    **Source.** Hogan, *Electricity Market Design: Optimization and Market Equilibrium*.

    **Limits.** It cannot make up for a forecast that proved wrong, and past intervals hold no reserve.
    """

    name = "price-preserving"

    horizon: int | None = Field(None, ge=0, le=MAX_HORIZON)
    """How many past intervals are freed. By default, as many as the schedule's window has steps."""

    _settled: list[Window] = []
    """The intervals that the latest pricing run freed, then the one that it priced."""
    _longest: int = 0

    def price(self, clearing: Clearing) -> Prices:
        kept = self._longest if self.horizon is None else self.horizon
        past = self._settled[-kept:] if kept else []
        run = clearing.solve(Window.join([*past, clearing.window]), break_ties=False) if past else clearing
        prices = run.prices(len(past), per_bus=True)
        self._longest = max(self._longest, len(clearing.window))
        self._settled = [*past, clearing.window.first().at_price(clearing.unit_prices(prices))]
        return prices

    def explain(self, inquiry: Inquiry) -> Explanation:
        if not (past := self._settled[:-1]):
            return inquiry.marginal()
        freed = "interval" if len(past) == 1 else f"{len(past)} intervals"
        run = inquiry.clearing.solve(Window.join([*past, inquiry.clearing.window]))
        return inquiry.marginal(run, len(past)).after(
            f"The pricing run may also choose output in the last {freed} again, at the prices already set."
        )


@hookimpl
def ramplab_pricers() -> list[type[Pricer]]:
    return [PricePreserving]


@hookimpl
def ramplab_methods() -> list[Method]:
    return [PRICE_PRESERVING]
