"""A guarantee that a unit recovers its offered costs."""

from typing import Literal

from ramplab import Floats, Ledger, Settlement, hookimpl


class MakeWhole(Settlement):
    r"""A make-whole payment: any loss that a unit has left after the earlier credits.

    $$\text{credit} = \max\Bigl(0,\ -\sum_{\text{period}} \text{profit}\Bigr)$$

    **Definition.** Profit is what energy and reserve are paid, in both settlements if there are two, less
    their offered cost, starts and no-load, plus the earlier credits. A start counts in the first interval of
    its run. Energy on a start or stop path is covered, at the unit's offers. The payment falls in the
    period's losing intervals, in proportion to their losses.

    **Source.** *Issue 31 – MIO Pricing Methodology: Pricing Example*, in which a look-ahead schedule runs a
    unit at a price below its offer.

    **Limits.** It repays losses, not profit forgone. A run that passes midnight is netted day by day. Storage
    is made whole on its offers and bids, not on what it paid for the energy it holds.
    """

    name = "make-whole"
    is_guarantee = True

    period: Literal["interval", "hour", "day"] = "interval"
    """The time over which gains offset losses."""

    def settle(self, ledger: Ledger) -> Floats:
        return ledger.net(-ledger.profit, self.period)


@hookimpl
def ramplab_settlements() -> list[type[Settlement]]:
    return [MakeWhole]
