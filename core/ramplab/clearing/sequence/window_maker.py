"""Builds windows from a view of the case and a schedule's state."""

import math
from dataclasses import replace

import numpy as np

from ramplab.arrays import Floats
from ramplab.clearing.inputs.energy_limits import within_energy
from ramplab.clearing.inputs.outlook import Outlook, View, penalty
from ramplab.clearing.ramping import Capacity, Ramps, reconcile
from ramplab.clearing.schedule import State
from ramplab.clearing.solve.engine import Engine
from ramplab.clearing.window import Window


class WindowMaker:
    def __init__(self, engine: Engine) -> None:
        self._engine, self._case = engine, engine.case
        self._has_loads = "loads" in engine.case.features
        self._ramps: dict[tuple[tuple[float, ...], float], Ramps] = {}
        self._flat: dict[int, tuple[Floats, Floats]] = {}
        self.predispatch = None if engine.case.interties is None else Predispatch(engine, self)

    def make(
        self,
        view: View,
        minutes: tuple[float, ...],
        start: State,
        multiplier: float,
        min_mw: Floats | None,
        loss_mw: float,
    ) -> Window:
        """A window that keeps the minimums `min_mw`, as typed, and holds interties to their schedules."""
        capacity = Capacity(view.bottom_mw, view.top_mw)
        if min_mw is not None and self._has_loads:
            is_load = self._case.units.is_load
            least_mw = np.where(self._case.units.is_generator, min_mw, view.bottom_mw)
            capacity = Capacity(
                view.bottom_mw, view.top_mw, least_mw, np.where(is_load, 0.0 - min_mw, view.top_mw)
            )
        elif min_mw is not None:
            least_mw = min_mw + view.bottom_mw if self._engine.carries_energy else min_mw
            capacity = Capacity(view.bottom_mw, view.top_mw, least_mw)
        if self.predispatch is not None:
            capacity = self.predispatch.fix(capacity, view)
        return self.within(capacity, view, minutes, start, multiplier, loss_mw)

    def within(
        self,
        capacity: Capacity,
        view: View,
        minutes: tuple[float, ...],
        start: State,
        multiplier: float,
        loss_mw: float,
    ) -> Window:
        case, steps = self._case, len(minutes)
        if (ramps := self._ramps.get((minutes, multiplier))) is None:
            ramps = self._ramps[minutes, multiplier] = Ramps.of(case, minutes, multiplier)
        limits = reconcile(start.output_mw, capacity, ramps)
        if self._engine.carries_energy:
            hours, days = np.array(minutes) / 60, self._engine.days(view.indices)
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


class Predispatch:
    """Clears imports and exports an hour ahead, and fixes them for the hour.

    It depends on no schedule's state, so every method trades the same amounts at the same congestion price:
    one node, the hour's mean forecast, no ramp limits or minimums, storage idle, and each daily energy limit
    spread evenly over the day.
    """

    def __init__(self, engine: Engine, maker: WindowMaker) -> None:
        self._case, self._maker = engine.case, maker
        self._engine = Engine(engine.case, engine.options)
        self._outlook = Outlook(engine.case, engine.forecaster, network=False, reserve=True)
        self._hours: dict[int, tuple[Floats, Floats]] = {}

    def icp(self, index: int) -> Floats:
        """[zone]: the zone's pre-dispatch price less the home one."""
        return self._hour(int(self._case.clock.hour[index]))[1]

    def fix(self, capacity: Capacity, view: View) -> Capacity:
        abroad = self._case.units.zone >= 0
        fixed_mw = np.array([self._hour(hour)[0] for hour in self._case.clock.hour[view.indices].tolist()])
        fixed_mw = fixed_mw.clip(capacity.bottom_mw, capacity.top_mw)
        least_mw = capacity.bottom_mw if capacity.least_mw is None else capacity.least_mw
        most_mw = capacity.top_mw if capacity.most_mw is None else capacity.most_mw
        return Capacity(
            np.where(abroad, np.minimum(fixed_mw, 0.0), capacity.bottom_mw),
            np.where(abroad, np.maximum(fixed_mw, 0.0), capacity.top_mw),
            np.where(abroad, fixed_mw, least_mw),
            np.where(abroad, fixed_mw, most_mw),
        )

    def _hour(self, hour: int) -> tuple[Floats, Floats]:
        if hour not in self._hours:
            self._hours = {each: value for each, value in self._hours.items() if each > hour - 200}
            self._hours[hour] = self._clear(self._case.clock.hours[hour])
        return self._hours[hour]

    def _clear(self, span: range) -> tuple[Floats, Floats]:
        units, clock = self._case.units, self._case.clock
        view = self._outlook.averaged([span], span.start - math.ceil(60 / clock.interval_minutes), firm=True)
        even_mw = np.where(units.is_storage, 0.0, units.daily_energy_mwh / 24)
        capacity = Capacity(np.maximum(view.bottom_mw, -even_mw), np.minimum(view.top_mw, even_mw))
        idle = State(np.zeros(len(units)), units.initial_mwh * units.is_storage, np.zeros(len(units)))
        window = replace(
            self._maker.within(capacity, view, (60.0,), idle, math.inf, 0.0), intertie_limits=True
        )
        self._engine.restart()
        clearing = self._engine.solve_any(window)
        return clearing.output_mw, clearing.intertie_prices()
