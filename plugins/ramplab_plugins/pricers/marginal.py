"""The marginal price of any schedule."""

from ramplab import Clearing, Pricer, Prices, hookimpl


class Marginal(Pricer):
    r"""The change in the whole window's cost per MW of demand in the binding interval.

    $$p = \frac{\partial\,\text{cost of the window}}{\partial\,\text{demand now}}$$

    On a one-interval schedule this is the marginal offer. On a look-ahead schedule it is New York's
    multi-step price: it counts what a MW now does to later costs, so it can be negative or above every offer.

    **Source.** *Fundamentals of Pricing in the IMO-Administered Markets* (2004); *MIO Pricing in New
    York* (2005).

    **Limits.** The later intervals behind a look-ahead price are never settled at their planned prices, so a
    unit that moves early can lose money.
    """

    name = "marginal"

    per_bus: bool = False
    """On a schedule with a network, a price for each bus rather than their demand-weighted mean."""

    def price(self, clearing: Clearing) -> Prices:
        return clearing.prices(per_bus=self.per_bus)


@hookimpl
def ramplab_pricers() -> list[type[Pricer]]:
    return [Marginal]
