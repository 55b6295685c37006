"""Runs one scheduler, and the pricers that read it, through a case a day at a time."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ramplab.blame import blamed, fault
from ramplab.cases.model import Case
from ramplab.clearing.inputs.options import MarketOptions
from ramplab.clearing.inputs.system import System
from ramplab.clearing.model.products import Product
from ramplab.clearing.power_flow import Limit
from ramplab.clearing.prices import Prices
from ramplab.clearing.pricing.panel import Panel
from ramplab.clearing.pricing.price_log import PriceLog
from ramplab.clearing.pricing.pricer import Pricer
from ramplab.clearing.schedule import ClearedDay, Schedule, State
from ramplab.clearing.sequence.day_log import ScheduleLog
from ramplab.clearing.sequence.market import RunningMarket
from ramplab.clearing.sequence.scheduler import Scheduler
from ramplab.clearing.solve.clearing import Clearing
from ramplab.clearing.solve.engine import Engine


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
        adds_losses = case.network is not None and self.options.network.losses and not self.network
        return self.scheduler.follows_dispatch or adds_losses


class Checkpoint(NamedTuple):
    """All that a run carries from one day to the next."""

    state: State
    scheduler: Scheduler
    pricers: list[Pricer]
    watched: tuple[Limit, ...]


Watcher = Callable[[Clearing, Sequence[Pricer], Sequence[Prices]], None]
"""Sees each clearing, with the pricers as they then stand and the prices that they gave."""


def _no_pricer(name: str) -> Pricer:
    raise LookupError(f"This run was given no way to find the pricer '{name}'.")


class ScheduleRun:
    """One schedule in progress. `used` finds the pricers that others use, by name."""

    def __init__(
        self,
        case: Case,
        spec: ScheduleSpec,
        pricers: Sequence[Pricer] = (),
        checkpoint: Checkpoint | None = None,
        used: Callable[[str], Pricer] = _no_pricer,
    ) -> None:
        self._case, self._spec = case, spec
        self._engine = Engine(System(case, spec.options, areas=spec.areas), spec.products)
        self._market = RunningMarket(self._engine, network=spec.network, reserve=spec.reserve)
        self._scheduler = spec.scheduler.model_copy(deep=True)
        self._panel = Panel(pricers, used)
        self._requirements = [name for product in spec.products for name in product.requirements]
        if checkpoint is not None:
            saved = copy.deepcopy(checkpoint)
            self._market.state, self._scheduler, self._panel.members, self._engine.system.watched = saved

    def checkpoint(self) -> Checkpoint:
        """A run made from this goes on exactly as this one would."""
        return copy.deepcopy(
            Checkpoint(self._market.state, self._scheduler, self._panel.members, self._engine.system.watched)
        )

    def start_from(self, state: State) -> None:
        """Take up the schedule from a known state, as when re-solving part of a finished result."""
        self._market.state = state

    def advance(
        self,
        indices: range,
        dispatch: Schedule | None = None,
        watch: Watcher | None = None,
        panel: Panel | None = None,
    ) -> ClearedDay:
        """Clear and price the next intervals, which lie within one day. `panel` replaces its pricers."""
        case, market, panel = self._case, self._market, panel or self._panel
        self._engine.programs.restart()
        market.follow(dispatch)
        log = ScheduleLog(case, indices, market.state, self._requirements, reserve=self._spec.reserve)
        prices, retries = PriceLog(case, panel, indices, self._requirements, market.icp), market.retries
        for market.index in indices:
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
        return ClearedDay(replace(log.finish(), products=products), prices.finish())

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
