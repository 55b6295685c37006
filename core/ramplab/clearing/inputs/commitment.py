"""How real time follows a commitment: minimums, start and stop paths, and the limits near a run's ends."""

from dataclasses import dataclass, replace

import numpy as np

from ramplab.arrays import Bools, Floats, Ints
from ramplab.cases.model import Case
from ramplab.clearing.inputs.outlook import View
from ramplab.clearing.ramping import Capacity, Ramps, reconcile
from ramplab.clearing.schedule import Commitment

_NEVER = 10**9
"""In intervals. It is finite, so that a ramp rate of zero can multiply it."""
_ROUNDING_HOURS = 1e-9


def has_paths(case: Case) -> bool:
    """An hourly case moves as the day-ahead market does: a unit starts or stops in one step."""
    return case.clock.interval_minutes < 60


class Runs:
    """A commitment as it was known in the interval `now`. Arrays are [interval, unit], from its first."""

    def __init__(self, case: Case, commitment: Commitment, now: int = _NEVER) -> None:
        self._case, self._commitment = case, commitment
        hours, before = case.clock.interval_hours, commitment.hours_before
        self.on: Bools = commitment.called <= now
        rows = np.arange(len(self.on))[:, None]
        changes = self.on != np.vstack([before > 0, self.on[:-1]])
        began = np.maximum.accumulate(np.where(changes, rows, -np.abs(before) / hours))
        self.age_hours: Floats = np.asarray((rows - began) * hours, float).round(9)
        """How long it has been on, or off, as the interval begins."""
        ends = np.where(np.vstack([changes[1:], np.zeros_like(changes[:1])]), rows + 1, _NEVER)
        self._ends: Ints = np.minimum.accumulate(ends[::-1])[::-1]

        self.start_cost = np.zeros(self.on.shape)
        self._run_start_cost = np.tile(commitment.start_cost_before, (len(rows), 1))
        for row, unit in np.argwhere(changes & self.on):
            hours_off = self.age_hours[row - 1, unit] + hours if row else -before[unit]
            cost = case.units.cost_of_start(unit, hours_off)
            self.start_cost[row, unit] = self._run_start_cost[row:, unit] = cost
        self._min_mw = case.min_mw.at(commitment.first + rows[:, 0])
        self._ramps = Ramps.of(case, (case.clock.interval_minutes,), 1.0)

    def before(self, index: int) -> tuple[Floats, Floats]:
        """The `hours_before` and `start_cost_before` of a commitment that begins in a later interval."""
        row = index - self._commitment.first - 1
        hours = (self.age_hours[row] + self._case.clock.interval_hours).round(9)
        return np.where(self.on[row], hours, -hours), self._run_start_cost[row]

    def at(self, indices: Ints, *, hourly: bool = False) -> "Steps":
        """Past the commitment's end, each unit stays as it was. `hourly` steps have no paths."""
        paths = has_paths(self._case) and not hourly
        units, hours = self._case.units, self._case.clock.interval_hours
        since = indices - self._commitment.first
        rows = np.minimum(since, len(self.on) - 1)
        on, ends, (up_mw,), (down_mw,) = (
            self.on[rows],
            self._ends[rows],
            self._ramps.up_mw,
            self._ramps.down_mw,
        )
        run_hours = np.where(on, self.age_hours[rows] + (since - rows)[:, None] * hours, np.nan)
        left = ends - rows[:, None]

        cap_mw = units.stop_limit_mw + down_mw * np.maximum(left - max(1 / hours, 1), 0)
        cap_mw = np.where(ends < _NEVER, cap_mw, np.inf)
        cap_mw = np.where(run_hours < 1 - _ROUNDING_HOURS, np.minimum(cap_mw, units.start_limit_mw), cap_mw)
        path_mw = np.zeros(on.shape)
        if paths:
            last_mw, first_mw = (
                np.take_along_axis(self._min_mw, np.minimum(each, len(self.on) - 1), axis=0)
                for each in (ends - 1, ends)
            )
            stopping_mw = np.maximum(last_mw, down_mw) + down_mw * (left - 1)
            cap_mw = np.where(ends < _NEVER, np.minimum(cap_mw, stopping_mw), cap_mw)
            path_mw = np.where(ends < _NEVER, np.maximum(first_mw - up_mw * left, 0.0), 0.0)
        return Steps(on, run_hours, self._run_start_cost[rows] * on, cap_mw, path_mw, paths)


@dataclass(frozen=True, eq=False)
class Steps:
    """What a commitment asks of a window, as [step, unit]."""

    on: Bools
    run_hours: Floats
    run_start_cost: Floats
    cap_mw: Floats
    """The most for a unit that is on, near either end of its run."""
    path_mw: Floats
    """The output of a unit that is off, on its way to a start."""
    paths: bool

    def mean_capacity(self, case: Case, view: View, capacity: Capacity) -> Capacity:
        """For one step that stands for all of these."""
        top_mw = np.minimum(
            np.where(self.on, np.maximum(self.cap_mw, view.min_mw), self.path_mw), capacity.top_mw
        )
        least_mw = np.minimum(np.where(self.on, view.min_mw, self.path_mw), top_mw)
        own = case.units.is_committed
        return Capacity(
            capacity.bottom_mw,
            np.where(own, top_mw.mean(axis=0), capacity.top_mw),
            np.where(own, least_mw.mean(axis=0), capacity.bottom_mw),
        )

    def bind(
        self,
        case: Case,
        view: View,
        minutes: tuple[float, ...],
        start_mw: Floats,
        capacity: Capacity,
        ramps: Ramps,
    ) -> tuple[Capacity, Ramps]:
        """Hold units that are on to their minimums and caps, and fix the others. Both yield to ramp."""
        own, off = case.units.is_committed, ~self.on
        least_mw = capacity.bottom_mw if capacity.least_mw is None else capacity.least_mw
        least_mw = np.where(own, np.where(off, self.path_mw, view.min_mw), least_mw)
        if self.paths:
            # A unit falls at its real rate, whatever the schedule assumes of ramp.
            from_mw, real = Ramps.of(case, minutes, 1.0).freed(start_mw)
            falling_mw = (
                np.maximum.accumulate(np.vstack([from_mw, least_mw + real.fall_mw]))[1:] - real.fall_mw
            )
            least_mw = np.where(off, falling_mw, least_mw)
            if view.indices[0] == 0:
                # The path of a unit that starts at once lies before the case.
                up_mw = ramps.up_mw.copy()
                is_off = case.units.hours_before < 0
                up_mw[0] = np.where(is_off, np.maximum(up_mw[0], least_mw[0] - from_mw), up_mw[0])
                ramps = replace(ramps, up_mw=up_mw)
        else:
            starts = self.run_hours < np.array(minutes)[:, None] / 60 - _ROUNDING_HOURS
            up_mw, down_mw = (
                np.where(starts, ramps.span_mw, ramps.up_mw),
                np.where(off, ramps.span_mw, ramps.down_mw),
            )
            ramps = replace(ramps, up_mw=up_mw, down_mw=down_mw)
        floors = reconcile(start_mw, capacity._replace(least_mw=least_mw, most_mw=None), ramps)
        lowest_mw = np.maximum(
            floors.ramps.lowest_path(np.nan_to_num(start_mw), floors.floor_mw), floors.floor_mw
        )
        most_mw = capacity.top_mw if capacity.most_mw is None else capacity.most_mw
        most_mw = np.where(own, np.where(off, lowest_mw, np.maximum(self.cap_mw, lowest_mw)), most_mw)
        return capacity._replace(least_mw=np.where(off, lowest_mw, least_mw), most_mw=most_mw), ramps
