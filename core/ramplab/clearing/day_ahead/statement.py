"""A day-ahead window as a program, with the unit that each of its columns belongs to."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np

from ramplab.arrays import Floats
from ramplab.clearing.inputs.system import System
from ramplab.clearing.model.commitment_terms import Terms
from ramplab.clearing.model.compiled import Compiled
from ramplab.clearing.model.families import FAMILIES
from ramplab.clearing.model.families.committed_output import Form, state_commitment
from ramplab.clearing.model.family import Family, formulate
from ramplab.clearing.model.formulation import Formulation
from ramplab.clearing.solve.engine import Engine
from ramplab.clearing.solve.from_lp import SolvedClearing
from ramplab.clearing.window import Window
from ramplab.solver.highs import Simplex
from ramplab.solver.integer.bounds import simplified
from ramplab.solver.integer.parts import Parts
from ramplab.solver.program import Program, Solution
from ramplab.solver.solver import Solver

TIGHT = Form()

Limits: TypeAlias = dict[str, tuple[Floats | float, Floats | float]]
"""By variable: a least and a most, as [step, column], that narrow its own bounds."""


class Statement:
    """The one model, with the family of commitment and the network limits that are being watched."""

    def __init__(self, system: System, terms: Terms, form: Form = TIGHT) -> None:
        case, at = system.case, terms.units
        self.window = window = terms.eased()
        model, shared = Formulation(system, window.minutes, window.ramp_multiplier), []
        own = Family(partial(state_commitment, terms, form), used_by=lambda case: len(at))
        for each in (*FAMILIES, own):
            if each.used_by(case):
                known = len(model.constraints)
                shared += list(formulate(model, window, [each]).constraints)[known:] * each.shared
        self.compiled = compiled = Compiled(model)
        self.program = compiled.plain_program(window)
        self.joining = np.zeros(compiled.height, bool)
        """[row]: whether it joins units together."""
        for name in compiled.rows.keys() & shared:
            self.joining[compiled.rows[name]] = True
        self.unit = np.full(compiled.width, -1)
        """[column]: whose it is, or −1."""
        owners = model.owners | {"block": case.offers.unit}
        if case.reserves and "reserve" in model.variables:
            owners["reserve"] = case.reserves.offer_unit
        for name, unit in owners.items():
            compiled.view(self.unit, name)[:] = unit
        self.is_integer = np.zeros(compiled.width, bool)
        if len(at):
            compiled.view(self.is_integer, "on")[:] = True
        self.committed = np.where(np.isin(self.unit, at), at.searchsorted(self.unit), -1)
        """[column]: whose it is among the committed units, or −1."""

    def within(self, limits: Limits) -> Program:
        lower, upper, view = self.program.lower.copy(), self.program.upper.copy(), self.compiled.view
        for name in limits.keys() & self.compiled.model.variables:
            view(lower, name)[:] = np.maximum(view(lower, name), limits[name][0])
            view(upper, name)[:] = np.minimum(view(upper, name), limits[name][1])
        return simplified(replace(self.program, lower=lower, upper=upper), ~self.joining)

    def committed_parts(self, program: Program) -> Parts:
        return Parts(program, self.committed, self.joining, self.is_integer)


class Statements:
    """Those of one window. It watches limits of its own, so that no day depends on the days before."""

    def __init__(self, system: System, window: Window) -> None:
        self.system = copy(system)
        self.system.watched = self.system.enforced = ()
        self.terms, self.engine = Terms(system.case, window), Engine(self.system)
        self.solver = self.engine.programs.solver = Solver(system.options.solver, quick=False)
        self._stated: dict[Form, Statement] = {}

    def stated(self, form: Form = TIGHT) -> Statement:
        if form not in self._stated:
            self._stated[form] = Statement(self.system, self.terms, form)
        return self._stated[form]

    def solve(self, program: Program) -> Solution:
        return self.solver.climb(program, warm=Simplex(quick=False).solve)

    def settle(self, solve: Callable[[Statement], Solution], form: Form = TIGHT) -> SolvedClearing:
        """Solve, and solve again for as long as the solution reaches limits that were not stated."""
        while True:
            statement = self.stated(form)
            solution = solve(statement)
            solved = SolvedClearing(self.engine, statement.window, statement.compiled, solution, self.solver)
            if not any(watch(solved) for watch in statement.compiled.model.watchers):
                return solved
            self._stated.clear()
