"""The case's own linear limits on units and links."""

from collections.abc import Hashable

import numpy as np
import scipy.sparse as sp

from ramplab.arrays import TOLERANCE_MW, Floats
from ramplab.clearing.inputs.system import System
from ramplab.clearing.model.families.links import link_mw, unlimited_mw
from ramplab.clearing.model.family import Shortcut, family
from ramplab.clearing.model.formulation import Formulation, Role, Solved
from ramplab.clearing.ramping import span_mw
from ramplab.clearing.window import Window

CONSTRAINT, BREACH = "constraint", "breach"


def _applies(system: System, window: Window) -> Hashable:
    """One node has no links, and a constraint is never kept in part."""
    with_links = window.bus_demand_mw is not None and bool(system.case.links)
    return (with_links or not system.equations.has_link.all()) and (with_links, system.enforced)


@family(used_by=lambda case: case.constraints, applies=_applies, allows=(Shortcut.PADDING,), shared=True)
def constraint_limits(model: Formulation) -> None:
    """±(factors × MW) ≤ ±rhs + breach. Each side of a constraint is stated once a solution has reached it."""
    case, system, with_links = model.case, model.system, model.form[0]
    constraints, equations = case.constraints, system.equations
    assert constraints is not None
    is_kept = with_links | ~equations.has_link
    stated = [each for each in system.enforced if is_kept[each[0]]]

    def watch(solved: Solved) -> bool:
        beyond_mw = equations.beyond_mw(solved.window.indices, solved.plan_mw, solved.report("link_mw"))
        has_market = solved.window.penalty[:, None, None] > 0
        sides = np.argwhere(((beyond_mw >= -TOLERANCE_MW) & has_market).any(axis=0) & is_kept[:, None])
        if reached := {(each, side) for each, side in sides.tolist()}.difference(stated):
            system.enforced = tuple(
                sorted({*system.enforced, *reached}, key=lambda each: (constraints.name[each[0]], each[1]))
            )
        return bool(reached)

    model.watchers.append(watch)
    if not stated:
        return
    at, side = np.array(stated).T
    signs = sp.diags_array(2.0 * side - 1)
    by_unit, by_link = equations.by_unit[:, at] @ signs, equations.by_link[:, at] @ signs
    total_mw, endless_mw = model.output_mw @ by_unit, span_mw(case) @ abs(by_unit) + 1
    if with_links:
        total_mw += model.part(link_mw) @ by_link
        endless_mw += unlimited_mw(case) * abs(by_link).sum(axis=0)

    def limit_mw(window: Window) -> Floats:
        rhs_mw = constraints.rhs_mw.at(window.indices)[:, at] * (2 * side - 1)
        return np.fmin(np.where(window.penalty[:, None] > 0, rhs_mw, np.nan), endless_mw)  # type: ignore[no-any-return]

    def penalty(window: Window) -> Floats:
        own = constraints.penalty.at(window.indices)[:, at]
        return np.where(np.isnan(own), window.penalty[:, None], own)

    breach_mw = model.variable(BREACH, len(at), cost=penalty, violation=True)
    model.mark(Role.LIMIT, CONSTRAINT, total_mw - breach_mw <= model.parameter(limit_mw, len(at)))
    model.labels[BREACH] = [constraints.name[each] for each in at]
    model.reports["breach_mw"] = lambda solved: solved.value(BREACH).clip(0.0).sum(axis=1).round(9)
