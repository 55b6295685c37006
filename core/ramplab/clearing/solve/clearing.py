"""A solved window, as pricers see it."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from ramplab.arrays import TOLERANCE_MW, TOLERANCE_PRICE, Floats
from ramplab.cases.model import Case
from ramplab.cases.offers import Blocks
from ramplab.clearing.changed_window import as_meant
from ramplab.clearing.inputs.system import System
from ramplab.clearing.prices import Prices, Range
from ramplab.clearing.solve.programs import PRICING
from ramplab.clearing.window import Window


class Clearer(Protocol):
    """What clears further windows for a clearing."""

    system: System

    def solve(self, window: Window, *, guard: bool = True, lane: str = "") -> Clearing: ...

    def solve_program(self, window: Window, lane: str = "") -> Clearing: ...


class Move(NamedTuple):
    """Part of the cheapest way to meet a change in demand."""

    variable: str
    """`block`, `reserve`, `shortage`, `surplus`, `deficit`, `unbought`, `overload`, `link`, `link loss`,
    `breach`, or a product's own."""
    step: int
    column: int
    """Which block, reserve offer, node, class, step of a curve or limit."""
    mw: float
    """Its change per MW of demand."""
    dollars_per_mwh: float
    """Its part of the price."""


class Clearing:
    """A solved window. Its first step is the binding interval; the rest is a plan.

    Arrays are read-only, and their MW are output, so a load's are negative.
    """

    product_mw: Mapping[str, Floats] = {}
    """The binding interval's awards, as [unit], for each requirement of a further product."""
    product_cost_per_h = 0.0
    further_cost_per_h = 0.0
    """The binding interval's cost, less that of energy, reserve and what is missing of them."""
    reported: Collection[str] = ()
    """The names that `report` knows."""

    def __init__(
        self, engine: Clearer, window: Window, plan_mw: Floats, shortage_mw: Floats, surplus_mw: Floats
    ) -> None:
        plan_mw.setflags(write=False)
        self._engine = engine
        self.window = window.seal()
        """The data that was cleared: demand, offers and the limits in force at each step."""
        self.plan_mw = plan_mw
        """[step, unit]"""
        self.shortage_mw = shortage_mw
        """[step, node]"""
        self.surplus_mw = surplus_mw
        """[step, node]"""
        self.priced: dict[str, Prices] = {}

    @property
    def case(self) -> Case:
        return self._engine.system.case

    @property
    def on_areas(self) -> bool:
        """Whether it sees the limits between areas in place of the network."""
        return self._engine.system.areas

    @property
    def from_meter(self) -> bool:
        """Whether units with a reading start from it."""
        return self._engine.system.options.ramp.from_meter

    @property
    def index(self) -> int:
        """The binding interval, from 0."""
        return int(self.window.indices.item(0))

    @property
    def output_mw(self) -> Floats:
        """[unit]: the binding interval's schedule."""
        return self.plan_mw[0]  # type: ignore[no-any-return]

    @property
    def previous_mw(self) -> Floats:
        """[unit]: output in the interval before; NaN for a unit that was free to start anywhere."""
        return self.window.start.output_mw

    @property
    def last_offer(self) -> Floats:
        """[unit]: the price of the dearest block in use in the binding interval; −inf if there is none."""
        return self._binding_blocks.last_price(self.plan_mw[:1])[0]  # type: ignore[no-any-return]

    @property
    def next_offer(self) -> Floats:
        """[unit]: the price of the unit's next MW; inf if it offers no more."""
        return self._binding_blocks.next_price(self.plan_mw[:1])[0]  # type: ignore[no-any-return]

    @property
    def loss_mw(self) -> float:
        """Losses in the binding interval, with those of links."""
        return float(self.window.loss_mw.item(0)) + self.link_loss_mw

    @property
    def link_loss_mw(self) -> float:
        return float(self.report("link_loss_mw")[0].sum()) if "link_loss_mw" in self.reported else 0.0

    @property
    def reserve_plan_mw(self) -> Floats | None:
        """[step, unit, reserve]; None if the window clears no reserve."""
        return self.report("reserve_mw")  # type: ignore[no-any-return]

    @property
    def flow_mw(self) -> Floats | None:
        """[step, branch]; None on one node."""
        return self.report("flow_mw")  # type: ignore[no-any-return]

    @property
    def overload_mw(self) -> float:
        """The binding interval's, summed over base-case and post-contingency limits."""
        return float(self.report("overload_mw")[0]) if "overload_mw" in self.reported else 0.0

    def report(self, name: str) -> Any:
        """What a family of constraints reports, as [step, ...]; None if it is not in play."""
        return None

    def price_range(self, step: int = 0) -> Range:
        """The exact change in the window's cost for the last and the next MW of demand at a step."""
        raise NotImplementedError

    def energy_prices(self, step: int = 0) -> Prices:
        """A step's marginal price for energy alone, with its range."""
        low, high = self.price_range(step)
        return Prices(high if low != high and self.uses_next_mw(step) else low, low, high)

    def prices(self, step: int = 0, *, per_bus: bool = False) -> Prices:
        """A step's marginal prices for energy, reserve and products, from one valid set of shadow prices."""
        return self.energy_prices(step)

    def unit_prices(self, prices: Prices) -> Floats:
        """[unit]: what these prices would pay each unit at home, after the cap."""
        case = self.case
        paid = np.full(len(case.units), prices.price) + (0.0 if prices.adder is None else prices.adder)
        if prices.buses is not None:
            paid += (prices.buses.loss + prices.buses.congestion)[case.units.bus]
        if prices.unit_price is not None:
            paid = np.where(np.isnan(prices.unit_price), paid, prices.unit_price)
        return case.clipped(paid)

    def prices_of(self, pricer: str) -> Prices:
        """What another pricer made of this clearing. Name it in your pricer's `uses`."""
        if pricer not in self.priced:
            raise LookupError(
                f"to read the prices of {pricer!r}, give the pricer the line: uses = ({pricer!r},)"
            )
        return self.priced[pricer]

    def ramp_prices(self) -> Floats:
        """[unit]: the net shadow price of its ramp limit into the next step, less that into this one."""
        return self._first_ramp_prices(np.full(len(self.output_mw), self.prices().price))

    def reserve_ramp_prices(self) -> Floats | None:
        """[unit, reserve]: minus the worth of the ramp that a MW of reserve takes; None with no reserve."""
        return None

    def margin(self, step: int = 0) -> list[Move]:
        """The moves behind a step's marginal price. Their dollars add up to it."""
        return self._engine.solve_program(self.window).margin(step)

    def reclear(self, floor_mw: Floats | float = -np.inf, ceiling_mw: Floats | float = np.inf) -> Clearing:
        """Clear the binding interval alone, with each unit as near to within these limits as it can get."""
        alone = self.window.first()
        lowest = np.minimum(np.maximum(alone.lowest_mw, floor_mw), alone.highest_mw)
        highest = np.maximum(np.minimum(alone.highest_mw, ceiling_mw), lowest)
        alone.lowest_mw, alone.highest_mw = lowest, highest
        alone.shortage_limit_mw = alone.surplus_limit_mw = None
        return self._engine.solve(alone)

    def solve(self, window: Window, *, break_ties: bool = True) -> Clearing:
        """Clear another window with the same formulation and solver: a pricing run.

        Without `break_ties` it is quicker and has the same prices, but its plan is any of the cheapest.
        """
        meant = as_meant(self.case, window)
        meant.break_ties = break_ties and (window.break_ties or not window.as_sealed().break_ties)
        return self._engine.solve(meant, guard=False, lane=PRICING)

    def uses_next_mw(self, step: int = 0) -> bool:
        """Whether the price is the high end of its range: by option, or because nothing can back down."""
        if self._engine.system.options.at_step == "next-mw":
            return True
        if self.price_range(step).low > TOLERANCE_PRICE - self.window.penalty[step]:
            return False
        return bool((self.plan_mw[step] <= self.window.reach_mw()[0][step] + TOLERANCE_MW).all())

    @property
    def _binding_blocks(self) -> Blocks:
        return self.window.blocks[:1]

    def _first_ramp_prices(self, worth: Floats) -> Floats:
        """The first step's ramp limits are bounds, priced at what a MW is worth beyond the unit's offer."""
        window, output_mw = self.window, self.output_mw
        held_down = (output_mw >= window.highest_mw[0] - TOLERANCE_MW) & (
            output_mw < window.ceiling_mw[0] - TOLERANCE_MW
        )
        held_up = (output_mw <= window.lowest_mw[0] + TOLERANCE_MW) & (
            output_mw > window.floor_mw[0] + TOLERANCE_MW
        )
        rising = np.where(held_down, np.maximum(worth - self.next_offer, 0.0), 0.0)
        return np.where(held_up, np.maximum(self.last_offer - worth, 0.0), 0.0) - rising
