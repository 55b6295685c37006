"""Clears a window so that its losses are those of its own flows.

Losses are quadratic in the flows, and the program holds their tangent. Solving again at each new tangent is
not enough: two units that losses bring level would take turns for ever. So each solve also pays for the
curvature, at the price of energy, which is Newton's method. That cost is zero once the flows have settled,
and the prices are those of the last tangent.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Floats
from ramplab.clearing.inputs.system import System
from ramplab.clearing.model.formulation import Role
from ramplab.clearing.solve.clearing import Clearing
from ramplab.clearing.solve.from_lp import SolvedClearing
from ramplab.clearing.solve.programs import Posed
from ramplab.clearing.window import Window
from ramplab.errors import SolveError
from ramplab.solver.program import Matrix, Solution
from ramplab.solver.quadratic import Quadratic, with_quadratic

_TOLERANCE_MW = 1e-8
_TOLERANCE_FACTOR = 1e-8
_ROUGH_FACTOR = 1e-5
"""How far the slope of losses may be from the one that is priced: at first, and once the search is slow."""
_FREE_ROUNDS = 12
"""After these, every move is charged for, which stops a search that goes round in circles."""
_MOST_ROUNDS = 200


def lossless(window: Window) -> Window:
    return replace(window, loss_mw=np.zeros(len(window)), loss_factor=None, island_loss_mw=None)


def has_own_losses(system: System, clearing: Clearing) -> bool:
    """Whether the binding interval's losses are those of its flows."""
    if clearing.window.loss_factor is None or clearing.flow_mw is None:
        return True
    own_mw = system.grid.losses_mw(clearing.flow_mw)[0].sum() + clearing.link_loss_mw
    return bool(abs(own_mw - clearing.loss_mw) <= 100 * _TOLERANCE_MW)


class LossSearch:
    """The search for one window's flows. Those of links with quadratic losses are found with them."""

    def __init__(self, system: System, steps: int) -> None:
        self._grid, self._in_island, self._steps, self._rounds = system.grid, system.in_island, steps, 0
        self._island = self._in_island.argmax(axis=1)
        self._last: Floats | None = None
        self._centre_mw: Floats | None = None
        self._link_mw: Floats = np.zeros(0)

    def solve(self, posed: Posed) -> Solution:
        """An optimum with the curvature of losses paid for, whose ties are not yet broken."""
        compiled, program, solve, self._bends, _ = posed
        steps, bends = self._steps, self._bends
        balance = compiled.rows[compiled.model.roles[Role.BALANCE][0]][:steps].reshape(steps, -1)
        if self._centre_mw is None:
            solution = posed.optimum()
            self._price, self._link_price = solution.dual[balance], solution.dual[bends.rows if bends else []]
            return solution
        solution = solve(program := bends.tangent(program, self._link_mw) if bends else program)
        supply = compiled.supply[: self._centre_mw.size]
        damping = max(np.abs(self._price).max(), 1.0) if self._rounds > _FREE_ROUNDS else 0.0
        weight = np.where(self._price > solution.tie, self._price, 0.0) + damping
        if weight.any():
            hessian = sp.block_diag(
                [each[:, None] * self._grid.loss_hessian for each in weight[:, self._island]]
            )
            cost = Quadratic(supply, self._centre_mw.ravel(), sp.csr_array(hessian))
            if bends:
                curvature = 2 * bends.weight * (np.maximum(self._link_price, 0.0) + damping)
                cost = cost.plus(bends.columns, self._link_mw, curvature)
            cost.hessian.eliminate_zeros()
            solution = with_quadratic(program, solution, cost, solve, self._last)
            self._last = solution.x
        self._price, self._link_price = solution.dual[balance], solution.dual[bends.rows if bends else []]
        self._is_priced = (np.abs(self._price) > solution.tie) | bool(damping)
        # Where losses have a cost, one set of flows is best, though the tangent sees a tie.
        is_held, patterns = (self._price > solution.tie) | bool(damping), self._grid.lossy_patterns
        is_held = is_held[:, self._island[patterns.indices[patterns.indptr[:-1]]]].ravel()
        held = sp.kron(sp.eye_array(steps), patterns, format="csr")[is_held] @ supply
        optima = (solution.optima or solution.program).with_rows(
            Matrix(held).entries, held @ solution.x, equal=True
        )
        solution = replace(solution, optima=optima)
        return bends.held(solution) if bends else solution

    def next_window(self, clearing: SolvedClearing) -> Window | None:
        """The window at the tangent to this clearing's flows; None if it is there already."""
        window, flow_mw, bends = clearing.window, clearing.flow_mw, self._bends
        assert flow_mw is not None
        loss_mw, factor = self._grid.losses_mw(flow_mw) @ self._in_island, self._grid.loss_factors(flow_mw)
        supply_mw, link_mw = clearing.supply_mw, clearing.x[bends.columns if bends else []]
        if self._centre_mw is not None and window.loss_factor is not None:
            gap_mw = ((supply_mw - window.node_demand_mw) @ self._in_island - loss_mw).ravel()
            moved = np.abs(factor - window.loss_factor)[self._is_priced[:, self._island]]
            if bends:
                off_mw = np.abs(link_mw - self._link_mw)
                gap_mw = np.append(gap_mw, bends.weight * off_mw**2)
                moved = np.append(moved, 2 * bends.weight * off_mw)
            allowed = _ROUGH_FACTOR if self._rounds > _FREE_ROUNDS else _TOLERANCE_FACTOR
            if np.abs(gap_mw).max() <= _TOLERANCE_MW and moved.max(initial=0.0) <= allowed:
                return None
        self._centre_mw, self._link_mw, self._rounds = supply_mw, link_mw, self._rounds + 1
        if self._rounds > _MOST_ROUNDS:
            error = SolveError(
                "The losses do not settle. Check that resistances are per unit, or set network.losses=false."
            )
            error.window = window
            raise error
        return replace(window, loss_mw=-loss_mw.sum(axis=1), loss_factor=factor, island_loss_mw=-loss_mw)
