"""Trade between a network's areas stays within what the branches that join them can carry."""

import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Floats
from ramplab.cases.model import Network
from ramplab.clearing.model.families.energy import supply_mw
from ramplab.clearing.model.families.network import overload_mw
from ramplab.clearing.model.family import Shortcut, family
from ramplab.clearing.model.formulation import Formulation, Role
from ramplab.clearing.window import Window

REROUTED = "rerouted trade"


@family(
    used_by=lambda case: case.network,
    applies=lambda system, window: system.areas and window.bus_demand_mw is not None,
    allows=(Shortcut.PADDING,),
    shared=True,
)
def border_limits(model: Formulation) -> None:
    """|trade over a border| ≤ the sum of its branches' limits + overload. Trade may take any route.

    Trade is one fixed routing of each area's net supply, plus flows round loops. A variable for the whole of
    it would count in the sharing of ties, even where no border is full.
    """
    assert model.case.network is not None
    in_area, leaves, limit_mw = _borders(model.case.network)
    if not len(limited := np.flatnonzero(np.isfinite(limit_mw))):
        return
    both_ways = np.vstack([sign * np.eye(len(limit_mw))[limited] for sign in (1, -1)])
    shift = both_ways @ np.linalg.pinv(leaves).round(15) @ in_area
    shift[np.abs(shift) < 1e-12] = 0.0
    trade_mw = model.part(supply_mw) @ sp.csr_array(shift.T)
    if len(limit_mw) > np.linalg.matrix_rank(leaves):
        looped_mw = model.variable(REROUTED, len(limit_mw), lower=-np.inf)
        model.constrain("loops", looped_mw @ leaves[1:].T == 0)
        trade_mw += looped_mw @ both_ways.T

    def room_mw(window: Window) -> Floats:
        return np.asarray(np.tile(limit_mw[limited], 2) + window.drawn_mw @ shift.T)

    over_mw = overload_mw(model, "overload between areas", len(shift))
    model.mark(Role.LIMIT, "border", trade_mw - over_mw <= model.parameter(room_mw, len(shift)))
    model.per_demand["border"] = shift


def _borders(network: Network) -> tuple[Floats, Floats, Floats]:
    """Which buses are in each area, as [area, bus]; which way each border leaves it; and their limits."""
    names, area = np.unique(network.area, return_inverse=True)
    ends = np.sort([area[network.from_bus], area[network.to_bus]], axis=0)
    crosses = ends[0] != ends[1]
    pairs, border = np.unique(ends[:, crosses], axis=1, return_inverse=True)
    each = np.eye(len(names))
    limit_mw = np.bincount(border.ravel(), network.limit_mw[crosses]).astype(float)
    return each[:, area], each[:, pairs[0]] - each[:, pairs[1]], limit_mw
