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
    return replace(window, loss_mw=np.zeros(len(window)), loss_factor=None)


def has_own_losses(system: System, clearing: Clearing) -> bool:
    """Whether the binding interval's losses are those of its flows."""
    if clearing.window.loss_factor is None or clearing.flow_mw is None:
        return True
    return bool(abs(system.grid.losses_mw(clearing.flow_mw)[0] - clearing.loss_mw) <= 100 * _TOLERANCE_MW)


class LossSearch:
    """The search for one window's flows."""

    def __init__(self, system: System, steps: int) -> None:
        self._grid, self._steps, self._rounds = system.grid, steps, 0
        self._last: Floats | None = None
        self._centre_mw: Floats | None = None

    def solve(self, posed: Posed) -> Solution:
        """An optimum with the curvature of losses paid for, whose ties are not yet broken."""
        compiled, program, solve = posed
        solution = solve(program)
        steps, balance = self._steps, compiled.rows[compiled.model.roles[Role.BALANCE][0]][: self._steps]
        if self._centre_mw is None:
            self._price = solution.dual[balance]
            return solution
        supply = compiled.supply[: self._centre_mw.size]
        damping = max(np.abs(self._price).max(), 1.0) if self._rounds > _FREE_ROUNDS else 0.0
        weight = np.where(self._price > solution.tie, self._price, 0.0) + damping
        if weight.any():
            hessian = sp.kron(sp.diags_array(weight), self._grid.loss_hessian, format="csr")
            cost = Quadratic(supply, self._centre_mw.ravel(), hessian)
            solution = with_quadratic(program, solution, cost, solve, self._last)
            self._last = solution.x
        self._price = solution.dual[balance]
        self._is_priced = (np.abs(self._price) > solution.tie) | bool(damping)
        # Where losses have a cost, one set of flows is best, though the tangent sees a tie.
        is_held = (self._price > solution.tie) | bool(damping)
        held = sp.kron(sp.eye_array(steps, format="csr")[is_held], self._grid.lossy_patterns) @ supply
        optima = (solution.optima or solution.program).with_rows(
            Matrix(held).entries, held @ solution.x, equal=True
        )
        return replace(solution, optima=optima)

    def next_window(self, clearing: SolvedClearing) -> Window | None:
        """The window at the tangent to this clearing's flows; None if it is there already."""
        window, flow_mw = clearing.window, clearing.flow_mw
        assert flow_mw is not None
        loss_mw, factor = self._grid.linear_losses(flow_mw)
        supply_mw = clearing.supply_mw
        if self._centre_mw is not None and window.loss_factor is not None:
            gap_mw = (supply_mw - window.node_demand_mw).sum(axis=1) - self._grid.losses_mw(flow_mw)
            moved = np.abs(factor - window.loss_factor)[self._is_priced]
            allowed = _ROUGH_FACTOR if self._rounds > _FREE_ROUNDS else _TOLERANCE_FACTOR
            if np.abs(gap_mw).max() <= _TOLERANCE_MW and moved.max(initial=0.0) <= allowed:
                return None
        self._centre_mw, self._rounds = supply_mw, self._rounds + 1
        if self._rounds > _MOST_ROUNDS:
            error = SolveError(
                "The losses do not settle. Check that resistances are per unit, or set network.losses=false."
            )
            error.window = window
            raise error
        return replace(window, loss_mw=loss_mw, loss_factor=factor)
