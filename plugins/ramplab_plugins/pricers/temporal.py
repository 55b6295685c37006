from ramplab import Clearing, Pricer, Prices


class Temporal(Pricer):
    r"""Gives each unit its own price: the marginal price, plus what its ramping is worth.

    $$p_{i,t} = \lambda_t + \mu_{i,\,t \to t+1} - \mu_{i,\,t-1 \to t}$$

    λ is the marginal price at the unit's bus, and μ the net shadow price of its ramp limit. Demand pays λ.
    At its own price every unit does best by following the dispatch, however wrong the forecast.

    **Source.** Guo, Chen and Tong, *Pricing Multi-Interval Dispatch under Uncertainty*.

    **Limits.** Units at one bus get different prices, and the operator keeps or funds the difference. The
    guarantee fails where a price is capped, and does not cover stored or limited energy.
    """

    name = "temporal"

    def price(self, clearing: Clearing) -> Prices:
        return clearing.prices(per_bus=True).replace(adder=clearing.ramp_prices())
