"""Who pays for a day, and what the operator is left with."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Floats
from ramplab.cases.model import Case
from ramplab.clearing.schedule import PriceSeries, Schedule
from ramplab.settling.ledger import Ledger

CAUSES = ("congestion", "loss", "intertie", "ramp", "violation", "clipping", "meter", "unfunded", "spread")
"""The causes of the operator's surplus, in the order of the cube's `cause` axis."""


def causes(case: Case) -> tuple[str, ...]:
    return (*CAUSES, "link") if case.links else CAUSES


class _Position(NamedTuple):
    """The MW of one balanced schedule."""

    output_mw: Floats
    served_mw: Floats
    surplus_mw: Floats
    loss_mw: Floats
    link_mw: Floats | None
    """None if it was not solved on links."""
    link_loss_mw: Floats

    @classmethod
    def of(cls, schedule: Schedule, demand_mw: Floats) -> "_Position":
        short_mw, surplus_mw = (_by_bus(mw, demand_mw) for mw in (schedule.shortage_mw, schedule.surplus_mw))
        link_mw = schedule.reports.get("link_mw")
        lost_mw = schedule.reports.get("link_loss_mw", np.zeros((len(demand_mw), 1)))
        return cls(schedule.output_mw, demand_mw - short_mw, surplus_mw, schedule.loss_mw, link_mw, lost_mw)


class Books:
    """The payments of a settled ledger, in dollars by interval."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        case, dispatch = ledger.case, ledger.dispatch
        rows = slice(ledger.indices.start, ledger.indices.stop)
        demand_mw = case.demand_mw[rows, None] if case.network is None else case.network.demand_mw[rows]
        real = _Position.of(dispatch, demand_mw)
        # Two settlements come to this: the dispatch at real-time prices, and the day-ahead schedule
        # at its own prices less the real-time ones.
        self._trades = [(1.0, ledger.prices, real)]
        self.ahead_mw: Floats = np.broadcast_to(np.nan, demand_mw.shape)
        """[interval, node]: the fixed demand that was served day-ahead."""
        if (schedule := ledger.day_ahead) and schedule.demand_mw is not None:
            ahead = _Position.of(schedule, _by_bus(schedule.demand_mw, demand_mw))
            self.ahead_mw = ahead.served_mw
            if ledger.day_ahead_prices:
                self._trades += [(1.0, ledger.day_ahead_prices, ahead), (-1.0, ledger.prices, ahead)]

        is_load, energy = case.units.is_load, ledger.energy_revenue
        self.billed_mw: Floats = real.served_mw.sum(axis=1) - ledger.meter_mw[:, is_load].sum(axis=1)
        self.energy_payment: Floats = sum(
            (sign * self._worth(prices.node, at.served_mw) for sign, prices, at in self._trades),
            -energy[:, is_load].sum(axis=1),
        )
        self.reserve_payment: Floats = ledger.reserve_payment.sum(axis=1)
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
        ledger = self._ledger
        found = dict.fromkeys(causes(ledger.case), np.zeros(len(ledger.indices))) | {
            "meter": self._worth(ledger.price, ledger.dispatch_mw - ledger.meter_mw),
            "unfunded": -self._unfunded,
        }
        for sign, prices, position in self._trades:
            for cause, dollars in self._left_over(prices, position).items():
                found[cause] = found[cause] + sign * dollars
        if ledger.case.links:
            found["link"] = self.link_rent.sum(axis=1)
        return np.stack(list(found.values())) + 0.0

    @cached_property
    def link_rent(self) -> Floats:
        """[interval, link]: what it sells at one end less what it buys at the other, at the prices paid."""
        ledger, links = self._ledger, self._ledger.case.links
        assert links is not None
        rent = np.zeros((len(ledger.indices), len(links.name)))
        for sign, prices, at in self._trades:
            if at.link_mw is not None:
                price = np.broadcast_to(prices.node, at.served_mw.shape)
                first_mw, second_mw = links.ends_mw(at.link_mw, at.link_loss_mw)
                rent += sign * (price[:, links.from_bus] * first_mw + price[:, links.to_bus] * second_mw)
        return rent * ledger.hours

    def _left_over(self, prices: PriceSeries, position: _Position) -> dict[str, Floats]:
        """What settling a schedule at these prices leaves the operator, by cause."""
        ledger, worth, units = self._ledger, self._worth, self._ledger.case.units
        output_mw, served_mw, surplus_mw, loss_mw, link_mw, link_loss_mw = position
        # A link trades at its ends as demand does, and its own rent is a cause apart.
        bought_mw, loss_mw = served_mw, loss_mw - link_loss_mw.sum(axis=1)
        if ledger.case.links and link_mw is not None:
            bought_mw = served_mw - ledger.case.links.brought_mw(link_mw, link_loss_mw, served_mw.shape[1])
        withdrawn_mw = bought_mw + surplus_mw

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
        clipped = ledger.case.clipped
        return {
            "congestion": rent(prices.congestion),
            "loss": rent(prices.loss) - prices.energy * loss_mw * ledger.hours,
            "intertie": -worth(icp, output_mw),
            "ramp": -worth(prices.adder, output_mw),
            "violation": -worth(unclipped_node, surplus_mw),
            "clipping": worth(unclipped_unit - clipped(unclipped_unit), output_mw)
            - worth(unclipped_node - clipped(unclipped_node), bought_mw),
            "spread": -worth(prices.spread, output_mw),
        }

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
