"""Each unit's best day at fixed prices, under the same families of constraints as in the market."""

from collections.abc import Sequence

import cvxpy as cp
import numpy as np

from ramplab.arrays import Floats
from ramplab.clearing.inputs.system import System
from ramplab.clearing.model.compiled import Compiled
from ramplab.clearing.model.family import Family, formulate
from ramplab.clearing.model.formulation import Formulation, Role
from ramplab.clearing.window import Window
from ramplab.solver.program import Program
from ramplab.solver.separable import solve_apart
from ramplab.solver.solver import Solver


class _Day(Formulation):
    """One day, whose running totals are variables, since sums would grow with the square of its length."""

    def __init__(self, system: System, window: Window) -> None:
        super().__init__(system, window.minutes, window.ramp_multiplier)
        self.totals: dict[str, cp.Expression] = {}

    def running_mwh(self, mw: cp.Expression, since: Sequence[int] = (0,)) -> cp.Expression:
        name, mwh = f"total {len(self.totals)}", mw * (self.minutes[0] / 60)
        total_mwh, self.totals[name] = self.variable(name, mw.shape[1], lower=-np.inf), mwh
        self.constrain(name, self.change(total_mwh) == mwh)
        return total_mwh


class SelfSchedule:
    """The problem of days like `window`. Its blocks' prices are net of what each unit is paid."""

    def __init__(self, system: System, window: Window, families: Sequence[Family]) -> None:
        self._day = _Day(system, window)
        self._compiled = Compiled(formulate(self._day, window, families))

    def best_profit_per_h(self, window: Window, dispatched_mw: Floats, reserve_margin: Floats) -> Floats:
        """[unit], summed over intervals. `dispatched_mw` is by block, and `reserve_margin` by offer."""
        compiled, case = self._compiled, self._day.case
        program, owners = compiled.program(window), {"block": case.offers.unit}
        if case.reserves is not None and "reserve" in self._day.variables:
            owners["reserve"] = case.reserves.offer_unit
            compiled.view(program.cost, "reserve")[:] = -reserve_margin
            compiled.view(program.upper, "reserve")[:] *= reserve_margin > 0
        self._admit(program, window, dispatched_mw)
        profit = -program.cost * solve_apart(program, Solver("highs"))
        by_unit = np.zeros(len(case.units))
        for name, unit in owners.items():
            np.add.at(by_unit, unit, compiled.view(profit, name).sum(axis=0))
        return by_unit

    def _admit(self, program: Program, window: Window, dispatched_mw: Floats) -> None:
        """Widen any limit that a recorded dispatch broke, and have stores end as the dispatch left them."""
        compiled, x = self._compiled, np.zeros(len(program.cost))
        compiled.view(x, "block")[:] = dispatched_mw
        for name, mwh in self._day.totals.items():
            compiled.view(x, name)[:] = compiled.evaluate(mwh, window, x).cumsum(axis=0)
        used = program.matrix.by_row @ x
        np.maximum(program.rhs, used, out=program.rhs, where=~program.is_equality)
        for name in self._day.roles[Role.CARRIED]:
            program.rhs[compiled.rows[name][-1]] = used[compiled.rows[name][-1]]
