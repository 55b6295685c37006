"""Lost opportunity: what each unit gave up, at the prices it was paid, by following the dispatch."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Bools, Floats
from ramplab.cases.model import Case
from ramplab.clearing.inputs.options import MarketOptions
from ramplab.clearing.inputs.system import System
from ramplab.clearing.model.families import FAMILIES
from ramplab.clearing.model.families.reserve import regulation_range_mw
from ramplab.clearing.model.family import Shape, shape_of
from ramplab.clearing.schedule import PriceSeries, Schedule
from ramplab.clearing.state import stored_gain_mwh
from ramplab.clearing.window import Window
from ramplab.settling.ledger import Ledger
from ramplab.settling.lost_opportunity.best_path import (
    SAME_PRICE,
    Limits,
    best_gain,
    best_output,
    enclose,
    open_ended,
)
from ramplab.settling.lost_opportunity.self_schedule import SelfSchedule


class Opportunities:
    """Finds lost opportunity day after day, for one case under one set of options."""

    def __init__(self, case: Case, options: MarketOptions) -> None:
        self.case, self._system = case, System(case, options)
        self._families = [each for each in FAMILIES if not each.shared and each.used_by(case)]
        self._problems: dict[Shape, SelfSchedule] = {}
        self._known: WeakKeyDictionary[PriceSeries, tuple[Schedule, Floats]] = WeakKeyDictionary()

    def lost(self, ledger: Ledger, dispatch: Schedule, prices: PriceSeries) -> Floats:
        """Dollars by unit. Methods that have the same dispatch and prices share an answer."""
        if prices not in self._known or self._known[prices][0] is not dispatch:
            self._known[prices] = dispatch, self._solve(ledger)
        return self._known[prices][1].copy()

    def _solve(self, ledger: Ledger) -> Floats:
        case, dispatch = ledger.case, ledger.dispatch
        limits, margin = _limits(case, dispatch), _reserve_margin(ledger)
        sells, held = np.zeros((2, *ledger.price.shape), bool)
        if case.reserves is not None:
            np.logical_or.at(sells.T, case.reserves.offer_unit, margin.T > 0)
        for family in self._families:
            held |= family.restricts(case, sells)
        coupled = held.any(axis=0)

        gain_per_h = best_gain(ledger.offers, ledger.price, limits, dispatch.output_mw, ~coupled)
        gain = gain_per_h * ledger.hours - ledger.reserve_profit(dispatch).sum(axis=0)
        if coupled.any():
            window, block_mw = _window(ledger, limits, held), _dispatched_mw(ledger)
            best_per_h = self._problem(window).best_profit_per_h(window, block_mw, margin)
            lost_per_h = best_per_h + window.blocks.by_unit(window.blocks.price * block_mw).sum(axis=0)
            gain[coupled] += lost_per_h[coupled] * ledger.hours
        # Following the dispatch is always open to a unit, even where a given schedule breaks its limits.
        lost: Floats = np.maximum(gain, 0.0).round(9)
        return lost

    def _problem(self, window: Window) -> SelfSchedule:
        shape = shape_of(self._system, window, self._families)
        if shape not in self._problems:
            self._problems[shape] = SelfSchedule(self._system, window, self._families)
        return self._problems[shape]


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
    if (reserves := ledger.case.reserves) is None:
        return np.zeros((len(ledger.indices), 0))
    margin = ledger.prices.unit_reserve[:, reserves.offer_unit, reserves.offer_reserve] - reserves.offer_price
    return np.where(margin > SAME_PRICE, margin, 0.0)


def _window(ledger: Ledger, limits: Limits, held: Bools) -> Window:
    """The day as a window in which each unit sells at its own price, within the outputs that can be best."""
    case, dispatch, count = ledger.case, ledger.dispatch, len(ledger.indices)
    wanted_mw = best_output(ledger.offers, ledger.price, dispatch.output_mw)
    ends_mw = enclose(np.where(held, -np.inf, wanted_mw), np.where(held, np.inf, wanted_mw), limits)
    lowest_mw, highest_mw = (np.where(held.any(axis=0), each, dispatch.output_mw) for each in ends_mw)
    low_mw, high_mw = regulation_range_mw(case.units)
    outside = (limits.floor_mw < low_mw - TOLERANCE_MW) | (limits.ceiling_mw > high_mw + TOLERANCE_MW)
    blocks = open_ended(ledger.offers)
    return Window(
        indices=np.asarray(ledger.indices),
        minutes=(case.clock.interval_minutes,) * count,
        start=dispatch.start,
        blocks=replace(blocks, price=blocks.price - ledger.price[:, blocks.unit]),
        demand_mw=np.zeros(count),
        penalty=np.zeros(count),
        floor_mw=dispatch.floor_mw,
        ceiling_mw=dispatch.ceiling_mw,
        lowest_mw=lowest_mw,
        highest_mw=highest_mw,
        ramp_up_mw=dispatch.ramp_up_mw,
        ramp_down_mw=dispatch.ramp_down_mw,
        yielded_mw=dispatch.yielded_mw,
        ramp_multiplier=dispatch.ramp_multiplier,
        loss_mw=np.zeros(count),
        requirement_mw=None if case.reserves is None else np.zeros((count, len(case.reserves.name))),
        regulates=~outside,
        barred=outside,
    )


def _dispatched_mw(ledger: Ledger) -> Floats:
    """[interval, block]. A store that lost more energy than its output explains both delivered and drew."""
    units, dispatch, blocks = ledger.case.units, ledger.dispatch, open_ended(ledger.offers)
    cycled_mw = np.zeros(dispatch.output_mw.shape)
    if dispatch.cycled_mw.any():
        stores, efficiency = units.is_storage, units.efficiency[units.is_storage]
        gain_mwh = np.diff(dispatch.stored_mwh, axis=0, prepend=dispatch.start.stored_mwh[None, stores])
        wasted_mw = (stored_gain_mwh(ledger.case, dispatch.output_mw)[:, stores] - gain_mwh) / ledger.hours
        cycled_mw[:, stores] = np.maximum(wasted_mw, 0.0) / np.where(efficiency < 1, 1 - efficiency, np.inf)
    sent_mw, drawn_mw = np.maximum(dispatch.output_mw, 0.0), np.minimum(dispatch.output_mw, 0.0)
    return blocks.fill(sent_mw + cycled_mw) + blocks.fill(drawn_mw - cycled_mw)
