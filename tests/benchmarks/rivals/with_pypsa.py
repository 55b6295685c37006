"""One window of PyPSA's rolling horizon, which builds a model for each.

Each offer block is a generator, and a unit's limits are constraints on the sum of its blocks. Giving each
unit a bus and a link, which needs no such constraints, takes PyPSA more than twice as long.
"""

import numpy as np
import pypsa
import xarray as xr

BUS = "system"


def network(case, window):
    blocks = window.blocks
    block_mw = blocks.to_mw[0] - blocks.from_mw[0]
    n = pypsa.Network(snapshots=range(len(window)))
    n.add("Carrier", "AC")
    n.add("Bus", BUS)
    n.add("Load", "demand", bus=BUS, p_set=window.demand_mw)
    n.add("Generator", _block_names(blocks), bus=BUS, p_nom=block_mw, marginal_cost=blocks.price[0])
    for name, sign in (("shortage", 1), ("surplus", -1)):
        n.add("Generator", name, bus=BUS, p_nom=block_mw.sum(), marginal_cost=case.price_cap, sign=sign)
    return n


def solve(case, window, n):
    """The window's least cost. HiGHS gets the model in memory, and not through PyPSA's default file."""
    n.optimize.optimize_with_rolling_horizon(
        horizon=len(window),
        extra_functionality=lambda n, snapshots: _limit_units(case, window, n.model, snapshots),
        solver_name="highs",
        io_api="direct",
        solver_options={"threads": 1, "output_flag": False},
        include_objective_constant=False,
    )
    return n.objective


def _block_names(blocks):
    return [f"block {each}" for each in range(len(blocks.unit))]


def _limit_units(case, window, model, snapshots):
    names = _block_names(window.blocks)
    unit = xr.DataArray(window.blocks.unit, {"name": names}, name="unit")
    output_mw = model["Generator-p"].sel(name=names).to_linexpr().groupby(unit).sum()
    slow = np.flatnonzero(np.isfinite(case.units.ramp_up_mw_per_min))
    rise_mw = output_mw.sel(unit=slow).diff("snapshot")
    start_mw = np.zeros_like(window.floor_mw)
    start_mw[0] = window.start.output_mw

    def labelled(mw):
        return xr.DataArray(mw, {"snapshot": snapshots, "unit": np.arange(mw.shape[1])}, ("snapshot", "unit"))

    model.add_constraints(output_mw >= labelled(window.floor_mw), name="floor")
    model.add_constraints(output_mw <= labelled(window.ceiling_mw), name="ceiling")
    model.add_constraints(rise_mw <= labelled(start_mw + window.ramp_up_mw).sel(unit=slow), name="up")
    model.add_constraints(rise_mw >= labelled(start_mw - window.ramp_down_mw).sel(unit=slow), name="down")
