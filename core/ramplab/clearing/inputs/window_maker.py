"""Builds windows from a view of the case and a schedule's state."""

import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.model import Case
from ramplab.clearing.inputs.energy_limits import within_energy
from ramplab.clearing.inputs.outlook import View, offered, penalty
from ramplab.clearing.ramping import Capacity, Ramps, reconcile
from ramplab.clearing.schedule import State
from ramplab.clearing.state import carries_energy
from ramplab.clearing.window import Window


class WindowMaker:
    def __init__(self, case: Case, ramp_beats_capacity: bool = False) -> None:
        self._ramp_beats_capacity, self._rates_change = ramp_beats_capacity, "changing ramps" in case.features
        self._case, self._has_loads, self._carries_energy = (
            case,
            "loads" in case.features,
            carries_energy(case),
        )
        self._ramps: dict[tuple[tuple[float, ...], float], Ramps] = {}
        self._flat: dict[int, tuple[Floats, Floats]] = {}

    def capacity(self, view: View, min_mw: Floats | None) -> Capacity:
        """What units can do, with the minimums `min_mw`, as typed."""
        if min_mw is None:
            return Capacity(view.bottom_mw, view.top_mw)
        if not self._has_loads:
            least_mw = min_mw + view.bottom_mw if self._carries_energy else min_mw
            return Capacity(view.bottom_mw, view.top_mw, least_mw)
        units = self._case.units
        least_mw = np.where(units.is_generator, min_mw, view.bottom_mw)
        return Capacity(
            view.bottom_mw, view.top_mw, least_mw, np.where(units.is_load, 0.0 - min_mw, view.top_mw)
        )

    def ramps(self, view: View, minutes: tuple[float, ...], multiplier: float) -> Ramps:
        if self._rates_change:
            return Ramps.of(self._case, minutes, multiplier, int(view.indices[0]))
        if (ramps := self._ramps.get((minutes, multiplier))) is None:
            ramps = self._ramps[minutes, multiplier] = Ramps.of(self._case, minutes, multiplier)
        return ramps

    def make(
        self,
        capacity: Capacity,
        view: View,
        minutes: tuple[float, ...],
        start: State,
        multiplier: float,
        loss_mw: float,
        ramps: Ramps | None = None,
    ) -> Window:
        case, steps, ramps = self._case, len(minutes), ramps or self.ramps(view, minutes, multiplier)
        if self._ramp_beats_capacity:
            capacity = self._within_reach(capacity, view, start, ramps)
        limits = reconcile(start.output_mw, capacity, ramps)
        if self._carries_energy:
            hours, days = np.array(minutes) / 60, case.clock.day[view.indices]
            limits = within_energy(case, start, capacity, ramps, limits, hours, days)
        if steps not in self._flat:
            self._flat[steps] = np.broadcast_to(float(case.price_cap), steps), np.broadcast_to(0.0, steps)
        cap, no_loss_mw = self._flat[steps]
        return Window(
            view.indices,
            minutes,
            start,
            view.blocks,
            view.demand_mw,
            cap if case.penalty == "flat" else penalty(case, view),
            *limits,
            multiplier,
            no_loss_mw + loss_mw if loss_mw else no_loss_mw,
            view.requirement_mw,
            view.bus_demand_mw,
        )

    def _within_reach(self, capacity: Capacity, view: View, start: State, ramps: Ramps) -> Capacity:
        """Capacity gives way to a unit that cannot back down to it. A committed unit's outage stands."""
        start_mw = np.where(self._case.units.is_committed, np.nan, start.output_mw)
        bottom_mw, top_mw = offered(view.blocks, start_mw + ramps.rise_mw, start_mw - ramps.fall_mw)
        return capacity._replace(
            bottom_mw=np.fmin(capacity.bottom_mw, bottom_mw), top_mw=np.fmax(capacity.top_mw, top_mw)
        )
