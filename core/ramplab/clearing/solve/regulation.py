"""Regulation ranges. A unit is either inside its range or not regulating, which no linear program can say."""

from dataclasses import replace

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Bools
from ramplab.cases.model import Case
from ramplab.clearing.model.families.reserve import regulation_range_mw
from ramplab.clearing.solve.from_lp import Solve, SolvedClearing
from ramplab.solver.program import InfeasibleError


def has_ranges(case: Case) -> bool:
    regulates = case.reserves is not None and "both" in case.reserves.direction
    return regulates and bool(np.isfinite(regulation_range_mw(case.units)).any())


def within_ranges(solve: Solve, solved: SolvedClearing) -> SolvedClearing:
    """For each unit that regulates outside its range, the cheaper of holding it inside and barring it.

    Units are decided one at a time, worst first, so the result is feasible but not always the cheapest.
    """
    case = solved.case
    if case.reserves is None or solved.window.requirement_mw is None:
        return solved
    is_regulation = np.array(case.reserves.direction) == "both"
    low_mw, high_mw = regulation_range_mw(case.units)
    while True:
        assert solved.reserve_plan_mw is not None
        held_mw = solved.reserve_plan_mw[:, :, is_regulation].sum(axis=2)
        beyond_mw = np.maximum(solved.plan_mw + held_mw - high_mw, low_mw - solved.plan_mw + held_mw)
        beyond_mw = np.where(held_mw > TOLERANCE_MW, beyond_mw, 0.0).max(axis=0).round(6)
        if beyond_mw.max() <= TOLERANCE_MW:
            return solved
        unit = min(
            np.flatnonzero(beyond_mw == beyond_mw.max()).tolist(), key=lambda each: case.units.name[each]
        )
        least_mw, most_mw = solved.window.reach_mw()
        can_reach = (least_mw <= high_mw) & (most_mw >= low_mw)
        out = _decided(solve, solved, unit, np.zeros(len(can_reach), bool))
        try:
            inside = _decided(solve, solved, unit, can_reach[:, unit])
        except InfeasibleError:
            inside = out
        rounding = max(1e-6, 1e-12 * abs(out.cost_per_h))
        solved = inside if inside.cost_per_h < out.cost_per_h - rounding else out


def _decided(solve: Solve, solved: SolvedClearing, unit: int, inside: Bools) -> SolvedClearing:
    window = solved.window
    regulates, barred = (
        np.zeros(window.floor_mw.shape, bool) if each is None else each.copy()
        for each in (window.regulates, window.barred)
    )
    regulates[:, unit], barred[:, unit] = inside, ~inside
    return solve(replace(window, regulates=regulates, barred=barred), "")
