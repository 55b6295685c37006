"""Energy beats ramp and minimums, as capacity does."""

from dataclasses import replace

import numpy as np

from ramplab.arrays import Floats, Ints
from ramplab.cases.model import Case
from ramplab.clearing.ramping import Capacity, Limits, Ramps, reach_mw, reconcile
from ramplab.clearing.schedule import State


def within_energy(
    case: Case, start: State, capacity: Capacity, ramps: Ramps, limits: Limits, hours: Floats, days: Ints
) -> Limits:
    """The limits, eased where they would force a unit past its store or its daily energy."""
    cut, eased = capacity, limits
    while further := _cut_to_energy(case, start, cut, eased, hours, days):
        cut, eased = further, reconcile(start.output_mw, further, ramps)
    if cut is capacity:
        return limits
    # The cut only finds how far floors and ramps must give. The energy constraints do the limiting.
    wanted = capacity._replace(
        least_mw=np.where(cut.bottom_mw > capacity.bottom_mw, limits.floor_mw, eased.floor_mw),
        most_mw=np.where(cut.top_mw < capacity.top_mw, limits.ceiling_mw, eased.ceiling_mw),
    )
    ramps = replace(ramps, up_mw=eased.ramp_up_mw, down_mw=eased.ramp_down_mw)
    return reconcile(start.output_mw, wanted, ramps)._replace(yielded_mw=eased.yielded_mw)


def _cut_to_energy(
    case: Case, start: State, capacity: Capacity, limits: Limits, hours: Floats, days: Ints
) -> Capacity | None:
    """Capacity cut where ramp or a minimum would force a unit past its energy. None if nothing does."""
    units = case.units
    least_mw, most_mw = reach_mw(start.output_mw, limits)
    forced_out, forced_in = np.maximum(least_mw, 0.0), np.maximum(-most_mw, 0.0)
    stored_mwh = np.where(units.is_storage, start.stored_mwh, np.inf)
    room_mwh = np.divide(
        units.storage_mwh - start.stored_mwh,
        units.efficiency,
        out=np.full(len(units), np.inf),
        where=units.is_storage,
    )
    left_mwh = units.daily_energy_mwh - start.used_mwh
    bottom, top, cut = capacity.bottom_mw.copy(), capacity.top_mw.copy(), False
    for step, step_hours in enumerate(hours):
        if step and days[step] != days[step - 1]:
            left_mwh = units.daily_energy_mwh
        out_mw = np.minimum(forced_out[step], np.maximum(np.minimum(left_mwh, stored_mwh), 0.0) / step_hours)
        in_mw = np.minimum(
            forced_in[step], np.maximum(np.where(units.is_load, left_mwh, room_mwh), 0.0) / step_hours
        )
        short_out, short_in = out_mw < forced_out[step] - 1e-10, in_mw < forced_in[step] - 1e-10
        top[step, short_out], bottom[step, short_in] = out_mw[short_out], -in_mw[short_in]
        cut = cut or short_out.any() or short_in.any()
        stored_mwh, room_mwh = stored_mwh - out_mw * step_hours, room_mwh - in_mw * step_hours
        left_mwh = left_mwh - np.where(units.is_load, in_mw, out_mw) * step_hours
    return capacity._replace(bottom_mw=bottom, top_mw=top) if cut else None
