"""What a run of clearings leaves behind: arrays whose first axis is the interval.

MW are output, so a load's are negative. A `node` axis has the network's buses for a schedule or a price
that uses them, and otherwise length 1. An axis for a feature that the case lacks has length 0.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ramplab.arrays import Bools, Floats, Ints
from ramplab.clearing.prices import Prices


@dataclass(frozen=True, eq=False)
class State:
    """Where a schedule stands between two intervals, as arrays of [unit]."""

    output_mw: Floats
    """NaN for a unit that is free to start anywhere."""
    stored_mwh: Floats
    """0 for a unit that is not storage."""
    used_mwh: Floats
    """Energy counted against the daily limit on the day of the coming interval; 0 without a limit."""
    hours_on: Floats | None = None
    """As a day-ahead window begins: hours on (positive) or off (negative), as in `Units.hours_before`."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """The binding intervals of one schedule, for a day."""

    indices: range
    start: State
    """Just before the first interval."""
    output_mw: Floats
    """[interval, unit]"""
    floor_mw: Floats
    """[interval, unit]: the least output allowed, ramp apart."""
    ceiling_mw: Floats
    """[interval, unit]: the most output allowed, ramp apart."""
    ramp_up_mw: Floats
    """[interval, unit]: the largest rise allowed into the interval, after any yield. Large if unlimited."""
    ramp_down_mw: Floats
    yielded_mw: Floats
    """[interval, unit]: how far a ramp limit gave way to a fall in capacity."""
    cost: Floats
    """[interval]: offers and penalties less bids, in dollars."""
    shortage_mw: Floats
    """[interval, node]"""
    surplus_mw: Floats
    """[interval, node]"""
    reserve_mw: Floats
    """[interval, unit, reserve]"""
    reserve_deficit_mw: Floats
    """[interval, reserve]"""
    flow_mw: Floats
    """[interval, branch]; no branches for a schedule on one node."""
    overload_mw: Floats
    """[interval]: summed over base-case and post-contingency limits."""
    loss_mw: Floats
    """[interval]"""
    stored_mwh: Floats
    """[interval, storage unit], at the interval's end."""
    cycled_mw: Floats
    """[interval]: storage that charges and discharges at once, to be rid of energy."""
    product_mw: dict[str, Floats]
    """[interval, unit] for each requirement of a further product."""
    ramp_multiplier: float = 1.0
    """The least of the day's windows."""
    retries: Ints = field(default_factory=lambda: np.zeros(0, np.intp))
    """[interval]: solves that had to be tried again, for the schedule or its prices."""
    started: Bools = field(default_factory=lambda: np.zeros(0, bool))
    """[interval]: whether the `while-needed` rule made a unit at zero run."""
    reports: dict[str, Floats] = field(default_factory=dict)
    """[interval, ...] for whatever else a family of constraints reports."""
    committed: Bools | None = None
    """[interval, unit]: dispatchable, so neither off nor on a path. None in a case without commitment."""
    start_cost: Floats | None = None
    """[interval, unit]: the cost of each start, by its tier, in the run's first interval."""
    demand_mw: Floats | None = None
    """[interval, node]: the forecast that a day-ahead schedule met."""
    energy_cost: Floats | None = None
    """[interval, unit]: `Ledger.offered_cost` of the output, kept since methods share their schedules."""
    reserve_cost: Floats | None = None
    """[interval, unit]: likewise `Ledger.reserve_cost`."""
    products: dict[str, Any] = field(default_factory=dict)
    """The further products that it cleared, by name, for a settlement to read their options."""


@dataclass(frozen=True, eq=False)
class PriceSeries:
    """One pricer's prices for a day, in $/MWh. All are clipped to the cap, except the parts."""

    price: Floats
    """[interval]; demand-weighted where prices differ by bus."""
    low: Floats
    high: Floats
    node: Floats
    """[interval, node]: what fixed demand pays. Before the cap it is `energy + loss + congestion`."""
    unit: Floats
    """[interval, unit]: what each unit is paid. Before the cap it is its node's, plus its ICP and adder."""
    energy: Floats
    """[interval]: a part."""
    loss: Floats
    """[interval, node]: a part."""
    congestion: Floats
    """[interval, node]: a part."""
    icp: Floats
    """[interval, zone]: a part, the intertie congestion price."""
    adder: Floats
    """[interval, unit]: a part, where the pricer gives units prices of their own. May be a broadcast 0."""
    reserve: Floats
    """[interval, reserve]"""
    reserve_low: Floats
    reserve_high: Floats
    product: dict[str, Floats]
    """[interval] for each requirement of a further product."""
    reserve_adder: Floats | None = None
    """[interval, unit, reserve]: what a unit is paid for reserve on top of its price, if anything."""
    spread: Floats | float = 0.0
    """[interval, unit]: a part, how far `Prices.unit_price` is from the price that it replaces."""

    @property
    def unit_reserve(self) -> Floats:
        """[interval, unit, reserve]: what each unit is paid for reserve."""
        paid = self.reserve[:, None] + (0.0 if self.reserve_adder is None else self.reserve_adder)
        return np.broadcast_to(paid, (*self.unit.shape, self.reserve.shape[1]))


@dataclass(frozen=True, eq=False)
class Commitment:
    """Who is on in a day, and who is expected to be on in the next."""

    first: int
    """The day's first interval."""
    called: Floats
    """[interval, unit]: the interval in which it was told to be on then; inf if it is off."""
    hours_before: Floats
    """[unit]: hours on (positive) or off (negative) as the day begins."""
    start_cost_before: Floats
    """[unit]: what the start of that run cost."""
    expected: Floats
    """The day's `called` as the day before left it."""
    planned: tuple[tuple[Floats, Prices, Floats], ...] = ()
    """By interval: day-ahead output, marginal prices and reserve, if a scheduler `follows_day_ahead`."""


@dataclass(frozen=True, eq=False)
class DayAheadResult:
    """A day's day-ahead market, with each hour's result held through its intervals."""

    schedule: Schedule
    prices: tuple[PriceSeries, ...]
    """By day-ahead pricer."""
    lost_opportunity: tuple[Floats, ...]
    """By day-ahead pricer: dollars of [unit]."""
    gap: float
    retries: int = 0


@dataclass(frozen=True, eq=False)
class ClearedDay:
    """A day of one schedule, with the prices of each pricer that read it, in the order given."""

    schedule: Schedule
    prices: tuple[PriceSeries, ...]
    commitment: Commitment | None = None
    """The one that it followed, with the starts made within the day."""
    day_ahead: DayAheadResult | None = None
    """Only in the schedule that leads a commitment."""
