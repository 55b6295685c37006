"""Supply meets demand."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Floats
from ramplab.clearing.model.families.links import linked_mw
from ramplab.clearing.model.family import Shortcut, family
from ramplab.clearing.model.formulation import Data, Formulation, Role, membership
from ramplab.clearing.window import Window


@family(
    applies=lambda system, window: (window.bus_demand_mw is not None, window.loss_factor is not None),
    allows=(Shortcut.MERIT_ORDER, Shortcut.PADDING),
    shared=True,
)
def balance(model: Formulation) -> None:
    """Output + shortage − surplus = demand + losses, on each island."""
    delivered_mw, (_, has_losses) = model.part(supply_mw), model.form
    if has_losses:
        share = model.parameter(lambda window: 1 - window.loss_factor, delivered_mw.shape[1])  # type: ignore[operator]
        delivered_mw = cp.multiply(share, delivered_mw)
    if delivered_mw.shape[1] > 1 and (in_island := model.system.in_island).shape[1] > 1:
        needed_mw = model.parameter(
            lambda window: _needed_by_island_mw(window, in_island), in_island.shape[1]
        )
        model.mark(Role.BALANCE, "balance", delivered_mw @ sp.csr_array(in_island) == needed_mw)
    else:
        model.mark(Role.BALANCE, "balance", cp.sum(delivered_mw, axis=1) == model.parameter(_needed_mw))


def supply_mw(model: Formulation) -> cp.Expression:
    """[step, node]: output + shortage − surplus, and what links bring."""
    by_bus, network = model.form[0], model.case.network
    nodes = len(network.bus) if network is not None and by_bus else 1

    def violation_mw(name: str, upper: Data) -> cp.Expression:
        model.costed.add(name)
        return model.variable(
            name, nodes, upper=upper, cost=lambda window: window.penalty[:, None], violation=True
        )

    node, each = model.case.units.bus[model.case.offers.unit] * by_bus, sp.eye_array(nodes)
    model.supplies |= {"block": membership(node, nodes), "shortage": each, "surplus": -each}
    own_mw = (
        model.block_mw @ model.supplies["block"]
        + violation_mw("shortage", lambda window: window.violation_limits_mw()[0])
        - violation_mw(
            "surplus", lambda window: np.inf if window.surplus_limit_mw is None else window.surplus_limit_mw
        )
    )
    return own_mw + linked_mw(model, nodes) if by_bus and model.case.links else own_mw


def _needed_by_island_mw(window: Window, in_island: Floats) -> Floats:
    demand_mw, loss_mw = window.node_demand_mw, window.island_loss_mw
    if window.loss_factor is not None and loss_mw is not None:
        return np.asarray((demand_mw * (1 - window.loss_factor)) @ in_island + loss_mw)
    return np.asarray(window.drawn_mw @ in_island)


def _needed_mw(window: Window) -> Floats:
    needed_mw = window.demand_mw + window.loss_mw
    if window.loss_factor is not None:
        needed_mw -= (window.loss_factor * window.node_demand_mw).sum(axis=1)
    return needed_mw
