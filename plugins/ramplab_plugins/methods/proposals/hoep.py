"""The hourly Ontario energy price: fixed demand pays the hour's mean of 12X."""

from ramplab import Clearing, Explanation, Inquiry, Method, Period, Pricer, Prices, Use, hookimpl

HOEP = Method(
    name="hoep",
    title="Hourly Ontario energy price (HOEP)",
    question="Over what time and area should one price hold?",
    market=Use("myopic", ramp_multiplier=12, ramp_limits=True),
    pricer="hoep",
    settlements=["cmsc"],
    description="""\
Charges fixed demand the hour's mean of the 12X price, while dispatched units keep each interval's.

Generators, storage and dispatchable loads are settled exactly as under `12x`, credits included.

**Example.** In two half hours, demand is 50 MW at $20, then 150 MW at $60. It pays $40 in both, or $4,000.
Generators are paid $500 and $4,500, so the operator is $1,000 short: its `spread`.

**Source.** What Ontario's non-dispatchable loads paid for energy under the 12X rule.

**Limits.** The mean is not weighted by demand, so an hour's payments need not balance, and nobody is billed
for the difference. Demand does not respond to either price. Other charges on Ontario's bills are left out.
""",
)


class Hoep(Pricer):
    r"""Units are paid each interval's marginal price, and fixed demand pays its mean over the clock hour.

    $$p_{\text{demand}} = \frac{1}{n} \sum_{t \in \text{hour}} p_t$$

    The mean is of prices after the cap.

    **Source.** Ontario's hourly energy price.

    **Limits.** An hour that the case covers in part is averaged over the intervals that it has.
    """

    name = "hoep"
    restate_minutes = 60

    def price(self, clearing: Clearing) -> Prices:
        return clearing.prices()

    def restate(self, period: Period) -> list[Prices]:
        paid = period.capped.unit
        return [mean.replace(unit_price=paid[row]) for row, mean in enumerate(period.averaged())]

    def explain(self, inquiry: Inquiry) -> Explanation:
        return inquiry.marginal().saying("Units are paid that. Fixed demand pays the hour's plain mean.")


@hookimpl
def ramplab_pricers() -> list[type[Pricer]]:
    return [Hoep]


@hookimpl
def ramplab_methods() -> list[Method]:
    return [HOEP]
