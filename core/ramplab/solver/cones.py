"""Calls Clarabel, and refines its answer where a second-order cone binds.

There an interior-point answer is only as good as the root of its tolerance, which shows in a price.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import clarabel
import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Floats
from ramplab.errors import SolveError
from ramplab.solver.program import InfeasibleError

_TOLERANCE = 1e-12
_LEAST_ACCURACY = 1e-8
_NEWTON_STEPS = 3


def solve_cones(
    hessian: Any,
    cost: Floats,
    matrix: Any,
    rhs: Floats,
    equalities: int,
    inequalities: int,
    cones: Sequence[Any],
) -> tuple[Floats, Floats]:
    """The solution and multipliers, with `rhs − matrix @ x` zero, then non-negative, then in `cones`."""
    linear = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(inequalities)]
    x, z = _run(hessian, cost, matrix, rhs, [*linear, *cones])
    if not cones or not all(isinstance(cone, clarabel.SecondOrderConeT) for cone in cones):
        return x, z
    flat, matrix = equalities + inequalities, sp.csr_array(matrix)
    firsts = flat + np.cumsum([0, *(cone.dim for cone in cones)])
    slack = rhs - matrix @ x
    binding = [
        slice(first, stop)
        for first, stop in pairwise(firsts)
        if z[first] > slack[first] - np.linalg.norm(slack[first + 1 : stop])
    ]
    if not binding or any(slack[cone.start] < 1e-4 for cone in binding):
        return x, z  # The tip of a cone has no tangent.
    rough = x, z
    for _ in range(_NEWTON_STEPS):
        # Each binding cone becomes its tangent plane, and its curvature moves into the cost.
        slack, normals, curvature = rhs - matrix @ x, sp.lil_array((len(binding), len(rhs))), 0 * hessian
        for row, cone in enumerate(binding):
            side, rest = slack[cone][1:], matrix[cone][1:]
            length = np.linalg.norm(side)
            normals[row, cone] = np.append(1.0, -side / length)
            across = sp.csr_array(np.eye(len(side)) - np.outer(side, side) / length**2)
            curvature += z[cone.start] / length * rest.T @ across @ rest
        linear[1] = clarabel.NonnegativeConeT(inequalities + len(binding))
        rows, limits = sp.vstack([matrix[:flat], normals @ matrix]), np.append(rhs[:flat], normals @ rhs)
        x, found = _run(hessian + curvature, cost - curvature @ x, rows, limits, linear)
        z = normals.T @ found[flat:]
        z[:flat] = found[:flat]
    slack = rhs - matrix @ x
    holds = all(
        slack[first] > np.linalg.norm(slack[first + 1 : stop]) - 1e-7 for first, stop in pairwise(firsts)
    )
    return (x, z) if holds else rough


def _run(hessian: Any, cost: Floats, matrix: Any, rhs: Floats, cones: list[Any]) -> tuple[Floats, Floats]:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _TOLERANCE
    settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = settings.reduced_tol_feas = _LEAST_ACCURACY
    upper = sp.triu(hessian, format="csc")
    found = clarabel.DefaultSolver(upper, cost, sp.csc_array(matrix), rhs, cones, settings).solve()
    status = str(found.status)
    if status not in ("Solved", "AlmostSolved"):
        error = InfeasibleError if "PrimalInfeasible" in status else SolveError
        raise error(f"Clarabel found no optimum: {status}.")
    return np.array(found.x), np.array(found.z)
