"""Pay as bid: each generator is paid its own offers, and demand their average."""

import numpy as np

from ramplab import (
    TOLERANCE_MW,
    Clearing,
    Explanation,
    Floats,
    Inquiry,
    Method,
    Part,
    Pricer,
    Prices,
    hookimpl,
)

PAY_AS_BID = Method(
    name="pay-as-bid",
    title="Pay as bid",
    question="Should pay depart from the marginal offer?",
    pricer="pay-as-bid",
    description="""\
Pays each generator its own offers for what it is dispatched, and charges demand their average.

**Example.** A runs 100 MW at $20. B runs 30 MW at $40 and 20 MW at $65, so it is paid $50. Demand of 150 MW
pays $30, where the marginal price is $65.

**Source.** The usual alternative to a uniform price in auctions. It follows no one market's rules.

**Limits.** Offers are held fixed, but under this rule a generator would offer what it expects the dearest
accepted offer to be. So the saving to demand is not a forecast. Reserve keeps its marginal prices.
""",
)


class PayAsBid(Pricer):
    r"""Each unit that supplies is paid the mean price of the blocks that it runs. Demand pays their mean.

    $$p_i = \frac{\text{offered cost}_i}{q_i} \qquad p = \frac{\sum_i p_i\, q_i}{\sum_i q_i}$$

    Imports, and storage that discharges, supply too. Loads and charging pay `p`. An idle generator shows its
    first offer. If nothing runs, `p` is the marginal price.

    **Source.** The usual alternative to a uniform price in auctions.

    **Limits.** A metered difference from the dispatch is settled at the unit's mean price, and so is its lost
    opportunity. The operator pays for losses and surplus, and shortage does not raise the price.
    """

    name = "pay-as-bid"

    def price(self, clearing: Clearing) -> Prices:
        paid, share = _offers(clearing)
        mean = float(share @ np.nan_to_num(paid)) if share.any() else clearing.prices().price
        return Prices(mean, unit_price=paid)

    def explain(self, inquiry: Inquiry) -> Explanation:
        (paid, share), names = _offers(inquiry.clearing), inquiry.clearing.case.units.name
        parts = [
            Part(f"{names[unit]}: {share[unit]:.1%} of supply at {inquiry.dollars(paid[unit])}", part)
            for unit in np.flatnonzero(share)
            for part in [float(share[unit] * paid[unit])]
        ]
        said = "Each unit that supplies is paid its own offers, and demand pays their average."
        return Explanation(parts, [said]) if parts else inquiry.marginal()


def _offers(clearing: Clearing) -> tuple[Floats, Floats]:
    """[unit]: its mean offer within the cap, or NaN if it has none; and its share of supply."""
    case, mw = clearing.case, np.where(clearing.output_mw > TOLERANCE_MW, clearing.output_mw, 0.0)
    idle = np.where(case.units.is_generator & np.isfinite(clearing.next_offer), clearing.next_offer, np.nan)
    paid = np.divide(clearing.window.blocks[:1].cost_per_h(mw[None])[0], mw, out=idle, where=mw > 0)
    return case.clipped(paid), mw / (mw.sum() or 1.0)


@hookimpl
def ramplab_pricers() -> list[type[Pricer]]:
    return [PayAsBid]


@hookimpl
def ramplab_methods() -> list[Method]:
    return [PAY_AS_BID]
