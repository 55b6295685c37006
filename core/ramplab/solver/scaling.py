"""Restates a program in units that suit a solver. They are powers of two, so nothing is rounded."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ramplab.arrays import Floats
from ramplab.solver.program import Program, Solution, largest

TYPICAL_COST = 32
_TYPICAL_SIZE = 1024
_MOST = 2**17
_FAR_COST = 1e5
_FAR_SIZE = 1e3

Method = Callable[[Program], Solution]


class Scale(NamedTuple):
    """The units of cost and of `x`."""

    cost: float
    size: float

    @classmethod
    def least(cls, program: Program) -> "Scale":
        """No change, unless costs or equalities are too large or too small for absolute tolerances."""
        cost, size = largest(program.cost) or 1.0, largest(program.rhs[program.is_equality])
        if cost >= 1 and max(cost, size) <= _MOST:
            return _AS_GIVEN
        return cls(_power_of_two(max(min(cost, 1.0), cost / _MOST)), _power_of_two(max(1.0, size / _MOST)))

    @classmethod
    def typical(cls, program: Program) -> "Scale":
        """Units in which most numbers are ordinary, whatever becomes of a few outliers."""
        cost, size = typical(program.cost, 0.5), _size(program)
        return cls(_power_of_two(cost / TYPICAL_COST), _power_of_two(size / _TYPICAL_SIZE))

    def solve(self, method: Method, program: Program) -> Solution:
        """Solve in these units, and answer in the program's own."""
        if self == _AS_GIVEN:
            return method(program)
        found, back = method(self.apply(program)), Scale(1 / self.cost, 1 / self.size)
        solution = Solution.at(back.apply(found.program), found.x * self.size, found.dual * self.cost)
        return replace(solution, optima=found.optima and back.apply(found.optima), basis=found.basis)

    def apply(self, program: Program) -> Program:
        if (curved := program.curvature) is not None:
            curved = curved._replace(
                hessian=curved.hessian * (self.size / self.cost), rhs=curved.rhs / self.size
            )
        lower, upper, rhs = (each / self.size for each in (program.lower, program.upper, program.rhs))
        return replace(
            program, cost=program.cost / self.cost, lower=lower, upper=upper, rhs=rhs, curvature=curved
        )


_AS_GIVEN = Scale(1.0, 1.0)


def drawn_in(program: Program, *, costs: bool) -> Program:
    """The program with its outlying limits, and perhaps costs, made less extreme.

    They spoil every other digit of an answer, and seldom bear on it. Verify that answer against the original.
    """
    size, cost = _FAR_SIZE * _size(program), _FAR_COST * typical(program.cost, 0.5) if costs else np.inf
    lower, upper, rhs = (
        np.where(np.isinf(each), each, each.clip(-size, size))
        for each in (program.lower, program.upper, program.rhs)
    )
    return replace(program, cost=program.cost.clip(-cost, cost), lower=lower, upper=upper, rhs=rhs)


def _size(program: Program) -> float:
    """How far from zero the limits force `x`, or a few times the smaller limits if that is more."""
    forced = np.concatenate([program.rhs[program.is_equality], -program.rhs, program.lower, -program.upper])
    limits = np.concatenate([program.lower, program.upper, program.rhs])
    return max(float(forced.max(initial=0.0)), 8 * typical(limits, 0.25))


def typical(values: Floats, quantile: float) -> float:
    """Among distinct magnitudes, so that a penalty on many columns counts once. Zero and rounding do not."""
    sizes = np.unique(np.abs(values[np.isfinite(values)]))
    sizes = sizes[sizes > 1e-12 * min(largest(sizes), 1e3)]
    return float(sizes[int(quantile * (len(sizes) - 1))]) if len(sizes) else 1.0


def _power_of_two(number: float) -> float:
    return math.ldexp(0.5, math.frexp(number)[1])
