"""Solves windows: chooses the route, and repeats until the network and the guards are satisfied."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ramplab.arrays import Floats, Ints
from ramplab.cases.model import Case
from ramplab.cases.offers import Blocks
from ramplab.clearing.inputs.forecast import Forecaster
from ramplab.clearing.inputs.options import MarketOptions
from ramplab.clearing.model import families
from ramplab.clearing.model.compiled import Compiled
from ramplab.clearing.model.formulation import Formulation, Shape, membership
from ramplab.clearing.model.products import Product, add_product
from ramplab.clearing.power_flow import Grid, Limit
from ramplab.clearing.ramping import Ramps
from ramplab.clearing.solve.clearing import Clearing
from ramplab.clearing.solve.from_lp import SolvedClearing
from ramplab.clearing.solve.from_merit_order import MeritClearing, Stack
from ramplab.clearing.solve.guard import guarded
from ramplab.clearing.solve.regulation import within_ranges
from ramplab.clearing.window import Window
from ramplab.errors import SolveError
from ramplab.solver.rolling import RollingSolver
from ramplab.solver.solver import Solver

_MOST_SHAPES = 64
_PRICING_STEPS = 12


class Engine:
    """Holds the compiled problems and the long-lived solvers of one schedule."""

    def __init__(self, case: Case, options: MarketOptions, products: Sequence[Product] = ()) -> None:
        self.case, self.options, self.products = case, options, products
        self.forecaster = Forecaster(case, options.forecast)
        self.solver = Solver(options.solver)
        self.watched: tuple[Limit, ...] = ()
        """The network limits that any window has reached so far."""
        self.carries_energy = bool({"storage", "energy limits"} & case.features)
        self.has_regulation_ranges = (
            case.reserves is not None
            and "both" in case.reserves.direction
            and bool(np.isfinite([case.units.regulation_min_mw, case.units.regulation_max_mw]).any())
        )
        self._merit_order_applies = options.solver == "highs" and not self.carries_energy
        self._compiled: dict[Shape, Compiled] = {}
        self._solvers: dict[tuple[Shape, str], RollingSolver] = {}
        self._stack: tuple[Blocks, Stack] | None = None

    @cached_property
    def grid(self) -> Grid:
        assert self.case.network is not None
        return Grid(self.case.network)

    def by_bus(self, output_mw: Floats) -> Floats:
        return np.asarray(self._units_at_bus @ output_mw.T).T

    def ramps_of(self, window: Window) -> Ramps:
        return Ramps(window.ramp_up_mw, window.ramp_down_mw, window.ramp_up_mw.max(axis=0))

    def restart(self) -> None:
        """Forget every basis, so that what follows does not depend on what was solved before."""
        self._solvers.clear()

    def solve(self, window: Window, *, guard: bool = True, lane: str = "") -> Clearing:
        """Clear a window. Each `lane` has its own solver, so unlike runs do not spoil each other's basis."""
        if self._merit_order_applies and window.is_plain(bool(self.products)):
            stack = self._stack_of(window.blocks)
            if stack.extreme < window.penalty[0]:
                clearing = MeritClearing(self, window, stack)
                if clearing.shortage_mw[0, 0] <= max(window.demand_mw[0], 0.0):
                    return clearing
        return self.solve_any(window, guard=guard, lane=lane)

    def solve_any(self, window: Window, *, guard: bool = True, lane: str = "") -> SolvedClearing:
        """The same, with no shortcut."""
        solved = self.solve_program(window, lane)
        if window.bus_demand_mw is not None and self.options.network.losses and window.loss_factor is None:
            assert solved.flow_mw is not None
            loss_mw, loss_factor = self.grid.linear_losses(solved.flow_mw)
            solved = self.solve_program(replace(window, loss_mw=loss_mw, loss_factor=loss_factor), lane)
        solved = within_ranges(self, solved)
        if guard and (limited := guarded(self, solved)) is not solved:
            return within_ranges(self, limited)
        return solved

    def solve_program(self, window: Window, lane: str = "") -> SolvedClearing:
        """Solve the linear program, adding network limits as flows reach them."""
        while True:
            try:
                solved = self._solve_once(window, lane)
            except SolveError as error:
                error.window = window
                raise
            if solved.flow_mw is None or not (reached := self.grid.reached(solved.flow_mw, self.watched)):
                return solved
            self.watched = tuple(sorted({*self.watched, *reached}))
            self._compiled = {shape: each for shape, each in self._compiled.items() if shape.limits is None}
            self._solvers = {key: each for key, each in self._solvers.items() if key[0].limits is None}

    def days(self, indices: Ints) -> Ints:
        """Each interval's day, counted from the first one's."""
        days = self.case.clock.day[indices]
        return days - int(days[0])

    def _solve_once(self, window: Window, lane: str) -> SolvedClearing:
        shape = self._shape_of(window)
        if self.options.solver == "highs" and (shape, lane) not in self._solvers:
            shape = self._longer(shape, lane)
        compiled = self._compile(shape)
        if self.options.solver == "clarabel" or not compiled.is_linear:
            solution = self.solver.solve(compiled.plain_program(window))
        else:
            if (shape, lane) not in self._solvers:
                self._solvers[shape, lane] = RollingSolver(compiled.next_step_row, compiled.next_step_column)
            solution = self.solver.solve(compiled.program(window), warm=self._solvers[shape, lane])
        if window.break_ties or self.has_regulation_ranges:
            priorities = (solution.program.cost * compiled.is_binding, compiled.is_violation)
            solution = self.solver.break_ties(solution, priorities)
        return SolvedClearing(self, window, compiled, solution)

    def _shape_of(self, window: Window) -> Shape:
        limited = "energy limits" in self.case.features
        return Shape(
            window.minutes,
            tuple(self.days(window.indices).tolist()) if limited else (0,) * len(window),
            window.ramp_multiplier,
            window.requirement_mw is not None,
            None if window.bus_demand_mw is None else self.watched,
            window.loss_factor is not None,
            window.intertie_limits,
            window.products and bool(self.products),
        )

    def _longer(self, shape: Shape, lane: str) -> Shape:
        """A shape in use that begins as this one does, which spares compiling each last window of a case."""
        steps = len(shape.minutes)
        if steps > 1 and not shape.products:
            for other, other_lane in self._solvers:
                if (
                    other_lane == lane
                    and other._replace(minutes=other.minutes[:steps], days=other.days[:steps]) == shape
                ):
                    return other
            if lane == "pricing" and len(set(shape.minutes)) == 1 and not any(shape.days):
                # A pricing run that reaches into the past grows by a step each interval.
                steps += -steps % _PRICING_STEPS
                return shape._replace(minutes=shape.minutes[:1] * steps, days=(0,) * steps)
        return shape

    def _compile(self, shape: Shape) -> Compiled:
        if shape not in self._compiled:
            if len(self._compiled) >= _MOST_SHAPES:
                del self._compiled[next(iter(self._compiled))]
            model = Formulation(self.case, shape, self.forecaster.demand_mw)
            families.state(model, self.options, None if shape.limits is None else self.grid)
            for product in self.products if shape.products else ():
                add_product(model, product)
            self._compiled[shape] = Compiled(model)
        return self._compiled[shape]

    def _stack_of(self, blocks: Blocks) -> Stack:
        if self._stack is None or not _same(self._stack[0], blocks):
            self._stack = blocks, Stack(blocks)
        return self._stack[1]

    @cached_property
    def _units_at_bus(self) -> Floats:
        return membership(self.case.units.bus, len(self.grid.network.bus)).T.tocsr()  # type: ignore[no-any-return]


def _same(one: Blocks, other: Blocks) -> bool:
    return one is other or all(
        getattr(one, name).tobytes() == getattr(other, name).tobytes()
        for name in ("price", "from_mw", "to_mw")
    )
