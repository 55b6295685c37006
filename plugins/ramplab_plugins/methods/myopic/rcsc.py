"""RCSC: the 12X price, with the ramp constrained settlement credit."""

from collections.abc import Sequence

import numpy as np

from ramplab import TOLERANCE_PRICE, Case, Floats, Ledger, Method, Need, Settlement, Use, hookimpl

RCSC = Method(
    name="rcsc",
    title="12X with a ramp credit (RCSC)",
    question="Should ramp be paid for beside the price?",
    market=Use("myopic", ramp_multiplier=12, ramp_limits=True),
    pricer="marginal",
    settlements=["cmsc", "rcsc"],
    default=True,
    description="""\
Keeps the 12X price, and pays units that move to help at the price that real ramp rates would give.

The credit covers each interval's dispatched move, so it pays for ramp that is delivered.

**Source.** An untitled 2006 discussion paper on the Ramp Constrained Settlement Credit.

**Limits.** Consumers pay the credit as uplift, which they cannot see coming or avoid.
""",
)


class Rcsc(Settlement):
    r"""The ramp constrained settlement credit: a unit's move earns its profit at the ramp-constrained price.

    $$\text{credit} = \max\bigl(0,\ OP(r, D_{\text{prev}} + m) - OP(r, D_{\text{prev}})\bigr)$$

    **Definition.** `OP` is operating profit at `r`, the price of `method`. The unit has moved by `m` from the
    previous interval's dispatch. That is the smaller in size of the dispatched and the metered move, and zero
    if they go opposite ways. It is paid only where `r` differs from the price `p` and the move helps: more
    supply when `r > p`, less when `r < p`.

    **Source.** The 2006 draft discussion paper on the Ramp Constrained Settlement Credit. Its formula takes
    the plain minimum of the two moves, which would pay for downward ramp that was not delivered.

    **Limits.** It is paid on top of the energy price and the congestion credit, so a move can earn twice. A
    unit with no initial output has no move in the first interval.
    """

    name = "rcsc"

    method: str = "1x"
    """The method whose price is the ramp-constrained price."""
    events_only: bool = True
    """Pay only for a move that helps while the two prices differ. If false, pay for any profitable move."""

    def needs(self, case: Case) -> Sequence[Need]:
        return (Need("price", self.method),)

    def settle(self, ledger: Ledger) -> Floats:
        ramp_price = ledger.prices_of(Need("price", self.method)).unit
        before_mw = ledger.previous_dispatch_mw
        dispatched_mw = ledger.dispatch_mw - before_mw
        metered_mw = ledger.meter_mw - ledger.previous_meter_mw
        move_mw = np.clip(metered_mw, np.minimum(dispatched_mw, 0.0), np.maximum(dispatched_mw, 0.0))
        if self.events_only:
            helps = (ramp_price - ledger.price) * np.sign(move_mw) > TOLERANCE_PRICE
            move_mw = np.where(helps, move_mw, 0.0)
        after = ledger.operating_profit(ramp_price, before_mw + move_mw)
        return np.maximum(after - ledger.operating_profit(ramp_price, before_mw), 0.0)


@hookimpl
def ramplab_settlements() -> list[type[Settlement]]:
    return [Rcsc]


@hookimpl
def ramplab_methods() -> list[Method]:
    return [RCSC]
