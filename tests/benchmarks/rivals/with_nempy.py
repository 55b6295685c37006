"""One interval in nempy, which builds a market for each."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from nempy.markets import SpotMarket

REGION = "system"


class Tables(NamedTuple):
    units: pd.DataFrame
    volumes: pd.DataFrame
    prices: pd.DataFrame
    capacities: pd.DataFrame
    ramps: pd.DataFrame
    minimums: pd.DataFrame
    minimum_units: pd.DataFrame
    demand: pd.DataFrame


def tables(case, window):
    """nempy has no minimum output, so each one is a generic constraint."""
    name, blocks = np.array(case.units.name), window.blocks
    bands = pd.DataFrame(
        {
            "unit": name[blocks.unit],
            "band": (np.arange(len(blocks.unit)) - blocks.first[blocks.unit] + 1).astype(str),
            "mw": blocks.to_mw[0] - blocks.from_mw[0],
            "price": blocks.price[0],
        }
    ).pivot(index="unit", columns="band")
    per_hour = 60 / case.clock.interval_minutes
    ramps = {
        "unit": name,
        "initial_output": window.start.output_mw,
        "ramp_up_rate": window.ramp_up_mw[0] * per_hour,
        "ramp_down_rate": window.ramp_down_mw[0] * per_hour,
    }
    floored = window.floor_mw[0] > 0
    return Tables(
        pd.DataFrame({"unit": name, "region": REGION}),
        bands["mw"].fillna(0.0).rename_axis(columns=None).reset_index(),
        bands["price"].ffill(axis="columns").rename_axis(columns=None).reset_index(),
        pd.DataFrame({"unit": name, "capacity": window.ceiling_mw[0]}),
        pd.DataFrame(ramps)[np.isfinite(case.units.ramp_up_mw_per_min)],
        pd.DataFrame({"set": name, "type": ">=", "rhs": window.floor_mw[0]})[floored],
        pd.DataFrame({"set": name, "unit": name, "service": "energy", "coefficient": 1.0})[floored],
        pd.DataFrame({"region": [REGION], "demand": window.demand_mw}),
    )


def solve(case, given):
    """The interval's least cost."""
    market = SpotMarket([REGION], given.units, dispatch_interval=case.clock.interval_minutes)
    market.set_unit_volume_bids(given.volumes)
    market.set_unit_price_bids(given.prices)
    market.set_unit_bid_capacity_constraints(given.capacities)
    market.set_unit_ramp_rate_constraints(given.ramps)
    market.set_generic_constraints(given.minimums)
    market.link_units_to_generic_constraints(given.minimum_units)
    market.set_demand_constraints(given.demand, violation_cost=float(case.price_cap))
    market.dispatch()
    market.get_unit_dispatch()
    return market.objective_value
