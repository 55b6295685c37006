"""The three rules for minimum output."""

from typing import Literal, TypeAlias

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Floats
from ramplab.clearing.schedule import State
from ramplab.clearing.solve.clearing import Clearing

MinimumRule: TypeAlias = Literal["ignore", "enforce", "while-needed"]
"""How a scheduler treats each unit's minimum output."""


def needed_minimums(unfloored: Clearing, min_mw: Floats) -> Floats:
    """The minimums that `while-needed` keeps, as typed, given the window cleared with none.

    A unit is needed at a step if it runs above where backing down at full rate would leave it. Its
    minimum holds up to the last such step. A unit at zero ramps toward it from the first.
    """
    window, units = unfloored.window, unfloored.case.units
    start_mw = window.start.output_mw * units.sign
    up_mw = np.where(units.is_load, window.ramp_down_mw, window.ramp_up_mw)
    down_mw = np.where(units.is_load, window.ramp_up_mw, window.ramp_down_mw)
    needed = unfloored.plan_mw * units.sign > np.fmax(start_mw - down_mw.cumsum(axis=0), 0.0) + TOLERANCE_MW
    until_last = np.logical_or.accumulate(needed[::-1])[::-1]
    from_first = np.logical_or.accumulate(needed)
    running = (start_mw > TOLERANCE_MW) | (np.isnan(start_mw) & needed[0])
    return np.where(running, min_mw, np.minimum(min_mw, (up_mw * from_first).cumsum(axis=0))) * until_last


def starts_a_unit(start: State, min_mw: Floats) -> bool:
    """Whether these minimums, of [step, unit], lift a unit from zero in the first step."""
    return bool(((np.abs(start.output_mw) <= TOLERANCE_MW) & (min_mw[0] > TOLERANCE_MW)).any())
