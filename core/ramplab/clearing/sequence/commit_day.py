"""Commits and prices one day ahead, and holds each hour's result through its intervals."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ramplab.arrays import Floats, Ints
from ramplab.blame import blame, fault
from ramplab.cases.model import Case
from ramplab.clearing.day_ahead.pricer import DayAheadPricer
from ramplab.clearing.day_ahead.problem import DayAheadProblem
from ramplab.clearing.day_ahead.schedule import DayAhead
from ramplab.clearing.inputs.commitment import Runs, has_paths
from ramplab.clearing.inputs.outlook import Outlook
from ramplab.clearing.inputs.system import System
from ramplab.clearing.inputs.window_maker import WindowMaker
from ramplab.clearing.prices import Prices, flaw
from ramplab.clearing.pricing.series import price_series
from ramplab.clearing.ramping import Limits, Ramps
from ramplab.clearing.schedule import Commitment, DayAheadResult, PriceSeries, Schedule, State
from ramplab.clearing.sequence.committer import Committer
from ramplab.clearing.window import Window
from ramplab.errors import RamplabWarning


@dataclass(eq=False)
class DayAheadSpec:
    """The day-ahead market that comes before each day of a dispatch."""

    committer: Committer
    mip_gap: float
    pricers: list[DayAheadPricer]
    marginal: bool = False
    """Whether a scheduler reads its marginal prices."""


def commit_day(
    system: System, spec: DayAheadSpec, day: range, state: State, yesterday: Commitment | None
) -> tuple[Commitment, DayAheadResult]:
    """Commit a day from the state in which the dispatch and its commitment left the day before."""
    case, committer = system.case, spec.committer
    clock, commitment = case.clock, carried(case, day, yesterday)
    first, last = clock.hour[[day.start, day[-1]]].tolist()
    stop = min(day.stop + round(committer.look_ahead_hours / clock.interval_hours), clock.count)
    spans = clock.hours[first : clock.hour[stop - 1] + 1]
    problem = DayAheadProblem(system, _window(system, spans, state, commitment), last + 1 - first)
    with blame(committer, day.start):
        solved = committer.commit(problem, spec.mip_gap)
    if not isinstance(solved, DayAhead) or solved.window is not problem.window:
        what = f"it returned {solved!r:.60}, not the result of `problem.solve` or `problem.fix`."
        raise fault(committer, day.start, what)
    if solved.timed_out:
        _warn_of_time(case, spec, day, solved.gap)
    steps = np.minimum(clock.hour[day.start : day.start + len(commitment.called)] - first, len(spans) - 1)
    commitment = replace(commitment, called=np.where(solved.on[steps], day.start - 1.0, np.inf))
    steps = steps[: len(day)]
    schedule = _schedule(case, solved, steps, day, Runs(case, commitment).start_cost[: len(day)])
    priced = [_priced(pricer, solved, steps, day.start) for pricer in spec.pricers]
    prices, lost = zip(*priced, strict=True) if priced else ((), ())
    if spec.marginal:
        marginal = solved.relaxation(solved.on, solved.on).prices
        planned = zip(
            schedule.output_mw, [marginal[step] for step in steps], schedule.reserve_mw, strict=True
        )
        commitment = replace(commitment, planned=tuple(planned))
    return commitment, DayAheadResult(schedule, prices, lost, solved.gap, problem.retries)


def carried(case: Case, day: range, yesterday: Commitment | None) -> Commitment:
    """What the day before hands on, with nothing yet called for this day and the next."""
    units, clock = case.units, case.clock
    stop = clock.days[min(clock.day[day.start] + 1, len(clock.days) - 1)].stop
    called = np.full((stop - day.start, len(units)), np.inf)
    if yesterday is None:
        cold = np.array([units.cost_of_start(unit, np.inf) for unit in range(len(units))])
        return Commitment(day.start, called, units.hours_before, cold, called[: len(day)])
    expected = yesterday.called[day.start - yesterday.first :]
    return Commitment(day.start, called, *Runs(case, yesterday).before(day.start), expected)


def _window(system: System, spans: Sequence[range], state: State, commitment: Commitment) -> Window:
    """Hourly steps, in which a committed unit has the limits that it would have if on."""
    case, first = system.case, commitment.first
    own, off = case.units.is_committed, commitment.hours_before < 0
    outlook = Outlook(case, system.forecaster, network=True, reserve=True)
    view, maker = outlook.averaged(spans, first - 1, firm=True), WindowMaker(case)
    minutes = tuple(len(span) * case.clock.interval_minutes for span in spans)
    start = replace(state, output_mw=np.where(off, 0.0, state.output_mw), hours_on=commitment.hours_before)
    window = maker.make(maker.capacity(view, view.min_mw * ~own), view, minutes, start, 1.0, 0.0)
    top_mw, ramps = view.top_mw, Ramps.of(case, minutes, 1.0)
    if first and has_paths(case):
        # No start can come sooner than its path allows.
        (rate_mw,) = Ramps.of(case, (case.clock.interval_minutes,), 1.0).up_mw
        reach_mw = state.output_mw + np.outer(view.indices - first + 1, rate_mw)
        top_mw = np.where(off & (reach_mw < view.min_mw - 1e-6), 0.0, top_mw)
    min_mw = np.minimum(view.min_mw, top_mw)
    raw = Limits(min_mw, top_mw, min_mw, top_mw, ramps.up_mw, ramps.down_mw, ramps.none_mw)
    limits = {name: np.where(own, mw, getattr(window, name)) for name, mw in raw._asdict().items()}
    return replace(window, intertie_limits=case.interties is not None, **limits)


def _warn_of_time(case: Case, spec: DayAheadSpec, day: range, gap: float) -> None:
    reached = f"within {gap:.2%} of the least cost" if np.isfinite(gap) else "with no bound on its cost"
    warnings.warn(
        f"The commitment of day {case.clock.day[day.start] + 1} ran out of time. Its best solution is used, "
        f"{reached}, and another run may find a different one. Raise mip_gap or the time limit.",
        RamplabWarning,
        stacklevel=2,
    )


def _priced(pricer: DayAheadPricer, solved: DayAhead, steps: Ints, index: int) -> tuple[PriceSeries, Floats]:
    """A pricer's prices by interval, and each unit's lost opportunity at them."""
    case = solved.case
    with blame(pricer, index):
        returned = pricer.price(solved)
        prices = list(returned) if np.iterable(returned) else []
    if len(prices) != len(solved.window) or not all(isinstance(each, Prices) for each in prices):
        what = f"{returned!r:.60}, not a `Prices` for each of the window's {len(solved.window)} hours"
        raise fault(pricer, index, f"it returned {what}.")
    for problem in filter(None, map(partial(flaw, case=case), prices)):
        raise fault(pricer, index, f"it returned {problem}.")
    series = price_series(case, [prices[step] for step in steps], np.zeros((len(steps), 0)), ())
    if case.interties is not None:
        # A pricer gives a zone's congestion price as an adder for each unit there.
        zone, icp = case.units.zone, np.zeros((len(steps), len(case.interties.zone)))
        icp[:, zone[zone >= 0]] = series.adder[:, zone >= 0]
        series = replace(series, icp=icp, adder=series.adder - np.where(zone >= 0, icp[:, zone], 0.0))
    return series, solved.lost_opportunity(prices)


def _schedule(case: Case, solved: DayAhead, steps: Ints, day: range, start_cost: Floats) -> Schedule:
    window, on, nothing = solved.window, solved.on[steps], np.zeros(len(day))
    output_mw, classes = solved.plan_mw[steps].round(9) + 0.0, len(case.reserves.name) if case.reserves else 0
    reserve_mw = np.zeros((*on.shape, classes)) if solved.reserve_mw is None else solved.reserve_mw[steps]
    shortage_mw, surplus_mw = solved.shortage_mw[steps], solved.surplus_mw[steps]
    return Schedule(
        indices=day,
        start=window.start,
        output_mw=output_mw,
        floor_mw=window.floor_mw[steps] * on,
        ceiling_mw=window.ceiling_mw[steps] * on,
        ramp_up_mw=window.ramp_up_mw[steps],
        ramp_down_mw=window.ramp_down_mw[steps],
        yielded_mw=window.yielded_mw[steps],
        cost=nothing + np.nan,
        shortage_mw=shortage_mw,
        surplus_mw=surplus_mw,
        reserve_mw=reserve_mw.round(9),
        reserve_deficit_mw=np.full((len(day), classes), np.nan),
        flow_mw=np.zeros((len(day), 0)),
        overload_mw=nothing + np.nan,
        loss_mw=solved.loss_mw[steps],
        stored_mwh=np.zeros((len(day), 0)),
        cycled_mw=nothing + np.nan,
        product_mw={},
        reports={
            name: solved.clearing.report(name)[steps] for name in solved.clearing.reported if "link" in name
        },
        committed=on,
        start_cost=start_cost,
        demand_mw=window.node_demand_mw[steps],
    )
