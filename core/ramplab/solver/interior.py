"""Solves with Clarabel, and sharpens its interior-point answer into an exact one."""

import math
from typing import Any

import clarabel
import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Bools, Floats
from ramplab.solver.cones import Tangents
from ramplab.solver.program import (
    FEASIBLE,
    Curvature,
    Entries,
    InfeasibleError,
    Program,
    Solution,
    UnboundedError,
    UnsolvedError,
    largest,
    renumber,
)
from ramplab.solver.projection import Equations
from ramplab.solver.scaling import TYPICAL_COST, drawn_in

_ERRORS = {"PrimalInfeasible": InfeasibleError, "DualInfeasible": UnboundedError}
_CONES = {
    "SecondOrder": lambda cone: clarabel.SecondOrderConeT(cone.size),
    "PSDTriangle": lambda cone: clarabel.PSDTriangleConeT(math.isqrt(2 * cone.size)),
    "Exponential": lambda cone: clarabel.ExponentialConeT(),
    "Power": lambda cone: clarabel.PowerConeT(*cone.powers),
    "GenPower": lambda cone: clarabel.GenPowerConeT(cone.powers, 1),
}
_NEWTON_STEPS = 12
_RIDGE = 1e-8


def solve_interior(program: Program, tolerance: float, *, draw_in: bool, refine: bool = True) -> Solution:
    """An optimum in the middle of the optimal face, so that what binds can be told from what does not."""
    near = drawn_in(program, costs=True) if draw_in else program
    x, dual, z = approximate(near, tolerance)
    if program.curvature is None:
        return Solution.at(program, *_snapped(Solution.at(near, x, dual)))
    tangents = Tangents(program.curvature, x, z)
    dual = np.append(dual, tangents.dual)
    before = np.full(len(x), np.inf)
    for left in reversed(range(_NEWTON_STEPS if refine else 0)):
        tangents.move_to(x)
        if not left or largest(x - before) < 1e-7:
            break
        before, (x, dual) = x, _newton_step(near, tangents, x, dual)
    return tangents.solution(program, *_snapped(Solution.at(tangents.linearised(near), x, dual)))


def approximate(program: Program, tolerance: float) -> tuple[Floats, Floats, Floats]:
    """Clarabel's own answer: `x`, the shadow prices of the rows, and the multipliers of the cones."""
    width, rows = program.matrix.width, program.matrix.by_row
    shape = program.curvature or Curvature.none(width)
    # An interior-point method needs room inside every bound, so fixed columns are taken out.
    is_free = program.upper - program.lower > 1e-9
    x, dual = np.where(is_free, 0.0, program.lower), np.zeros(len(program.rhs))
    movable, slack = abs(rows) @ is_free > 0, program.rhs - rows @ x
    if (np.where(program.is_equality, np.abs(slack), -slack)[~movable] > 10 * FEASIBLE).any():
        raise InfeasibleError("infeasible")
    if not is_free.any():
        return x, dual, np.zeros(len(shape.rhs))
    equal, below = program.is_equality & movable, ~program.is_equality & movable & np.isfinite(program.rhs)
    floored, capped = is_free & np.isfinite(program.lower), is_free & np.isfinite(program.upper)
    eye = sp.eye_array(width, format="csr")
    stacked = sp.vstack([rows[equal], rows[below], -eye[floored], eye[capped], shape.matrix], format="csc")
    limits = [slack[equal], slack[below], -program.lower[floored], program.upper[capped]]
    edges = np.cumsum([len(each) for each in limits])
    cones = [clarabel.ZeroConeT(edges[0]), clarabel.NonnegativeConeT(edges[3] - edges[0])]
    cones += [_CONES[cone.kind](cone) for cone in shape.cones]
    hessian = sp.triu(shape.hessian[is_free][:, is_free], format="csc")
    cost, rhs = (
        (program.cost + shape.hessian @ x)[is_free],
        np.concatenate([*limits, shape.rhs - shape.matrix @ x]),
    )
    found = _run(hessian, cost, stacked[:, is_free], rhs, cones, tolerance=tolerance)
    z = np.split(np.array(found.z), edges)
    x[is_free], dual[equal], dual[below] = found.x, -z[0], -z[1]
    return x, dual, z[4]


def _run(*problem: Any, tolerance: float) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = settings.reduced_tol_feas = min(
        1e4 * tolerance, 1e-6
    )
    solver = clarabel.DefaultSolver(*problem, settings)
    # Once rounding outweighs the gap, further steps only lose feasibility.
    solver.set_termination_callback(lambda now: max(100 * now.gap_rel, now.res_dual) < now.res_primal < 1e-6)
    found = solver.solve()
    if (status := str(found.status)) not in ("Solved", "AlmostSolved", "CallbackTerminated"):
        raise _ERRORS.get(status, UnsolvedError)(status)
    return found


def _binding(near: Solution) -> tuple[Floats, Floats, Bools, Bools]:
    """`x` and `dual` made complementary, the columns inside their bounds, and the tight rows.

    A limit binds if its multiplier is more than its slack, taken as a share of any small range.
    """
    program = near.program
    room = np.minimum((program.upper - program.lower) / TYPICAL_COST, 1.0)
    row_room = np.minimum(abs(program.matrix.by_row) @ room, 1.0)
    pull = near.reduced_cost * room
    at_lower, at_upper = pull >= near.x - program.lower, -pull >= program.upper - near.x
    tight = program.is_equality | (-near.dual * row_room > near.slack)
    x = np.where(at_lower, program.lower, np.where(at_upper, program.upper, near.x))
    return x, near.dual * tight, ~(at_lower | at_upper), tight


def _snapped(near: Solution) -> tuple[Floats, Floats]:
    """The least change in `x` and `dual` that makes what binds hold exactly."""
    program, rows = near.program, near.program.matrix.by_row
    x, dual, inside, tight = _binding(near)
    binding = rows[tight][:, inside]
    x[inside] += _least_change(binding, (program.rhs - rows @ x)[tight])
    x = x.clip(program.lower, program.upper)
    dual[tight] += _least_change(binding.T, (program.cost - rows.T @ dual)[inside])
    return x, dual


def _least_change(matrix: sp.sparray, residual: Floats) -> Floats:
    if not matrix.nnz:
        return np.zeros(matrix.shape[1])
    entries = sp.coo_array(matrix)
    used, row = renumber(entries.row, matrix.shape[0])
    return Equations(Entries(row, entries.col, entries.data), len(used), matrix.shape[1]).least_move(
        residual[used]
    )


def _newton_step(program: Program, tangents: Tangents, x: Floats, dual: Floats) -> tuple[Floats, Floats]:
    """Where a program curves, an interior point is only as good as the root of its tolerance."""
    linear = tangents.linearised(program)
    start, (x, dual, inside, tight) = x, _binding(Solution.at(linear, x, dual))
    hessian, now = tangents.hessian(dual[len(program.rhs) :]), Solution.at(linear, x, dual)
    held, held_slack = tangents.held_rows(x)
    rows = sp.vstack([linear.matrix.by_row[tight], held], format="csr")[:, inside]
    system = sp.block_array([[hessian[inside][:, inside], -rows.T], [rows, None]])
    residual = np.concatenate(
        [-(now.reduced_cost + hessian @ (x - start))[inside], now.slack[tight], held_slack]
    )
    try:
        step = sp.linalg.splu((system + _RIDGE * sp.eye_array(len(residual))).tocsc()).solve(residual)
    except RuntimeError:
        raise UnsolvedError("an answer that cannot be refined") from None
    move, change, held_change = np.split(step, np.cumsum([inside.sum(), tight.sum()]))
    x[inside] += move
    dual[tight] += change
    tangents.shift_held(-held_change)
    return x, dual
