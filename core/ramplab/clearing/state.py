"""How a schedule's state moves from one interval to the next."""

import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.model import Case
from ramplab.clearing.schedule import Schedule, State


def initial_state(case: Case) -> State:
    units = case.units
    return State(
        units.initial_mw * units.sign + 0.0,
        np.where(units.is_storage, units.initial_mwh, 0.0),
        np.zeros(len(units)),
    )


def stored_gain_mwh(case: Case, output_mw: Floats) -> Floats:
    """What an interval at this output adds to each store."""
    units = case.units
    gain_mw = np.where(output_mw < 0, -output_mw * units.efficiency, -output_mw)
    return np.where(units.is_storage, gain_mw * case.clock.interval_hours, 0.0)


def counted_mwh(case: Case, output_mw: Floats) -> Floats:
    """What an interval at this output uses of each daily limit."""
    units = case.units
    return (
        np.maximum(output_mw * units.sign, 0.0)
        * case.clock.interval_hours
        * np.isfinite(units.daily_energy_mwh)
    )


def state_after(case: Case, start: State, index: int, output_mw: Floats) -> State:
    stored_mwh = (start.stored_mwh + stored_gain_mwh(case, output_mw)).clip(0.0, case.units.storage_mwh)
    day = case.clock.day
    same_day = index + 1 < len(day) and day[index + 1] == day[index]
    used_mwh = (start.used_mwh + counted_mwh(case, output_mw)) * same_day
    return State(output_mw, np.where(case.units.is_storage, stored_mwh, 0.0), used_mwh)


def state_before(case: Case, schedule: Schedule, index: int) -> State:
    """Where a schedule stood just before one of its intervals."""
    done, start = index - schedule.indices.start, schedule.start
    if not done:
        return start
    stored_mwh, used_mwh = start.stored_mwh.copy(), start.used_mwh
    stored_mwh[case.units.is_storage] = schedule.stored_mwh[done - 1]
    if "energy limits" in case.features:
        used_mwh = used_mwh + counted_mwh(case, schedule.output_mw[:done]).sum(axis=0)
    return State(schedule.output_mw[done - 1], stored_mwh, used_mwh)
