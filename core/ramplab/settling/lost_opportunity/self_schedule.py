"""The best day of a unit that also chooses its reserve, or that has energy to ration.

The constraints are those that `clearing.families` puts on a single unit, over a whole day at fixed prices.
They are built here as arrays, since compiling a day-long window would take longer than the run it measures.
"""

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Bools, Floats
from ramplab.cases.model import Reserves
from ramplab.clearing.model.families.reserve import regulation_range_mw
from ramplab.clearing.ramping import ramp_mw_per_min
from ramplab.settling.ledger import Ledger
from ramplab.settling.lost_opportunity.best_path import Limits, best_output, enclose, open_ended
from ramplab.settling.lost_opportunity.sparse_lp import Linear, SeparableProgram, Variables


class SelfSchedule:
    """One linear programme for each of the `chosen` units."""

    def __init__(
        self, ledger: Ledger, limits: Limits, chosen: Bools, reserve_margin: Floats, shared_ramp: bool
    ) -> None:
        self._ledger, self._limits, self._units = ledger, limits, ledger.case.units
        self._program = SeparableProgram(len(self._units))
        reserves = ledger.case.reserves
        offered = None if reserves is None else self._offered(reserves, reserve_margin)
        sells = np.zeros(ledger.price.shape, bool) if offered is None else offered.by_unit().varies()

        self._blocks = self._output(chosen, sells)
        self._output_mw = self._blocks.by_unit()
        start_mw = ledger.dispatch.start.output_mw
        self._rise_mw = self._output_mw - self._output_mw.previous(np.nan_to_num(start_mw))
        later = np.arange(len(ledger.indices))[:, None] > 0
        self._has_previous = later | ~np.isnan(start_mw)
        self._program.at_most(self._rise_mw, limits.rise_mw, later)
        self._program.at_most(self._rise_mw * -1.0, limits.fall_mw, later)

        self.cycling_cost = np.zeros(len(self._units))
        """What the dispatch spent on charging and discharging at once, which its net output hides."""
        if self._units.is_storage.any() or np.isfinite(self._units.daily_energy_mwh).any():
            self._energy_limits()
        if reserves is not None and offered is not None and sells.any():
            self._reserve_limits(reserves, offered, shared_ramp)

    def best_profit(self) -> Floats:
        """Dollars by unit."""
        return self._program.solve() * self._ledger.hours

    def _offered(self, reserves: Reserves, margin: Floats) -> Variables:
        """Reserve that earns nothing is never worth holding, so it takes no variable."""
        dispatch, unit = self._ledger.dispatch, reserves.offer_unit
        low_mw, high_mw = regulation_range_mw(self._units)
        outside = (self._limits.floor_mw < low_mw - TOLERANCE_MW) | (
            self._limits.ceiling_mw > high_mw + TOLERANCE_MW
        )
        barred = outside[:, unit] & (np.array(reserves.direction)[reserves.offer_reserve] == "both")
        usable = (margin > 0) & (dispatch.ceiling_mw > dispatch.floor_mw)[:, unit] & ~barred
        return self._program.variables(unit, np.zeros(margin.shape), usable * reserves.offer_mw, margin)

    def _output(self, chosen: Bools, sells: Bools) -> Variables:
        """The blocks, held to the outputs that can matter. Reserve depends on this output and the last."""
        ledger, limits, units = self._ledger, self._limits, self._units
        rationed = units.is_storage | np.isfinite(units.daily_energy_mwh)
        unknown = sells | np.roll(sells, -1, axis=0)
        wanted_mw = best_output(ledger.offers, ledger.price, ledger.dispatch_mw)
        ends_mw = enclose(np.where(unknown, -np.inf, wanted_mw), np.where(unknown, np.inf, wanted_mw), limits)
        curve = open_ended(ledger.offers)
        lower, upper = (
            curve.fill(np.where(rationed, limit_mw, end_mw) * chosen)
            for limit_mw, end_mw in zip((limits.floor_mw, limits.ceiling_mw), ends_mw, strict=True)
        )
        return self._program.variables(curve.unit, lower, upper, ledger.price[:, curve.unit] - curve.price)

    def _energy_limits(self) -> None:
        """Stores stay between empty and full, and end as the dispatch's did. Daily limits hold."""
        ledger, units, hours = self._ledger, self._units, self._ledger.hours
        start, stores = ledger.dispatch.start, np.flatnonzero(units.is_storage)
        delivers = (ledger.case.offers.to_mw.largest() > 0) & ~units.is_load[ledger.offers.unit]
        out_mw, in_mw = self._blocks.by_unit(delivers), self._blocks.by_unit(~delivers) * -1.0
        sent_mw, drawn_mw = self._dispatched_both_ways()

        counted_mwh = (out_mw + in_mw * units.is_load.astype(float)).total() * hours
        dispatched_mwh = (sent_mw + drawn_mw * units.is_load).sum(axis=0) * hours
        self._program.at_most(
            counted_mwh, np.maximum(units.daily_energy_mwh - start.used_mwh, dispatched_mwh)
        )

        if len(stores):
            efficiency = np.where(units.is_storage, units.efficiency, 0.0)
            path_mwh = (start.stored_mwh + (drawn_mw * efficiency - sent_mw).cumsum(axis=0) * hours)[
                :, stores
            ]
            lower, upper = np.minimum(path_mwh, 0.0), np.maximum(path_mwh, units.storage_mwh[stores])
            lower[-1] = upper[-1] = path_mwh[-1]
            stored_mwh = self._program.variables(stores, lower, upper, np.zeros(lower.shape)).by_unit()
            gain_mwh = (in_mw * efficiency - out_mw) * hours
            change_mwh = stored_mwh - stored_mwh.previous(start.stored_mwh)
            self._program.equal_zero(change_mwh - gain_mwh, units.is_storage)

    def _dispatched_both_ways(self) -> tuple[Floats, Floats]:
        """What the dispatch delivered and drew. A store that lost more than that explains did both."""
        ledger, units, dispatch = self._ledger, self._units, self._ledger.dispatch
        sent_mw, drawn_mw = np.maximum(dispatch.output_mw, 0.0), np.maximum(-dispatch.output_mw, 0.0)
        if dispatch.cycled_mw.any():
            stores = units.is_storage
            efficiency = units.efficiency[stores]
            gain_mwh = np.diff(dispatch.stored_mwh, axis=0, prepend=dispatch.start.stored_mwh[None, stores])
            wasted_mw = drawn_mw[:, stores] * efficiency - sent_mw[:, stores] - gain_mwh / ledger.hours
            cycled_mw = np.maximum(wasted_mw, 0.0) / np.where(efficiency < 1, 1 - efficiency, np.inf)
            sent_mw[:, stores] += cycled_mw
            drawn_mw[:, stores] += cycled_mw
            both_ways = ledger.offered_cost(sent_mw) + ledger.offered_cost(-drawn_mw)
            self.cycling_cost = (both_ways - ledger.offered_cost(ledger.dispatch_mw)).sum(axis=0)
        return sent_mw, drawn_mw

    def _reserve_limits(self, reserves: Reserves, offered: Variables, shared_ramp: bool) -> None:
        dispatch, program = self._ledger.dispatch, self._program
        direction = np.array(reserves.direction)[reserves.offer_reserve]
        due_minutes = reserves.minutes[reserves.offer_reserve]
        regulation_mw = offered.by_unit(direction == "both")
        low_mw, high_mw = regulation_range_mw(self._units)
        up_rate, down_rate = ramp_mw_per_min(self._ledger.case)
        sides = (
            (1.0, direction != "down", dispatch.ceiling_mw, high_mw, up_rate, dispatch.ramp_up_mw),
            (-1.0, direction != "up", dispatch.floor_mw, low_mw, down_rate, dispatch.ramp_down_mw),
        )
        for sign, moves, edge_mw, range_mw, rate, ramp_mw in sides:
            toward_mw, held_mw = self._output_mw * sign, offered.by_unit(moves)
            dispatched_mw = sign * dispatch.output_mw
            program.at_most(toward_mw + held_mw, np.maximum(sign * edge_mw, dispatched_mw), held_mw.varies())
            if np.isfinite(range_mw).any():
                limit_mw = np.maximum(sign * range_mw, dispatched_mw)
                program.at_most(toward_mw + regulation_mw, limit_mw, regulation_mw.varies())
            for minutes in np.unique(due_minutes[moves & np.isfinite(due_minutes)]):
                due = moves & (due_minutes <= minutes) & np.isfinite(rate[reserves.offer_unit])
                due_mw = offered.by_unit(due)
                program.at_most(due_mw, rate * minutes)
                if shared_ramp:
                    self._share_ramp(sign, due_mw * (1 / minutes), rate, ramp_mw)
        self._loading_points(reserves, offered)

    def _share_ramp(self, sign: float, due_mw_per_min: Linear, rate: Floats, ramp_mw: Floats) -> None:
        """The shares of the energy ramp and of the reserve ramp in use add up to at most one."""
        dispatch = self._ledger.dispatch
        minutes = self._ledger.case.clock.interval_minutes * dispatch.ramp_multiplier
        if np.isfinite(minutes):
            move_mw = sign * np.diff(dispatch.output_mw, axis=0, prepend=dispatch.start.output_mw[None])
            limit_mw = np.fmax(np.maximum(rate * minutes, ramp_mw), move_mw)
            used_mw = self._rise_mw * sign + due_mw_per_min * minutes
            self._program.at_most(used_mw, limit_mw, due_mw_per_min.varies() & self._has_previous)

    def _loading_points(self, reserves: Reserves, offered: Variables) -> None:
        up_rate, down_rate = ramp_mw_per_min(self._ledger.case)
        for index, point_mw in enumerate(reserves.loading_point_mw.T):
            rate = down_rate if reserves.direction[index] == "down" else up_rate
            applies = (point_mw > 0) & np.isfinite(rate) & ~self._units.is_storage
            if applies.any() and np.isfinite(reserves.minutes[index]):
                per_mw = np.zeros(len(point_mw))
                per_mw[applies] = (
                    (self._units.sign * rate)[applies] * reserves.minutes[index] / point_mw[applies]
                )
                held_mw = offered.by_unit(reserves.offer_reserve == index)
                self._program.at_most(held_mw - self._output_mw * per_mw, 0.0, held_mw.varies() & applies)
