"""Lost opportunity: what each unit gave up, at the prices it was paid, by following the dispatch."""

from weakref import WeakKeyDictionary

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Floats
from ramplab.cases.model import Case
from ramplab.clearing.inputs.options import MarketOptions
from ramplab.clearing.model.families.reserve import regulation_range_mw
from ramplab.clearing.schedule import PriceSeries, Schedule
from ramplab.settling.ledger import Ledger
from ramplab.settling.lost_opportunity.best_path import SAME_PRICE, Limits, best_gain
from ramplab.settling.lost_opportunity.self_schedule import SelfSchedule

_solved: WeakKeyDictionary[PriceSeries, tuple[tuple[object, ...], Floats]] = WeakKeyDictionary()
"""Methods that differ only in their settlements share an answer, for as long as their prices are alive."""


def lost_opportunity(
    ledger: Ledger, dispatch: Schedule, prices: PriceSeries, options: MarketOptions
) -> Floats:
    """Dollars by unit for the ledger's day, whose dispatch and prices these are."""
    key = (ledger.case, dispatch, options.reserve.shared_ramp)
    if prices not in _solved or _solved[prices][0] != key:
        _solved[prices] = key, _solve(ledger, options.reserve.shared_ramp)
    return _solved[prices][1].copy()


def _solve(ledger: Ledger, shared_ramp: bool) -> Floats:
    units, dispatch = ledger.case.units, ledger.dispatch
    limits = _limits(ledger.case, dispatch)
    reserve_margin = _reserve_margin(ledger)
    coupled = units.is_storage | np.isfinite(units.daily_energy_mwh)
    if ledger.case.reserves is not None:
        coupled[ledger.case.reserves.offer_unit[reserve_margin.any(axis=0)]] = True

    on_energy = ledger.operating_profit(ledger.price, ledger.dispatch_mw).sum(axis=0)
    earned = on_energy + ledger.reserve_profit(dispatch).sum(axis=0)
    gain = best_gain(ledger.offers, ledger.price, limits, dispatch.output_mw, ~coupled)
    best = on_energy + gain * ledger.hours
    if coupled.any():
        problem = SelfSchedule(ledger, limits, coupled, reserve_margin, shared_ramp)
        best[coupled] = problem.best_profit()[coupled]
        earned -= problem.cycling_cost
    # Following the dispatch is always open to a unit, even where a given schedule breaks its limits.
    lost: Floats = np.maximum(best - earned, 0.0).round(9)
    return lost


def _limits(case: Case, dispatch: Schedule) -> Limits:
    """The dispatch's limits, each widened wherever a recorded dispatch went past it."""
    output_mw, start_mw = dispatch.output_mw, dispatch.start.output_mw
    floor_mw, ceiling_mw = dispatch.floor_mw, dispatch.ceiling_mw
    if case.reserves is not None and dispatch.reserve_mw.size:
        regulation_mw = dispatch.reserve_mw[:, :, np.array(case.reserves.direction) == "both"].sum(axis=2)
        regulates = regulation_mw > TOLERANCE_MW
        low_mw, high_mw = regulation_range_mw(case.units)
        floor_mw = np.where(regulates, np.maximum(floor_mw, low_mw), floor_mw)
        ceiling_mw = np.where(regulates, np.minimum(ceiling_mw, high_mw), ceiling_mw)
    floor_mw, ceiling_mw = np.minimum(floor_mw, output_mw), np.maximum(ceiling_mw, output_mw)
    move_mw = np.diff(output_mw, axis=0, prepend=start_mw[None])
    rise_mw, fall_mw = np.fmax(dispatch.ramp_up_mw, move_mw), np.fmax(dispatch.ramp_down_mw, -move_mw)
    floor_mw[0] = np.fmax(floor_mw[0], start_mw - fall_mw[0])
    ceiling_mw[0] = np.fmin(ceiling_mw[0], start_mw + rise_mw[0])
    span_mw = ceiling_mw.max(axis=0) - floor_mw.min(axis=0)
    return Limits(floor_mw, ceiling_mw, np.minimum(rise_mw, span_mw), np.minimum(fall_mw, span_mw))


def _reserve_margin(ledger: Ledger) -> Floats:
    """[interval, offer]: what a MW of each reserve offer earns; zero where it would lose."""
    reserves = ledger.case.reserves
    if reserves is None or not ledger.prices.reserve.size:
        return np.zeros((len(ledger.indices), 0 if reserves is None else len(reserves.offer_mw)))
    margin = ledger.prices.reserve[:, reserves.offer_reserve] - reserves.offer_price
    return np.where(margin > SAME_PRICE, margin, 0.0)
