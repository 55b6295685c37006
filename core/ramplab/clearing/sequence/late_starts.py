"""Starts units within the day, or keeps them on, when a look ahead of the dispatch finds a shortage."""

import math
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Bools, Floats, Ints
from ramplab.cases.model import Case
from ramplab.clearing.inputs.commitment import Runs, has_paths
from ramplab.clearing.inputs.system import System
from ramplab.clearing.ramping import Ramps
from ramplab.clearing.schedule import Commitment
from ramplab.clearing.sequence.market import RunningMarket
from ramplab.clearing.solve.clearing import Clearing
from ramplab.clearing.solve.engine import Engine
from ramplab.clearing.solve.from_record import GivenClearing
from ramplab.clearing.window import Window

PAUSE_MINUTES = 15
"""How long to wait after a look ahead that starts nothing."""
_LEAST_MW = 1e-3
"""A smaller shortage starts nothing."""


def can_start_late(case: Case) -> Bools:
    return case.units.is_committed & (case.units.notice_minutes < 1440)


class LateStarts:
    """One day's. It has programs of its own, so the dispatch is the same when replayed without it."""

    def __init__(self, market: RunningMarket, system: System, day: range) -> None:
        self._market, self._case, self._day = market, (case := system.case), day
        self._engine, self._next_look, units = Engine(system), day.start, case.units
        self._runs = lru_cache(4)(partial(Runs, case))
        minutes = case.clock.interval_minutes
        self._able, self._was_short = can_start_late(case), False
        notice = np.where(self._able, units.notice_minutes, 0.0)
        # Like paths, a notice of less than an hour is lost in an hourly case.
        self._notice = self._intervals(notice / 60 * (has_paths(case) | (notice >= 60)))
        ramps = Ramps.of(case, (minutes,), 1.0)
        self._up_mw, self._down_mw = (np.maximum(each[0], 1e-9) for each in (ramps.up_mw, ramps.down_mw))
        path = np.ceil(case.min_mw.largest() / self._up_mw - 1e-9) - 1 if has_paths(case) else 0
        self._lead: Ints = np.maximum(self._notice, np.minimum(path, len(day))).astype(np.intp)
        self._hour = int(self._intervals(np.array(1.0)))
        later = math.ceil(self._lead[self._able].max(initial=0) / self._hour)
        self._steps = [1] * (self._hour + 1) + [self._hour] * (later if later > 1 else 0)

    def look(self, commitment: Commitment, last: Clearing | None) -> Commitment | None:
        """The commitment with the units that must be told now, if any. `last` is the interval before's."""
        now = self._market.index
        if isinstance(last, GivenClearing):
            return None
        is_short = last is not None and _lacking_mw(last).max() >= _LEAST_MW
        if now < self._next_look and (self._was_short or not is_short):
            return None
        window = self._window(commitment)
        if not is_short and not self._may_be_short(window):
            return None
        clearing = self._engine.solve(window, guard=False)
        self._was_short = is_short or _lacking_mw(clearing).max() >= _LEAST_MW
        planned, due = self._cover(commitment, clearing)
        if not (told := due <= now).any():
            self._next_look = int(due.min(initial=now + int(self._intervals(np.array(PAUSE_MINUTES / 60)))))
            return None
        return replace(commitment, called=np.where(told, planned.called, commitment.called))

    def _window(self, commitment: Commitment) -> Window:
        return replace(self._market.foresee(self._steps, self._runs(commitment)), break_ties=False)

    def _may_be_short(self, window: Window) -> bool:
        """A quick test on capacity and ramp, in which limited energy is spread over the window."""
        units, hours = self._case.units, sum(window.minutes) / 60
        left_mwh = np.where(units.is_storage, window.start.stored_mwh, np.inf)
        left_mwh = np.minimum(left_mwh, units.daily_energy_mwh - window.start.used_mwh)
        most_mw = np.minimum(window.reach_mw()[1], left_mwh / hours).sum(axis=1)
        needed_mw = window.demand_mw + window.loss_mw
        if window.requirement_mw is not None and (reserves := self._case.reserves):
            counted = (reserves.counts_toward < 0) & (np.array(reserves.direction) != "down")
            needed_mw = needed_mw + (window.requirement_mw - reserves.curve_mw) @ counted
        return bool((most_mw < needed_mw - _LEAST_MW).any())

    def _cover(self, commitment: Commitment, clearing: Clearing) -> tuple[Commitment, Floats]:
        """Add the cheapest runs that lessen the shortage. Also, by unit, the last interval to tell it in."""
        now, due = self._market.index, np.full(len(self._able), np.inf)
        untried, indices = self._able.copy(), clearing.window.indices
        while (short := (lacking_mw := _lacking_mw(clearing)) >= _LEAST_MW).any():
            first = int(np.append(now, indices[:-1] + 1)[short][0])
            wanted, need_mw = range(first, int(indices[short][-1]) + 1), float(lacking_mw.max())
            runs = self._runs(commitment)
            idle = np.flatnonzero(untried).tolist()
            offers = {unit: self._run(commitment, runs, unit, wanted, need_mw) for unit in idle}
            offers = {unit: run for unit, run in offers.items() if run}
            if not offers or not self._helps(self._solve(commitment, offers), clearing):
                break
            for unit in sorted(
                offers, key=lambda unit: self._merit(runs, unit, offers[unit], wanted, need_mw)
            ):
                untried[unit] = False
                if self._helps(trial := self._solve(commitment, {unit: offers[unit]}, floors=True), clearing):
                    commitment, clearing = self._with(commitment, {unit: offers[unit]}), trial
                    run = offers[unit]
                    stays_on = run.start > now and runs.on[run.start - 1 - commitment.first, unit]
                    due[unit] = now if stays_on else run.start - self._lead[unit]
                    break
        return commitment, due

    def _with(self, commitment: Commitment, runs: dict[int, range]) -> Commitment:
        called = commitment.called.copy()
        for unit, run in runs.items():
            rows = slice(run.start - commitment.first, run.stop - commitment.first)
            called[rows, unit] = np.minimum(called[rows, unit], self._market.index)
        return replace(commitment, called=called)

    def _solve(self, commitment: Commitment, runs: dict[int, range], *, floors: bool = False) -> Clearing:
        """Clear the look ahead with further runs. Without `floors`, their minimums do not count."""
        window = self._window(self._with(commitment, runs))
        if not floors:
            added = np.isin(np.arange(len(self._able)), list(runs))
            lowest_mw = window.limits.ramps.lowest_path(
                np.nan_to_num(window.start.output_mw), 0 * window.floor_mw
            )
            window.floor_mw, window.lowest_mw = (
                np.where(added, np.minimum(each, lowest_mw), each)
                for each in (window.floor_mw, window.lowest_mw)
            )
        return self._engine.solve(window, guard=False)

    @staticmethod
    def _helps(trial: Clearing, clearing: Clearing) -> bool:
        after, before = (_lacking_mw(each) + each.surplus_mw.sum(axis=1) for each in (trial, clearing))
        return bool((before - after) @ clearing.window.minutes > _LEAST_MW)

    def _run(self, commitment: Commitment, runs: Runs, unit: int, wanted: range, need_mw: float) -> range:
        """The intervals in which to have a unit on for a shortage, within its minimum times; or none."""
        case, now, first = self._case, self._market.index, commitment.first
        units, clock, on = case.units, case.clock, runs.on[:, unit]
        (min_mw,), (max_mw,) = (each.at(wanted[:1])[:, unit] for each in (case.min_mw, case.max_mw))
        useful_mw = min(max_mw, need_mw)
        rise, fall = (
            min(
                max(
                    math.ceil((useful_mw - min_mw) / rate_mw[unit]), self._hour * (limit_mw[unit] < useful_mw)
                ),
                len(on),
            )
            for rate_mw, limit_mw in (
                (self._up_mw, units.start_limit_mw),
                (self._down_mw, units.stop_limit_mw),
            )
        )
        if not has_paths(case):
            rise, fall = (int(each[unit] < useful_mw) for each in (units.start_limit_mw, units.stop_limit_mw))
        start, stop = max(wanted.start - rise, now), min(wanted.stop + fall, first + len(on))
        if on[start - first : stop - first].all():
            return range(0)
        start += int(on[start - first :].argmin())
        min_up, min_down = self._intervals(np.array([units.min_up_hours[unit], units.min_down_hours[unit]]))
        stopped = start - runs.age_hours[start - first, unit] / clock.interval_hours
        rested = np.ceil(stopped + units.min_down_hours[unit] / clock.interval_hours - 1e-6)
        earliest = int(max(start, now + self._lead[unit], rested))
        if stopped > now - 1e-6 and (earliest > start or stopped > start - 1e-6):
            start = round(stopped)  # It has not yet stopped, and could not be back in time: it stays on.
        elif earliest >= min(wanted.stop, self._day.stop) or on[start - first : earliest + 1 - first].any():
            return range(0)
        else:
            start, stop = earliest, max(stop, earliest + min_up)
        stop = clock.hours[clock.hour[min(stop, first + len(on)) - 1]].stop
        if (next_on := np.flatnonzero(on[stop - first :])).size and next_on[0] < min_down:
            stop += int(next_on[0])
        run = range(start, stop)
        return run if (case.max_mw.at(run)[:, unit] > TOLERANCE_MW).all() else range(0)

    def _merit(
        self, runs: Runs, unit: int, run: range, wanted: range, need_mw: float
    ) -> tuple[bool, float, str]:
        """Units that need over an hour come last. Then the run's cost for each MWh of shortage met."""
        case, first = self._case, self._day.start
        units, hours, at = case.units, case.clock.interval_hours, range(run.start, run.start + 1)
        useful_mw = np.minimum(case.max_mw.at(at), need_mw)
        cost_per_h = case.offers.at(at).cost_per_h(np.maximum(useful_mw, case.min_mw.at(at)))[0, unit]
        added: Bools = ~runs.on[run.start - first : run.stop - first, unit]
        cost = (cost_per_h + units.no_load_cost[unit]) * added.sum() * hours
        if hours_off := runs.age_hours[run.start - first, unit]:
            cost += units.cost_of_start(unit, hours_off)
        met = max(wanted.stop - max(run.start, wanted.start), 1)
        return self._lead[unit] > self._hour, float(cost / (useful_mw[0, unit] * met)), units.name[unit]

    def _intervals(self, hours: Floats) -> Ints:
        return np.asarray(np.ceil(hours / self._case.clock.interval_hours - 1e-9), np.intp)


def _lacking_mw(clearing: Clearing) -> Floats:
    """[step]: demand that is not met, firm reserve that is not held, and flow beyond limits."""
    lacking_mw: Floats = clearing.shortage_mw.sum(axis=1)
    window, reserves, held_mw = clearing.window, clearing.case.reserves, clearing.reserve_plan_mw
    if reserves is not None and window.requirement_mw is not None and held_mw is not None:
        deficit_mw = window.requirement_mw - reserves.curve_mw - held_mw.sum(axis=1) @ reserves.serves
        lacking_mw = lacking_mw + deficit_mw.max(axis=1, initial=0.0)
    return lacking_mw + clearing.report("overload_mw") if "overload_mw" in clearing.reported else lacking_mw
