"""Half-hour settlement: everyone is paid the half hour's mean of 1X."""

from ramplab import Clearing, Explanation, Inquiry, Method, Period, Pricer, Prices, Use, hookimpl

HALF_HOUR = Method(
    name="half-hour",
    title="Half-hour settlement",
    question="Over what time and area should one price hold?",
    market=Use("myopic", ramp_multiplier=1, ramp_limits=True),
    pricer="half-hour",
    settlements=["cmsc"],
    description="""\
Settles everyone at the half hour's mean of the 1X price, as Australia did until October 2021.

Congestion credits are worked out at the mean, and so is lost opportunity.

**Example.** Five intervals clear at $20, and a peaker sets the sixth at $140. All six are settled at $40. The
peaker's 60 MW for five minutes earn $200 and cost $700.

**Source.** The Australian Energy Market Commission's account of dispatch in the National Electricity Market.

**Limits.** Only the averaging is Australia's: the market is on one node, and the credits are Ontario's. A
unit that runs for a short spike loses money, and is not made whole. Offers do not respond.
""",
)


class HalfHour(Pricer):
    r"""The plain mean of the marginal price over the clock half hour, for demand and units alike.

    $$p = \frac{1}{n} \sum_{t \in \text{half hour}} p_t$$

    The mean is of prices after the cap. Reserve keeps each interval's price.

    **Source.** The trading price of Australia's National Electricity Market, until October 2021.

    **Limits.** A half hour that the case covers in part is averaged over the intervals that it has.
    """

    name = "half-hour"
    restate_minutes = 30

    def price(self, clearing: Clearing) -> Prices:
        return clearing.prices()

    def restate(self, period: Period) -> list[Prices]:
        return period.averaged()

    def explain(self, inquiry: Inquiry) -> Explanation:
        return inquiry.marginal().saying("Everyone is settled at the half hour's plain mean of such prices.")


@hookimpl
def ramplab_pricers() -> list[type[Pricer]]:
    return [HalfHour]


@hookimpl
def ramplab_methods() -> list[Method]:
    return [HALF_HOUR]
