"""The 12X price, with the ramp payment of the Association of Major Power Consumers in Ontario."""

from collections.abc import Sequence

import numpy as np

from ramplab import TOLERANCE_PRICE, Case, Floats, Ledger, Method, Need, Settlement, Use, hookimpl

AMPCO = Method(
    name="ampco",
    title="12X with AMPCO's ramp payment",
    question="Should ramp be paid for beside the price?",
    market=Use("myopic", ramp_multiplier=12, ramp_limits=True),
    pricer="marginal",
    settlements=["cmsc", "ampco"],
    description="""\
Keeps the 12X price, and pays generators for their change in schedule since ramp became scarce.

An event lasts while the ramp-limited price differs from the 12X price.

**Source.** AMPCO's proposal, as described in an untitled 2006 discussion paper on the Ramp Constrained
Settlement Credit.

**Limits.** It pays on the market schedule, so for ramp that may never be delivered, and pays early movers
more than late ones.
""",
)


class Ampco(Settlement):
    r"""AMPCO's ramp payment: the gap between two prices, on a generator's move since a ramp event began.

    $$\text{credit} = \max\bigl(0,\ (r - p)(M - M_{\text{before}})\bigr) \times \text{hours}$$

    **Definition.** An event is a run of intervals in which `r`, the price of `method`, differs from the price
    `p`. In each of them, a generator's market schedule `M` is compared with its schedule just before the
    event. An event can run past midnight.

    **Source.** The proposal as the 2006 draft discussion paper on the Ramp Constrained Settlement Credit
    describes it.

    **Limits.** It follows the market schedule, so it can pay for ramp that was never delivered, and it pays
    more for a move early in an event than for the same move late. Loads and storage get nothing.
    """

    name = "ampco"

    method: str = "1x"
    """The method whose price is the ramp-constrained price."""

    _before_event_mw: Floats | None = None

    def needs(self, case: Case) -> Sequence[Need]:
        return (Need("price", self.method),)

    def settle(self, ledger: Ledger) -> Floats:
        gap = ledger.prices_of(Need("price", self.method)).unit - ledger.price
        in_event = np.abs(gap) > TOLERANCE_PRICE

        # Row 0 stands for the last quiet interval before today.
        carried_mw = ledger.previous_market_mw[0] if self._before_event_mw is None else self._before_event_mw
        rows = np.arange(1, len(gap) + 1)[:, None]
        last_quiet = np.maximum.accumulate(np.where(in_event, 0, rows), axis=0)
        before_event_mw = np.take_along_axis(np.vstack([carried_mw, ledger.market_mw]), last_quiet, axis=0)
        self._before_event_mw = before_event_mw[-1].copy()

        credit = np.maximum(gap * (ledger.market_mw - before_event_mw), 0.0) * ledger.hours
        return np.where(ledger.case.units.is_generator, credit, 0.0)


@hookimpl
def ramplab_settlements() -> list[type[Settlement]]:
    return [Ampco]


@hookimpl
def ramplab_methods() -> list[Method]:
    return [AMPCO]
