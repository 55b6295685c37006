"""Fast-start pricing: a quick unit's start and no-load costs can set the real-time price."""

import warnings
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from ramplab import (
    TOLERANCE_MW,
    TOLERANCE_PRICE,
    Blocks,
    Bools,
    Clearing,
    Explanation,
    Floats,
    Inquiry,
    Method,
    Part,
    Pricer,
    Prices,
    RamplabWarning,
    Use,
    hookimpl,
)

FAST_START = Method(
    name="fast-start",
    title="Fast-start pricing",
    question="Should the price pay for starting a unit?",
    pricer="fast-start",
    settlements=[Use("make-whole", period="day")],
    description="""\
Prices the dispatch as if each quick unit that is running could run in part, so that its start and no-load
costs can set the price. All energy is settled in real time, and a unit that loses over the day is made whole.

**Example.** A runs up to 100 MW at $20. B runs 40 to 50 MW at $50, with a start cost of $500, a no-load cost
of $100 an hour and a minimum run of an hour. For 120 MW of demand, B runs 40 MW and A runs 80, so the
marginal price is $20. In the pricing run B gives the last 20 MW, at $50 + ($100 + $500) ÷ 50 = $62. After its
first hour the price is $52.

**Source.** The form that several US markets are understood to share. It was not checked against a tariff, and
it is no one operator's rule.

**Limits.** Units that are off never set the price. A unit that is backed down to make room, as A is, has a
lost opportunity that is not paid. In a case without commitment data it is the marginal price.
""",
)


class Relaxed(NamedTuple):
    """The units that may run in part, and what that costs, as arrays of [step, unit]."""

    where: Bools
    no_load_per_h: Floats
    start_per_h: Floats
    over_mw: Floats
    """The output over which both costs are spread."""


class FastStart(Pricer):
    r"""The marginal price of a pricing run, in which each eligible unit that is running can run in part.

    $$u \cdot \min \le q \le u \cdot \max \qquad \text{cost} = \text{offers} + u\,(N + S / H)
    \qquad 0 \le u \le 1$$

    `N` is the no-load cost and `S` the cost of this run's start. `S / H` applies for the run's first `H`
    hours. The unit can fall to zero at once, and can regain its minimum at once later in the window. Each bus
    has its own price.

    **Source.** The form that several US markets are understood to share, not checked against a tariff.

    **Limits.** A unit with `must_run`, or on a start or stop path, is not relaxed. A relaxed unit's reserve
    bears none of these costs. A negative no-load cost never takes a unit below its first offer.
    """

    name = "fast-start"

    max_notice_minutes: float | None = Field(60.0, ge=0)
    """The longest `notice_minutes` of an eligible unit. None admits any, and units that give none."""
    max_run_hours: float = Field(1.0, ge=0)
    """The longest `min_up_hours` of an eligible unit."""
    start_hours: float | None = Field(None, gt=0)
    """`H`. By default the unit's minimum run, or an hour if it has none. It is at least an interval."""
    blocks: Literal["scaled", "unscaled"] = "scaled"
    """`scaled`: every block shrinks with `u`, so the unit offers its least average cost up to the MW where
    that is reached. `unscaled`: the costs, divided by its maximum, are added to every block."""

    def price(self, clearing: Clearing) -> Prices:
        if clearing.index == 0 and not self._eligible(clearing).any():
            why = (
                "no unit is within fast-start.max_notice_minutes and fast-start.max_run_hours"
                if "commitment" in clearing.case.features
                else "the case has no commitment data"
            )
            warnings.warn(f"The fast-start price is the marginal price: {why}.", RamplabWarning, stacklevel=1)
        return self._run(clearing)[0].prices(per_bus=True)

    def explain(self, inquiry: Inquiry) -> Explanation:
        run, relaxed = self._run(inquiry.clearing)
        told, units = inquiry.marginal(run), run.case.units
        if relaxed is None:
            return told.saying("No fast-start unit is running, so no start or no-load cost is in this price.")
        offers, parts, lines = inquiry.clearing.window.blocks, [], []
        for move in run.margin():
            if move.variable != "block" or not relaxed.where[at := (move.step, offers.unit[move.column])]:
                continue
            offer = run.window.blocks.price[move.step, move.column]
            if abs(offer - offers.price[move.step, move.column]) <= TOLERANCE_PRICE:
                continue
            name, over_mw = units.name[at[1]], relaxed.over_mw[at]
            per_h = {"no-load cost": relaxed.no_load_per_h[at], "start cost": relaxed.start_per_h[at]}
            shares = {what: cost / over_mw for what, cost in per_h.items() if cost}
            when = f"Interval {run.window.indices[move.step] + 1}"
            weight = move.mw * run.window.minutes[move.step] / run.window.minutes[0]
            for what, share in {"offers": offer - sum(shares.values()), **shares}.items():
                parts.append(Part(f"{when}: {name}'s {what}", float(weight * share)))
            lines += [
                f"{name}'s {what} is in this price: {inquiry.dollars(per_h[what])} an hour, "
                f"spread over {inquiry.mw(over_mw)}."
                for what in shares
            ]
        opening = (
            "The price is from a pricing run, in which fast-start units that are running can run in part."
        )
        if not lines:
            return told.after(opening).saying("No start or no-load cost is in this price.")
        if abs(rest := told.price - sum(part.price for part in parts)) > TOLERANCE_PRICE:
            parts.append(Part("The other moves that a MW of demand causes", rest))
        own = f"Without it the price would be {inquiry.dollars(inquiry.clearing.prices().price)}."
        return Explanation(parts, [opening, own, *dict.fromkeys(lines)])

    def _eligible(self, clearing: Clearing) -> Bools:
        units = clearing.case.units
        quick = units.notice_minutes <= (
            np.inf if self.max_notice_minutes is None else self.max_notice_minutes
        )
        return units.is_committed & ~units.must_run & quick & (units.min_up_hours <= self.max_run_hours)

    def _run(self, clearing: Clearing) -> tuple[Clearing, Relaxed | None]:
        """The pricing run, which is the clearing itself if no unit is relaxed."""
        window, units = clearing.window, clearing.case.units
        if window.committed is None or window.run_hours is None or window.run_start_cost is None:
            return clearing, None
        max_mw = np.minimum(clearing.case.max_mw.at(window.indices), _offered_mw(window.blocks))
        if not (where := window.committed & self._eligible(clearing) & (max_mw > TOLERANCE_MW)).any():
            return clearing, None
        hours = self.start_hours or np.where(units.min_up_hours > 0, units.min_up_hours, 1.0)
        hours = np.maximum(hours, clearing.case.clock.interval_hours)
        start_per_h = np.where(window.run_hours < hours - 1e-9, window.run_start_cost / hours, 0.0)
        no_load_per_h = np.broadcast_to(units.no_load_cost, where.shape)
        min_mw = np.minimum(clearing.case.min_mw.at(window.indices), max_mw)
        relax = _envelope if self.blocks == "scaled" else _with_adder
        blocks, over_mw = relax(window.blocks, where, no_load_per_h + start_per_h, min_mw, max_mw)
        regained_mw = np.vstack([np.zeros(len(units)), (min_mw * where)[:-1]])
        relaxed = replace(
            window,
            blocks=blocks,
            floor_mw=np.where(where, 0.0, window.floor_mw),
            ramp_down_mw=np.where(where, np.inf, window.ramp_down_mw),
            ramp_up_mw=window.ramp_up_mw + regained_mw,
        )
        return clearing.solve(relaxed, break_ties=False), Relaxed(where, no_load_per_h, start_per_h, over_mw)


def _offered_mw(blocks: Blocks) -> Floats:
    return np.maximum.reduceat(blocks.to_mw, blocks.first, axis=1)


def _with_adder(
    blocks: Blocks, where: Bools, fixed_per_h: Floats, min_mw: Floats, max_mw: Floats
) -> tuple[Blocks, Floats]:
    adder = np.divide(fixed_per_h, max_mw, out=np.zeros(where.shape), where=where & (fixed_per_h > 0))
    return replace(blocks, price=blocks.price + adder[:, blocks.unit]), max_mw


def _envelope(
    blocks: Blocks, where: Bools, fixed_per_h: Floats, min_mw: Floats, max_mw: Floats
) -> tuple[Blocks, Floats]:
    """The curves made flat at the least average cost, up to the MW where it is reached; and those MW.

    Along a block the average only rises or only falls, so the least is at a limit or at a block's end.
    """
    least, at_mw = np.full(where.shape, np.inf), max_mw
    last = np.append(blocks.first[1:], len(blocks.unit)) - 1
    ends_mw = [
        blocks.to_mw[:, np.minimum(blocks.first + k, last)] for k in range(max(last - blocks.first) + 1)
    ]
    for mw in (min_mw, *(each.clip(min_mw, max_mw) for each in ends_mw)):
        cost_per_h = blocks.cost_per_h(mw) + fixed_per_h
        average = np.divide(cost_per_h, mw, out=least.copy(), where=where & (mw > TOLERANCE_MW))
        least, at_mw = np.minimum(average, least), np.where(average < least, mw, at_mw)
    # The first block takes all the flat MW, and the others begin no lower.
    flat_mw = np.where(where, at_mw, -np.inf)[:, blocks.unit]
    from_mw = np.maximum(blocks.from_mw, flat_mw)
    from_mw[:, blocks.first] = blocks.from_mw[:, blocks.first]
    price = np.maximum(blocks.price, np.where(where, least, -np.inf)[:, blocks.unit])
    return replace(blocks, price=price, from_mw=from_mw, to_mw=np.maximum(blocks.to_mw, flat_mw)), at_mw


@hookimpl
def ramplab_pricers() -> list[type[Pricer]]:
    return [FastStart]


@hookimpl
def ramplab_methods() -> list[Method]:
    return [FAST_START]
