"""Solves a program in which some equalities also hold the square of a column.

Each round solves the tangent at a centre, and pays for the curvature in steps around it. Newton's method then
finds the exact point at which the same limits bind. Where a bend's price is negative the problem is not
convex, and the optimum is a local one.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Floats, Ints
from ramplab.solver.program import (
    FEASIBLE,
    InfeasibleError,
    Matrix,
    Program,
    Solution,
    UnsolvedError,
    largest,
    renumber,
    tie_tolerance,
)
from ramplab.solver.quadratic import boxed
from ramplab.solver.scaling import typical

_EDGES = np.array([0, 1 / 64, 1 / 16, 1 / 8, 1 / 4, 3 / 8, 1 / 2, 3 / 4, 1, 2, 4, 16, 64])
"""Of the steps on each side of the centre, as multiples of the last move. The last step has no end."""
_SIZES = np.tile(np.append(np.diff(_EDGES)[:-1], np.inf), 2)
_MIDDLES = np.tile(_EDGES[:-1] + np.diff(_EDGES) / 2, 2)
_WAYS = np.repeat([-1.0, 1.0], len(_EDGES) - 1)
FURTHER_COLUMNS = len(_WAYS) + 1
"""For each bend: its steps, and how far it may exceed its tangent."""

_NEAR = 1e-9
_FREE_ROUNDS = 12
"""After these, moves cost ever more, which stops a search that goes round in circles."""
_MOST_ROUNDS = 80
_NEWTON_STEPS = 25
_DENSE = 120

Solve = Callable[[Program], Solution]


class Bends(NamedTuple):
    """Each of the `rows` has the further term −`weight` × its column²."""

    rows: Ints
    columns: Ints
    weight: Floats

    def tangent(self, program: Program, centre: Floats) -> Program:
        if not centre.any():
            return program
        matrix, rhs = program.matrix, program.rhs.copy()
        rhs[self.rows] -= self.weight * centre**2
        slopes = -2 * self.weight * centre
        starts = self.rows.searchsorted(np.arange(matrix.height + 1))
        change = sp.csr_array((slopes, self.columns, starts), (matrix.height, matrix.width))
        return replace(program, matrix=Matrix(matrix.by_row + change), rhs=rhs)

    def curvature(self, dual: Floats) -> Floats:
        """Of the cost in each column, where it is convex."""
        return np.asarray(2 * self.weight * np.maximum(dual[self.rows], 0.0))

    def held(self, solution: Solution) -> Solution:
        """A tangent sees ties that the curve does not have, so no rule for ties may move these columns."""
        optima, at = solution.optima or solution.program, self.columns[self.weight > 0]
        lower, upper = optima.lower.copy(), optima.upper.copy()
        lower[at] = upper[at] = solution.x[at]
        return replace(solution, optima=replace(optima, lower=lower, upper=upper), basis=None)


def solve_bent(program: Program, bends: Bends, solve: Solve, solve_stepped: Solve) -> Solution:
    """An optimum, with the tangent there as its program. `solve_stepped` is given the larger programs."""
    width, count = program.matrix.width, len(bends.rows)
    reach = max(largest(program.rhs[program.is_equality]) / 8, 1.0)
    dearest, usual = largest(program.cost) or 1.0, typical(program.cost, 0.5)
    centre, curvature, excess_price = np.zeros(count), 2 * bends.weight * usual, 0.0
    # The least that a move costs. It keeps a column that nothing pulls where it is.
    friction, least_friction = 1e-4 * usual, 3 * tie_tolerance(dearest, 0.0)
    for rounds in range(_MOST_ROUNDS):
        tangent = bends.tangent(program, centre)
        prices = np.minimum(friction + np.outer(curvature * reach + friction, _MIDDLES), dearest)
        try:
            found = solve_stepped(_stepped(tangent, bends, centre, reach * _SIZES, prices, excess_price))
        except InfeasibleError:
            if excess_price:
                raise
            # Away from its centre a tangent is too low, which alone can leave no solution.
            excess_price = 10 * dearest
            continue
        x, dual = found.x[:width], found.dual[: len(program.rhs)]
        is_still = largest(x[bends.columns] - centre) <= FEASIBLE
        if is_still and largest(found.x[-count:]) > FEASIBLE:
            raise InfeasibleError("No solution keeps every limit.")
        with suppress(UnsolvedError):
            if program.curvature is None:
                x, exact_dual = _newton(program, bends, x, dual)
                if exact_dual is not None:
                    exact = Solution.at(bends.tangent(program, x[bends.columns]), x, exact_dual)
                    return bends.held(exact.verified())
        if is_still:
            with suppress(UnsolvedError):
                is_bent = np.isin(np.arange(width), bends.columns)
                return bends.held(boxed(tangent, found.x[:width], is_bent, solve))
            friction = max(friction / 100, least_friction)
        reach = max(largest(x[bends.columns] - centre), reach / 64, 1e-6 if is_still else 0.1)
        centre, curvature = x[bends.columns], bends.curvature(dual)
        if rounds >= _FREE_ROUNDS:
            curvature += bends.weight * largest(dual[bends.rows]) * (rounds - _FREE_ROUNDS + 1) / 4
    raise UnsolvedError("No optimum was found: a quadratic loss does not settle.")


def _stepped(
    tangent: Program, bends: Bends, centre: Floats, sizes: Floats, prices: Floats, excess_price: float
) -> Program:
    """With a row that makes each column its centre plus its steps. The excesses are the last columns."""
    own, count = tangent.matrix.by_row, len(centre)
    (height, width), steps = own.shape, np.arange(prices.size).reshape(prices.shape)
    shape = height + count, width + count * FURTHER_COLUMNS
    # Each excess goes at the end of its row.
    ends = own.indptr[bends.rows + 1]
    data = np.insert(own.data, ends, -1.0), np.tile(np.append(1.0, _WAYS), count)
    columns = (
        np.insert(own.indices, ends, width + steps.size + np.arange(count)),
        np.column_stack([bends.columns, width + steps]).ravel(),
    )
    starts = own.indptr + bends.rows.searchsorted(np.arange(height + 1))
    starts = np.append(starts, starts[-1] + FURTHER_COLUMNS * np.arange(1, count + 1))
    if (curved := tangent.curvature) is not None:
        hessian, cones = curved.hessian.copy(), curved.matrix.copy()
        hessian.resize((shape[1], shape[1]))
        cones.resize((cones.shape[0], shape[1]))
        curved = curved._replace(hessian=hessian, matrix=cones)
    return Program(
        np.concatenate([tangent.cost, prices.ravel(), np.full(count, excess_price)]),
        np.append(tangent.lower, np.zeros(shape[1] - width)),
        np.concatenate([tangent.upper, np.tile(sizes, count), np.full(count, excess_price and np.inf)]),
        Matrix(sp.csr_array((np.concatenate(data), np.concatenate(columns), starts), shape)),
        np.append(tangent.rhs, centre),
        np.append(tangent.is_equality, np.ones(count, bool)),
        curved,
    )


def _newton(program: Program, bends: Bends, start: Floats, dual: Floats) -> tuple[Floats, Floats | None]:
    """The stationary point with the same limits binding, and its shadow prices.

    If another limit is in the way, it stops there and has no prices.
    """
    matrix, slack = program.matrix, program.rhs - program.matrix.times(start)
    is_tight = program.is_equality | (slack <= _NEAR)
    is_free = (start > program.lower + _NEAR) & (start < program.upper - _NEAR)
    every = matrix.columns(free := is_free.nonzero()[0])
    column, row, value = every.where(is_tight[every.across])
    live = is_free[bends.columns]
    rows, row = renumber(np.append(row, bends.rows[live]), matrix.height)
    own_row, own_column = row[len(value) :], free.searchsorted(bends.columns[live])
    column, weight, size = np.append(column, own_column), bends.weight[live], len(free) + len(rows)
    places = (
        np.concatenate([np.arange(size), column, len(free) + row]),
        np.concatenate([np.arange(size), len(free) + row, column]),
    )
    move, price, first = np.zeros(len(free)), dual[rows], start[bends.columns[live]]
    for _ in range(_NEWTON_STEPS):
        bent = first + move[own_column]
        slopes = np.append(value, -2 * weight * bent)
        # A little on the diagonal leaves tied columns, and prices that are not unique, where they are.
        diagonal = np.full(size, _NEAR)
        diagonal[own_column] += np.maximum(2 * weight * price[own_row], 1e3 * _NEAR)
        unmet = np.concatenate(
            [
                np.bincount(column, slopes * price[row], len(free)) - program.cost[free],
                slack[rows]
                - np.bincount(row, np.append(value * move[column[: len(value)]], -weight * bent**2)),
            ]
        )
        if is_settled := largest(unmet) <= 1e-11 + 1e-14 * largest(price):
            break
        step = _linear_solve(np.concatenate([diagonal, -slopes, slopes]), places, unmet)
        move, price = move + step[: len(free)], price + step[len(free) :]
        if not largest(move) < 1e6 * (1 + largest(start)):
            return start, None
    used = np.bincount(every.across, every.value * move[every.line], matrix.height)
    room = np.where(move > 0, program.upper[free] - start[free], start[free] - program.lower[free])
    needed, room = np.append(np.abs(move), used[~is_tight]), np.append(room, slack[~is_tight])
    share = (room[needed > room] / needed[needed > room]).min(initial=1.0)
    x, dual = start.copy(), dual.copy()
    x[free], dual[rows] = x[free] + share * move, price
    return x, dual if is_settled and share == 1 else None


def _linear_solve(values: Floats, places: tuple[Ints, Ints], rhs: Floats) -> Floats:
    size = len(rhs)
    try:
        if size > _DENSE:
            return np.asarray(sp.linalg.splu(sp.csc_array((values, places), (size, size))).solve(rhs))
        dense = np.bincount(places[0] * size + places[1], values, size * size)
        return np.asarray(np.linalg.solve(dense.reshape(size, size), rhs), float)
    except (RuntimeError, np.linalg.LinAlgError):
        raise UnsolvedError("a singular step") from None
