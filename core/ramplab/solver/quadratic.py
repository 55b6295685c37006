"""Adds a quadratic cost to a solved linear program, and solves again only the part that it moves."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Bools, Floats
from ramplab.solver.program import Curvature, Matrix, Program, Solution
from ramplab.solver.solver import Solver


def with_quadratic(
    solver: Solver,
    program: Program,
    start: Solution,
    sums: sp.csr_array,
    centre: Floats,
    hessian: sp.csr_array,
) -> Solution:
    """The optimum with the further cost `gap @ hessian @ gap / 2`, where `gap = sums @ x − centre`.

    `start` is the optimum without it. A column is freed only once its reduced cost says that it would move.
    """
    if (own := program.curvature) is not None:
        both = own._replace(hessian=sp.csr_array(own.hessian + sums.T @ hessian @ sums))
        return solver.solve(replace(program, cost=program.cost - sums.T @ (hessian @ centre), curvature=both))
    x, dual, free = start.x.copy(), start.dual.copy(), np.zeros(len(start.x), bool)
    while True:
        slope = sums.T @ (hessian @ (sums @ x - centre))
        solution = Solution.at(replace(program, cost=program.cost + slope), x, dual)
        can_fall, can_rise = x > program.lower + 1e-9, x < program.upper - 1e-9
        gain = np.maximum(solution.reduced_cost * can_fall, -solution.reduced_cost * can_rise)
        if not (moving := (gain > solution.tie) & ~free).any():
            return solution
        free |= moving | (can_fall & can_rise & (slope != 0))
        rows, part = _part(solution, free)
        curve = sp.csr_array(sums[:, free].T @ hessian @ sums[:, free])
        curvature = Curvature.none(part.matrix.width)._replace(hessian=curve)
        found = solver.solve(replace(part, cost=part.cost - curve @ x[free], curvature=curvature))
        x[free] = found.x
        dual[program.matrix.columns(np.flatnonzero(free)).across] = 0.0
        dual[rows] = found.dual


def _part(solution: Solution, free: Bools) -> tuple[Bools, Program]:
    """The rows that some columns could reach, and the program of those columns with the rest held."""
    program, x = solution.program, solution.x[free]
    lower, upper, slack = program.lower[free], program.upper[free], solution.slack
    column, row, value = program.matrix.columns(np.flatnonzero(free))
    most = np.bincount(
        row, value * (np.where(value > 0, upper[column], lower[column]) - x[column]), len(slack)
    )
    rows = (np.bincount(row, minlength=len(slack)) > 0) & (program.is_equality | (most > slack + 1e-9))
    matrix = Matrix(sp.csr_array((value, (row, column)), shape=(len(slack), len(x)))[rows])
    rhs = slack[rows] + matrix.times(x)
    return rows, Program(program.cost[free], lower, upper, matrix, rhs, program.is_equality[rows])
