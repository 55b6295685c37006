"""Solves a program with a further quadratic cost on some sums of its columns.

Clarabel comes near the optimum. A solve with the cost's slope there, inside a tiny box, then gives a point
that keeps every limit exactly, and its shadow prices. What the box was worth is the error in that slope.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Bools, Floats, Ints
from ramplab.solver.interior import approximate
from ramplab.solver.program import Curvature, Matrix, Program, Solution, UnsolvedError, largest
from ramplab.solver.scaling import Scale, drawn_in

_BOXES = (1e-6, 1e-4, 1e-2)
_ERROR = 1e-7
"""The most that a slope may be out, as a share of the largest shadow price."""


class Quadratic(NamedTuple):
    """The cost `gap @ hessian @ gap / 2`, where `gap = sums @ x − centre`."""

    sums: sp.csr_array
    centre: Floats
    hessian: sp.csr_array

    def plus(self, columns: Ints, centre: Floats, curvature: Floats) -> "Quadratic":
        """With a further cost on each of some columns."""
        sums = sp.vstack([self.sums, sp.eye_array(self.sums.shape[1], format="csr")[columns]], format="csr")
        hessian = sp.block_diag([self.hessian, sp.diags_array(curvature)], format="csr")
        return Quadratic(sums, np.append(self.centre, centre), hessian)

    def slope(self, x: Floats) -> Floats:
        return np.asarray(self.sums.T @ (self.hessian @ (self.sums @ x - self.centre)))


def with_quadratic(
    program: Program,
    start: Solution,
    cost: Quadratic,
    solve: Callable[[Program], Solution],
    last: Floats | None,
) -> Solution:
    """The optimum with the further cost. `start` is the one without it, and `last` that of a like program."""
    if last is not None and len(last) == len(start.x) and _is_feasible(program, last):
        with suppress(UnsolvedError):
            return _boxed(program, last, cost, solve)
    # A column that is far from the margin stays where it is, unless that proves wrong.
    movable = program.upper - program.lower > 1e-9
    if program.curvature is None:
        with suppress(UnsolvedError):
            near = movable & (np.abs(start.reduced_cost) <= 2 * largest(cost.slope(start.x)) + start.tie)
            return _boxed(program, _approach(program, start.x, near, cost), cost, solve)
    everything = np.ones(len(start.x), bool)
    return _boxed(program, _approach(program, start.x, everything, cost), cost, solve)


def _is_feasible(program: Program, x: Floats) -> bool:
    slack = program.rhs - program.matrix.times(x)
    return bool(np.where(program.is_equality, np.abs(slack), -slack).max() <= _BOXES[0] / 2)


def _approach(program: Program, x: Floats, free: Bools, cost: Quadratic) -> Floats:
    """Near the optimum over the `free` columns. The gaps get columns too, which keeps it sparse."""
    program = drawn_in(program, costs=False)
    matrix, held = program.matrix.by_row[:, free], np.where(free, 0.0, x)
    lower, upper, rhs = program.lower[free], program.upper[free], program.rhs - program.matrix.times(held)
    most = matrix.maximum(0) @ upper + matrix.minimum(0) @ lower
    rows = (np.diff(matrix.indptr) > 0) & (program.is_equality | (most > rhs + 1e-9))
    moved = np.diff(cost.sums[:, free].indptr) > 0
    count, own = int(moved.sum()), program.curvature or Curvature.none(len(lower))
    gap = np.where(moved, 0.0, cost.sums @ x - cost.centre)
    part = Program(
        np.append(program.cost[free], (cost.hessian @ gap)[moved]),
        np.append(lower, np.full(count, -np.inf)),
        np.append(upper, np.full(count, np.inf)),
        Matrix(sp.block_array([[matrix[rows], None], [cost.sums[moved][:, free], -sp.eye_array(count)]])),
        np.append(rhs[rows], (cost.centre - cost.sums @ held)[moved]),
        np.append(program.is_equality[rows], np.ones(count, bool)),
        own._replace(
            hessian=sp.block_diag([own.hessian, cost.hessian[moved][:, moved]], format="csr"),
            matrix=sp.hstack([own.matrix, sp.csr_array((len(own.rhs), count))], format="csr"),
        ),
    )
    scale = Scale.typical(part)
    try:
        found = approximate(scale.apply(part), 1e-12)[0]
    except UnsolvedError:
        found = approximate(scale.apply(part), 1e-9)[0]
    held[free] = scale.size * found[: len(lower)]
    return held


def _boxed(program: Program, near: Floats, cost: Quadratic, solve: Callable[[Program], Solution]) -> Solution:
    is_summed = abs(cost.sums).sum(axis=0) > 0
    return boxed(replace(program, cost=program.cost + cost.slope(near)), near, is_summed, solve)


def boxed(program: Program, near: Floats, is_held: Bools, solve: Callable[[Program], Solution]) -> Solution:
    """An optimum with some columns all but at `near`, if their costs need hardly change to make it one."""
    for box in _BOXES:
        room = np.where(is_held, box, np.inf)
        lower, upper = (np.clip(edge, program.lower, program.upper) for edge in (near - room, near + room))
        try:
            found = solve(replace(program, lower=lower, upper=upper))
        except UnsolvedError:
            continue
        reduced = found.reduced_cost
        error = np.where(np.where(reduced > 0, lower > program.lower, upper < program.upper), reduced, 0.0)
        if largest(error) <= _ERROR * max(largest(found.dual), 1.0):
            exact = replace(
                found.program, cost=found.program.cost - error, lower=program.lower, upper=program.upper
            )
            optima = found.optima and replace(found.optima, lower=program.lower, upper=program.upper)
            return replace(Solution.at(exact, found.x, found.dual), optima=optima)
    raise UnsolvedError("No optimum was found: the slope of a quadratic cost does not settle.")
