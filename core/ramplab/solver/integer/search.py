"""Finds a good solution in whole numbers, and proves how good it is."""

import math
import time
from dataclasses import replace
from typing import Any, NamedTuple

import highspy
import numpy as np

from ramplab.arrays import Bools, Floats
from ramplab.solver.highs import Simplex
from ramplab.solver.program import InfeasibleError, Program, Solution, UnsolvedError

WHOLE = 1e-7
"""A value this near to a whole number is one."""

_STATUS = highspy.HighsModelStatus
_FIRST_NODES = 50


class Found(NamedTuple):
    x: Floats
    bound: float
    """No solution costs less."""
    timed_out: bool = False


def gap_between(cost: float, bound: float) -> float:
    """As a share of the cost, or of 1 if that is more. Rounding is no gap."""
    return max(round((cost - bound) / max(abs(cost), 1.0), 9), 0.0)


def search(relaxed: Solution, is_integer: Bools, gap: float, deadline: float) -> Found:
    """A solution within `gap` of the best, or the best at `deadline`, a time of `time.monotonic`.

    It first holds every column that the relaxation left whole, which is often enough. That first solution is
    limited by work and not by time, so there always is one, and it is the same on any machine.
    """
    program, x = relaxed.program, relaxed.x
    bound, held = float(program.cost @ x), is_integer & (np.abs(x - x.round()) <= WHOLE)
    if (held == is_integer).all():
        return Found(x, bound)
    lower, upper = np.where(held, x.round(), [program.lower, program.upper])
    try:
        near = replace(program, lower=lower, upper=upper)
        x = branch(near, is_integer, mip_rel_gap=gap / 10, mip_max_nodes=_FIRST_NODES).x
    except UnsolvedError:
        x = branch(program, is_integer, mip_max_improving_sols=1).x
    if gap_between(float(program.cost @ x), bound) <= gap:
        return Found(x, bound)
    if (seconds := deadline - time.monotonic()) <= 0:
        return Found(x, bound, timed_out=True)
    found = branch(program, is_integer, x, mip_rel_gap=gap, time_limit=seconds)
    return found._replace(bound=max(bound, found.bound))


def branch(program: Program, is_integer: Bools, start: Floats | None = None, **options: Any) -> Found:
    """HiGHS's branch and cut, under its own options. If it finds nothing better, the answer is `start`."""
    simplex = Simplex(quick=False)
    highs, columns = simplex.highs, np.flatnonzero(is_integer)
    for name, value in ({"solver": "choose", "mip_feasibility_tolerance": WHOLE} | options).items():
        simplex.check(highs.setOptionValue(name, value))
    simplex.take(program)
    simplex.check(highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8)))
    if start is not None:
        simplex.check(highs.setSolution(len(start), np.arange(len(start)), start))
    status, info = simplex.attempt(), highs.getInfo()
    timed_out = status == _STATUS.kTimeLimit
    if info.primal_solution_status == highspy.kSolutionStatusFeasible and (
        timed_out or status in (_STATUS.kOptimal, _STATUS.kSolutionLimit)
    ):
        return Found(np.array(highs.getSolution().col_value), info.mip_dual_bound, timed_out)
    if timed_out and start is not None:
        return Found(start, -math.inf, timed_out)
    error = InfeasibleError if status == _STATUS.kInfeasible else UnsolvedError
    raise error(f"No solution in whole numbers was found ({highs.modelStatusToString(status).lower()}).")
