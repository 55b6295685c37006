"""The clearing problem while it is being stated, in cvxpy."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Bools, Floats, Ints
from ramplab.blame import blame
from ramplab.cases.model import Case
from ramplab.clearing.power_flow import Limit
from ramplab.clearing.ramping import Ramps
from ramplab.clearing.window import Window
from ramplab.components import Component

Data: TypeAlias = float | Floats | Callable[[Window], Any]
"""A constant, or a function that reads the value from each window."""

RESERVE_PENALTY_SHARE = 0.9
"""A missing MW of reserve costs this share of the energy penalty."""


class Shape(NamedTuple):
    """What windows have in common when they share one compiled problem."""

    minutes: tuple[float, ...]
    days: tuple[int, ...]
    """Each step's day, from the first step's. All 0 unless the case has energy limits."""
    ramp_multiplier: float
    reserve: bool
    limits: tuple[Limit, ...] | None
    """The network limits that are watched; None on one node."""
    losses: bool
    intertie_limits: bool
    products: bool


@dataclass(frozen=True, eq=False)
class Declared:
    """A variable with its bounds and price, which solvers take faster as such than as constraints."""

    leaf: cp.Variable
    """[column, step], so that cvxpy's column-major layout is NumPy's [step, column]."""
    lower: Data
    upper: Data
    cost: Data
    violation: bool


class Formulation:
    """What each family of constraints, and each product, adds to. Expressions are [step] or [step, column].

    The problem is stated once for a shape of window. Whatever differs between windows is given as a
    function of the `Window`. Costs are rates, in $/h: each step is weighted by its length.
    """

    def __init__(self, case: Case, shape: Shape, forecast: Callable[[int, Ints], Floats]) -> None:
        self.case = case
        """The case being cleared."""
        self.minutes: Floats = np.array(shape.minutes)
        """The length of each step."""
        self.shape = shape
        self.variables: dict[str, Declared] = {}
        self.parameters: list[tuple[cp.Parameter, Callable[[Window], Any]]] = []
        self.constraints: dict[str, cp.Constraint] = {}
        self.ramp_constraints: list[str] = []
        self.awards: dict[str, cp.Expression] = {}
        self.costs: list[cp.Expression] = []
        self.held_up_mw: Any = 0.0
        self.held_down_mw: Any = 0.0
        self.product_variables: list[str] = []
        self.builder: Component | None = None
        self._forecast = forecast

    def variable(
        self,
        name: str,
        columns: int | None = None,
        *,
        lower: Data = 0.0,
        upper: Data = np.inf,
        cost: Data = 0.0,
        violation: bool = False,
    ) -> cp.Expression:
        """A variable of [step, column], by default with a column per unit. `cost` is in $/MWh.

        A `violation` is avoided wherever that costs nothing.
        """
        if name in self.variables:
            raise ValueError(f"there is already a variable called {name!r}")
        leaf = cp.Variable((len(self.case.units) if columns is None else columns, len(self.minutes)))
        lower, upper, cost = (self._vetted(each, leaf) for each in (lower, upper, cost))
        self.variables[name] = Declared(leaf, lower, upper, cost, violation)
        return leaf.T

    def parameter(self, value: Callable[[Window], Any], columns: int | None = None) -> cp.Expression:
        """Finite data of [step], or of [step, column], that is read from each window."""
        leaf = cp.Parameter((len(self.minutes),) if columns is None else (columns, len(self.minutes)))
        self.parameters.append((leaf, self._vetted(value, leaf)))
        return leaf.T

    def constrain(self, name: str, constraint: cp.Constraint, *, ramp: bool = False) -> None:
        """Add a constraint. One marked `ramp` counts in `Clearing.ramp_prices`."""
        if name in self.constraints:
            raise ValueError(f"there is already a constraint called {name!r}")
        self.constraints[name] = constraint
        if ramp:
            self.ramp_constraints.append(name)

    def require(
        self, name: str, award_mw: cp.Expression, requirement_mw: Data, penalty: Data | None = None
    ) -> None:
        """Require awards of [step, unit] to add up to a total. Its shadow price goes in the cube as `name`.

        A shortfall costs `penalty` in $/MWh, by default the same as a missing MW of reserve.
        """
        if award_mw.shape != (len(self.minutes), len(self.case.units)):
            raise ValueError(f"the awards for {name!r} must be [step, unit], not {award_mw.shape}")

        def cost(window: Window) -> Any:
            price = RESERVE_PENALTY_SHARE * window.penalty if penalty is None else read(penalty, window)
            return np.reshape(price, (-1, 1))

        shortfall_mw = self.variable(f"{name} shortfall", 1, cost=cost, violation=True)
        total_mw = self.parameter(lambda window: read(requirement_mw, window))
        self.constrain(name, total_mw <= cp.sum(award_mw, axis=1) + shortfall_mw[:, 0])
        self.awards[name] = award_mw

    def add_cost(self, cost_per_h: cp.Expression) -> None:
        """Add a convex cost of [step] or [step, column]. One that is not linear goes to Clarabel."""
        if cost_per_h.shape[:1] != (len(self.minutes),):
            raise ValueError(f"a cost must have a row for each step, not the shape {cost_per_h.shape}")
        self.costs.append(cost_per_h)

    def forecast_mw(self, window: Window, intervals_ahead: int = 1) -> Floats:
        """The demand that the window expects some intervals after each step, or at the case's end."""
        indices = np.minimum(window.indices + intervals_ahead, self.case.clock.count - 1)
        return self._forecast(int(window.indices[0]), indices)

    def _vetted(self, data: Data, leaf: cp.Expression) -> Any:
        """A product's data, checked in each window so that a fault is put down to the product."""
        if (product := self.builder) is None:
            return data

        shape, must_be_finite = leaf.shape[::-1], isinstance(leaf, cp.Parameter)

        def checked(given: Any) -> Floats:
            value = np.empty(shape)
            value[:] = given
            if not (np.isfinite(value).all() if must_be_finite else not np.isnan(value).any()):
                raise ValueError("its data is not a finite number")
            return value

        def checked_in(window: Window) -> Floats:
            with blame(product, int(window.indices[0])):
                return checked(read(data, window))

        return checked_in if callable(data) else checked(data)

    @cached_property
    def block_mw(self) -> cp.Expression:
        """[step, block]. Offers never fall in price, so limits on a unit can be bounds on its blocks."""
        return self.variable(
            "block",
            len(self.case.offers.unit),
            lower=lambda window: window.blocks.fill(window.lowest_mw),
            upper=lambda window: window.blocks.fill(window.highest_mw),
            cost=lambda window: window.blocks.price,
        )

    @cached_property
    def output_mw(self) -> cp.Expression:
        """[step, unit]; negative for a load."""
        return self.block_mw @ membership(self.case.offers.unit, len(self.case.units))

    @property
    def interval_ramp_mw(self) -> tuple[Floats, Floats]:
        """[unit]: how far output can rise, and fall, in one interval at the unit's real ramp rate."""
        ramps = Ramps.of(self.case, (self.case.clock.interval_minutes,), 1.0)
        capacity_mw = ramps.span_mw - 1.0
        return np.minimum(ramps.up_mw[0], capacity_mw), np.minimum(ramps.down_mw[0], capacity_mw)

    @property
    def headroom_mw(self) -> cp.Expression:
        """[step, unit]: capacity above the unit's output and reserve."""
        ceiling_mw = self.parameter(lambda window: window.ceiling_mw, len(self.case.units))
        return ceiling_mw - self.output_mw - self.held_up_mw

    @property
    def footroom_mw(self) -> cp.Expression:
        """[step, unit]: room between the unit's floor and its output less downward reserve."""
        floor_mw = self.parameter(lambda window: window.floor_mw, len(self.case.units))
        return self.output_mw - self.held_down_mw - floor_mw


def read(data: Data, window: Window) -> Any:
    return data(window) if callable(data) else data


def membership(owner: Ints, owners: int, weight: Floats | Bools | float = 1.0) -> sp.csr_array:
    """[member, owner]: multiplying by it sums members into their owners."""
    values = np.broadcast_to(np.asarray(weight, float), len(owner))
    return sp.csr_array((values, (np.arange(len(owner)), owner)), shape=(len(owner), owners))
