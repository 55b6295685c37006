"""A period of the clock whose prices are all known, for a pricer to restate."""

from dataclasses import dataclass

import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.clock import Clock
from ramplab.cases.model import Case
from ramplab.clearing.power_flow import demand_shares
from ramplab.clearing.prices import BusPrices, Prices
from ramplab.clearing.schedule import PriceSeries


@dataclass(frozen=True, eq=False)
class Period:
    """What `Pricer.restate` is given."""

    case: Case
    indices: range
    """Its intervals, from 0. A period at either end of the case may be short."""
    prices: tuple[Prices, ...]
    """What the pricer returned for each, before the cap."""
    capped: PriceSeries
    """The same as arrays, after the cap: what would be paid if nothing were restated."""
    output_mw: Floats
    """[interval, unit]: the schedule that was priced."""

    def averaged(self) -> list[Prices]:
        """Each interval with the plain mean of the capped energy prices, bus by bus and unit by unit.

        The ends of the range are averaged too. Reserve and products keep their prices.
        """
        capped, network = self.capped, self.case.network
        ends = np.array([capped.price, capped.low, capped.high], float).mean(axis=1)
        has_own = any(each.adder is not None or each.unit_price is not None for each in self.prices)
        paid = capped.unit.mean(axis=0) if has_own else None
        node, loss, averaged = capped.node.mean(axis=0), capped.loss.mean(axis=0), []
        for index, own in zip(self.indices, self.prices, strict=True):
            buses, shift = None, 0.0
            if network is not None and len(node) > 1:
                # Each bus has one price throughout, so their weighted mean moves with the pattern of demand.
                shares = demand_shares(network.demand_mw[index])
                buses = BusPrices(loss - loss @ shares, node - loss - (node - loss) @ shares)
                shift = node @ shares - ends[0]
            price, low, high = (ends + shift).tolist()
            averaged.append(
                own.replace(price=price, low=low, high=high, buses=buses, adder=None, unit_price=paid)
            )
        return averaged


def periods(clock: Clock, index: int, minutes: float) -> list[range]:
    """The periods of an interval's day, counted from local midnight. An interval is in the one it starts in.

    When clocks go back, the hour that repeats counts twice, and lengthens any longer period.
    """
    day = clock.days[clock.day[index]]
    wall = clock.local_minutes[day.start : day.stop]
    if minutes > 60:
        turns = np.diff(np.maximum.accumulate(wall) // minutes) != 0
    else:
        turns = (np.diff(wall // minutes) != 0) | (np.diff(wall) <= 0)
    firsts = [day.start, *(day.start + 1 + np.flatnonzero(turns)).tolist()]
    return list(map(range, firsts, [*firsts[1:], day.stop]))
