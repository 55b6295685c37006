"""DC power flow: how injections load each branch, before and after a contingency."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ramplab.arrays import TOLERANCE_MW, Floats
from ramplab.cases.model import Network
from ramplab.errors import InputError
from ramplab.wording import series


class Limit(NamedTuple):
    """One direction of one branch's limit."""

    branch: int
    sign: int
    outage: int
    """The branch that is lost, or −1 in the base case."""


class Grid:
    """A network's sensitivities. Losses are drawn where the island's first demand is."""

    def __init__(self, network: Network) -> None:
        self.network = network
        count, lines = len(network.bus), np.arange(len(network.branch))
        ends = (np.tile(lines, 2), np.concatenate([network.from_bus, network.to_bus]))
        incidence = sp.csc_array((np.repeat([1.0, -1.0], len(lines)), ends), shape=(len(lines), count))
        per_angle = sp.diags_array(1 / (network.reactance * network.tap)) @ incidence
        shift = np.zeros((len(lines), count))
        grounds = np.unique(network.island, return_index=True)[1]
        if len(rest := np.delete(np.arange(count), grounds)):
            try:
                factor = sp.linalg.splu((incidence.T @ per_angle)[rest][:, rest].tocsc())
            except RuntimeError:
                raise InputError(
                    "branches, column reactance: negative reactances cancel the positive ones, so flows are "
                    "undefined. Merge each series capacitor with its line."
                ) from None
            shift[:, rest] = factor.solve(per_angle[:, rest].T.toarray()).T
        for buses in np.equal.outer(network.island[grounds], network.island):
            shift[:, buses] -= (shift[:, buses] @ demand_shares(network.demand_mw[0, buses]))[:, None]
        self.shift: Floats = shift
        """[branch, bus]: flow per MW injected."""
        lost = network.contingencies
        transfer = self.shift[:, network.from_bus[lost]] - self.shift[:, network.to_bus[lost]]
        self._pickup = transfer / (1 - transfer[lost, np.arange(len(lost))])
        self._pickup[lost, np.arange(len(lost))] = -1.0
        self._outage_column = {int(branch): column for column, branch in enumerate(lost)}

    def rows(self, limits: Sequence[Limit]) -> tuple[Floats, Floats]:
        """For each limit, its loading per MW injected at each bus, and its size in MW."""
        shift, limit_mw = np.zeros((len(limits), self.shift.shape[1])), np.zeros(len(limits))
        for row, (branch, sign, outage) in enumerate(limits):
            shift[row], limit_mw[row] = sign * self.shift[branch], self.network.limit_mw[branch]
            if outage >= 0:
                shift[row] += sign * self._pickup[branch, self._outage_column[outage]] * self.shift[outage]
                limit_mw[row] = self.network.emergency_limit_mw[branch]
        return np.where(np.abs(shift) < 1e-9, 0.0, shift), limit_mw

    def reached(self, flow_mw: Floats, known: Sequence[Limit]) -> set[Limit]:
        """Further limits that flows of [step, branch] reach: for each branch, its worst contingency.

        A limit that is only just reached counts, since it can widen a price's range.
        """
        network, found = self.network, set()
        for sign in (1, -1):
            over = (sign * flow_mw).max(axis=0) >= network.limit_mw - TOLERANCE_MW
            found |= {Limit(int(branch), sign, -1) for branch in over.nonzero()[0]}
        if len(network.contingencies):
            after_mw = flow_mw[:, :, None] + self._pickup * flow_mw[:, None, network.contingencies]
            for sign, worst_mw in ((1, after_mw.max(axis=0)), (-1, -after_mw.min(axis=0))):
                for limit in known:
                    if limit.outage >= 0 and limit.sign == sign:
                        worst_mw[limit.branch, self._outage_column[limit.outage]] = -np.inf
                for branch in np.flatnonzero(
                    worst_mw.max(axis=1) >= network.emergency_limit_mw - TOLERANCE_MW
                ):
                    found.add(Limit(int(branch), sign, int(network.contingencies[worst_mw[branch].argmax()])))
        return found.difference(known)

    def losses_mw(self, flow_mw: Floats) -> Floats:
        """[step, bus], for flows of [step, branch]: those of the branches that leave the bus."""
        network, loss_mw = self.network, np.zeros((len(flow_mw), len(self.network.bus)))
        np.add.at(loss_mw.T, network.from_bus, (flow_mw**2 * network.resistance / network.base_mva).T)
        return loss_mw

    @cached_property
    def loss_hessian(self) -> Floats:
        """[bus, bus]: the curvature of losses in the injections."""
        network = self.network
        hessian: Floats = 2 * (self.shift.T * network.resistance / network.base_mva) @ self.shift
        if network.resistance.min(initial=0) < 0 and np.linalg.eigvalsh(hessian)[0] < -1e-12:
            named = series(network.branch[each] for each in np.flatnonzero(network.resistance < 0))
            raise InputError(
                f"branches, column resistance: it is negative for {named}, so some flows would have negative "
                "losses. Set it to 0, or set network.losses=false."
            )
        return hessian

    @cached_property
    def lossy_patterns(self) -> sp.csr_array:
        """[pattern, bus]: while demand is met, losses stay the same if these sums of injections do."""
        lossy, buses = self.shift[self.network.resistance != 0], self.shift.shape[1]
        sees_all = len(lossy) and np.linalg.matrix_rank(lossy) == buses - self.network.island.max() - 1
        return sp.csr_array(sp.eye_array(buses) if sees_all else np.where(np.abs(lossy) < 1e-9, 0.0, lossy))

    def loss_factors(self, flow_mw: Floats) -> Floats:
        """[step, bus]: the slope of losses at these flows. At no injection the tangent is −losses."""
        return np.asarray(2 * self.network.resistance * flow_mw / self.network.base_mva @ self.shift)


def demand_shares(demand_mw: Floats) -> Floats:
    """Each bus's share of demand. A bus that injects has none; with no demand at all, shares are equal."""
    drawn_mw = np.maximum(demand_mw, 0.0)
    return drawn_mw / total if (total := drawn_mw.sum()) > 0 else np.full(len(demand_mw), 1 / len(demand_mw))
