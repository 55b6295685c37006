"""Which units are out of merit at a price, and what holds each of them there."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from ramplab.arrays import TOLERANCE_MW, TOLERANCE_PRICE, Bools, Floats
from ramplab.clearing.model.families.constraints import BREACH, CONSTRAINT
from ramplab.clearing.solve.clearing import Clearing
from ramplab.clearing.solve.from_lp import SolvedClearing
from ramplab.clearing.solve.from_record import GivenClearing
from ramplab.wording import dollars, megawatts, series

_SENTENCES = {
    "off": "by being off",
    "path": "on the path of a start or a stop",
    "run": "by a limit near the start or the end of a run",
    "ramp": "by ramp",
    "minimum": "by a minimum",
    "look-ahead": "by the look-ahead, to be in position for later intervals",
    "reserve": "for reserve",
    "product": "for a further product",
    "constraint": "by a constraint",
    "link": "by the limits or losses between its bus and demand",
    "line": "by a full line",
    "losses": "by losses",
    "energy": "by stored or limited energy",
    "intertie": "by an hourly intertie schedule",
    "given": "by the schedule as it was given",
    "demand": "because the schedule itself values a MW differently",
}


class Hold(NamedTuple):
    unit: int
    above: bool
    """Whether its output is above what the price would call for, rather than below."""
    reason: str
    offer: float
    """The price of the block that is out of merit."""


def capacity_mw(clearing: Clearing) -> tuple[Floats, Floats]:
    """[unit]: the least and the most output, with no regard to ramp, minimums or energy."""
    units, max_mw = clearing.case.units, clearing.case.max_mw.at(range(clearing.index, clearing.index + 1))[0]
    return np.where(units.is_load, -max_mw, -units.charge_mw), np.where(units.is_load, 0.0, max_mw)


def find_holds(clearing: Clearing, price: float) -> list[Hold]:
    """Every unit that runs MW offered above the price, or leaves idle MW offered below it."""
    bottom_mw, top_mw = capacity_mw(clearing)
    holds = []
    for sign, offer, edge_mw in ((1, clearing.next_offer, top_mw), (-1, clearing.last_offer, bottom_mw)):
        out = (sign * (price - offer) > TOLERANCE_PRICE) & (
            sign * (edge_mw - clearing.output_mw) > TOLERANCE_MW
        )
        if out.any():
            tests = _reasons(clearing, sign, offer)
            reason = np.select([test for _, test in tests], [name for name, _ in tests], "demand")
            holds += [
                Hold(int(unit), sign < 0, str(reason[unit]), float(offer[unit])) for unit in out.nonzero()[0]
            ]
    return holds


def _reasons(clearing: Clearing, sign: int, offer: Floats) -> list[tuple[str, Bools]]:
    """What may stop each unit's output from rising (1) or falling (−1). The first that is true stands."""
    window, units, output_mw = clearing.window, clearing.case.units, clearing.output_mw
    everyone = np.ones(len(units), bool)
    if isinstance(clearing, GivenClearing):
        return [("given", everyone)]
    bound_mw, reach_mw = (
        (window.ceiling_mw, window.highest_mw) if sign > 0 else (window.floor_mw, window.lowest_mw)
    )
    room_mw = sign * (bound_mw[0] - output_mw)
    has_energy = units.is_storage | np.isfinite(units.daily_energy_mwh)
    has_minimum = units.is_load if sign > 0 else units.is_generator
    at_bound = room_mw <= TOLERANCE_MW
    ramp_left_mw = sign * (reach_mw[0] - output_mw)

    own = clearing.prices(per_bus=True)
    loss, congestion = (each[units.bus] for each in own.buses) if own.buses else (np.zeros(len(units)),) * 2
    gain = sign * (own.price - offer)
    out_of_merit = gain > TOLERANCE_PRICE
    fits_its_bus = gain + sign * (loss + congestion) <= TOLERANCE_PRICE
    reserve = _holds_reserve(clearing, sign, room_mw)
    awarded = sum(clearing.product_mw.values(), np.zeros(len(units))) >= room_mw - TOLERANCE_MW
    ahead = np.zeros(len(units), bool)
    if len(window) > 1:
        back_mw = (window.ramp_down_mw if sign > 0 else window.ramp_up_mw)[1]
        ahead = sign * (output_mw - clearing.plan_mw[1]) >= back_mw - TOLERANCE_MW
    off = ~everyone if window.committed is None else ~window.committed[0]
    return [
        ("off", off & (output_mw <= TOLERANCE_MW)),
        ("path", off),
        ("run", at_bound & units.is_committed & ~has_energy & (sign > 0)),
        ("intertie", units.zone >= 0),
        ("minimum", at_bound & has_minimum),
        ("energy", at_bound & has_energy),
        ("ramp", ramp_left_mw <= TOLERANCE_MW),
        ("constraint", ~fits_its_bus & _constrained(clearing)),
        ("link", out_of_merit & fits_its_bus & bool(clearing.case.links)),
        ("line", out_of_merit & fits_its_bus & (-sign * congestion > TOLERANCE_PRICE)),
        ("losses", out_of_merit & fits_its_bus),
        ("reserve", reserve),
        ("product", awarded),
        ("look-ahead", ahead),
        ("demand", fits_its_bus),
        ("energy", has_energy),
        ("reserve", _any_reserve(clearing)),
        ("look-ahead", everyone & (len(window) > 1)),
        ("product", everyone & bool(clearing.product_mw)),
    ]


def _constrained(clearing: Clearing) -> Bools:
    """The units in a constraint that has a price."""
    case, held = clearing.case, np.zeros(len(clearing.output_mw), bool)
    if isinstance(clearing, SolvedClearing) and case.constraints and (terms := case.constraint_terms):
        priced = compress(
            clearing.labels.get(BREACH, ()), clearing.shadow_prices(CONSTRAINT)[0] < -TOLERANCE_PRICE
        )
        binds = np.isin(case.constraints.name, list(priced))[terms.constraint]
        held[terms.unit[binds & (terms.unit >= 0)]] = True
    return held


def _holds_reserve(clearing: Clearing, sign: int, room_mw: Floats) -> Bools:
    """The units whose reserve takes up all their room in this direction."""
    reserves, plan_mw = clearing.case.reserves, clearing.reserve_plan_mw
    if reserves is None or plan_mw is None:
        return np.zeros(len(room_mw), bool)
    this_way = np.array(reserves.direction) != ("down" if sign > 0 else "up")
    return np.asarray(plan_mw[0][:, this_way].sum(axis=1) >= room_mw - TOLERANCE_MW)


def _any_reserve(clearing: Clearing) -> Bools:
    """The units that reserve can hold through a shared ramp, a loading point or a regulation range."""
    if (plan_mw := clearing.reserve_plan_mw) is None:
        return np.zeros(len(clearing.output_mw), bool)
    return np.asarray(plan_mw[0].sum(axis=1) > TOLERANCE_MW)


def hold_lines(clearing: Clearing, holds: list[Hold], price: float) -> list[str]:
    """A sentence for each reason, naming first the units that are furthest from the price."""
    units, said = clearing.case.units, []
    holds = sorted(holds, key=lambda hold: -abs(hold.offer - price))
    for reason, cause in _SENTENCES.items():
        for more, verb in ((True, "Held on"), (False, "Held back")):
            named = [
                f"{units.name[hold.unit]} ({'bid ' * units.is_load[hold.unit].item()}{dollars(hold.offer)}, "
                f"at {megawatts(clearing.output_mw[hold.unit] * units.sign[hold.unit])})"
                for hold in holds
                if hold.reason == reason and (hold.above != units.is_load[hold.unit]) == more
            ]
            if named and reason == "demand":
                verb, cause = ("Running at a loss" if more else "Not needed"), _own_price(clearing)
            if named:
                said.append(f"{verb} {cause}: {series(named)}.")
    return said


def start_lines(clearing: Clearing) -> list[str]:
    """Whether units start from their meters, and which of them ramp holds above their maximum."""
    case, units, said = clearing.case, clearing.case.units, []
    if clearing.from_meter and not np.isnan(case.reading_mw(clearing.index)).all():
        said.append("Units ramp from their meters, and not from the last schedule.")
    bottom_mw, top_mw = capacity_mw(clearing)
    over_mw = np.maximum(clearing.output_mw - top_mw, bottom_mw - clearing.output_mw)
    named = [
        f"{units.name[each]} by {megawatts(over_mw[each])}" for each in np.flatnonzero(over_mw > TOLERANCE_MW)
    ]
    if named and not isinstance(clearing, GivenClearing):
        said.append(f"Above their maximum, since they cannot ramp down to it: {series(named)}.")
    return said


def _own_price(clearing: Clearing) -> str:
    return f"at this price, since a MW is worth {dollars(clearing.prices().price)} to the schedule itself"
