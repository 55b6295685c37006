"""What a settlement sees of one day, and what it returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Literal

import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.model import Case
from ramplab.cases.offers import Blocks
from ramplab.clearing.schedule import PriceSeries, Schedule
from ramplab.components import Need
from ramplab.settling.readonly import read_only


@dataclass(frozen=True, eq=False)
class Credit:
    """A settlement's dollars, with a breakdown for the reader."""

    total: Floats
    """[interval, unit]"""
    parts: Mapping[str, Floats] = field(default_factory=dict)
    """[interval, unit] for each name in `Settlement.parts`. They are reported, not paid."""


class Ledger:
    """One day of one method. Arrays are read-only, and [interval, unit] unless they say otherwise.

    MW are output, so a load's are negative and one formula serves every kind of unit. Money is in dollars.
    """

    case: Case
    indices: range
    """The day's intervals in the case, from 0."""
    hours: float
    """The length of an interval."""
    market: Schedule
    dispatch: Schedule
    prices: PriceSeries
    """All the method's prices: for demand, units, reserve and further products."""
    price: Floats
    """What each unit is paid for energy, in $/MWh."""
    market_mw: Floats
    dispatch_mw: Floats
    meter_mw: Floats
    """The meter's reading, or the dispatch where there is none. Energy is paid on it."""
    credits: Mapping[str, Floats]
    """What each earlier settlement paid, by name."""
    day_ahead: Schedule | None
    """The day-ahead schedule, each hour's held through its intervals; None if there is none."""
    day_ahead_prices: PriceSeries | None
    """Its prices, for a method with two settlements; otherwise None."""

    def __init__(
        self,
        case: Case,
        market: Schedule,
        dispatch: Schedule,
        prices: PriceSeries,
        needs: Mapping[Need, PriceSeries | Schedule],
        day_ahead: Schedule | None = None,
        day_ahead_prices: PriceSeries | None = None,
    ) -> None:
        self.case = case
        self.indices = dispatch.indices
        self.hours = case.clock.interval_hours
        self.dispatch = read_only(dispatch)
        self.market = self.dispatch if market is dispatch else read_only(market)
        self.prices = read_only(prices)
        self.price = self.prices.unit
        self.day_ahead, self.day_ahead_prices = read_only(day_ahead), read_only(day_ahead_prices)
        self.market_mw = self.market.output_mw
        self.dispatch_mw = self.dispatch.output_mw
        self.meter_mw = self._metered(self.indices.start, self.dispatch_mw)
        self._credits: dict[str, Floats] = {}
        self.credits = MappingProxyType(self._credits)
        self._needs = needs

    @cached_property
    def offers(self) -> Blocks:
        """Every unit's curve in each interval."""
        return read_only(self.case.offers.at(self.indices))

    @cached_property
    def previous_market_mw(self) -> Floats:
        """The market schedule one interval earlier. A unit with no initial output has not moved at first."""
        return _previous(self.market.start.output_mw, self.market_mw)

    @cached_property
    def previous_dispatch_mw(self) -> Floats:
        """The dispatch one interval earlier."""
        return _previous(self.dispatch.start.output_mw, self.dispatch_mw)

    @cached_property
    def previous_meter_mw(self) -> Floats:
        """The meter one interval earlier. Before the case it is the initial output."""
        before_mw = self.dispatch.start.output_mw
        if self.indices.start > 0:
            before_mw = self._metered(self.indices.start - 1, before_mw[None])[0]
        return _previous(before_mw, self.meter_mw)

    def offered_cost(self, mw: Floats) -> Floats:
        """What an output costs on each unit's curve; for a load, minus the value of its bid."""
        for schedule in (self.dispatch, self.market):
            if mw is schedule.output_mw and schedule.energy_cost is not None:
                return schedule.energy_cost
        return read_only(self.offers.cost_per_h(np.broadcast_to(mw, self.price.shape)) * self.hours)

    def true_cost(self, mw: Floats) -> Floats:
        """What that output really costs. A market cannot see this, so a rule should read `offered_cost`."""
        if self.case.offers.are_true:
            return self.offered_cost(mw)
        blocks = self.case.offers.at_true_cost(self.indices)
        return read_only(blocks.cost_per_h(np.broadcast_to(mw, self.price.shape)) * self.hours)

    def operating_profit(self, price: Floats | float, mw: Floats) -> Floats:
        """OP(price, mw): revenue less offered cost for a generator, bid value less payment for a load.

        The price is one number, or an array of [interval] or of [interval, unit].
        """
        by_unit = np.asarray(price)[:, None] if np.ndim(price) == 1 else price
        return by_unit * mw * self.hours - self.offered_cost(mw)

    @cached_property
    def start_cost(self) -> Floats:
        """The cost of each start, in the first interval of its run. It does not cover a path's energy."""
        cost = self.dispatch.start_cost
        return np.broadcast_to(0.0, self.price.shape) if cost is None else cost

    @cached_property
    def no_load_cost(self) -> Floats:
        """The cost of being on, from the first interval of a run to its last."""
        if (on := self.dispatch.committed) is None:
            return np.broadcast_to(0.0, self.price.shape)
        return read_only(on * self.case.units.no_load_cost * self.hours + 0.0)

    @cached_property
    def energy_revenue(self) -> Floats:
        """What each unit is paid for energy, in both settlements if there are two."""
        revenue = self.price * self.meter_mw * self.hours
        if self.day_ahead and (ahead := self.day_ahead_prices):
            revenue += (ahead.unit - self.price) * self.day_ahead.output_mw * self.hours
        return read_only(revenue)

    @cached_property
    def reserve_payment(self) -> Floats:
        """Likewise for reserve."""
        paid = self.reserve_revenue(self.dispatch)
        if self.day_ahead and (ahead := self.day_ahead_prices):
            paid += self.reserve_revenue(self.day_ahead, ahead) - self.reserve_revenue(self.day_ahead)
        return read_only(paid)

    def reserve_revenue(self, schedule: Schedule, prices: PriceSeries | None = None) -> Floats:
        """What a schedule's reserve earns over all classes, by default at the method's real-time prices."""
        prices = prices or self.prices
        if not (schedule.reserve_mw.size and prices.reserve.size):
            return np.zeros(self.price.shape)
        revenue_per_h: Floats = np.einsum("iur,iur->iu", schedule.reserve_mw, prices.unit_reserve)
        return revenue_per_h * self.hours

    def reserve_cost(self, schedule: Schedule) -> Floats:
        """The offered cost of a schedule's reserve, over all classes."""
        if self.case.reserves is None or not schedule.reserve_mw.size:
            return np.zeros(self.price.shape)
        if schedule.reserve_cost is not None and schedule in (self.dispatch, self.market):
            return schedule.reserve_cost
        cost_per_h: Floats = self.case.reserves.cost_per_h(schedule.reserve_mw).sum(axis=-1)
        return read_only(cost_per_h * self.hours)

    def reserve_profit(self, schedule: Schedule) -> Floats:
        """Operating profit on a schedule's reserve, over all classes."""
        return self.reserve_revenue(schedule) - self.reserve_cost(schedule)

    @property
    def profit(self) -> Floats:
        """Profit so far, as offered: on energy and reserve, less starts and no-load, plus earlier credits."""
        return sum(self._credits.values(), self._profit_before_credits)

    @cached_property
    def _profit_before_credits(self) -> Floats:
        energy = self.energy_revenue - self.offered_cost(self.meter_mw)
        profit = energy + (self.reserve_payment - self.reserve_cost(self.dispatch))
        if self.dispatch.committed is not None:
            profit -= self.start_cost + self.no_load_cost
        return read_only(profit)

    def net(self, loss: Floats, period: Literal["interval", "hour", "day"]) -> Floats:
        """Net each unit's losses against its gains (negative losses) over each period, and floor at zero.

        What is left is spread over the period's losing intervals, in proportion to their losses.
        """
        losing = np.maximum(loss, 0.0)
        if period == "interval":
            return losing
        labels = {"hour": self.case.clock.hour, "day": self.case.clock.day}[period]
        labels = labels[self.indices.start : self.indices.stop]
        firsts = np.flatnonzero(np.diff(labels, prepend=-1))
        left, gross = np.add.reduceat(loss, firsts), np.add.reduceat(losing, firsts)
        share = np.divide(left, gross, out=np.zeros(left.shape), where=left > 0)
        spread: Floats = losing * share[labels - labels[0]]
        return spread

    def prices_of(self, need: Need) -> PriceSeries:
        """Another method's prices, asked for in `Settlement.needs`."""
        found = self._needed(need)
        if not isinstance(found, PriceSeries):
            raise TypeError(f"{need} is a schedule: read it with schedule_of.")
        return read_only(found)

    def schedule_of(self, need: Need) -> Schedule:
        """Another schedule, asked for in `Settlement.needs`."""
        found = self._needed(need)
        if not isinstance(found, Schedule):
            raise TypeError(f"{need} is a price: read it with prices_of.")
        return read_only(found)

    def _needed(self, need: Need) -> PriceSeries | Schedule:
        if need not in self._needs:
            raise LookupError(f"{need} was not solved. Return it from the settlement's needs().")
        return self._needs[need]

    def _metered(self, first: int, dispatch_mw: Floats) -> Floats:
        if self.case.meter_mw is None:
            return dispatch_mw
        reading_mw = self.case.meter_mw[first : first + len(dispatch_mw)] * self.case.units.sign
        return read_only(np.where(np.isnan(reading_mw), dispatch_mw, reading_mw))


class OpenLedger(Ledger):
    """The runner's side of the ledger. Settlements themselves only read it."""

    def post(self, name: str, dollars: Floats) -> None:
        """Enter a credit, for later settlements to see."""
        self._credits[name] = read_only(self._credits.get(name, 0.0) + dollars)


def _previous(before_mw: Floats, mw: Floats) -> Floats:
    return read_only(np.vstack([np.where(np.isnan(before_mw), mw[0], before_mw), mw[:-1]]))
