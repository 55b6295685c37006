"""How a schedule's state moves from one interval to the next."""

from dataclasses import replace

import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.model import Case
from ramplab.clearing.schedule import State


def initial_state(case: Case) -> State:
    units = case.units
    return State(
        units.initial_mw * units.sign + 0.0,
        np.where(units.is_storage, units.initial_mwh, 0.0),
        np.zeros(len(units)),
    )


def free_state(case: Case) -> State:
    """Units may start anywhere, and all else is as when the case begins."""
    return replace(initial_state(case), output_mw=np.full(len(case.units), np.nan))


def stored_gain_mwh(case: Case, output_mw: Floats) -> Floats:
    """What an interval at this output adds to each store."""
    units = case.units
    gain_mw = np.where(output_mw < 0, -output_mw * units.efficiency, -output_mw)
    return np.where(units.is_storage, gain_mw * case.clock.interval_hours, 0.0)


def carries_energy(case: Case) -> bool:
    return "storage" in case.features or "energy limits" in case.features


def state_after(case: Case, start: State, index: int, output_mw: Floats) -> State:
    """Where a schedule stands once an interval has had this output."""
    if not carries_energy(case):
        return State(output_mw, start.stored_mwh, start.used_mwh)
    units, day = case.units, case.clock.day
    stored_mwh = (start.stored_mwh + stored_gain_mwh(case, output_mw)).clip(0.0, units.storage_mwh)
    counted_mw = np.maximum(output_mw * units.sign, 0.0) * np.isfinite(units.daily_energy_mwh)
    same_day = index + 1 < len(day) and day[index + 1] == day[index]
    used_mwh = (start.used_mwh + counted_mw * case.clock.interval_hours) * same_day
    return State(output_mw, np.where(units.is_storage, stored_mwh, 0.0), used_mwh)


def state_through(case: Case, state: State, first: int, output_mw: Floats) -> State:
    """The same after several intervals, of [interval, unit], from the interval `first` on."""
    for index, row in enumerate(output_mw, first):
        state = state_after(case, state, index, row)
    return state
