"""Links carry what they are told to, within their limits, and lose some of it."""

import cvxpy as cp
import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.links import Links
from ramplab.cases.model import Case
from ramplab.clearing.model.family import Shortcut, family
from ramplab.clearing.model.formulation import Formulation, Role, membership
from ramplab.clearing.ramping import span_mw
from ramplab.clearing.window import Window

FLOW, LOSS = "link", "link loss"


@family(
    used_by=lambda case: case.links,
    applies=lambda system, window: window.bus_demand_mw is not None,
    allows=(Shortcut.PADDING,),
    shared=True,
)
def link_limits(model: Formulation) -> None:
    """min ≤ flow ≤ max. As rows, not bounds, so that an open price leaves a full link the least rent."""
    links, endless_mw = _links(model), unlimited_mw(model.case)

    def limits_mw(window: Window) -> Floats:
        min_mw, max_mw = links.limits_mw(window.indices)
        return np.asarray(np.hstack([-min_mw, max_mw]).clip(max=endless_mw))

    flow_mw = model.part(link_mw)
    most_mw = model.parameter(limits_mw, 2 * len(links.name))
    model.mark(Role.LIMIT, "link limit", cp.hstack([-flow_mw, flow_mw]) <= most_mw)


def link_mw(model: Formulation) -> cp.Expression:
    """[step, link]"""
    model.costed.add(FLOW)
    model.reports["link_mw"] = lambda solved: solved.value(FLOW) + 0.0
    return model.variable(FLOW, len(_links(model).name), lower=-np.inf)


def linked_mw(model: Formulation, buses: int) -> cp.Expression:
    """[step, bus]: what the links bring. A schedule on areas is given its losses, so there they lose none."""
    links, flow_mw = _links(model), model.part(link_mw)
    model.supplies[FLOW] = membership(links.to_bus, buses) - membership(links.from_bus, buses)
    brought_mw = flow_mw @ model.supplies[FLOW]
    if model.system.areas or not links.are_lossy:
        return brought_mw
    loss_mw = model.variable(LOSS, len(links.name), lower=-np.inf)
    model.costed.add(LOSS)
    model.reports["link_loss_mw"] = lambda solved: solved.value(LOSS) + 0.0
    model.supplies[LOSS] = -membership(links.from_bus, buses, links.from_share) - membership(
        links.to_bus, buses, 1 - links.from_share
    )
    linear = np.broadcast_to(links.loss_linear.base, flow_mw.shape)
    if len(links.loss_linear.varying):
        linear = model.parameter(lambda window: links.loss_linear.at(window.indices), len(links.name))
    model.constrain(LOSS, loss_mw - cp.multiply(linear, flow_mw) == 0)
    if len(curved := np.flatnonzero(links.loss_quadratic.largest())):
        model.squared = LOSS, FLOW, curved, lambda window: links.loss_quadratic.at(window.indices)[:, curved]
    return brought_mw + loss_mw @ model.supplies[LOSS]


def unlimited_mw(case: Case) -> float:
    """More than any link can have a use for."""
    assert case.network is not None
    assert case.links is not None
    stated_mw = [np.abs(np.append(each.base, each.values)) for each in (case.links.min_mw, case.links.max_mw)]
    most_mw = max(each[np.isfinite(each)].max(initial=0.0) for each in stated_mw)
    return 2 * float(span_mw(case).sum() + np.abs(case.network.demand_mw).sum(axis=1).max() + most_mw)


def _links(model: Formulation) -> Links:
    assert model.case.links is not None
    return model.case.links
