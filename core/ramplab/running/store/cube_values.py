"""Turns a method's solved day into the cube's variables."""

import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.model import Case, Network
from ramplab.clearing.schedule import PriceSeries, Schedule
from ramplab.running.store.cube_layout import Layout


def tabulate(
    case: Case, layout: Layout, market: Schedule, dispatch: Schedule, prices: PriceSeries
) -> dict[str, Floats]:
    """Every variable but those of money. Each array broadcasts to its variable's shape for the day."""
    day, sign = slice(dispatch.indices.start, dispatch.indices.stop), case.units.sign
    found = {
        "price": prices.price,
        "price_low": prices.low,
        "price_high": prices.high,
        "unit_price": prices.unit,
        "demand_mw": case.demand_mw[day],
        # Adding zero spares an idle load from showing −0.
        "market_mw": market.output_mw * sign + 0.0,
        "dispatch_mw": dispatch.output_mw * sign + 0.0,
        "market_cost": market.cost,
        "dispatch_cost": dispatch.cost,
        "shortage_mw": dispatch.shortage_mw.sum(axis=1),
        "surplus_mw": dispatch.surplus_mw.sum(axis=1),
        "market_shortage_mw": market.shortage_mw.sum(axis=1),
        "market_surplus_mw": market.surplus_mw.sum(axis=1),
        "yielded_mw": dispatch.yielded_mw,
        "market_yielded_mw": market.yielded_mw.sum(axis=1),
        "loss_mw": dispatch.loss_mw,
        "icp": prices.icp,
        "stored_mwh": dispatch.stored_mwh,
        "cycled_mw": dispatch.cycled_mw,
    }
    if case.meter_mw is not None:
        found["meter_mw"] = np.where(np.isnan(case.meter_mw[day]), found["dispatch_mw"], case.meter_mw[day])
    if case.reserves is not None:
        found |= {
            "reserve_price": prices.reserve,
            "reserve_price_low": prices.reserve_low,
            "reserve_price_high": prices.reserve_high,
            "reserve_mw": dispatch.reserve_mw,
            "market_reserve_mw": market.reserve_mw,
            "reserve_requirement_mw": case.reserves.requirement_mw.at(dispatch.indices),
            "reserve_deficit_mw": dispatch.reserve_deficit_mw,
            "market_reserve_deficit_mw": market.reserve_deficit_mw,
        }
    if case.network is not None:
        found |= _network(case.network, layout, dispatch, prices)
    if "product" in layout.coordinates:
        names, no_price, no_award = layout.labels("product"), 0 * prices.price, np.zeros_like(prices.unit)
        found["product_price"] = np.stack([prices.product.get(name, no_price) for name in names], axis=-1)
        found["product_mw"] = np.stack([dispatch.product_mw.get(name, no_award) for name in names], axis=-1)
    return found


def _network(network: Network, layout: Layout, dispatch: Schedule, prices: PriceSeries) -> dict[str, Floats]:
    found = {
        "bus_price": prices.node,
        "bus_price_energy": prices.energy,
        "bus_price_loss": prices.loss,
        "bus_price_congestion": prices.congestion,
        # A dispatch that was not solved on the network has no flows, and zero would be a wrong answer.
        "flow_mw": dispatch.flow_mw if dispatch.flow_mw.shape[1] else np.array(np.nan),
        "overload_mw": dispatch.overload_mw,
    }
    if "area" in layout.coordinates:
        demand_mw = np.maximum(network.demand_mw[dispatch.indices.start : dispatch.indices.stop], 0.0)
        bus_price = np.broadcast_to(prices.node, demand_mw.shape)
        members = [layout.coordinates["bus_area"][1] == area for area in layout.labels("area")]
        means = [_weighted_mean(bus_price[:, buses], demand_mw[:, buses]) for buses in members]
        found["area_price"] = np.stack(means, axis=-1)
    return found


def _weighted_mean(price: Floats, demand_mw: Floats) -> Floats:
    """By demand, or plain where there is none."""
    weight = np.where(demand_mw.any(axis=1, keepdims=True), demand_mw, 1.0)
    return np.asarray(np.average(price, axis=1, weights=weight))
