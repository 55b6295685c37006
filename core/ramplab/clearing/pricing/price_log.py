"""Prices some intervals of one day, and has each period restated as soon as it is complete."""

from collections.abc import Callable, Sequence

import numpy as np

from ramplab.arrays import Floats
from ramplab.blame import blame, fault
from ramplab.cases.model import Case
from ramplab.clearing.prices import Prices, flaw
from ramplab.clearing.pricing.panel import Panel, completed
from ramplab.clearing.pricing.periods import Period
from ramplab.clearing.pricing.pricer import Pricer, periods_of
from ramplab.clearing.pricing.series import price_series
from ramplab.clearing.schedule import PriceSeries


class PriceLog:
    """`icp` gives the intertie congestion prices of some intervals, as [interval, zone]."""

    def __init__(
        self,
        case: Case,
        panel: Panel,
        indices: range,
        requirements: Sequence[str],
        icp: Callable[[range], Floats],
    ) -> None:
        self._case, self._panel, self._indices = case, panel, indices
        self._requirements, self._icp = requirements, icp
        self._prices: list[list[Prices]] = [[] for _ in panel.members]
        self._output_mw: list[Floats] = []
        self._ending: dict[int, list[tuple[int, range]]] = {}
        for seat, pricer in enumerate(panel.members):
            for span in periods_of(pricer, case.clock, indices.start):
                self._ending.setdefault(span[-1], []).append((seat, span))

    def add(self, priced: Sequence[Prices], output_mw: Floats) -> None:
        """Take the next interval's prices, for every member of the panel."""
        first = self._indices.start
        index = first + len(self._output_mw)
        self._output_mw.append(output_mw)
        for kept, prices in zip(self._prices, priced, strict=True):
            kept.append(prices)
        for seat, whole in self._ending.get(index, ()):
            span = range(max(whole.start, first), whole.stop)
            own = tuple(self._prices[seat][span.start - first :])
            held_mw = np.array(self._output_mw[span.start - first :])
            period = Period(self._case, span, own, self._series(own, span), held_mw)
            self._prices[seat][span.start - first :] = self._restated(self._panel.members[seat], period)

    def finish(self) -> tuple[PriceSeries, ...]:
        return tuple(self._series(self._prices[seat], self._indices) for seat in self._panel.seats)

    def _series(self, prices: Sequence[Prices], indices: range) -> PriceSeries:
        return price_series(self._case, prices, self._icp(indices), self._requirements)

    def _restated(self, pricer: Pricer, period: Period) -> list[Prices]:
        last, count = period.indices[-1], len(period.indices)
        with blame(pricer, last):
            returned = pricer.restate(period)
            given = list(returned) if np.iterable(returned) else [returned] * count
            restated = [completed(new, own) for new, own in zip(given, period.prices, strict=False)]
            flaws = [flaw(each, self._case, self._requirements) for each in restated]
        if len(given) != count:
            flaws.insert(0, f"{len(given)} prices for a period of {count} intervals")
        if any(flaws):
            raise fault(pricer, last, f"its `restate` returned {next(filter(None, flaws))}.")
        return restated
