"""What the network does to an interval."""

from ramplab.arrays import TOLERANCE_MW, TOLERANCE_PRICE
from ramplab.cases.model import Network
from ramplab.clearing.power_flow import Grid, Limit
from ramplab.clearing.prices import Prices
from ramplab.clearing.solve.clearing import Clearing
from ramplab.wording import dollars, megawatts, series


def limit_name(network: Network, limit: Limit) -> str:
    after = "" if limit.outage < 0 else f" if {network.branch[limit.outage]} were lost"
    return f"line {network.branch[limit.branch]}{after}"


def network_lines(clearing: Clearing, prices: Prices) -> list[str]:
    """Which lines are full, and how far bus prices spread."""
    network, cap = clearing.case.network, clearing.case.price_cap
    if network is None:
        return []
    said, places = [], [f"at bus {bus}" for bus in network.bus]
    if clearing.window.bus_demand_mw is None:
        if prices.buses is None:
            return ["This schedule is on one node, so no line reaches the price."]
    elif clearing.flow_mw is None:
        said.append("This schedule sees only the limits between areas, and no line within one.")
        places = [f"in area {area}" if area else "at the buses that have no area" for area in network.area]
    elif full := sorted(Grid(network).reached(clearing.flow_mw[:1], ())):
        over = clearing.overload_mw > TOLERANCE_MW
        by = f", and overloaded by {megawatts(clearing.overload_mw)} in all" if over else ""
        said.append(f"At the limit{by}: {series([limit_name(network, limit) for limit in full])}.")
    if prices.buses is not None:
        price = (prices.price + prices.buses.loss + prices.buses.congestion).clip(-cap, cap)
        if price.max() - price.min() > TOLERANCE_PRICE:
            low, high = (f"{dollars(price[at])} {places[at]}" for at in (price.argmin(), price.argmax()))
            said.append(
                f"The price is the demand-weighted mean of bus prices, which run from {low} to {high}."
            )
    return said
