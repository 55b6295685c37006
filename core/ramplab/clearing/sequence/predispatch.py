"""Clears imports and exports an hour ahead, and fixes them for the hour."""

import math
from dataclasses import replace

import numpy as np

from ramplab.arrays import Floats
from ramplab.clearing.inputs.commitment import Runs
from ramplab.clearing.inputs.outlook import Outlook, View
from ramplab.clearing.inputs.system import System
from ramplab.clearing.inputs.window_maker import WindowMaker
from ramplab.clearing.ramping import Capacity
from ramplab.clearing.schedule import Commitment, State
from ramplab.clearing.solve.engine import Engine


class Predispatch:
    """It depends on no schedule's state, so every method trades the same amounts at one congestion price.

    It has one node, the hour's mean forecast, no ramp limits or minimums, storage idle, and each daily
    energy limit spread evenly over the day. Committed units keep to the day-ahead commitment.
    """

    def __init__(self, system: System) -> None:
        self._case, self._maker, self.engine = system.case, WindowMaker(system.case), Engine(system)
        self._outlook = Outlook(system.case, system.forecaster, network=False, reserve=True)
        self._hours: dict[int, tuple[Floats, Floats]] = {}
        self._runs: Runs | None = None

    def follow(self, commitment: Commitment) -> None:
        self._runs, self._hours = Runs(self._case, commitment, commitment.first - 1), {}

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
        if self._runs is not None:
            capacity = self._runs.at(np.array(span)).mean_capacity(self._case, view, capacity)
        idle = State(np.zeros(len(units)), units.initial_mwh * units.is_storage, np.zeros(len(units)))
        window = replace(self._maker.make(capacity, view, (60.0,), idle, math.inf, 0.0), intertie_limits=True)
        self.engine.programs.restart()
        clearing = self.engine.solve(window)
        return clearing.output_mw, clearing.report("icp")[0]
