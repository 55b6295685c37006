"""Supply meets demand."""

import cvxpy as cp

from ramplab.arrays import Floats
from ramplab.clearing.model.formulation import Formulation, membership
from ramplab.clearing.window import Window


def balance(model: Formulation) -> cp.Expression:
    """Output + shortage − surplus = demand + losses. Returns the left side, as [step, node]."""
    network = None if model.shape.limits is None else model.case.network
    nodes = 1 if network is None else len(network.bus)

    def violation_mw(name: str, which: int) -> cp.Expression:
        return model.variable(
            name,
            nodes,
            upper=lambda window: window.violation_limits_mw()[which],
            cost=lambda window: window.penalty[:, None],
            violation=True,
        )

    node = model.case.units.bus * (network is not None)
    supply_mw = (
        model.output_mw @ membership(node, nodes) + violation_mw("shortage", 0) - violation_mw("surplus", 1)
    )
    delivered_mw = supply_mw
    if model.shape.losses:
        delivered_mw = cp.multiply(model.parameter(lambda window: 1 - window.loss_factor, nodes), supply_mw)  # type: ignore[operator]
    model.constrain("balance", cp.sum(delivered_mw, axis=1) == model.parameter(_needed_mw))
    return supply_mw


def _needed_mw(window: Window) -> Floats:
    needed_mw = window.demand_mw + window.loss_mw
    if window.loss_factor is not None:
        needed_mw -= (window.loss_factor * window.node_demand_mw).sum(axis=1)
    return needed_mw
