"""Modified MIO: the price that the look-ahead first expected."""

from typing import NamedTuple

from ramplab import TOLERANCE_MW, Clearing, Explanation, Inquiry, Method, Pricer, Prices, hookimpl

MODIFIED_MIO = Method(
    name="modified-mio",
    title="Modified MIO",
    question="How should a look-ahead be priced?",
    market="mio",
    pricer="anticipated",
    settlements=["cmsc", "make-whole"],
    default=True,
    description="""\
Charges the price that the look-ahead first expected, unless demand turns out higher.

That price includes the cost of moving slow units early. If demand is above what was expected, the MIO
incremental price applies.

**Source.** *Background Information on Price Calculation Methods* (2006).

**Limits.** The price is fixed well before the interval, and does not fall when demand does.
""",
)


class _Expected(NamedTuple):
    demand_mw: float
    prices: Prices


class Anticipated(Pricer):
    r"""The marginal price that the interval had in the first window to include it, unless demand is higher.

    $$p_t = \begin{cases} \text{marginal price of } t \text{ when first planned} & \text{if demand} \le
    \text{what was expected} \\ \text{single-step price} & \text{otherwise} \end{cases}$$

    When the interval was first planned there was still time to move slow units, so the price includes the
    cost of moving them early.

    **Source.** The modified MIO incremental price of *Background Information on Price Calculation Methods*
    (2006).

    **Limits.** Only demand is compared with what was expected: an outage or a change in wind since then does
    not reach the price. With uneven steps, a window includes only the intervals that are its points. Reserve
    keeps its single-step prices.
    """

    name = "anticipated"
    uses = ("single-step",)

    _expected: dict[int, _Expected] = {}

    def price(self, clearing: Clearing) -> Prices:
        window, expected = clearing.window, self._expected
        for step, index in enumerate(window.indices.tolist()):
            if index not in expected:
                expected[index] = _Expected(window.demand_mw[step], clearing.energy_prices(step))
        demand_mw, first = expected.pop(clearing.index)
        now = clearing.prices_of("single-step")
        if window.demand_mw[0] > demand_mw + TOLERANCE_MW:
            return now
        return now.replace(price=first.price, low=first.low, high=first.high)

    def explain(self, inquiry: Inquiry) -> Explanation:
        now = inquiry.clearing
        first = next(each for each in (*inquiry.earlier, now) if now.index in each.window.indices)
        step = first.window.indices.tolist().index(now.index)
        expected_mw, demand_mw = first.window.demand_mw[step], now.window.demand_mw[0]
        planned = (
            f"This interval was first planned in interval {first.index + 1}, for {inquiry.mw(expected_mw)}."
        )
        if demand_mw > expected_mw + TOLERANCE_MW:
            why = f"Demand is {inquiry.mw(demand_mw - expected_mw)} higher, so the single-step price applies."
            return inquiry.of("single-step").after(f"{planned} {why}")
        if first is now:
            return inquiry.marginal().after(
                "No earlier window included this interval, so its price is this one's."
            )
        return inquiry.marginal(first, step).after(
            f"{planned} Demand is no higher, so that plan's price stands."
        )


@hookimpl
def ramplab_pricers() -> list[type[Pricer]]:
    return [Anticipated]


@hookimpl
def ramplab_methods() -> list[Method]:
    return [MODIFIED_MIO]
