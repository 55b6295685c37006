"""Flows stay within the limits that are being watched."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Floats
from ramplab.clearing.model.families.energy import supply_mw
from ramplab.clearing.model.family import Shortcut, family
from ramplab.clearing.model.formulation import Formulation, Role, Solved
from ramplab.clearing.window import Window


@family(
    used_by=lambda case: case.network and case.network.branch,
    applies=lambda system, window: (
        window.bus_demand_mw is not None and not system.areas and (system.watched,)
    ),
    allows=(Shortcut.PADDING,),
    shared=True,
)
def flow_limits(model: Formulation) -> None:
    """Shift factors × (supply − demand) ≤ limit + overload. A limit is stated once a flow has reached it."""
    system, grid, stated = model.system, model.system.grid, model.system.watched

    def watch(solved: Solved) -> bool:
        has_market = solved.window.penalty[:, None] > 0
        reached = grid.reached(solved.report("flow_mw") * has_market, stated)
        system.watched = tuple(sorted({*system.watched, *reached})) if reached else system.watched
        return bool(reached)

    model.reports["flow_mw"] = lambda solved: (solved.supply_mw - solved.window.node_demand_mw) @ grid.shift.T
    model.watchers.append(watch)
    model.limits = stated
    if not stated:
        return
    shift, limit_mw = grid.rows(stated)
    over_mw = overload_mw(model, "overload", len(limit_mw))
    room_mw = model.parameter(lambda window: limit_mw + window.node_demand_mw @ shift.T, len(limit_mw))
    model.mark(Role.LIMIT, "flow", model.part(supply_mw) @ sp.csr_array(shift.T) - over_mw <= room_mw)
    model.per_demand["flow"] = shift


def overload_mw(model: Formulation, name: str, limits: int) -> cp.Expression:
    """[step, limit]: how far each is exceeded, at the case's penalty for that."""
    model.reports["overload_mw"] = lambda solved: solved.value(name).clip(0.0).sum(axis=1)
    return model.variable(
        name,
        limits,
        upper=lambda window: np.where(np.isinf(_penalty(model, window)), 0.0, np.inf),
        cost=lambda window: np.nan_to_num(_penalty(model, window), posinf=0.0),
        violation=True,
    )


def _penalty(model: Formulation, window: Window) -> Floats:
    """[step, 1]; infinite for a hard limit. A step with nothing to balance has no flows to limit either."""
    own, penalty = model.case.line_penalty, window.penalty[:, None]
    return penalty if own is None else np.where(penalty > 0, own, 0.0)
