"""Adds to a pricer's account what is true of any price: the cap, the step, and who is held."""

from dataclasses import replace

import numpy as np

from ramplab.arrays import TOLERANCE_MW, TOLERANCE_PRICE, Floats
from ramplab.clearing.model.families.reserve import unbought_mw
from ramplab.clearing.pricing.explanation import Explanation
from ramplab.clearing.pricing.network_lines import constraint_lines, network_lines
from ramplab.clearing.pricing.pricer import TOLERANCE_SUM, Inquiry, Pricer, account, period_around
from ramplab.clearing.schedule import PriceSeries
from ramplab.clearing.solve.clearing import Clearing
from ramplab.clearing.solve.from_record import GivenClearing
from ramplab.explaining.holds import find_holds, hold_lines, start_lines
from ramplab.explaining.stack import supply_stack
from ramplab.wording import amount, dollars, megawatts, series

_TOLERANCE_SCHEDULE_MW = 1e-3


def full_account(pricer: Pricer, inquiry: Inquiry) -> Explanation:
    clearing, prices, case = inquiry.clearing, inquiry.prices, inquiry.clearing.case
    price, low, high = (
        min(max(prices.price if each is None else each, case.lowest_price), case.price_cap) + 0.0
        for each in (prices.price, prices.low, prices.high)
    )
    told = account(pricer, inquiry)
    if price != prices.price:
        edge = "floor" if price == case.price_floor else "cap"
        told = told.plus(
            f"The price {edge} of {dollars(price if edge == 'floor' else case.price_cap)}",
            price - prices.price,
        )
        told = told.saying(
            f"That comes to {dollars(prices.price)}, and the {edge} holds it at {dollars(price)}."
        )
    told = told.saying(*_step(price, low, high))
    if prices.unit_price is not None:
        # Units are paid prices of their own, so what holds them is told against the schedule's.
        price = price if isinstance(clearing, GivenClearing) else clearing.prices().price
    holds = find_holds(clearing, price)
    stack, demand_mw = supply_stack(clearing, holds, price)
    told = told.saying(
        *_violations(clearing),
        *_lacking_reserve(clearing),
        *_true_costs(clearing, price),
        *_ramp_rates(clearing.window.ramp_multiplier),
        *hold_lines(clearing, holds, price),
        *start_lines(clearing),
        *constraint_lines(clearing),
        *network_lines(clearing, prices),
    )
    return replace(
        told,
        parts=tuple(told.parts),
        interval=clearing.index + 1,
        low=low,
        high=high,
        stack=stack,
        demand_mw=demand_mw,
    )


def restated(
    told: Explanation, pricer: Pricer, inquiry: Inquiry, final: PriceSeries, since: int
) -> Explanation:
    """The account, carried on to the final price of a pricer that restates. `final` begins at `since`."""
    index, own = inquiry.clearing.index, told.price
    span = period_around(pricer, inquiry.clearing.case.clock, index)
    price, low, high = (float(each[index - since]) for each in (final.price, final.low, final.high))
    when = f"intervals {span.start + 1} to {span.stop}" if len(span) > 1 else f"interval {span.stop}"
    if abs(price - own) > TOLERANCE_PRICE:
        told = told.plus(f"Restated over {when}", price - own).after(
            f"By itself the interval is priced at {dollars(own)}, as below. "
            f"Restated over {when}, its price is {dollars(price)}."
        )
    elif len(span) > 1:
        told = told.saying(f"Restating {when} leaves this price as it is.")
    return replace(told, low=low, high=high)


def checked(told: Explanation, clearing: Clearing, price: float, output_mw: Floats) -> Explanation:
    """The explanation, opening with a warning if it is not of the result's own price and schedule."""
    gap_mw = float(np.abs(clearing.output_mw - output_mw).max())
    if abs(told.price - price) > TOLERANCE_SUM:
        close = dollars(price) == dollars(told.price)
        ours, theirs = (dollars(each, 4 if close else None) for each in (told.price, price))
        what = f"The result's price is {theirs}, but solving again gives {ours}, which is explained here."
    elif gap_mw > _TOLERANCE_SCHEDULE_MW:
        what = f"Solving again gives the same price, but a schedule that differs by {megawatts(gap_mw)}."
    else:
        return told
    why = "The code or the case may have changed, or a plugin may remember more than was replayed."
    return replace(told, agrees=False, lines=(f"{what} {why}", *told.lines))


def _step(price: float, low: float, high: float) -> list[str]:
    if high - low <= TOLERANCE_PRICE:
        return []
    end = (
        "low"
        if abs(price - low) <= TOLERANCE_PRICE
        else "high"
        if abs(price - high) <= TOLERANCE_PRICE
        else ""
    )
    taken = f" The price is the {end} end." if end else ""
    return [
        f"Demand is exactly on a step: {dollars(low)} for the last MW, {dollars(high)} for the next.{taken}"
    ]


def _violations(clearing: Clearing) -> list[str]:
    sizes = (("is short of demand", clearing.shortage_mw), ("exceeds demand", clearing.surplus_mw))
    return [
        f"The schedule {what} by {megawatts(mw[0].sum())}."
        for what, mw in sizes
        if mw[0].sum() > TOLERANCE_MW
    ]


def _lacking_reserve(clearing: Clearing) -> list[str]:
    reserves, required_mw, held_mw = (
        clearing.case.reserves,
        clearing.window.requirement_mw,
        clearing.reserve_plan_mw,
    )
    if reserves is None or required_mw is None or held_mw is None:
        return []
    lacking_mw = required_mw[0] - reserves.curve_mw - held_mw[0].sum(axis=0) @ reserves.serves
    named = [
        f"{name} by {megawatts(mw)}"
        for name, mw in zip(reserves.name, lacking_mw, strict=True)
        if mw > TOLERANCE_MW
    ]
    said = [f"The schedule is short of reserve: {series(named)}."] if named else []
    if curves := reserves.curves:
        left_mw = unbought_mw(reserves, required_mw[0], held_mw[0].sum(axis=0))
        for each in np.unique(curves.reserve[left_mw > TOLERANCE_MW]):
            own, whole_mw = curves.reserve == each, reserves.curve_mw[each]
            said.append(
                f"The schedule buys {megawatts(whole_mw - left_mw[own].sum())} of the {megawatts(whole_mw)} "
                f"on the curve of {reserves.name[each]} reserve, where the next MW is worth "
                f"{dollars(curves.price[own & (left_mw > TOLERANCE_MW)][0])}."
            )
    return said


def _true_costs(clearing: Clearing, price: float) -> list[str]:
    """The units whose last MW is not offered at its cost, those nearest the price first."""
    case, offer, output_mw = clearing.case, clearing.last_offer, clearing.output_mw
    if case.offers.are_true:
        return []
    blocks = case.offers.at_true_cost(range(clearing.index, clearing.index + 1))
    last = (blocks.from_mw[0] < output_mw[blocks.unit] - TOLERANCE_MW) & (blocks.to_mw > blocks.from_mw)[0]
    cost = dict(zip(blocks.unit[last].tolist(), blocks.price[0, last].tolist(), strict=True))
    named = [
        f"{case.units.name[unit]} ({dollars(offer[unit])} against {dollars(cost[unit])})"
        for unit in sorted(cost, key=lambda unit: abs(offer[unit] - price))
        if abs(output_mw[unit]) > TOLERANCE_MW and abs(offer[unit] - cost[unit]) > TOLERANCE_PRICE
    ]
    return [f"The market clears on offers, which differ from true cost for {series(named)}."] if named else []


def _ramp_rates(multiplier: float) -> list[str]:
    if multiplier == 1:
        return []
    if np.isinf(multiplier):
        return ["This schedule has no ramp limits."]
    return [f"This schedule lets units ramp at {amount(multiplier)} times their real rates."]
