"""The data of one clearing problem."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from operator import attrgetter, is_
from typing import Any

import numpy as np

from ramplab.arrays import Bools, Floats, Ints
from ramplab.cases.offers import Blocks
from ramplab.clearing.power_flow import demand_shares
from ramplab.clearing.ramping import Limits, reach_mw
from ramplab.clearing.schedule import State


@dataclass(slots=True, eq=False)
class Window:
    """The steps that are cleared together. Arrays are [step] or [step, unit], and must not be written to.

    MW are output, so a load's are negative: its floor is the most it can consume.

    For a pricing run, change any field with `dataclasses.replace`. What follows from it is worked out again,
    unless you change that too: the ramp limits from `minutes` and `ramp_multiplier`; `lowest_mw` and
    `highest_mw` from those, the start, the floor and the ceiling; and total and bus demand from each other.
    """

    indices: Ints
    """The interval that each step stands for."""
    minutes: tuple[float, ...]
    """The length of each step."""
    start: State
    blocks: Blocks
    demand_mw: Floats
    """Fixed demand: actual in the binding interval, forecast after it."""
    penalty: Floats
    """The cost of shortage and of surplus, in $/MWh."""
    floor_mw: Floats
    """The least output allowed by capacity and minimums."""
    ceiling_mw: Floats
    """The most output allowed by capacity and minimums."""
    lowest_mw: Floats
    """The floor, raised in the first step to what the unit can reach."""
    highest_mw: Floats
    """The ceiling, lowered in the first step to what the unit can reach."""
    ramp_up_mw: Floats
    """The largest rise into each step. With no ramp limit it is more than the unit's whole range."""
    ramp_down_mw: Floats
    yielded_mw: Floats
    """How far a ramp limit gave way to capacity."""
    ramp_multiplier: float
    loss_mw: Floats
    """Branches' losses at no net injection. On one node, all losses."""
    requirement_mw: Floats | None = None
    """[step, reserve]; None when the window clears no reserve."""
    bus_demand_mw: Floats | None = None
    """[step, bus]; None on one node."""
    loss_factor: Floats | None = None
    """[step, bus]: the rise in losses per MW injected."""
    shortage_limit_mw: Floats | None = None
    """[step, node]; None allows all of demand."""
    surplus_limit_mw: Floats | None = None
    """[step, node]; None allows any."""
    regulates: Bools | None = None
    """Where a unit is held inside its regulation range."""
    barred: Bools | None = None
    """Where a unit may not regulate."""
    committed: Bools | None = None
    """Where a unit is dispatchable, so neither off nor on a path. None in a case without commitment."""
    run_hours: Floats | None = None
    """How long its run has lasted as the step begins. inf if it began long ago, and NaN if it is off."""
    run_start_cost: Floats | None = None
    """What the start of that run cost."""
    intertie_limits: bool = False
    products: bool = True
    """Whether it clears the method's further products."""
    break_ties: bool = True
    """Whether the plan matters, and not only the prices."""
    starts_a_unit: bool = False
    """Whether `while-needed` gave a floor, in the first step, to a unit at zero."""
    own_ramps: bool = False
    """Whether a plugin set its ramp limits, so that they may bind a unit that usually has none."""
    basis: tuple[Any, ...] | None = field(default=None, repr=False)
    """The fields that depend on each other, as they were when it was handed to a plugin."""
    island_loss_mw: Floats | None = None
    """[step, island]: `loss_mw` by island, beside a `loss_factor`."""

    def __len__(self) -> int:
        return len(self.minutes)

    @property
    def node_demand_mw(self) -> Floats:
        """[step, node]: by bus on a network, otherwise one column."""
        return self.demand_mw[:, None] if self.bus_demand_mw is None else self.bus_demand_mw

    @property
    def drawn_mw(self) -> Floats:
        """[step, node]: demand, with `loss_mw` spread as it is."""
        demand_mw = self.node_demand_mw
        if not self.loss_mw.any():
            return demand_mw
        shares = np.array([demand_shares(each) for each in demand_mw])
        return np.asarray(demand_mw + self.loss_mw[:, None] * shares)

    def violation_limits_mw(self) -> tuple[Floats, Floats]:
        """The most shortage and the most surplus allowed, as [step, node]."""
        shortage_mw, surplus_mw = self.shortage_limit_mw, self.surplus_limit_mw
        if shortage_mw is None:
            demand_mw = self.node_demand_mw
            shortage_mw = np.maximum(
                demand_mw + (self.loss_mw[:, None] if self.bus_demand_mw is None else 0), 0.0
            )
        return shortage_mw, np.full(shortage_mw.shape, np.inf) if surplus_mw is None else surplus_mw

    @property
    def limits(self) -> Limits:
        return Limits(*_limit_fields(self))

    def reach_mw(self) -> tuple[Floats, Floats]:
        """[step, unit]: the least and the most output on any path that keeps the limits throughout."""
        return reach_mw(self.start.output_mw, self.limits)

    def seal(self) -> Window:
        """Note that its fields agree with each other, so that a later change to one can be followed up."""
        self.basis = _linked_fields(self)
        return self

    def as_sealed(self) -> Window:
        """The window without any change since to those fields, but for the loss of its last steps."""
        if self.basis is None or all(map(is_, self.basis, _linked_fields(self))):
            return self
        steps, was = len(self), dict(zip(_LINKED, self.basis, strict=True))
        if len(was["minutes"]) < steps:
            return self
        was |= {name: value[:steps] for name, value in was.items() if name in _BY_STEP and value is not None}
        return replace(self, **was)

    def first(self, steps: int = 1) -> Window:
        """The first step alone, or the first few."""
        return _derived(partial(Window._first, steps=steps), self)

    def _first(self, steps: int) -> Window:
        values = zip(_IS_BY_STEP, _all_fields(self), strict=True)
        return Window(
            *[value[:steps] if by_step and value is not None else value for by_step, value in values]
        )

    def at_price(self, unit_price: Floats) -> Window:
        """The window with nothing to balance: each unit sells what it likes at its price, of [unit]."""
        blocks = replace(self.blocks, price=self.blocks.price - unit_price[self.blocks.unit])
        unlimited = np.full(self.node_demand_mw.shape, np.inf)
        return replace(
            self,
            blocks=blocks,
            penalty=np.zeros(len(self)),
            requirement_mw=None if self.requirement_mw is None else np.zeros_like(self.requirement_mw),
            shortage_limit_mw=unlimited,
            surplus_limit_mw=unlimited,
        )

    @staticmethod
    def join(windows: Sequence[Window]) -> Window:
        """Consecutive windows as one, which ramps freely within its limits across the joins."""
        return _derived(Window._join, *windows)

    @staticmethod
    def _join(*windows: Window) -> Window:
        head = windows[0]
        limits = zip(*(window.violation_limits_mw() for window in windows), strict=True)
        joined: dict[str, Any] = dict(
            zip(("shortage_limit_mw", "surplus_limit_mw"), map(np.concatenate, limits), strict=True)
        )
        for name in set(_BY_STEP) - {"minutes", "blocks", *joined}:
            parts = [getattr(window, name) for window in windows]
            if given := [part for part in parts if part is not None]:
                blank = np.zeros_like(given[0][:1])
                joined[name] = np.concatenate(
                    [
                        blank.repeat(len(w), 0) if part is None else part
                        for w, part in zip(windows, parts, strict=True)
                    ]
                )
        for reach, limit in (("lowest_mw", "floor_mw"), ("highest_mw", "ceiling_mw")):
            joined[reach][len(head) :] = joined[limit][len(head) :]
        curves = {
            name: np.concatenate([getattr(window.blocks, name) for window in windows])
            for name in ("price", "from_mw", "to_mw")
        }
        minutes = tuple(each for window in windows for each in window.minutes)
        joined["own_ramps"] = any(window.own_ramps for window in windows)
        return replace(head, minutes=minutes, blocks=replace(head.blocks, **curves), **joined)


def _derived(make: Callable[..., Window], *windows: Window) -> Window:
    """A window made from others, which keeps track of their changes."""
    made, were = make(*windows), [window.as_sealed() for window in windows]
    made.basis = _linked_fields(made if all(map(is_, were, windows)) else make(*were))
    return made


_FLAGS = ("intertie_limits", "products", "break_ties", "starts_a_unit", "own_ramps")
_BY_STEP = tuple(
    name for name in Window.__slots__ if name not in ("start", "ramp_multiplier", "basis", *_FLAGS)
)
_LINKED = ("minutes", "ramp_multiplier", "start", "demand_mw", "bus_demand_mw", "break_ties", *Limits._fields)
_linked_fields = attrgetter(*_LINKED)
_IS_BY_STEP = tuple(name in _BY_STEP for name in Window.__slots__)
_limit_fields = attrgetter(*Limits._fields)
_all_fields = attrgetter(*Window.__slots__)
