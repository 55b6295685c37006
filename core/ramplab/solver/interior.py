"""Solves with Clarabel, and sharpens its interior-point answer into an exact one."""

from dataclasses import replace

import clarabel
import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Floats
from ramplab.solver.cones import solve_cones
from ramplab.solver.program import Curvature, Entries, InfeasibleError, Program, Solution, renumber
from ramplab.solver.projection import Equations


def solve_interior(program: Program) -> Solution:
    """An optimum in the middle of the optimal face, so that what binds can be told from what does not."""
    width, rows, curvature = program.matrix.width, program.matrix.by_row, program.curvature
    shape = curvature or Curvature(sp.csr_array((width, width)), sp.csr_array((0, width)), np.zeros(0), [])
    # An interior-point method needs room inside every bound, so fixed columns are taken out.
    free = np.flatnonzero(program.upper - program.lower > 1e-9)
    x = program.lower.copy()
    x[free] = 0.0
    movable = abs(rows[:, free]).sum(axis=1) > 0
    slack = program.rhs - rows @ x
    if (np.where(program.is_equality, np.abs(slack), -slack)[~movable] > 1e-6).any():
        raise InfeasibleError("Clarabel found no optimum: infeasible.")
    equal = np.flatnonzero(program.is_equality & movable)
    below = np.flatnonzero(~program.is_equality & movable & np.isfinite(program.rhs))
    floored, capped = free[np.isfinite(program.lower[free])], free[np.isfinite(program.upper[free])]
    eye = sp.eye_array(width, format="csr")
    stacked = sp.vstack([rows[equal], rows[below], -eye[floored], eye[capped], shape.matrix], format="csc")
    limits = [
        program.rhs[equal],
        program.rhs[below],
        -program.lower[floored],
        program.upper[capped],
        shape.rhs,
    ]
    edges = np.cumsum([len(each) for each in limits])[:-1]
    z = np.zeros(stacked.shape[0])
    if len(free):
        hessian = sp.csr_array(shape.hessian)[free][:, free]
        cost, rhs = (program.cost + shape.hessian @ x)[free], np.concatenate(limits) - stacked @ x
        x[free], z = solve_cones(
            hessian,
            cost,
            stacked[:, free],
            rhs,
            len(equal),
            edges[3] - edges[0],
            [getattr(clarabel, c.kind)(*c.arguments) for c in shape.cones],
        )
    z_equal, z_below, z_floor, z_cap, z_cones = np.split(z, edges)

    program = replace(
        program, cost=program.cost + shape.hessian @ x + shape.matrix.T @ z_cones, curvature=None
    )
    dual = np.zeros(len(program.rhs))
    dual[equal], dual[below] = -z_equal, -z_below
    tight = np.concatenate([equal, below[z_below > (program.rhs - rows @ x)[below]]])
    at_floor = floored[z_floor > (x - program.lower)[floored]]
    at_cap = capped[z_cap > (program.upper - x)[capped]]
    x[at_floor], x[at_cap] = program.lower[at_floor], program.upper[at_cap]
    inside = np.setdiff1d(free, np.concatenate([at_floor, at_cap]))

    binding = rows[tight][:, inside]
    x[inside] += _least_change(binding, (program.rhs - rows @ x)[tight])
    dual[np.setdiff1d(below, tight)] = 0.0
    dual[tight] += _least_change(binding.T, (program.cost - rows.T @ dual)[inside])
    reduced_cost = program.cost - rows.T @ dual
    reduced_cost[inside] = 0.0
    curved = None if curvature is None else abs(shape.hessian).sum(axis=0) + abs(shape.matrix).sum(axis=0) > 0
    return Solution(program, x, program.rhs - rows @ x, dual, reduced_cost, curved)


def _least_change(matrix: sp.sparray, residual: Floats) -> Floats:
    if not matrix.nnz:
        return np.zeros(matrix.shape[1])
    entries = sp.coo_array(matrix)
    used, row = renumber(entries.row, matrix.shape[0])
    return Equations(Entries(row, entries.col, entries.data), len(used), matrix.shape[1]).least_move(
        residual[used]
    )
