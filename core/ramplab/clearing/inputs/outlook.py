"""What a window can see of the case: offers, capacity, demand and requirements at its steps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ramplab.arrays import Floats, Ints
from ramplab.cases.model import Case
from ramplab.cases.offers import Blocks
from ramplab.clearing.inputs.forecast import Forecaster
from ramplab.clearing.power_flow import demand_shares

_CHUNK = 300


@dataclass(slots=True, eq=False)
class View:
    """Arrays of [step] or [step, column]. Capacity is as output, so a load's is negative."""

    indices: Ints
    blocks: Blocks
    demand_mw: Floats
    bottom_mw: Floats
    top_mw: Floats
    min_mw: Floats
    """As typed."""
    requirement_mw: Floats | None
    bus_demand_mw: Floats | None


class Outlook:
    """Serves views from a dense stretch of the case, so that a window costs a few slices."""

    def __init__(self, case: Case, forecaster: Forecaster, *, network: bool, reserve: bool) -> None:
        self._case, self._forecaster = case, forecaster
        self._network = case.network if network else None
        self._reserves = case.reserves if reserve else None
        self._held = range(0)
        self._steady: dict[int, Blocks] = {}
        self._steady_version = -1

    def at(self, indices: Ints, issued: int | None = None) -> View:
        """Rising intervals, as seen from the binding interval `issued`, by default the first of them."""
        first, last = indices.item(0), indices.item(-1)
        if first < self._held.start or last >= self._held.stop:
            self._hold(range(first, min(last + _CHUNK, self._case.clock.count)))
        start = self._held.start
        rows = slice(first - start, last + 1 - start) if last - first + 1 == len(indices) else indices - start
        view = View(
            indices,
            self._blocks_at(rows, len(indices), self._version[first - start], self._version[last - start]),
            self._demand_mw[rows],
            self._bottom_mw[rows],
            self._top_mw[rows],
            self._min_mw[rows],
            None if self._requirement_mw is None else self._requirement_mw[rows],
            None if self._network is None else self._network.demand_mw[indices],
        )
        issued = first if issued is None else issued
        return view if last <= issued else self._expected(view, rows, issued)

    def averaged(self, spans: Sequence[range], issued: int, *, firm: bool = False) -> View:
        """A step for each span, with its mean forecast and the offers of its first interval.

        With `firm`, an intertie unit has the least capacity that it has in the span.
        """
        indices = np.arange(spans[0].start, spans[-1].stop)
        view = self.at(indices, issued)
        firsts = np.array([span.start for span in spans]) - indices[0]

        def mean(values: Floats) -> Floats:
            return (np.add.reduceat(values, firsts).T / [len(span) for span in spans]).T

        blocks, abroad = view.blocks[firsts], firm & (self._case.units.zone >= 0)
        bottom_mw = np.where(abroad, np.maximum.reduceat(view.bottom_mw, firsts), mean(view.bottom_mw))
        top_mw = np.where(abroad, np.minimum.reduceat(view.top_mw, firsts), mean(view.top_mw))
        return View(
            indices[firsts],
            blocks,
            mean(view.demand_mw),
            *offered(blocks, bottom_mw, top_mw),
            mean(view.min_mw),
            None if view.requirement_mw is None else mean(view.requirement_mw),
            None if view.bus_demand_mw is None else mean(view.bus_demand_mw),
        )

    def _hold(self, indices: range) -> None:
        case, self._held = self._case, indices
        self._blocks = blocks = case.offers.at(indices)
        self._max_mw, self._min_mw = case.max_mw.at(indices), np.ascontiguousarray(case.min_mw.at(indices))
        self._bottom_mw, self._top_mw = map(np.ascontiguousarray, self._as_output(self._max_mw))
        self._demand_mw = case.demand_mw[indices.start : indices.stop]
        self._requirement_mw = None if self._reserves is None else self._reserves.requirement_mw.at(indices)
        curves = (blocks.price, blocks.from_mw, blocks.to_mw)
        changes = np.any([(each[1:] != each[:-1]).any(axis=1) for each in curves], axis=0)
        self._version: list[int] = [0, *changes.cumsum().tolist()]
        self._steady_version = -1
        for each in (*curves, self._min_mw, self._bottom_mw, self._top_mw, self._demand_mw):
            each.flags.writeable = False

    def _blocks_at(self, rows: slice | Ints, steps: int, version: int, last_version: int) -> Blocks:
        """The same object while offers stay as they are, so that what is worked out from it can be kept."""
        if version != last_version:
            return self._blocks[rows]
        if version != self._steady_version:
            self._steady, self._steady_version = {}, version
        if steps not in self._steady:
            # Real copies: arithmetic on a row that is only broadcast is slower.
            self._steady[steps] = self._blocks[np.arange(len(self._held))[rows]]
            for each in (self._steady[steps].price, self._steady[steps].from_mw, self._steady[steps].to_mw):
                each.flags.writeable = False
        return self._steady[steps]

    def _as_output(self, max_mw: Floats) -> tuple[Floats, Floats]:
        units = self._case.units
        charge_mw = units.charge_mw * np.ones_like(max_mw)
        return np.where(units.is_load, 0.0 - max_mw, 0.0 - charge_mw), np.where(units.is_load, 0.0, max_mw)

    def _expected(self, view: View, rows: slice | Ints, issued: int) -> View:
        """The view with forecasts in place of what is not yet known."""
        view.demand_mw = self._forecaster.demand_mw(issued, view.indices)
        actual_mw = self._max_mw[rows]
        max_mw = self._forecaster.max_mw(issued, view.indices, actual_mw)
        if max_mw is not actual_mw:
            max_mw = np.maximum(max_mw, 0.0)
            # A must-take unit's minimum is its output, which is no better known than its maximum.
            view.min_mw = np.where((view.min_mw > 0) & (view.min_mw >= actual_mw), max_mw, view.min_mw)
            view.bottom_mw, view.top_mw = offered(view.blocks, *self._as_output(max_mw))
        if self._network is not None and view.bus_demand_mw is not None:
            later = view.indices > issued
            bus_mw = self._forecaster.bus_pattern_mw(self._network, issued, view.indices[later])
            gap_mw = view.demand_mw[later] - bus_mw.sum(axis=1)
            if (np.abs(gap_mw) > 1e-9).any():
                bus_mw = bus_mw + gap_mw[:, None] * np.array([demand_shares(each) for each in bus_mw])
            view.bus_demand_mw[later] = bus_mw
        return view


def offered(blocks: Blocks, bottom_mw: Floats, top_mw: Floats) -> tuple[Floats, Floats]:
    """Capacity, cut to what is offered."""
    least_mw = np.minimum.reduceat(blocks.from_mw, blocks.first, axis=1)
    return np.maximum(bottom_mw, least_mw), np.minimum(
        top_mw, np.maximum.reduceat(blocks.to_mw, blocks.first, axis=1)
    )


def penalty(case: Case, view: View) -> Floats:
    """[step]: the cost of a MW of shortage or surplus."""
    if case.penalty == "flat":
        return np.full(len(view.indices), case.price_cap)
    offered_mw, blocks = view.top_mw.sum(axis=1), view.blocks
    share = np.divide(view.demand_mw, offered_mw, out=np.full(len(offered_mw), np.nan), where=offered_mw > 0)
    bids = case.units.is_load[blocks.unit] & (
        blocks.to_mw > np.maximum(blocks.from_mw, view.bottom_mw[:, blocks.unit])
    )
    highest_bid = np.where(bids, blocks.price, -np.inf).max(axis=1)
    return np.asarray(np.maximum(np.nan_to_num(1000 * share**2, nan=case.price_cap), highest_bid - 1))
