"""The binding interval is never left short, or in surplus, to help a later one or to hold reserve."""

from dataclasses import replace

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Floats
from ramplab.clearing.ramping import Capacity, reconcile
from ramplab.clearing.solve.clearing import Clearer, Clearing
from ramplab.clearing.solve.from_lp import Solve, SolvedClearing
from ramplab.clearing.window import Window
from ramplab.solver.program import InfeasibleError

_OVERRIDING = 1e4


def is_violated(clearing: Clearing) -> bool:
    return bool(np.count_nonzero(clearing.shortage_mw[0] + clearing.surplus_mw[0] > TOLERANCE_MW))


def guarded(engine: Clearer, solve: Solve, solved: SolvedClearing, alone: Window) -> SolvedClearing:
    """The clearing again, with no more violation in the binding interval than its energy `alone` has."""
    best = engine.solve(alone, guard=False, lane="guard")
    if _no_worse(solved, best):
        return solved
    window = replace(solved.window, regulates=None, barred=None)
    if len(window) > 1:
        window = _eased(engine, window, alone, best)
    try:
        return solve(_limited(window, best), "guard")
    except InfeasibleError:
        # Energy or a network limit stands in the way, so the least violation has to be found by price.
        penalty = window.penalty.copy()
        penalty[0] *= _OVERRIDING
        best = solve(replace(window, penalty=penalty), "guard")
        return solve(_limited(replace(best.window, penalty=window.penalty), best), "guard")


def _no_worse(clearing: Clearing, best: Clearing) -> bool:
    return bool(
        clearing.shortage_mw[0].sum() <= best.shortage_mw[0].sum() + TOLERANCE_MW
        and clearing.surplus_mw[0].sum() <= best.surplus_mw[0].sum() + TOLERANCE_MW
    )


def _limited(window: Window, best: Clearing) -> Window:
    shortage_mw, surplus_mw = (each.copy() for each in window.violation_limits_mw())
    shortage_mw[0], surplus_mw[0] = (
        np.where(mw > 0, mw + 1e-9, 0.0) for mw in (best.shortage_mw[0], best.surplus_mw[0])
    )
    return replace(window, shortage_limit_mw=shortage_mw, surplus_limit_mw=surplus_mw)


def _eased(engine: Clearer, window: Window, alone: Window, best: Clearing) -> Window:
    """Where ramping ahead of a later maximum or minimum is the cause, that later limit gives way instead."""
    low_mw, high_mw = (each[:1] for each in window.reach_mw())
    ahead = engine.solve(
        replace(alone, lowest_mw=low_mw, highest_mw=np.maximum(high_mw, low_mw)), guard=False, lane="guard"
    )
    if _no_worse(ahead, best):
        return window
    if window.bus_demand_mw is not None:
        output_mw: Floats = best.output_mw
    else:
        short = ahead.shortage_mw[0, 0] > best.shortage_mw[0, 0] + TOLERANCE_MW
        beyond = (
            replace(alone, lowest_mw=ahead.plan_mw) if short else replace(alone, highest_mw=ahead.plan_mw)
        )
        output_mw = engine.solve(beyond, guard=False, lane="guard").output_mw
    through_mw = np.where((output_mw > high_mw[0]) | (output_mw < low_mw[0]), output_mw, np.nan)
    floor_mw, ceiling_mw = window.floor_mw, window.ceiling_mw
    is_load = best.case.units.is_load
    capacity = Capacity(
        np.minimum(floor_mw, 0.0),
        np.where(is_load, 0.0, np.maximum(ceiling_mw, 0.0)),
        floor_mw,
        ceiling_mw,
    )
    limits = reconcile(np.nan_to_num(window.start.output_mw), capacity, window.limits.ramps, through_mw)
    return replace(window, **limits._replace(yielded_mw=window.yielded_mw + limits.yielded_mw)._asdict())
