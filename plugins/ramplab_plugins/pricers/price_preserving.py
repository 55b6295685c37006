from pydantic import Field

from ramplab import MAX_HORIZON, Clearing, Pricer, Prices, Window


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

    _past: list[Window] = []
    _longest: int = 0

    def price(self, clearing: Clearing) -> Prices:
        past = self._past
        run = clearing.solve(Window.join([*past, clearing.window])) if past else clearing
        prices = run.prices(len(past), per_bus=True)
        self._longest = max(self._longest, len(clearing.window))
        kept = self._longest if self.horizon is None else self.horizon
        self._past = (
            [*past, clearing.window.first().at_price(clearing.unit_prices(prices))][-kept:] if kept else []
        )
        return prices
