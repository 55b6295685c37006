"""What the units must do together: meet demand and reserve, and keep within the network."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Floats
from ramplab.auditing import links
from ramplab.auditing.evidence import CannotCheckError, Excess, Stretch, unreported
from ramplab.cases.model import Network, Reserves


def _loss_mw(at: Stretch) -> Floats:
    has_lossy_links = at.case.links and at.case.links.are_lossy
    if has_lossy_links or (at.case.network and at.method["options"]["network.losses"] is not False):
        return at.read("loss_mw")
    return np.zeros(len(at.rows))


def balance(at: Stretch) -> Iterator[Excess]:
    """Output + shortage − surplus = demand + losses. Trade is within each intertie's limits. A recorded
    schedule is the case's.
    """
    demand_mw = at.case.demand_mw[at.rows]
    short_mw, surplus_mw = at.read(f"{at.prefix}shortage_mw"), at.read(f"{at.prefix}surplus_mw")
    gap_mw = at.mw.sum(axis=1) + short_mw - surplus_mw - demand_mw - _loss_mw(at)
    yield Excess("supply meets demand", np.abs(gap_mw))
    yield Excess("shortage and surplus are never negative", -np.minimum(short_mw, surplus_mw))
    if at.role == "dispatch":
        yield Excess("demand is the case's", np.abs(at.read("demand_mw") - demand_mw))
    if at.role == "dispatch" and not at.method["market"]:
        yield Excess(
            "the dispatch is what is priced",
            np.abs(at.read("market_mw") * at.units.sign - at.mw),
            at.units.name,
        )
    if at.scheduler == "recorded":
        recorded_mw = at.case.recordings[at.options["schedule"]].mw[at.rows] * at.units.sign
        yield Excess("the schedule is the recorded one", np.abs(at.mw - recorded_mw), at.units.name)
    if ties := at.case.interties:
        net_mw = at.mw @ (at.units.zone[:, None] == np.arange(len(ties.zone)))
        yield Excess(
            "intertie limit",
            np.maximum(net_mw - ties.import_limit_mw, -net_mw - ties.export_limit_mw),
            ties.zone,
        )


def beyond_firm_mw(at: Stretch, reserves: Reserves) -> Floats:
    """[interval, class]: how far along its curve the reserve that is held reaches."""
    firm_mw = reserves.requirement_mw.at(at.rows) - reserves.curve_mw
    return np.asarray(at.reserve_mw.sum(axis=1) @ reserves.serves - firm_mw)


def requirements(at: Stretch) -> Iterator[Excess]:
    """Each class, with the better ones, meets the firm part of its requirement."""
    if (reserves := at.case.reserves) and (at.role == "dispatch" or at.method["reserve"]):
        deficit_mw = at.read(f"{at.prefix}reserve_deficit_mw")
        # A deficit is reported once, in the best class that lacks it. A class with a curve has its own.
        curved = reserves.curve_mw > 0
        excused_mw = np.where(curved, deficit_mw, (deficit_mw * ~curved) @ reserves.serves)
        missing_mw = -beyond_firm_mw(at, reserves) - excused_mw
        yield Excess("reserve requirement", missing_mw, reserves.name)
        yield Excess(
            "a reported reserve deficit is real", np.minimum(np.abs(deficit_mw), -missing_mw), reserves.name
        )


class _Circuit:
    """DC power flow, by solving for bus angles with the first bus of each island at zero."""

    def __init__(self, network: Network) -> None:
        at_bus = sp.eye_array(len(network.bus), format="csr")
        self.leaves = at_bus[network.from_bus] - at_bus[network.to_bus]
        """[branch, bus]"""
        self._rest = rest = np.delete(
            np.arange(len(network.bus)), np.unique(network.island, return_index=True)[1]
        )
        self._per_angle = sp.diags_array(1 / (network.reactance * network.tap)) @ self.leaves[:, rest]
        self._solve = sp.linalg.splu((self.leaves[:, rest].T @ self._per_angle).tocsc()).solve
        self.rerouted = self.flow_mw(self.leaves[network.contingencies].toarray())
        """[contingency, branch]: the flows of a MW sent from one end of the lost branch to the other."""

    def flow_mw(self, injection_mw: Floats) -> Floats:
        return np.asarray(self._per_angle @ self._solve(injection_mw[:, self._rest].T)).T


_circuit = lru_cache(maxsize=1)(_Circuit)


def shares(demand_mw: Floats) -> Floats:
    """Each bus's share of what is drawn, or equal shares if nothing is."""
    drawn_mw = np.maximum(demand_mw, 0.0)
    drawn_mw = drawn_mw + ~drawn_mw.any(axis=-1, keepdims=True)
    return np.asarray(drawn_mw / drawn_mw.sum(axis=-1, keepdims=True))


def has_flows(at: Stretch) -> bool:
    """A scheduler that hands in its plan, and does not solve it on the network, leaves them blank."""
    name = "link_mw" if at.case.links else "flow_mw"
    return at.scheduler in ("myopic", "mio") or not np.isnan(at.read(name)).all()


def _flow_mw(at: Stretch) -> Floats:
    if not has_flows(at):
        raise CannotCheckError("the dispatch was not solved on the network")
    return at.read("flow_mw") if at.case.network and at.case.network.branch else np.zeros((len(at.rows), 0))


def _branch_loss_mw(at: Stretch) -> Floats:
    return _loss_mw(at) - (at.read("link_loss_mw").sum(axis=1) if at.case.links else 0.0)


def unserved_mw(at: Stretch, network: Network) -> Floats:
    """[interval, bus]: the shortage less surplus that the flows imply."""
    at_bus, flow_mw = sp.eye_array(len(network.bus), format="csr"), _flow_mw(at)
    missing_mw = network.demand_mw[at.rows] - at.mw @ at_bus[at.units.bus]
    missing_mw += flow_mw @ (at_bus[network.from_bus] - at_bus[network.to_bus])
    if own := at.case.links:
        sent_mw, given_mw = links.ends_mw(at, own)
        missing_mw += sent_mw @ at_bus[own.from_bus] - given_mw @ at_bus[own.to_bus]
    # Branches' losses are drawn where their island's first demand is.
    weight = flow_mw**2 * network.resistance
    lost_mw = _branch_loss_mw(at)[:, None] * np.nan_to_num(weight / weight.sum(axis=1, keepdims=True))
    for island in np.unique(network.island[network.from_bus]):
        buses, own_mw = network.island == island, lost_mw @ (network.island[network.from_bus] == island)
        missing_mw[:, buses] += np.outer(own_mw, shares(network.demand_mw[0, buses]))
    return np.asarray(missing_mw)


def flows(at: Stretch) -> Iterator[Excess]:
    """Each bus balances, flows divide by reactance, and limits hold before and after each contingency."""
    if not (network := at.case.network) or at.role == "market":
        return
    flow_mw, missing_mw = _flow_mw(at), unserved_mw(at, network)
    yield Excess("balance at a bus", unreported(missing_mw, at.read("shortage_mw")), network.bus)
    yield Excess("balance at a bus", unreported(-missing_mw, at.read("surplus_mw")), network.bus)
    if not network.branch:
        return
    circuit = _circuit(network)
    yield Excess(
        "flows follow reactances", np.abs(flow_mw - circuit.flow_mw(flow_mw @ circuit.leaves)), network.branch
    )
    over_mw, peak_mw = np.maximum(np.abs(flow_mw) - network.limit_mw, 0.0), np.abs(flow_mw).max(axis=0)
    for lost, rerouted in zip(network.contingencies, circuit.rerouted, strict=True):
        taken = rerouted / (1 - rerouted[lost])
        taken[lost] = -1.0
        near = np.flatnonzero(peak_mw + np.abs(taken) * peak_mw[lost] > network.emergency_limit_mw)
        after_mw = flow_mw[:, near] + np.outer(flow_mw[:, lost], taken[near])
        over_mw[:, near] += np.maximum(np.abs(after_mw) - network.emergency_limit_mw[near], 0.0)
    yield Excess(
        "line limit, before or after a contingency",
        unreported(over_mw, at.read("overload_mw")),
        network.branch,
    )
    yield Excess("a reported overload is real", at.read("overload_mw") - over_mw.sum(axis=1))


def losses(at: Stretch) -> Iterator[Excess]:
    """They are the sum of resistance × flow² ÷ `base_mva`, and those of links."""
    if not (network := at.case.network) or at.role == "market":
        return
    if (on_branches := at.run_option("network.losses")) or at.case.links:
        lost_mw = _flow_mw(at) ** 2 @ network.resistance / network.base_mva * on_branches
        yield Excess("losses are those of the flows", np.abs(_branch_loss_mw(at) - lost_mw))
