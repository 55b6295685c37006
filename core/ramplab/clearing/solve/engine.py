"""Clears a window: chooses the route, and solves again until every rule is met."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ramplab.cases.model import Case
from ramplab.cases.offers import Blocks
from ramplab.clearing.inputs.system import System
from ramplab.clearing.model.families import FAMILIES
from ramplab.clearing.model.family import Shortcut
from ramplab.clearing.model.formulation import membership
from ramplab.clearing.model.products import Product, as_families
from ramplab.clearing.solve.clearing import Clearing
from ramplab.clearing.solve.from_lp import Solve, SolvedClearing
from ramplab.clearing.solve.from_merit_order import MeritClearing, Stack
from ramplab.clearing.solve.guard import guarded, is_violated
from ramplab.clearing.solve.losses import LossSearch, has_own_losses, lossless
from ramplab.clearing.solve.programs import Programs
from ramplab.clearing.solve.regulation import has_ranges, within_ranges
from ramplab.clearing.window import Window
from ramplab.errors import SolveError
from ramplab.solver.program import InfeasibleError


class Engine:
    def __init__(self, system: System, products: Sequence[Product] = ()) -> None:
        self.system = system
        families = [each for each in (*FAMILIES, *as_families(products)) if each.used_by(system.case)]
        self.programs = Programs(system, families)
        self._past_merit_order = [each for each in families if Shortcut.MERIT_ORDER not in each.allows]
        self._has_ranges = has_ranges(system.case)
        network = system.case.network
        self._has_branch_losses = system.options.network.losses and network and network.branch
        self._stack = (blocks := system.case.offers.at(range(1))), Stack(blocks, system.case.price_cap)

    def solve(self, window: Window, *, guard: bool = True, lane: str = "") -> Clearing:
        """Clear a window. With `guard`, the binding interval comes first. Losses that it has are held."""
        if (clearing := self._by_merit_order(window)) is not None:
            return clearing
        is_by_bus = window.bus_demand_mw is not None
        finds_losses = is_by_bus and self._has_branch_losses and window.loss_factor is None
        solve: Solve = self._solve_with_losses if finds_losses else self.solve_program
        try:
            solved = solve(window, lane)
        except InfeasibleError:
            if window.shortage_limit_mw is not None:
                raise
            window = _with_more_shed(self.system.case, window)
            solved = solve(window, lane)
        if self._has_ranges:
            solved = within_ranges(solve, solved)
        if guard and is_violated(solved):
            alone = replace(solved.window.first(), requirement_mw=None, products=False)
            if self.programs.shape(alone) != self.programs.shape(solved.window):
                solved = guarded(self, solve, solved, lossless(alone) if finds_losses else alone)
                return within_ranges(solve, solved) if self._has_ranges else solved
        return solved

    def solve_program(
        self, window: Window, lane: str = "", search: LossSearch | None = None
    ) -> SolvedClearing:
        """Solve the window as it stands, stating further constraints as the solution reaches them."""
        while True:
            try:
                posed = self.programs.pose(window, lane)
                compiled, solution = (
                    posed.compiled,
                    posed.optimum() if search is None else search.solve(posed),
                )
                if window.break_ties or self._has_ranges or search is not None:
                    solution = self.programs.break_ties(compiled, solution)
            except SolveError as error:
                error.window = window
                raise
            solved = SolvedClearing(self, window, compiled, solution, self.programs.solver)
            if not any(watch(solved) for watch in compiled.model.watchers):
                return solved
            self.programs.outgrow()

    def with_own_losses(self, clearing: Clearing) -> Clearing:
        """A clearing that is fit to be a schedule, since a pricing run holds the losses of other flows."""
        return clearing if has_own_losses(self.system, clearing) else self.solve(lossless(clearing.window))

    def _solve_with_losses(self, window: Window, lane: str) -> SolvedClearing:
        search = LossSearch(self.system, len(window))
        while (nearer := search.next_window(solved := self.solve_program(window, lane, search))) is not None:
            window = nearer
        return solved

    def _by_merit_order(self, window: Window) -> Clearing | None:
        system = self.system
        if (
            len(window.minutes) > 1
            or window.shortage_limit_mw is not None
            or system.options.solver != "highs"
        ):
            return None
        for each in self._past_merit_order:
            if each.applies(system, window):
                return None
        blocks, (stacked, stack) = window.blocks, self._stack
        if blocks is not stacked:
            stack = stack if _same(stacked, blocks) else Stack(blocks, system.case.price_cap)
            self._stack = blocks, stack
        if stack.extreme >= window.penalty.item(0):
            return None
        clearing = MeritClearing(self, window, stack)
        return (
            clearing if clearing.short_mw <= 0 or clearing.shortage_mw[0, 0] <= window.demand_mw[0] else None
        )


def _with_more_shed(case: Case, window: Window) -> Window:
    """The window, in which a load that cannot back down, or a link, may go short as fixed demand may."""
    shortage_mw = window.violation_limits_mw()[0]
    node = case.units.bus * (window.bus_demand_mw is not None)
    forced_mw = np.maximum(-window.reach_mw()[1], 0.0) @ membership(node, shortage_mw.shape[1])
    if (links := case.links) and window.bus_demand_mw is not None:
        least_mw = np.clip(0.0, *links.limits_mw(window.indices))
        forced_mw = forced_mw + np.maximum(
            -links.brought_mw(least_mw, links.loss_mw(window.indices, least_mw), shortage_mw.shape[1]), 0.0
        )
    return replace(window, shortage_limit_mw=shortage_mw + forced_mw)


def _same(one: Blocks, other: Blocks) -> bool:
    return all(
        getattr(one, name).tobytes() == getattr(other, name).tobytes()
        for name in ("price", "from_mw", "to_mw")
    )
