"""Flows stay within the limits that are being watched."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Floats
from ramplab.cases.model import Case
from ramplab.clearing.model.formulation import Formulation
from ramplab.clearing.power_flow import Grid
from ramplab.clearing.window import Window


def overload_penalty(case: Case, window: Window) -> Floats:
    """[step]. A step with nothing to balance has no flows to limit either."""
    return window.penalty if case.line_penalty is None else np.sign(window.penalty) * case.line_penalty


def flow_limits(model: Formulation, grid: Grid, supply_mw: cp.Expression) -> None:
    """Shift factors × (supply − demand) ≤ limit + overload."""
    shift, limit_mw = grid.rows(model.shape.limits or ())
    overload_mw = model.variable(
        "overload",
        len(limit_mw),
        cost=lambda window: overload_penalty(model.case, window)[:, None],
        violation=True,
    )
    room_mw = model.parameter(lambda window: limit_mw + window.node_demand_mw @ shift.T, len(limit_mw))
    model.constrain("flow", supply_mw @ sp.csr_array(shift.T) - overload_mw <= room_mw)
