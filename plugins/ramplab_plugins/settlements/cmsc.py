"""Ontario's congestion management settlement credit."""

from collections.abc import Sequence

import numpy as np

from ramplab import TOLERANCE_MW, Case, Credit, Floats, Ledger, Need, Schedule, Settlement, hookimpl

ONE_NODE = Need("one-node dispatch")


class Cmsc(Settlement):
    r"""The congestion management settlement credit: each unit keeps the profit of its market schedule.

    $$\text{credit} = OP(p, M) - \max\bigl(OP(p, D),\ OP(p, A)\bigr)$$

    **Definition.** `OP` is operating profit at the price `p`, and `M`, `D` and `A` are the market schedule,
    the dispatch and the meter. Reserve is credited likewise: the market schedule's profit on it, less the
    dispatch's. A unit that the dispatch makes better off is charged the difference.

    **Parts.** A unit is *constrained on* where it produces (a load: consumes) more than its market schedule,
    and *constrained off* where less. Its credit for reserve is classed by its total reserve in the same way.
    On a network, *ramp* is the credit that would be paid at the same prices if the dispatch ignored the
    network, and *congestion* is the rest.

    **Source.** *Background Information on Price Calculation Methods* (Market Pricing Working Group, 2006).

    **Limits.** It takes declared offers as costs. The *ramp* part holds every difference between the two
    schedules on one node, minimum output and look-ahead included. The *congestion* part also holds the effect
    of losses and of the meter.
    """

    name = "cmsc"

    clawback: bool = True
    """Charge a unit whose credit is negative. If false, its credit in each interval is floored at zero."""

    def needs(self, case: Case) -> Sequence[Need]:
        return (ONE_NODE,) if case.network else ()

    def parts(self, case: Case) -> Sequence[str]:
        return ("constrained-on", "constrained-off", *(("congestion", "ramp") if case.network else ()))

    def settle(self, ledger: Ledger) -> Credit:
        dispatched = ledger.operating_profit(ledger.price, ledger.dispatch_mw)
        metered = ledger.operating_profit(ledger.price, ledger.meter_mw)
        energy, reserve = self._owed(ledger, np.maximum(dispatched, metered), ledger.dispatch)
        total = energy + reserve

        counted_mw = np.where(metered > dispatched, ledger.meter_mw, ledger.dispatch_mw)
        more_energy = (counted_mw - ledger.market_mw) * ledger.case.units.sign > TOLERANCE_MW
        more_reserve = (
            ledger.dispatch.reserve_mw.sum(axis=2) > ledger.market.reserve_mw.sum(axis=2) + TOLERANCE_MW
        )
        on = energy * more_energy + reserve * more_reserve
        parts = {"constrained-on": on, "constrained-off": total - on}
        if ledger.case.network:
            one_node = ledger.schedule_of(ONE_NODE)
            ramp = np.add(
                *self._owed(ledger, ledger.operating_profit(ledger.price, one_node.output_mw), one_node)
            )
            parts |= {"congestion": total - ramp, "ramp": ramp}
        return Credit(total, parts)

    def _owed(self, ledger: Ledger, earned: Floats, dispatch: Schedule) -> tuple[Floats, Floats]:
        """The credits for energy and for reserve."""
        energy = ledger.operating_profit(ledger.price, ledger.market_mw) - earned
        reserve = ledger.reserve_profit(ledger.market) - ledger.reserve_profit(dispatch)
        if self.clawback:
            return energy, reserve
        paid = energy + reserve > 0
        return np.where(paid, energy, 0.0), np.where(paid, reserve, 0.0)


@hookimpl
def ramplab_settlements() -> list[type[Settlement]]:
    return [Cmsc]
