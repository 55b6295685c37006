"""Units start and stop as they may, and keep to what being on or off asks of them."""

from collections.abc import Iterator

import numpy as np

from ramplab.arrays import Bools, Floats
from ramplab.auditing.evidence import Excess, Stretch

_NEVER = 1e9
"""In intervals. It is finite, so that a ramp rate of zero can multiply it."""


def minimum_times(at: Stretch) -> Iterator[Excess]:
    """Each run and each time off lasts its minimum, counting `initial_hours`. An outage may end a run. A
    `must_run` unit is on.
    """
    if not at.has_commitment or at.role == "market":
        return
    units, on, lasted_hours, available = at.units, at.on, at.lasted_hours, at.max_mw > 0
    stops, starts = at.was_on & ~on & available, on & ~at.was_on & ~units.must_run
    for rule, where, hours in (("up", stops, units.min_up_hours), ("down", starts, units.min_down_hours)):
        yield Excess(f"minimum {rule} time", np.where(where, hours - lasted_hours, 0.0), units.name, "hours")
    rested = at.was_on | (lasted_hours >= np.ceil(units.min_down_hours) + 1)
    idle = units.must_run & available & rested & ~on
    yield Excess("a unit that must run is on", np.where(idle, at.hours, 0.0), units.name, "hours")


def start_cost(at: Stretch) -> Floats:
    """[interval, unit], by the time for which the unit was off."""
    dollars = np.zeros(at.mw.shape)
    for row, unit in np.argwhere(at.on & ~at.was_on):
        dollars[row, unit] = at.units.cost_of_start(unit, at.lasted_hours[row, unit])
    return dollars


def run_limits(at: Stretch) -> Iterator[Excess]:
    """A unit that is off holds no reserve, and is at zero or no higher than its path. One that is on keeps
    its start and stop limits, and is back at its minimum when it stops, as far as ramp allows.
    """
    if not at.has_commitment:
        return
    at.require("recorded", "day-ahead", *["plugin"] * (at.role == "market"))
    units, off, (left, min_mw, today) = at.units, ~at.on, _next_change(at)
    path_mw = np.zeros(at.mw.shape)
    if at.hours < 1:
        # A unit may have set out for a start after midnight that the next day's commitment dropped.
        rise_mw = _step_mw(at, 1)
        tomorrow_mw = at.case.min_mw.largest() - rise_mw * _to_midnight(at)
        path_mw = np.maximum(np.maximum(min_mw - rise_mw * left, tomorrow_mw), _least_reach_mw(at))
    beyond_mw = np.where(off, at.mw - np.maximum(path_mw, 0.0), 0.0)
    yield Excess("a unit that is off is at zero or on its path", beyond_mw, units.name)
    yield Excess("a unit that is off holds no reserve", at.reserve_mw.sum(axis=2) * off, units.name)
    # These yield to a unit's minimum and to its ramp. A stop on a later day may not have been known.
    needed_mw = np.maximum(at.case.min_mw.at(at.rows), _least_reach_mw(at))
    for rule, cap_mw in _caps_mw(at, np.where(today, left, _NEVER), min_mw).items():
        beyond_mw = at.mw + at.held_mw(1) - np.maximum(cap_mw, needed_mw)
        yield Excess(rule, np.where(at.on & units.is_committed, beyond_mw, 0.0), units.name)


def holds(at: Stretch) -> Iterator[Excess]:
    """Where the commitment may be what stops a unit from moving. A planned stop can be put off later."""
    if not at.has_commitment:
        return
    own, (left, min_mw, _) = at.units.is_committed, _next_change(at)
    left = np.where(np.isfinite(at.units.notice_minutes), 1, np.minimum(left, _to_midnight(at)))
    cap_mw = np.min([*_caps_mw(at, left, np.minimum(min_mw, at.case.min_mw.at(at.rows))).values()], axis=0)
    yield Excess("", np.where(at.on, at.mw + at.held_mw(1) - cap_mw, 0.0), blocks=np.where(own, 1.0, 0.0))
    below_mw = at.case.min_mw.at(at.rows) - at.mw + at.held_mw(-1)
    yield Excess("", np.where(at.on, below_mw, 0.0), blocks=np.where(own, -1.0, 0.0))


def _step_mw(at: Stretch, way: int) -> Floats:
    return np.minimum(at.rate_mw_per_min(way) * at.case.clock.interval_minutes, _NEVER)


def _least_reach_mw(at: Stretch) -> Floats:
    slowed = min(at.options.get("ramp_multiplier") or 1.0, 1.0)
    return np.nan_to_num(at.before_mw) - _step_mw(at, -1) * slowed


def _to_midnight(at: Stretch) -> Floats:
    """[interval, 1]: how many intervals away the case's next day is."""
    clock = at.case.clock
    ends = np.array([clock.days[day].stop for day in clock.day[at.rows]])
    return np.where(ends < clock.count, ends - np.array(at.rows), _NEVER)[:, None]


def _next_change(at: Stretch) -> tuple[Floats, Floats, Bools]:
    """The intervals to each unit's next start or stop; its minimum then; and whether that is today."""
    on, count = at.on_ahead, len(at.rows)
    rows = np.arange(len(on))[:, None]
    change = np.where(np.diff(on, axis=0, append=on[-1:]), rows + 1, _NEVER)
    change = np.minimum.accumulate(change[::-1])[::-1][:count]
    running_row = np.minimum(change - at.on, len(on) - 1).astype(int)
    min_mw = np.take_along_axis(at.case.min_mw.at(at.rows.start + rows[:, 0]), running_row, axis=0)
    left = (change - rows[:count]).astype(float)
    return left, np.where(at.on | (change < _NEVER), min_mw, 0.0), left < _to_midnight(at)


def _caps_mw(at: Stretch, left: Floats, min_mw: Floats) -> dict[str, Floats]:
    """The limits near the ends of a run that has `left` intervals to go."""
    units, fall_mw = at.units, _step_mw(at, -1)
    first_hour = np.where(at.was_on, at.lasted_hours, 0.0) < 1 - 1e-9
    stops = left < _NEVER / 2
    stop_mw = units.stop_limit_mw + fall_mw * np.maximum(left - max(1 / at.hours, 1), 0)
    return {
        "start limit": np.where(first_hour, units.start_limit_mw, np.inf),
        "stop limit": np.where(stops, stop_mw, np.inf),
        "a unit is back at its minimum when it stops": np.where(
            stops & (at.hours < 1), np.maximum(min_mw, fall_mw) + fall_mw * (left - 1), np.inf
        ),
    }
