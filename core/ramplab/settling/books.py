"""Who pays for a day, and what the operator is left with."""

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Floats
from ramplab.settling.ledger import Ledger

CAUSES = ("congestion", "loss", "intertie", "ramp", "violation", "clipping", "meter", "unfunded", "spread")
"""The causes of the operator's surplus, in the order of the cube's `cause` axis."""


class Books:
    """The payments of a settled ledger, in dollars by interval."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        case, dispatch = ledger.case, ledger.dispatch
        rows = slice(ledger.indices.start, ledger.indices.stop)
        demand_mw = case.demand_mw[rows, None] if case.network is None else case.network.demand_mw[rows]
        self._served_mw = demand_mw - _by_bus(dispatch.shortage_mw, demand_mw)
        self._surplus_mw = _by_bus(dispatch.surplus_mw, demand_mw)

        is_load = case.units.is_load
        energy = ledger.price * ledger.meter_mw * ledger.hours
        self.billed_mw: Floats = self._served_mw.sum(axis=1) - ledger.meter_mw[:, is_load].sum(axis=1)
        self.energy_payment = self._worth(ledger.prices.node, self._served_mw) - energy[:, is_load].sum(
            axis=1
        )
        self.reserve_payment: Floats = ledger.reserve_revenue(dispatch).sum(axis=1)
        side_payments = sum((credit.sum(axis=1) for credit in ledger.credits.values()), self.reserve_payment)
        self._funded = self.billed_mw > TOLERANCE_MW
        self._unfunded = np.where(self._funded, 0.0, side_payments)
        self.demand_payment = self.energy_payment + self.uplift(side_payments) * self.billed_mw * ledger.hours
        self.supplier_revenue: Floats = energy[:, ~is_load].sum(axis=1) + side_payments

    def uplift(self, dollars: Floats) -> Floats:
        """Dollars of [..., interval] as a charge on each MWh of demand; zero where there is no demand."""
        billed_mwh = self.billed_mw * self._ledger.hours
        uplift: Floats = np.divide(dollars, billed_mwh, out=np.zeros(dollars.shape), where=self._funded)
        return uplift

    def surplus_by_cause(self) -> Floats:
        """[cause, interval]. Each is worked out from its own prices and MW, and none is a remainder."""
        ledger, worth = self._ledger, self._worth
        prices, units, output_mw = ledger.prices, ledger.case.units, ledger.dispatch_mw
        withdrawn_mw = self._served_mw + self._surplus_mw

        def at_units(by_node: Floats) -> Floats:
            return by_node if by_node.shape[1] == 1 else by_node[:, units.bus]

        def rent(by_node: Floats) -> Floats:
            return worth(by_node, withdrawn_mw) - worth(at_units(by_node), output_mw)

        abroad = units.zone >= 0
        icp = np.zeros(output_mw.shape)
        if prices.icp.size:
            icp[:, abroad] = prices.icp[:, units.zone[abroad]]
        unclipped_node = prices.energy[:, None] + prices.loss + prices.congestion
        unclipped_unit = at_units(unclipped_node) + icp + prices.adder + prices.spread
        cap = ledger.case.price_cap
        causes = {
            "congestion": rent(prices.congestion),
            "loss": rent(prices.loss) - prices.energy * ledger.dispatch.loss_mw * ledger.hours,
            "intertie": -worth(icp, output_mw),
            "ramp": -worth(prices.adder, output_mw),
            "violation": -worth(unclipped_node, self._surplus_mw),
            "clipping": worth(unclipped_unit - unclipped_unit.clip(-cap, cap), output_mw)
            - worth(unclipped_node - unclipped_node.clip(-cap, cap), self._served_mw),
            "meter": worth(ledger.price, output_mw - ledger.meter_mw),
            "unfunded": -self._unfunded,
            "spread": -worth(prices.spread, output_mw),
        }
        return np.stack([causes[cause] + 0.0 for cause in CAUSES])

    def _worth(self, price: Floats | float, mw: Floats) -> Floats:
        dollars: Floats = (price * mw).sum(axis=1) * self._ledger.hours
        return dollars


def _by_bus(mw: Floats, demand_mw: Floats) -> Floats:
    """A one-node schedule's violation falls on the buses in proportion to their demand."""
    if mw.shape == demand_mw.shape:
        return mw
    weight = np.maximum(demand_mw, 0.0)
    weight[weight.sum(axis=1) == 0] = 1.0
    spread: Floats = mw * weight / weight.sum(axis=1, keepdims=True)
    return spread
