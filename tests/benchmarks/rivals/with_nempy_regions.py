"""One interval of a replay in nempy: regions, loads, and links whose losses it interpolates."""

import numpy as np
import pandas as pd
from nempy.markets import SpotMarket

BREAK_POINTS = 61


def tables(case, window):
    """The keywords of `solve`. MW are as typed, so a load's limits are turned round."""
    units, blocks, links, regions = case.units, window.blocks, case.links, np.array(case.network.bus)
    who = pd.DataFrame({"unit": units.name, "dispatch_type": np.where(units.is_load, "load", "generator")})
    bands = who.iloc[blocks.unit].assign(mw=blocks.to_mw[0] - blocks.from_mw[0], price=blocks.price[0])
    bands = bands[(bands["mw"] > 0) | ~bands["unit"].duplicated()]
    bands["band"] = bands.groupby("unit").cumcount() + 1
    bands["band"] -= (bands["mw"] == 0).groupby(bands["unit"]).transform("first") & (bands["band"] > 1)
    bands = bands.drop_duplicates(["unit", "band"], keep="last").pivot(index=[*who], columns="band")
    up_mw, down_mw = (
        np.where(units.is_load, *each)[0]
        for each in ((window.ramp_down_mw, window.ramp_up_mw), (window.ramp_up_mw, window.ramp_down_mw))
    )
    (min_mw,), (max_mw,) = links.limits_mw(window.indices)
    (linear,), (quadratic,) = (each.at(window.indices) for each in (links.loss_linear, links.loss_quadratic))
    points = np.linspace(min_mw - 1, max_mw + 1, BREAK_POINTS).T
    return {
        "units": who.assign(region=regions[units.bus]),
        "volumes": _wide(bands["mw"].fillna(0.0)),
        "prices": _wide(bands["price"].ffill(axis="columns")),
        "capacities": who.assign(
            capacity=np.where(units.is_load, -window.floor_mw, window.ceiling_mw)[0] + 0.0
        ),
        "ramps": who.assign(
            initial_output=window.start.output_mw * units.sign,
            ramp_up_rate=12 * up_mw,
            ramp_down_rate=12 * down_mw,
        ).dropna(),
        "demand": pd.DataFrame({"region": regions, "demand": window.bus_demand_mw[0]}),
        "links": pd.DataFrame(
            {
                "interconnector": links.name,
                "from_region": regions[links.from_bus],
                "to_region": regions[links.to_bus],
                "min": min_mw,
                "max": max_mw,
            }
        ),
        "losses": pd.DataFrame(
            {
                "interconnector": links.name,
                "from_region_loss_share": links.from_share,
                "loss_function": [_curve(*each) for each in zip(linear, quadratic, strict=True)],
            }
        ),
        "points": pd.DataFrame(
            {
                "interconnector": np.repeat(links.name, BREAK_POINTS),
                "loss_segment": np.tile(np.arange(BREAK_POINTS) + 1, len(links.name)),
                "break_point": points.ravel(),
            }
        ),
    }


def _wide(by_band):
    return by_band.rename(columns=str).rename_axis(columns=None).reset_index()


def _curve(linear, quadratic):
    return lambda flow_mw: (linear + quadratic * flow_mw) * flow_mw


def solve(units, volumes, prices, capacities, ramps, demand, links, losses, points):
    """The interval's least cost, and each region's price."""
    market = SpotMarket(list(demand["region"]), units)
    market.set_unit_volume_bids(volumes)
    market.set_unit_price_bids(prices)
    market.set_unit_bid_capacity_constraints(capacities)
    market.set_unit_ramp_rate_constraints(ramps)
    market.set_demand_constraints(demand)
    market.set_interconnectors(links)
    market.set_interconnector_losses(losses, points)
    market.dispatch()
    market.get_unit_dispatch()
    return market.objective_value, market.get_energy_prices().set_index("region")["price"][demand["region"]]
