"""The clearing problem while it is being stated, in cvxpy."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property, partial
from typing import Any, Protocol, TypeAlias, TypeVar

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Bools, Floats, Ints
from ramplab.blame import blame
from ramplab.cases.model import Case
from ramplab.clearing.inputs.system import System
from ramplab.clearing.power_flow import Limit
from ramplab.clearing.ramping import ramp_mw_per_min, span_mw
from ramplab.clearing.window import Window
from ramplab.components import Component

Data: TypeAlias = float | Floats | Callable[[Window], Any]
"""A constant, or a function that reads the value from each window."""

T = TypeVar("T")

RESERVE_PENALTY_SHARE = 0.9
"""A missing MW of reserve costs this share of the energy penalty."""


class Role(Enum):
    """What a constraint's shadow price means. Where several sets are valid, each role is settled in turn."""

    BALANCE = "The price of energy."
    RESERVE = "What a class of reserve adds to the price of the one below."
    AWARD = "The price of a product."
    LIMIT = "Congestion, on a line or an intertie."
    RAMP = "What a unit's ramping is worth."
    CARRIED = "What energy in store is worth. A unit on its own must end the day with what the dispatch left."


class Solved(Protocol):
    """A solved window, as a family reads it."""

    window: Window
    plan_mw: Floats

    @property
    def supply_mw(self) -> Floats:
        """[step, node]: output + shortage − surplus, and what links bring."""

    def value(self, variable: str) -> Floats:
        """[step, column]"""

    def evaluate(self, expression: cp.Expression) -> Floats: ...

    def shadow_prices(self, *constraints: str) -> list[Floats]:
        """Those of the first step, all from one valid set."""

    def report(self, name: str) -> Any: ...


@dataclass(frozen=True, eq=False)
class Declared:
    """A variable with its bounds and price, which solvers take faster as such than as constraints."""

    leaf: cp.Variable
    """[column, step], so that cvxpy's column-major layout is NumPy's [step, column]."""
    lower: Data
    upper: Data
    cost: Data
    violation: bool
    of_product: bool


class Formulation:
    """What each family of constraints, and each product, adds to. Expressions are [step] or [step, column].

    The problem is stated once for a shape of window. Whatever differs between windows is given as a
    function of the `Window`. Costs are rates, in $/h: each step is weighted by its length.
    """

    def __init__(self, system: System, minutes: tuple[float, ...], ramp_multiplier: float) -> None:
        self.case: Case = system.case
        """The case being cleared."""
        self.minutes: Floats = np.array(minutes)
        """The length of each step."""
        self.system, self.ramp_multiplier = system, ramp_multiplier
        self.form: Any = None
        """What `applies` gave for the family that is being stated."""
        self.builder: Component | None = None
        """The product that is being stated."""
        self.variables: dict[str, Declared] = {}
        self.parameters: list[tuple[cp.Parameter, Callable[[Window], Any]]] = []
        self.constraints: dict[str, cp.Constraint] = {}
        self.roles: dict[Role, list[str]] = {role: [] for role in Role}
        self.per_demand: dict[str, Floats] = {}
        """By constraint, besides the balance: how a MW of demand raises its limits, as [row, node]."""
        self.supplies: dict[str, sp.sparray] = {}
        """By variable: what a MW of it supplies, as [column, node]."""
        self.owners: dict[str, Ints] = {}
        """By variable of a commitment: the unit of each column."""
        self.awards: dict[str, cp.Expression] = {}
        self.costs: list[cp.Expression] = []
        self.costed = {"block"}
        """Variables whose cost a schedule works out from its MW, as it must where no solver gave them."""
        self.reports: dict[str, Callable[[Solved], Floats]] = {}
        """How to read each quantity, as [step, ...]. A `Schedule` keeps its first step."""
        self.watchers: list[Callable[[Solved], bool]] = []
        """Each says whether a solution shows that constraints are missing, and changes its family's form."""
        self.labels: dict[str, list[str]] = {}
        """By variable: the name of each column, where the case does not give it."""
        self.squared: tuple[str, str, Ints, Callable[[Window], Floats]] | None = None
        """An equality, a variable, some of their columns, and a weight: weight × variable² is taken from the
        left side. No solver takes such a row, so `solve_bent` does. A day-ahead problem does without it."""
        self.limits: tuple[Limit, ...] = ()
        """The network limits that it states."""
        self.held_up_mw: Any = 0.0
        self.held_down_mw: Any = 0.0
        self._parts: dict[object, Any] = {}

    def part(self, build: Callable[[Formulation], T]) -> T:
        """Something that several families use, built once."""
        if build not in self._parts:
            self._parts[build] = build(self)
        return self._parts[build]  # type: ignore[no-any-return]

    def mark(self, role: Role, name: str, constraint: cp.Constraint) -> None:
        """Add a constraint whose shadow price has a meaning."""
        self.constrain(name, constraint)
        self.roles[role].append(name)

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
        self.variables[name] = Declared(leaf, lower, upper, cost, violation, self.builder is not None)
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
            self.roles[Role.RAMP].append(name)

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
        self.mark(Role.AWARD, name, total_mw <= cp.sum(award_mw, axis=1) + shortfall_mw[:, 0])
        self.awards[name] = award_mw

    def add_cost(self, cost_per_h: cp.Expression) -> None:
        """Add a convex cost of [step] or [step, column]. One that is not linear goes to Clarabel."""
        if cost_per_h.shape[:1] != (len(self.minutes),):
            raise ValueError(f"a cost must have a row for each step, not the shape {cost_per_h.shape}")
        self.costs.append(cost_per_h)

    def forecast_mw(self, window: Window, intervals_ahead: int = 1) -> Floats:
        """The demand that the window expects some intervals after each step, or at the case's end."""
        indices = np.minimum(window.indices + intervals_ahead, self.case.clock.count - 1)
        return self.system.forecaster.demand_mw(int(window.indices[0]), indices)

    def change(self, by_step: cp.Expression) -> cp.Expression:
        """Each step's value less the one before. In the first step, the value itself."""
        steps = len(self.minutes)
        return (sp.eye_array(steps) - sp.eye_array(steps, k=-1)) @ by_step

    def running_mwh(self, mw: cp.Expression, since: Sequence[int] = (0,)) -> cp.Expression:
        """The energy up to the end of each step, counted afresh from each of the steps `since`."""
        run = np.searchsorted(since, np.arange(len(self.minutes)), "right")
        return (np.tri(len(run)) * self.minutes / 60 * (run[:, None] == run)) @ mw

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
    def is_bid(self) -> Bools:
        """[block]: whether it is a bid to consume, so that its MW are negative."""
        return self.case.offers.to_mw.largest() <= 0

    @cached_property
    def output_mw(self) -> cp.Expression:
        """[step, unit]; negative for a load."""
        return self.block_mw @ membership(self.case.offers.unit, len(self.case.units))

    @property
    def interval_ramp_mw(self) -> tuple[Any, Any]:
        """[unit]: how far output can rise, and fall, in one interval at the unit's real ramp rate.

        Where the case's rates change over time, each is a function of the window, as a bound may be.
        """
        case, capacity_mw = self.case, span_mw(self.case) - 1.0

        def move_mw(way: int, window: Window | None) -> Floats:
            after = None if window is None else np.minimum(window.indices + 1, case.clock.count - 1)
            return np.minimum(ramp_mw_per_min(case, after)[way] * case.clock.interval_minutes, capacity_mw)

        if "changing ramps" in case.features:
            return partial(move_mw, 0), partial(move_mw, 1)
        return move_mw(0, None), move_mw(1, None)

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
