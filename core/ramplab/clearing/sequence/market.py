"""What a scheduler works with: the case, the current interval, and ways to clear it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Literal

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Floats
from ramplab.cases.model import Case
from ramplab.clearing.changed_window import as_meant
from ramplab.clearing.inputs.commitment import Runs
from ramplab.clearing.inputs.outlook import Outlook, View
from ramplab.clearing.inputs.window_maker import WindowMaker
from ramplab.clearing.power_flow import demand_shares
from ramplab.clearing.prices import Prices, flaw
from ramplab.clearing.schedule import Commitment, Schedule, State
from ramplab.clearing.sequence.minimums import MinimumRule, needed_minimums, starts_a_unit
from ramplab.clearing.sequence.predispatch import Predispatch
from ramplab.clearing.solve.clearing import Clearing
from ramplab.clearing.solve.engine import Engine
from ramplab.clearing.solve.from_record import GivenClearing
from ramplab.clearing.state import initial_state, state_after
from ramplab.clearing.window import Window
from ramplab.size_caps import MAX_WINDOW_BLOCKS, check_limit


class Market:
    """A schedule in progress. The runner moves it on after each interval."""

    def __init__(self, engine: Engine, *, network: bool, reserve: bool) -> None:
        system = engine.system
        self.case: Case = system.case
        """The case being cleared."""
        self.index = 0
        """The interval to clear now, from 0."""
        self.state: State = initial_state(self.case)
        """Where this schedule stands."""
        self._engine, self._maker = engine, WindowMaker(self.case, system.options.ramp.beats_capacity)
        self._outlook = Outlook(
            self.case, system.forecaster, network=network or system.areas, reserve=reserve
        )
        self._predispatch = None if self.case.interties is None else Predispatch(system)
        self._adds_losses = system.has_losses and not network
        self._dispatch: Schedule | None = None
        self._dispatch_state: State | None = None
        self._runs: Runs | None = None
        self._commitment: Commitment | None = None
        self._indices = np.arange(self.case.clock.count)
        self._indices.flags.writeable = False

    @property
    def dispatch_state(self) -> State:
        """Where the dispatch stands. A scheduler that reads it must say so in `follows_dispatch`."""
        if self._dispatch_state is None:
            raise LookupError("to read the dispatch, a scheduler's `follows_dispatch` must be true")
        return self._dispatch_state

    def day_ahead(self) -> tuple[Floats, Prices, Floats]:
        """The commitment's output, marginal prices and reserve for this interval, as `record` takes them."""
        if (commitment := self._commitment) is None or not commitment.planned:
            raise LookupError(
                "to read the day-ahead schedule, the case must have commitment data, "
                "and a scheduler's `follows_day_ahead` must be true"
            )
        output_mw, prices, reserve_mw = commitment.planned[self.index - commitment.first]
        return output_mw.copy(), prices, reserve_mw.copy()

    def clear(
        self,
        steps: int | Sequence[int] = 1,
        *,
        ramp_multiplier: float = 1.0,
        minimum: MinimumRule = "ignore",
        start: State | None = None,
    ) -> Clearing:
        """Clear a window that begins with the current interval, cut short at the end of the case.

        Args:
            steps: How many intervals it holds, or the length of each step in intervals, the first being 1.
                A long step is cleared for its last interval, and its cost and ramp scale with its length.
            ramp_multiplier: Scales every ramp rate; `inf` lifts the limits.
            minimum: The rule for minimum output.
            start: Where units start from, if not from this schedule's own state.
        """
        return self._clear(*self._ahead(steps), ramp_multiplier, minimum, start or self.state)

    def window(
        self,
        steps: int | Sequence[int] = 1,
        *,
        ramp_multiplier: float = 1.0,
        minimum: Literal["ignore", "enforce"] = "ignore",
        start: State | None = None,
    ) -> Window:
        """The offers, limits and forecast that `clear` would be given, with nothing solved."""
        if minimum not in ("ignore", "enforce"):
            raise ValueError(f"a window's minimum is 'ignore' or 'enforce'. Only `clear` takes {minimum!r}")
        view, minutes = self._ahead(steps)
        min_mw = view.min_mw if minimum == "enforce" else None
        return self._window(view, minutes, start or self.state, ramp_multiplier, min_mw).seal()

    def solve(self, window: Window) -> Clearing:
        """Clear a window from `window`, after any changes to it."""
        return self._engine.solve(as_meant(self.case, window))

    def _ahead(self, steps: int | Sequence[int]) -> tuple[View, tuple[float, ...]]:
        interval_minutes = self.case.clock.interval_minutes
        if isinstance(steps, (int, np.integer)):
            if steps < 1:
                raise ValueError("a window needs at least one step")
            indices = self._indices[self.index : self.index + steps]
            minutes = (interval_minutes,) * len(indices)
        else:
            if not len(steps) or steps[0] != 1 or min(steps) < 1:
                raise ValueError("the first step must be one interval, and no step less")
            indices = np.unique(np.minimum(self.index - 1 + np.cumsum(steps), self.case.clock.count - 1))
            minutes = tuple((np.diff(indices, prepend=self.index - 1) * interval_minutes).tolist())
        if len(indices) > 1:
            blocks = len(indices) * len(self.case.offers.unit)
            check_limit(
                blocks, MAX_WINDOW_BLOCKS, self.case.name, "offer blocks × steps", "Shorten the window."
            )
        return self._outlook.at(indices), minutes

    def clear_ahead(self, spans: Sequence[range], *, minimum: MinimumRule = "enforce") -> Clearing:
        """Clear consecutive spans of intervals, each as one step, on their mean forecast made before now."""
        if any(one.stop != other.start for one, other in pairwise(spans)):
            raise ValueError("each of the spans must begin where the one before it ends")
        minutes = tuple(len(span) * self.case.clock.interval_minutes for span in spans)
        view = self._outlook.averaged(spans, self.index - 1)
        return self._clear(view, minutes, 1.0, minimum, self.state, hourly=max(map(len, spans)) > 1)

    def record(
        self, plan_mw: Floats, prices: Prices | float | None = None, reserve_mw: Floats | None = None
    ) -> Clearing:
        """Take a schedule as given, on one node.

        Args:
            plan_mw: Output as [unit], or as [step, unit] from the current interval on.
            prices: Its marginal prices, if it has any. Those of buses are read with `per_bus`.
            reserve_mw: Reserve held, as [unit, reserve].
        """
        plan_mw = np.array(plan_mw, float, ndmin=2)[: self.case.clock.count - self.index]
        if plan_mw.shape[1:] != (len(self.case.units),) or not np.isfinite(plan_mw).all():
            raise ValueError(f"a schedule needs a finite MW for each of the {len(self.case.units)} units")
        view = self._outlook.at(self._indices[self.index : self.index + len(plan_mw)])
        view.bus_demand_mw = None
        minutes = (self.case.clock.interval_minutes,) * len(plan_mw)
        window = self._window(view, minutes, self.state, 1.0, None)
        given = prices if prices is None or isinstance(prices, Prices) else Prices(float(prices))
        if given is not None and (problem := flaw(given, self.case)):
            raise ValueError(f"`record` was given {problem}")
        if reserve_mw is not None:
            shape = len(self.case.units), len(self.case.reserves.name) if self.case.reserves else 0
            held_mw = np.asarray(reserve_mw, float)
            if held_mw.shape != shape or not (np.isfinite(held_mw) & (held_mw >= -TOLERANCE_MW)).all():
                raise ValueError(f"reserve_mw needs MW of 0 or more as [unit, reserve], here {shape}")
        return GivenClearing(self._engine, window, plan_mw, given, reserve_mw)

    def _clear(
        self,
        view: View,
        minutes: tuple[float, ...],
        multiplier: float,
        minimum: MinimumRule,
        start: State,
        hourly: bool = False,
    ) -> Clearing:
        min_mw = view.min_mw if minimum == "enforce" else None
        clearing = self._engine.solve(self._window(view, minutes, start, multiplier, min_mw, hourly))
        if minimum == "while-needed":
            min_mw = view.min_mw if self._runs is None else view.min_mw * ~self.case.units.is_committed
            if (min_mw := needed_minimums(clearing, min_mw)).any():
                window = self._window(view, minutes, start, multiplier, min_mw, hourly)
                window.starts_a_unit = starts_a_unit(start, min_mw)
                clearing = self._engine.solve(window, lane="floored")
        elif minimum not in ("ignore", "enforce"):
            raise ValueError(f"there is no minimum rule called {minimum!r}")
        return clearing

    def _window(
        self,
        view: View,
        minutes: tuple[float, ...],
        start: State,
        multiplier: float,
        min_mw: Floats | None,
        hourly: bool = False,
    ) -> Window:
        """A window that keeps the minimums `min_mw`, as typed, the commitment and interties' schedules."""
        if not multiplier >= 0:
            raise ValueError(f"the ramp_multiplier cannot be {multiplier}")
        capacity, dispatch, loss_mw = self._maker.capacity(view, min_mw), self._dispatch, 0.0
        if self._predispatch is not None:
            capacity = self._predispatch.fix(capacity, view)
        if dispatch is not None and self._adds_losses:
            loss_mw = float(dispatch.loss_mw[self.index - dispatch.indices.start])
        if self._runs is None:
            return self._maker.make(capacity, view, minutes, start, multiplier, loss_mw)
        steps, ramps = (
            self._runs.at(view.indices, hourly=hourly),
            self._maker.ramps(view, minutes, multiplier),
        )
        capacity, ramps = steps.bind(self.case, view, minutes, start.output_mw, capacity, ramps)
        window = self._maker.make(capacity, view, minutes, start, multiplier, loss_mw, ramps)
        window.committed, window.run_hours, window.run_start_cost = (
            steps.on,
            steps.run_hours,
            steps.run_start_cost,
        )
        return window


class RunningMarket(Market):
    """The runner's side of the market."""

    @property
    def retries(self) -> int:
        """How many solves have had to be tried again so far."""
        own = self._engine.programs.solver.retries
        return own if self._predispatch is None else own + self._predispatch.engine.programs.solver.retries

    def follow(self, dispatch: Schedule | None) -> None:
        """Begin some intervals, for which this is the dispatch."""
        self._dispatch, self._dispatch_state = dispatch, None if dispatch is None else dispatch.start

    def read_meters(self) -> None:
        """Start from the readings, where there are any."""
        reading_mw = self.case.reading_mw(self.index) * self.case.units.sign + 0.0

        def metered(state: State) -> State:
            return replace(state, output_mw=np.where(np.isnan(reading_mw), state.output_mw, reading_mw))

        self.state, self._dispatch_state = (
            metered(self.state),
            self._dispatch_state and metered(self._dispatch_state),
        )

    def begin_day(self, commitment: Commitment) -> None:
        self._commitment = commitment
        self.commit(commitment)
        if self._predispatch is not None:
            self._predispatch.follow(commitment)

    def commit(self, commitment: Commitment) -> None:
        """Follow as much of a commitment as has been called by now."""
        self._runs = Runs(self.case, commitment, self.index)

    def foresee(self, steps: Sequence[int], runs: Runs) -> Window:
        """The window under other runs, if what the forecast has just missed stays missing."""
        (view, minutes), own = self._ahead(steps), self._runs
        expected, later = self._outlook.at(view.indices[:1], self.index - 1), np.arange(len(minutes)) > 0
        missed_mw = np.maximum(expected.top_mw - view.top_mw[0], 0.0) * later[:, None]
        view.top_mw = np.maximum(view.top_mw - missed_mw, 0.0)
        view.demand_mw = view.demand_mw + max(view.demand_mw[0] - expected.demand_mw[0], 0.0) * later
        if (bus_mw := view.bus_demand_mw) is not None:
            view.bus_demand_mw = bus_mw + np.outer(
                view.demand_mw - bus_mw.sum(axis=1), demand_shares(bus_mw[0])
            )
        self._runs = runs
        window = self._window(view, minutes, self.state, 1.0, None)
        self._runs = own
        return window

    def move_on(self, clearing: Clearing) -> None:
        # Rounding keeps a solver's last digits from building up, or from showing in a result.
        output_mw = clearing.plan_mw[0].round(9) + 0.0
        output_mw.setflags(write=False)
        self.state = state_after(self.case, clearing.window.start, self.index, output_mw)
        if (dispatch := self._dispatch) is not None and self._dispatch_state is not None:
            dispatched_mw = dispatch.output_mw[self.index - dispatch.indices.start]
            self._dispatch_state = state_after(self.case, self._dispatch_state, self.index, dispatched_mw)

    def icp(self, indices: range) -> Floats:
        """[interval, zone]"""
        if self._predispatch is None:
            return np.zeros((len(indices), 0))
        return np.array([self._predispatch.icp(index) for index in indices])
