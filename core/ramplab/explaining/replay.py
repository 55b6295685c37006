"""Solves an interval of a finished schedule again, after enough earlier ones for pricers that keep state."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.model import Case
from ramplab.clearing.clearing import Clearing
from ramplab.clearing.prices import Prices
from ramplab.clearing.pricing import Panel
from ramplab.clearing.run import ScheduleRun, ScheduleSpec
from ramplab.explaining.inquiry import TOLERANCE_SUM, Inquiry
from ramplab.explaining.states import SavedSchedule
from ramplab.plugins.components import Component, Pricer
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
        replayed, lead_in = self._from(index, index, pricers), 0
        reach = int(replayed.clearing.window.indices[-1]) - index
        if any(_keeps_state(each) for each in self._panel(pricers)[0].members):
            # The last windows of a case are cut short, so the first one shows how far back a window reaches.
            reach = max(reach, self._first_reach())
            lead_in = min(index, 2 * reach + 2)
            replayed = self._from(index - lead_in, index, pricers) if lead_in else replayed
        most = min(index, round(MAX_REPLAYED_DAYS * 24 / self._case.clock.interval_hours))
        while lead_in < most and not self._has_settled(replayed, index, lead_in // 2, prices):
            lead_in = min(most, max(4 * lead_in, 12))
            replayed = self._from(index - lead_in, index, pricers)
        return replayed

    @staticmethod
    def _has_settled(replayed: Replayed, index: int, before: int, prices: Callable[[slice], Floats]) -> bool:
        gap = replayed.price[:, -1 - before :] - prices(slice(index - before, index + 1))
        return bool((np.abs(gap) <= TOLERANCE_SUM).all())

    def _first_reach(self) -> int:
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
    return bool(component.__private_attributes__)
