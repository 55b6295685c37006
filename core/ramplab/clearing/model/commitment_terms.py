"""What a window allows each committed unit, reconciled so that every unit has a feasible schedule."""

from dataclasses import replace

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Floats
from ramplab.cases.model import Case
from ramplab.clearing.ramping import ramp_mw_per_min
from ramplab.clearing.window import Window

_NO_LIMIT_MW = 1e9
_ROUNDING_HOURS = 1e-9


class Terms:
    """Arrays are [step, committed unit] or [committed unit]. The window's floors hold only while on."""

    def __init__(self, case: Case, window: Window) -> None:
        units = case.units
        self.units = at = np.flatnonzero(units.is_committed)
        self.window = window
        self.hours = np.array(window.minutes)[:, None] / 60
        self.begins = self.hours.cumsum(axis=0) - self.hours
        """[step, 1]: hours since the window's start."""
        self.hours_on = (units.hours_before if window.start.hours_on is None else window.start.hours_on)[at]
        self.was_on = self.hours_on > 0
        self.before_mw = np.where(self.was_on, window.start.output_mw[at], 0.0)
        self.max_mw = window.ceiling_mw[:, at]
        self.min_mw = np.minimum(window.floor_mw[:, at], self.max_mw)
        self.start_mw = units.start_limit_mw[at].clip(self.min_mw, self.max_mw)
        self.stop_mw = units.stop_limit_mw[at].clip(self.min_mw, self.max_mw)
        """The most in a step, if the unit is off in the next."""
        self.rise_mw, self.fall_mw = (
            np.minimum(np.outer(window.minutes, rate[at]) * window.ramp_multiplier, _NO_LIMIT_MW)
            for rate in ramp_mw_per_min(case)
        )

        up_hours, down_hours = (
            each[at] - _ROUNDING_HOURS for each in (units.min_up_hours, units.min_down_hours)
        )
        is_available = self.max_mw > 0
        held_on = self.was_on & (self.begins + self.hours_on < up_hours)
        held_on[0] |= self.before_mw > np.maximum(units.stop_limit_mw[at], self.min_mw[0]) + TOLERANCE_MW
        if (minutes := case.clock.interval_minutes) < 60:
            # Within the hour a run begins and ends at its minimum, or within one interval's ramp of zero.
            last_mw = np.maximum(self.min_mw, self.fall_mw * minutes / 60 / self.hours)
            self.start_mw = np.minimum(self.start_mw, self.min_mw + self.rise_mw)
            self.stop_mw = np.minimum(self.stop_mw, self.min_mw + self.fall_mw)
            held_on |= self.before_mw - (self.fall_mw.cumsum(axis=0) - self.fall_mw) > last_mw + TOLERANCE_MW
        self.most_on = is_available & (self.was_on | (self.begins - self.hours_on >= down_hours))
        self.least_on = self.most_on & (units.must_run[at] | held_on & np.minimum.accumulate(is_available))
        # A unit that must run is on whenever it can be, however short the time between two outages.
        self.up_hours, self.down_hours = (
            np.where(units.must_run[at], 0.0, each) for each in (up_hours, down_hours)
        )
        self._yield_ramps()

    def _yield_ramps(self) -> None:
        """Ramp and the stop limit give way to limits and outages, by just enough for a unit that stays on."""
        low_mw, high_mw = np.where(self.was_on, self.before_mw, np.nan) * np.ones((2, 1))
        for step, is_allowed in enumerate(self.most_on):
            least_mw, most_mw = self.min_mw[step], self.max_mw[step]
            if step:
                self.stop_mw[step - 1] = np.fmax(self.stop_mw[step - 1], np.where(is_allowed, 0.0, low_mw))
            self.fall_mw[step] = np.fmax(self.fall_mw[step], low_mw - most_mw)
            self.rise_mw[step] = np.fmax(self.rise_mw[step], least_mw - high_mw)
            first_mw = np.where(self.was_on & (step == 0), most_mw, self.start_mw[step])
            high_mw = np.where(np.isnan(high_mw), first_mw, np.minimum(high_mw + self.rise_mw[step], most_mw))
            low_mw = np.fmax(low_mw - self.fall_mw[step], least_mw)
            low_mw, high_mw = np.where(is_allowed, [low_mw, high_mw], np.nan)

    def eased(self) -> Window:
        """The window for the other families, in which a committed unit has no floor and no ramp limit."""
        window = self.window

        def with_own(name: str, mw: Floats | float) -> Floats:
            changed: Floats = getattr(window, name).copy()
            changed[:, self.units] = mw
            return changed

        return replace(
            window,
            floor_mw=with_own("floor_mw", 0.0),
            lowest_mw=with_own("lowest_mw", 0.0),
            highest_mw=with_own("highest_mw", self.max_mw),
            ramp_up_mw=with_own("ramp_up_mw", _NO_LIMIT_MW),
            ramp_down_mw=with_own("ramp_down_mw", _NO_LIMIT_MW),
        )
