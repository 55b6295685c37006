"""What the network and the case's constraints do to an interval."""

import numpy as np

from ramplab.arrays import TOLERANCE_MW, TOLERANCE_PRICE
from ramplab.cases.model import Network
from ramplab.clearing.model.families.constraints import BREACH, CONSTRAINT
from ramplab.clearing.power_flow import Grid, Limit
from ramplab.clearing.prices import Prices
from ramplab.clearing.solve.clearing import Clearing
from ramplab.clearing.solve.from_lp import SolvedClearing
from ramplab.wording import dollars, megawatts, series


def limit_name(network: Network, limit: Limit) -> str:
    after = "" if limit.outage < 0 else f" if {network.branch[limit.outage]} were lost"
    return f"line {network.branch[limit.branch]}{after}"


def network_lines(clearing: Clearing, prices: Prices) -> list[str]:
    """Which lines are full, and how far bus prices spread."""
    if (network := clearing.case.network) is None:
        return []
    said, places = [], [f"at bus {bus}" for bus in network.bus]
    if clearing.window.bus_demand_mw is None:
        if prices.buses is None:
            return [
                "This schedule is on one node, so no line "
                + "or link " * bool(clearing.case.links)
                + "reaches the price."
            ]
    elif clearing.on_areas:
        said.append("This schedule sees only the limits between areas, and no line within one.")
        places = [f"in area {area}" if area else "at the buses that have no area" for area in network.area]
    elif clearing.flow_mw is not None and (full := sorted(Grid(network).reached(clearing.flow_mw[:1], ()))):
        over = clearing.overload_mw > TOLERANCE_MW
        by = f", and overloaded by {megawatts(clearing.overload_mw)} in all" if over else ""
        said.append(f"At the limit{by}: {series([limit_name(network, limit) for limit in full])}.")
    said += _link_lines(clearing)
    if prices.buses is not None:
        price = clearing.case.clipped(prices.price + prices.buses.loss + prices.buses.congestion)
        if price.max() - price.min() > TOLERANCE_PRICE:
            low, high = (f"{dollars(price[at])} {places[at]}" for at in (price.argmin(), price.argmax()))
            said.append(
                f"The price is the demand-weighted mean of bus prices, which run from {low} to {high}."
            )
    return said


def _link_lines(clearing: Clearing) -> list[str]:
    links, flow_mw = clearing.case.links, clearing.report("link_mw")
    if links is None or flow_mw is None:
        return []
    (min_mw,), (max_mw,) = links.limits_mw(clearing.window.indices[:1])
    is_full = np.minimum(flow_mw[0] - min_mw, max_mw - flow_mw[0]) <= TOLERANCE_MW
    full = [f"{links.name[each]} ({megawatts(flow_mw[0, each])})" for each in np.flatnonzero(is_full)]
    said = [f"Links at a limit: {series(full)}."] if full else []
    if abs(clearing.link_loss_mw) > TOLERANCE_MW:
        said.append(f"Links lose {megawatts(clearing.link_loss_mw)} in all.")
    return said


def constraint_lines(clearing: Clearing) -> list[str]:
    """Which of the case's constraints have a price, dearest first, and which are broken."""
    if not isinstance(clearing, SolvedClearing) or not (names := clearing.labels.get(BREACH)):
        return []
    worth, breach_mw = -clearing.shadow_prices(CONSTRAINT)[0], clearing.value(BREACH)[0]
    binding = [
        f"{names[each]} ({dollars(worth[each])} a MW"
        + (f", broken by {megawatts(breach_mw[each])})" if breach_mw[each] > TOLERANCE_MW else ")")
        for each in np.argsort(-worth, kind="stable")
        if worth[each] > TOLERANCE_PRICE
    ]
    return [f"Constraints that bind: {series(binding)}."] if binding else []
