"""Solves an interval of a finished schedule again, after enough earlier ones for pricers that keep state."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.model import Case
from ramplab.clearing.prices import Prices
from ramplab.clearing.pricing.panel import Panel
from ramplab.clearing.pricing.pricer import TOLERANCE_SUM, Inquiry, Pricer, period_around
from ramplab.clearing.schedule import ClearedDay, PriceSeries
from ramplab.clearing.sequence.schedule_run import ScheduleRun, ScheduleSpec, Watcher
from ramplab.clearing.solve.clearing import Clearing
from ramplab.components import keeps_state
from ramplab.errors import PluginError
from ramplab.explaining.states import SavedCommitment, SavedSchedule
from ramplab.plugins.registry import Registry

MAX_REPLAYED_DAYS = 7
"""How far back a replay goes in search of the result's prices."""


@dataclass(frozen=True)
class Replayed:
    """The interval that a replay was for, with an inquiry for each pricer as it then stands."""

    clearing: Clearing
    inquiries: list[tuple[Pricer, Inquiry]]
    price: Floats
    """[pricer, interval]: every final price up to that interval."""
    final: Sequence[PriceSeries]
    """By pricer: the prices of the replay's last day, whose first interval is `since`."""
    since: int


class Replayer:
    """Replays one schedule. It keeps its compiled problems from one interval to the next."""

    def __init__(
        self,
        case: Case,
        spec: ScheduleSpec,
        saved: SavedSchedule,
        registry: Registry,
        dispatch: "Replayer | None",
        commitment: SavedCommitment | None = None,
    ) -> None:
        self.saved, self._commitment = saved, commitment
        self._case, self._spec, self._registry, self._dispatch = case, spec, registry, dispatch
        self._run = ScheduleRun(case, spec)

    def replay(self, index: int, pricers: Sequence[Pricer], prices: Callable[[slice], Floats]) -> Replayed:
        """Start ever further back until the replay has the result's `prices`, of [pricer, interval]."""
        if (earliest := self.saved.earliest(index)) is not None:
            return self._from(earliest, index, pricers)
        remembers = any(map(keeps_state, self._panel(pricers)[0].members))
        most = min(index, round(MAX_REPLAYED_DAYS * 24 / self._case.clock.interval_hours))
        lead_in = min(index, 2 * self._reach + 2) if remembers else 0
        while lead_in < most:
            # A pricer may count on having seen the earlier intervals, and fail without them.
            with suppress(PluginError):
                replayed = self._from(index - lead_in, index, pricers)
                since = index - lead_in // 2
                gap = replayed.price[:, since - index - 1 :] - prices(slice(since, index + 1))
                members = (self._spec.scheduler, *(pricer for pricer, _ in replayed.inquiries))
                if (np.abs(gap) <= TOLERANCE_SUM).all() or not (remembers or any(map(keeps_state, members))):
                    return replayed
            lead_in = min(most, max(4 * lead_in, 12))
        return self._from(index - lead_in, index, pricers)

    @cached_property
    def _reach(self) -> int:
        """How many intervals a window looks ahead. The first shows it, since the last are cut short."""
        return int(self._from(0, 0, ()).clearing.window.indices[-1])

    def _panel(self, pricers: Sequence[Pricer]) -> tuple[Panel, dict[str, Pricer]]:
        """Fresh copies of the pricers, and by name those that they use."""

        def find(name: str) -> Pricer:
            return self._registry.get("pricer", name).build({})  # type: ignore[no-any-return]

        names = sorted({name for member in Panel(pricers, find).members for name in member.uses})
        panel = Panel([*pricers, *map(find, names)], find)
        seats = panel.seats[len(pricers) :]
        return panel, {name: panel.members[seat] for name, seat in zip(names, seats, strict=True)}

    def _from(self, first: int, index: int, pricers: Sequence[Pricer]) -> Replayed:
        panel, used = self._panel(pricers)
        clock, inquiries = self._case.clock, []
        reaching: list[Clearing] = []
        # A price that is restated is not final until the end of its period.
        first = min([first, *(period_around(each, clock, first).start for each in panel.members)])
        last = max([index, *(period_around(each, clock, index)[-1] for each in panel.members)])

        def watch(clearing: Clearing, seated: Sequence[Pricer], priced: Sequence[Prices]) -> None:
            if clearing.index <= index <= clearing.window.indices[-1]:
                reaching.append(clearing)
            if clearing.index == index:
                then, then_used = deepcopy((seated[: len(pricers)], used))
                for pricer, prices in zip(then, priced, strict=False):
                    inquiries.append((pricer, Inquiry(clearing, prices, tuple(reaching[:-1]), then_used)))

        days = [self.advance(indices, watch, panel) for indices in self._begin(first, last)]
        price = np.hstack([[each.price for each in day.prices[: len(pricers)]] for day in days])
        price = price[..., : price.shape[-1] + index - last]
        return Replayed(reaching[-1], inquiries, price, days[-1].prices, days[-1].schedule.indices.start)

    def _begin(self, first: int, last: int) -> list[range]:
        """Take up the schedule, and return the intervals to clear, day by day."""
        clock, chain = self._case.clock, [each for each in (self, self._dispatch) if each is not None]
        if any(each.remembers for each in chain):
            first = clock.days[clock.day[first]].start
        for each in chain:
            each.take_up(first)
        days = clock.days[clock.day[first] : clock.day[last] + 1]
        return [range(max(day.start, first), min(day.stop, last + 1)) for day in days]

    @property
    def remembers(self) -> bool:
        return keeps_state(self._spec.scheduler)

    def take_up(self, first: int) -> None:
        if self.remembers:
            self._run = ScheduleRun(self._case, self._spec)
        self._run.start_from(self.saved.state_before(first))

    def advance(self, indices: range, watch: Watcher | None = None, panel: Panel | None = None) -> ClearedDay:
        followed = None if self._dispatch is None else self._dispatch.advance(indices).schedule
        day, planned = int(self._case.clock.day[indices.start]), self._spec.scheduler.follows_day_ahead
        commitment = self._commitment.of_day(day, planned=planned) if self._commitment else None
        return self._run.advance(indices, followed, watch, panel, commitment)
