"""Solves an interval of a finished schedule again, after enough earlier ones for pricers that keep state."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.model import Case
from ramplab.clearing.prices import Prices
from ramplab.clearing.pricing.panel import Panel
from ramplab.clearing.pricing.pricer import TOLERANCE_SUM, Inquiry, Pricer
from ramplab.clearing.sequence.schedule_run import ScheduleRun, ScheduleSpec
from ramplab.clearing.solve.clearing import Clearing
from ramplab.components import Component
from ramplab.errors import PluginError
from ramplab.explaining.states import SavedSchedule
from ramplab.plugins.registry import Registry

MAX_REPLAYED_DAYS = 7
"""How far back a replay goes in search of the result's prices."""


@dataclass(frozen=True)
class Replayed:
    """The last interval of a replay, with an inquiry for each pricer as it then stands."""

    clearing: Clearing
    inquiries: list[tuple[Pricer, Inquiry]]
    price: Floats
    """[pricer, interval]: every price of the replay, after the cap."""


class Replayer:
    """Replays one schedule. It keeps its compiled problems from one interval to the next."""

    def __init__(
        self,
        case: Case,
        spec: ScheduleSpec,
        saved: SavedSchedule,
        registry: Registry,
        dispatch: "Replayer | None",
    ) -> None:
        self.saved = saved
        self._case, self._spec, self._registry, self._dispatch = case, spec, registry, dispatch
        self._run = ScheduleRun(case, spec)

    def replay(self, index: int, pricers: Sequence[Pricer], prices: Callable[[slice], Floats]) -> Replayed:
        """Start ever further back until the replay has the result's `prices`, of [pricer, interval]."""
        remembers = any(map(_keeps_state, self._panel(pricers)[0].members))
        most = min(index, round(MAX_REPLAYED_DAYS * 24 / self._case.clock.interval_hours))
        lead_in = min(index, 2 * self._reach + 2) if remembers else 0
        while lead_in < most:
            # A pricer may count on having seen the earlier intervals, and fail without them.
            with suppress(PluginError):
                replayed = self._from(index - lead_in, index, pricers)
                since = index - lead_in // 2
                gap = replayed.price[:, since - index - 1 :] - prices(slice(since, index + 1))
                members = (self._spec.scheduler, *(pricer for pricer, _ in replayed.inquiries))
                if (np.abs(gap) <= TOLERANCE_SUM).all() or not (remembers or any(map(_keeps_state, members))):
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
        requirements = [name for product in self._spec.products for name in product.requirements]
        reaching: list[Clearing] = []
        priced: list[list[Prices]] = []

        def watch(clearing: Clearing, *_: object) -> None:
            priced.append(panel.price(clearing, requirements)[: len(pricers)])
            if clearing.window.indices[-1] >= index:
                reaching.append(clearing)

        for indices in self._begin(first, index):
            self.advance(indices, watch)
        *earlier, clearing = reaching
        inquiries = [
            (panel.members[seat], Inquiry(clearing, prices, tuple(earlier), used))
            for seat, prices in zip(panel.seats, priced[-1], strict=False)
        ]
        cap = self._case.price_cap
        price = np.array([[each.price for each in row] for row in priced], float).T.clip(-cap, cap)
        return Replayed(clearing, inquiries, price)

    def _begin(self, first: int, index: int) -> list[range]:
        """Take up the schedule, and return the intervals to clear, day by day."""
        clock, chain = self._case.clock, [each for each in (self, self._dispatch) if each is not None]
        if any(_keeps_state(each._spec.scheduler) for each in chain):
            first = clock.days[clock.day[first]].start
        for each in chain:
            if _keeps_state(each._spec.scheduler):
                each._run = ScheduleRun(each._case, each._spec)
            each._run.start_from(each.saved.state_before(first))
        days = clock.days[clock.day[first] : clock.day[index] + 1]
        return [range(max(day.start, first), min(day.stop, index + 1)) for day in days]

    def advance(self, indices: range, watch: Callable[..., None]) -> None:
        followed = None if self._dispatch is None else self._dispatch._run.advance(indices).schedule
        self._run.advance(indices, followed, watch)


def _keeps_state(component: Component) -> bool:
    return bool(component.__private_attributes__) or any(name.startswith("_") for name in vars(component))
