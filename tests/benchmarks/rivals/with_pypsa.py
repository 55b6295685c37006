"""One window of PyPSA's rolling horizon, which builds a model for each."""

import numpy as np
import pandas as pd
import pypsa

BUS = "system"


def network(case, window):
    """The window, after one snapshot that holds where units start.

    A unit with one block is a generator. A ramp limit cannot span generators, so the blocks of any other
    unit sit on a bus of their own, behind a link that has the unit's limits.
    """
    name, blocks = np.array(case.units.name), window.blocks
    block_mw, price = blocks.to_mw[0] - blocks.from_mw[0], blocks.price[0]
    stepped = np.bincount(blocks.unit) > 1
    n = pypsa.Network(snapshots=range(len(window) + 1))
    n.add("Carrier", "AC")
    n.add("Bus", [BUS, *name[stepped]])
    n.add("Load", "demand", bus=BUS, p_set=np.append(0.0, window.demand_mw))
    most_mw = block_mw.sum()
    n.add("Generator", "shortage", bus=BUS, p_nom=most_mw, marginal_cost=case.price_cap)
    n.add("Generator", "surplus", bus=BUS, p_nom=most_mw, marginal_cost=case.price_cap, sign=-1)
    behind = np.flatnonzero(stepped[blocks.unit])
    n.add(
        "Generator",
        [f"block {each}" for each in behind],
        bus=name[blocks.unit[behind]],
        p_nom=block_mw[behind],
        marginal_cost=price[behind],
    )
    single = {"bus": BUS, "marginal_cost": price[blocks.first[~stepped]]}
    n.add("Generator", name[~stepped], **single, **_limits(case, window, ~stepped))
    n.add("Link", name[stepped], bus0=name[stepped], bus1=BUS, **_limits(case, window, stepped))
    start_mw = pd.DataFrame([window.start.output_mw], columns=name).reindex(n.snapshots, fill_value=0.0)
    n.generators_t.p = start_mw.reindex(columns=n.generators.index, fill_value=0.0)
    n.links_t.p0 = start_mw.reindex(columns=n.links.index)
    n.links_t.p = n.links_t.p0.copy()
    return n


def _limits(case, window, units):
    size_mw = np.maximum(case.max_mw.largest(), 1.0)
    limited = np.where(np.isfinite(case.units.ramp_up_mw_per_min), 1.0, np.nan)
    series = {
        "p_min_pu": window.floor_mw,
        "p_max_pu": window.ceiling_mw,
        "ramp_limit_up": window.ramp_up_mw * limited,
        "ramp_limit_down": window.ramp_down_mw * limited,
    }
    columns = np.array(case.units.name)[units]
    return {"p_nom": size_mw[units]} | {
        key: pd.DataFrame((np.vstack([mw[:1], mw]) / size_mw)[:, units], columns=columns)
        for key, mw in series.items()
    }


def solve(n):
    """The window's least cost. HiGHS gets the model in memory, which is quicker than PyPSA's default file."""
    window = n.snapshots[1:]
    n.optimize.optimize_with_rolling_horizon(
        window,
        horizon=len(window),
        solver_name="highs",
        io_api="direct",
        solver_options={"threads": 1, "output_flag": False},
        include_objective_constant=False,
    )
    return n.objective
