"""Runs one scheduler, and the pricers that read it, through a case a day at a time."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ramplab.blame import blamed, fault
from ramplab.cases.model import Case
from ramplab.clearing.inputs.commitment import Runs
from ramplab.clearing.inputs.options import MarketOptions
from ramplab.clearing.inputs.system import System, has_losses
from ramplab.clearing.model.products import Product
from ramplab.clearing.prices import Prices
from ramplab.clearing.pricing.panel import Panel
from ramplab.clearing.pricing.price_log import PriceLog
from ramplab.clearing.pricing.pricer import Pricer
from ramplab.clearing.schedule import ClearedDay, Commitment, Schedule, State
from ramplab.clearing.sequence.commit_day import DayAheadSpec, commit_day
from ramplab.clearing.sequence.day_log import ScheduleLog
from ramplab.clearing.sequence.late_starts import LateStarts, can_start_late
from ramplab.clearing.sequence.market import RunningMarket
from ramplab.clearing.sequence.scheduler import Scheduler
from ramplab.clearing.solve.clearing import Clearing
from ramplab.clearing.solve.engine import Engine
from ramplab.components import Component


@dataclass(frozen=True)
class ScheduleSpec:
    """Everything besides the case that decides a schedule. Equal specs give equal schedules."""

    scheduler: Scheduler
    options: MarketOptions = field(default_factory=MarketOptions)
    products: tuple[Product, ...] = ()
    network: bool = False
    """Whether it respects the case's network. Keep it false for a case without one."""
    reserve: bool = True
    """Whether it clears the case's reserve. Keep it true for a case without any."""
    areas: bool = False
    """Whether, in place of the network, it respects the limits between the network's areas."""

    def needs_dispatch(self, case: Case) -> bool:
        """Whether `ScheduleRun.advance` must be given the dispatch of the same day."""
        return self.scheduler.follows_dispatch or (has_losses(case, self.options) and not self.network)


class Lead(NamedTuple):
    """What the schedule that leads a commitment carries from one day to the next."""

    spec: DayAheadSpec
    yesterday: Commitment | None = None


class Checkpoint(NamedTuple):
    """All that a run carries from one day to the next."""

    state: State
    scheduler: Scheduler
    pricers: list[Pricer]
    day_ahead: Lead | None = None

    @property
    def components(self) -> list[Component]:
        ahead = self.day_ahead and self.day_ahead.spec
        return [self.scheduler, *self.pricers, *([ahead.committer, *ahead.pricers] if ahead else [])]


Watcher = Callable[[Clearing, Sequence[Pricer], Sequence[Prices]], None]
"""Sees each clearing, with the pricers as they then stand and the prices that they gave."""


def _no_pricer(name: str) -> Pricer:
    raise LookupError(f"This run was given no way to find the pricer '{name}'.")


class ScheduleRun:
    """One schedule in progress. `used` finds the pricers that others use, by name.

    With `day_ahead` it leads a commitment: it commits each day from its own state, and makes the late starts.
    """

    def __init__(
        self,
        case: Case,
        spec: ScheduleSpec,
        pricers: Sequence[Pricer] = (),
        checkpoint: Checkpoint | None = None,
        used: Callable[[str], Pricer] = _no_pricer,
        day_ahead: DayAheadSpec | None = None,
    ) -> None:
        self._case, self._spec = case, spec
        self._engine = Engine(System(case, spec.options, areas=spec.areas), spec.products)
        self._market = RunningMarket(self._engine, network=spec.network, reserve=spec.reserve)
        self._scheduler = spec.scheduler.model_copy(deep=True)
        self._panel = Panel(pricers, used)
        self._requirements = [name for product in spec.products for name in product.requirements]
        self._lead = Lead(copy.deepcopy(day_ahead)) if day_ahead else None
        if checkpoint is not None:
            self.resume(checkpoint)

    def checkpoint(self) -> Checkpoint:
        """A run made from this goes on exactly as this one would."""
        return copy.deepcopy(Checkpoint(self._market.state, self._scheduler, self._panel.members, self._lead))

    def resume(self, checkpoint: Checkpoint) -> None:
        """Go on from a checkpoint, whichever days this run has solved. Its compiled problems are kept."""
        self._market.state, self._scheduler, self._panel.members, self._lead = copy.deepcopy(checkpoint)

    def start_from(self, state: State) -> None:
        """Take up the schedule from a known state, as when re-solving part of a finished result."""
        self._market.state = state

    def advance(
        self,
        indices: range,
        dispatch: Schedule | None = None,
        watch: Watcher | None = None,
        panel: Panel | None = None,
        commitment: Commitment | None = None,
    ) -> ClearedDay:
        """Clear and price the next intervals, which lie within one day. `panel` replaces its pricers.

        A schedule that does not lead a commitment is given the day's.
        """
        case, market, panel = self._case, self._market, panel or self._panel
        self._engine.programs.restart()
        # Earlier days' limits would change this one's last digits, and no guess could know them.
        self._engine.system.watched = self._engine.system.enforced = ()
        market.follow(dispatch)
        market.index, system, late, clearing, calls = indices.start, self._engine.system, None, None, set()
        day_ahead = None
        if lead := self._lead:
            commitment, day_ahead = commit_day(system, lead.spec, indices, market.state, lead.yesterday)
            if lead.spec.committer.starts_within_day and can_start_late(case).any():
                late = LateStarts(market, system, indices)
        if "commitment" in case.features:
            assert commitment is not None
            market.begin_day(commitment)
            calls = set(np.unique(commitment.called).tolist())
        log = ScheduleLog(case, indices, market.state, self._requirements, reserve=self._spec.reserve)
        prices = PriceLog(case, panel, indices, self._requirements, market.icp)
        retries = market.retries - (day_ahead.retries if day_ahead else 0)
        for market.index in indices:
            if system.options.ramp.from_meter:
                market.read_meters()
            if commitment is not None:
                told = late and late.look(commitment, clearing)
                if told or market.index in calls:
                    market.commit(commitment := told or commitment)
            clearing = self._clear()
            priced = panel.price(clearing, self._requirements)
            if watch is not None:
                watch(
                    clearing,
                    [panel.members[seat] for seat in panel.seats],
                    [priced[seat] for seat in panel.seats],
                )
            market.move_on(clearing)
            prices.add(priced, market.state.output_mw)
            log.add(clearing, market.state, market.retries - retries)
            retries = market.retries
        products = {each.name: each for each in self._spec.products}
        schedule = replace(log.finish(), products=products)
        if commitment is not None and "commitment" in case.features:
            runs, rows = Runs(case, commitment), np.array(indices) - commitment.first
            schedule = replace(schedule, committed=runs.on[rows], start_cost=runs.start_cost[rows])
        self._lead = lead and Lead(lead.spec, commitment)
        return ClearedDay(schedule, prices.finish(), commitment, day_ahead)

    def _clear(self) -> Clearing:
        index = self._market.index
        try:
            clearing = self._scheduler.clear(self._market)
            if isinstance(clearing, Clearing):
                clearing = self._engine.with_own_losses(clearing)
        except (Exception, SystemExit) as error:
            raise blamed(self._scheduler, index, error) from None
        if not isinstance(clearing, Clearing):
            raise fault(
                self._scheduler, index, f"it returned {clearing!r:.60}, not the result of `market.clear`."
            )
        if clearing.index != index or clearing.window.minutes[0] != self._case.clock.interval_minutes:
            raise fault(
                self._scheduler,
                index,
                "the first step of the clearing that it returned is not this interval.",
            )
        return clearing
