"""Regulation ranges. A unit is either inside its range or not regulating, which no linear program can say."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Bools
from ramplab.clearing.model.families.reserve import regulation_range_mw
from ramplab.clearing.solve.from_lp import SolvedClearing
from ramplab.solver.program import InfeasibleError

if TYPE_CHECKING:
    from ramplab.clearing.solve.engine import Engine


def within_ranges(engine: Engine, solved: SolvedClearing) -> SolvedClearing:
    """For each unit that regulates outside its range, the cheaper of holding it inside and barring it.

    Units are decided one at a time, worst first, so the result is feasible but not always the cheapest.
    """
    case = engine.case
    if case.reserves is None or solved.window.requirement_mw is None or not engine.has_regulation_ranges:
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
        window = solved.window
        start_mw, ramps = engine.ramps_of(window).freed(window.start.output_mw)
        can_reach = (
            np.maximum(ramps.lowest_path(start_mw, window.floor_mw), window.lowest_mw) <= high_mw
        ) & (np.minimum(ramps.highest_path(start_mw, window.ceiling_mw), window.highest_mw) >= low_mw)
        out = _decided(engine, solved, unit, np.zeros(len(window), bool))
        try:
            inside = _decided(engine, solved, unit, can_reach[:, unit])
        except InfeasibleError:
            inside = out
        solved = inside if inside.cost_per_h < out.cost_per_h - 1e-6 else out


def _decided(engine: Engine, solved: SolvedClearing, unit: int, inside: Bools) -> SolvedClearing:
    window = solved.window
    regulates, barred = (
        np.zeros(window.floor_mw.shape, bool) if each is None else each.copy()
        for each in (window.regulates, window.barred)
    )
    regulates[:, unit], barred[:, unit] = inside, ~inside
    return engine.solve_program(replace(window, regulates=regulates, barred=barred))
