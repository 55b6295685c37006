"""What a committed unit can give, in rows that stay tight where it is only partly on.

The tight rows are those surveyed by Knueven, Ostrowski and Watson, restated for limits that change by step.
"""

from typing import Any, Literal, NamedTuple, TypeAlias

import cvxpy as cp
import numpy as np

from ramplab.arrays import Bools, Floats, Ints
from ramplab.clearing.model.commitment_terms import Terms
from ramplab.clearing.model.families.commitment import Status, earlier, flat, state_runs, state_warm_starts
from ramplab.clearing.model.families.reserve import ReserveOffers
from ramplab.clearing.model.formulation import Formulation

RampRows: TypeAlias = Literal["tight", "pglib", "textbook"]


class Form(NamedTuple):
    """Every form allows the same schedules. They differ in what they allow a unit that is partly on."""

    scaled_blocks: bool = True
    ramp_rows: RampRows = "tight"


def state_commitment(terms: Terms, form: Form, model: Formulation) -> None:
    """The family of commitment. It follows those of reserve."""
    status = Status(model, terms)
    state_runs(status)
    state_warm_starts(status)
    output = _Output(status, form)
    output.state_limits()
    for sign in (1, -1):
        output.state_ramp(sign)
    if form.ramp_rows == "tight":
        output.state_paths()


class _Output:
    def __init__(self, status: Status, form: Form) -> None:
        self.status, self.form, self.terms, self.times = status, form, status.terms, status.times
        self.model = model = status.model
        self.mw = flat(model.output_mw[:, self.terms.units])
        self.offers = model.part(ReserveOffers) if "reserve" in model.variables else None

    def held(self, sign: int, minutes: float = np.inf) -> tuple[cp.Expression, Bools]:
        """The reserve that may move output up (1) or down (−1) within some minutes, and who offers any."""
        if (offers := self.offers) is None:
            return self.times(self.status.on, 0.0), np.zeros(len(self.terms.units), bool)
        due = offers.moves(sign) & (offers.reserves.minutes[offers.reserves.offer_reserve] <= minutes)
        return flat(offers.by_unit(due)[:, self.terms.units]), np.isin(self.terms.units, offers.units(due))

    def state_limits(self) -> None:
        """Output and reserve are within the unit's limits while it is on, and zero while it is off."""
        status, terms, blocks = self.status, self.terms, self.terms.window.blocks
        (up_mw, holds_up), (down_mw, holds_down) = self.held(1), self.held(-1)
        every, is_plain = np.arange(len(terms.units)), not self.form.scaled_blocks
        floor_mw = self.times(status.on, terms.min_mw)
        status.limit("floor", floor_mw + down_mw - self.mw, (terms.min_mw > 0) & is_plain | holds_down)
        # Textbook rows leave the start and stop limits on output to the ramp rows.
        has_edges = self.form.ramp_rows != "textbook"
        limits = terms.max_mw, terms.start_mw, terms.stop_mw
        self._cap("ceiling", self.mw + up_mw, every, limits, has_edges | holds_up, holds_up | is_plain)
        if self.offers is not None:
            reserves = self.offers.reserves
            at = np.flatnonzero(np.isin(reserves.offer_unit, terms.units))
            if len(at):
                owner, offer_mw = terms.units.searchsorted(reserves.offer_unit[at]), reserves.offer_mw[at]
                excess_mw = flat(self.offers.taken_mw[:, at]) - self.times(status.on, offer_mw, owner)
                status.limit(
                    "reserve while on", excess_mw, offer_mw < (terms.max_mw - terms.min_mw)[:, owner] - 1e-9
                )
        if is_plain:
            return
        at = np.flatnonzero(np.isin(blocks.unit, terms.units))
        owner, block_mw = terms.units.searchsorted(blocks.unit[at]), flat(self.model.block_mw[:, at])

        def filled(mw: Floats) -> Floats:
            output_mw = np.zeros(terms.window.floor_mw.shape)
            output_mw[:, terms.units] = mw
            return blocks.fill(output_mw)[:, at]

        least_mw = filled(terms.min_mw)
        status.limit("block floor", self.times(status.on, least_mw, owner) - block_mw, least_mw > 0)
        self._cap("block ceiling", block_mw, owner, tuple(map(filled, limits)), has_edges, True)

    def _cap(
        self, name: str, mw: cp.Expression, owner: Ints, limits: tuple[Floats, ...], edges: Any, where: Any
    ) -> None:
        """At most a maximum while on, and with `edges` less in a run's first step and in its last."""
        status, times, (max_mw, start_mw, stop_mw) = self.status, self.times, limits
        first_mw, last_mw = (max_mw - start_mw) * edges, (max_mw - stop_mw) * edges
        # Where a run may last one step, the two cuts cannot be added: a row has one, and the other's rest.
        is_brief = (self.terms.hours >= self.terms.up_hours[owner]) & (first_mw > 0) & (last_mw > 0)
        shared_mw = np.minimum(first_mw, last_mw) * is_brief
        excess_mw, needed = mw - times(status.on, max_mw, owner), (max_mw > 0) & where
        for end, first, last, rows in (
            ("start", first_mw, last_mw - shared_mw, needed),
            ("stop", first_mw - shared_mw, last_mw, needed & is_brief),
        ):
            cut_mw = times(status.start, first, owner) + times(status.stop, {-1: last}, owner)
            status.limit(f"{name} and {end} limit", excess_mw + cut_mw, rows)

    def state_ramp(self, sign: int) -> None:
        """Ramp limits a unit that stays on, and its reserve shares that ramp as any unit's does."""
        model, terms = self.model, self.terms
        covered = np.zeros(terms.max_mw.shape, bool)
        if self.offers is not None and model.system.options.reserve.shared_ramp:
            minutes = self.offers.reserves.minutes
            for due in np.unique(minutes[np.isfinite(minutes)]):
                (held_mw, holds), weight = self.held(sign, due), 60 * terms.hours / due
                self._ramp(f"shared ramp {sign:+} in {due}", sign, self.times(held_mw, weight), weight, holds)
                covered |= holds & (weight <= 1)
        self._ramp(f"committed ramp {sign:+}", sign, 0.0, 1.0, ~covered)

    def _ramp(self, name: str, sign: int, held_mw: Any, weight: Floats | float, where: Bools) -> None:
        status, terms, times = self.status, self.terms, self.times
        stays, is_first = status.on - status.start, terms.begins == 0
        change_mw = times(self.mw, {0: 1.0, 1: -1.0}) - times(
            stays, is_first * np.nan_to_num(terms.before_mw)
        )
        # What `sign × change + held` may come to in a start and in a stop, where ramp does not apply.
        spare_mw = np.maximum(weight - 1, 0.0) * (terms.start_mw - terms.min_mw)
        min_before_mw, stop_mw = (earlier(each, 1, 0.0) for each in (terms.min_mw, terms.stop_mw))
        if sign > 0:
            ramp_mw, toward, away = terms.rise_mw, status.start, status.stop
            toward_mw, least_mw, away_mw = terms.start_mw + spare_mw, terms.min_mw, -min_before_mw
        else:
            ramp_mw, toward, away = terms.fall_mw, status.stop, status.start
            toward_mw, least_mw, away_mw = stop_mw, min_before_mw, spare_mw - terms.min_mw
        high_mw = np.maximum(terms.max_mw, earlier(terms.max_mw, 1, terms.before_mw))
        low_mw = np.minimum(terms.min_mw, earlier(terms.min_mw, 1, terms.before_mw))
        range_mw = np.maximum(weight, 1.0) * (high_mw - low_mw)
        needed = (ramp_mw < range_mw) & ~(is_first & ~terms.was_on)
        if self.form.ramp_rows == "textbook":
            needed |= (toward_mw < high_mw) & ~(is_first & (terms.was_on | (sign < 0)))
            ramp_mw = np.fmin(ramp_mw, np.maximum(weight, 1.0) * high_mw)
            most_mw = (
                times(stays, ramp_mw) + times(away, np.maximum(ramp_mw, away_mw)) + times(toward, toward_mw)
            )
        elif self.form.ramp_rows == "pglib":
            most_mw = times(toward, np.maximum(least_mw, toward_mw - ramp_mw)) + times(away, away_mw)
            most_mw += ramp_mw.ravel()
        else:
            most_mw = times(stays, ramp_mw) + times(away, away_mw) + times(toward, toward_mw)
        status.limit(name, sign * change_mw + held_mw - most_mw, needed & where)

    def state_paths(self) -> None:
        """A unit is still climbing for some steps after a start, and already falling before a stop."""
        status, terms, times = self.status, self.terms, self.times
        after_mw, before_mw = [terms.start_mw], [terms.stop_mw]
        for _ in range(1, len(terms.hours)):
            after_mw.append(np.fmin(terms.max_mw, earlier(after_mw[-1], 1) + terms.rise_mw))
            before_mw.append(np.fmin(terms.max_mw, earlier(before_mw[-1] + terms.fall_mw, -1)))
        lags = np.arange(len(terms.hours))
        # [lag, step, unit]: how far below its maximum that holds it, and hours from the start or to the stop.
        climbing_mw, falling_mw = terms.max_mw - after_mw, terms.max_mw - before_mw
        since = np.array([terms.begins - earlier(terms.begins, lag) for lag in lags])
        until = np.array([earlier(terms.begins, -1 - lag) - terms.begins for lag in lags])
        shares_ramp = self.model.system.options.reserve.shared_ramp

        # A row has every cut of one kind that implies being on, and the other's that cannot join them.
        climbs = (climbing_mw > 0) & (since < terms.up_hours)
        falls = (falling_mw > 0) & (until - terms.hours < terms.up_hours)
        last = (lags == 0)[:, None, None] & (np.where(climbs, since, 0).max(axis=0) + until < terms.up_hours)
        early = np.where(falls, until, 0).max(axis=0) + since < terms.up_hours
        for name, held_mw, starts, stops, rows in (
            ("climb", self.held(1, 60 * terms.hours.min() * shares_ramp)[0], climbs, last, climbs[1:]),
            ("fall", 0.0, early, falls, falls[1:]),
        ):
            cut_mw = times(status.start, dict(zip(lags, climbing_mw * starts, strict=True)))
            cut_mw += times(status.stop, dict(zip(-1 - lags, falling_mw * stops, strict=True)))
            status.limit(name, self.mw + held_mw + cut_mw - times(status.on, terms.max_mw), rows.any(axis=0))
