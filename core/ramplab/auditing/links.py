"""Links keep to their limits and losses, and schedules to the case's constraints."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Bools, Floats
from ramplab.auditing.evidence import TOLERANCE, CannotCheckError, Excess, Stretch, unreported
from ramplab.cases.links import Links


def link_mw(at: Stretch) -> Floats:
    if np.isnan(flow_mw := at.read("link_mw")).all() and at.scheduler not in ("myopic", "mio"):
        raise CannotCheckError("the dispatch was not solved on the network")
    return flow_mw


def ends_mw(at: Stretch, links: Links) -> tuple[Floats, Floats]:
    """[interval, link]: what each takes from its first bus, and what it gives to its second."""
    flow_mw, loss_mw = link_mw(at), at.read("link_loss_mw")
    sent_mw = flow_mw + links.from_share * loss_mw
    return sent_mw, sent_mw - loss_mw


def links(at: Stretch) -> Iterator[Excess]:
    """Each is within its limits, loses what its flow does, and earns the gap between its ends' prices."""
    if not (own := at.case.links) or at.role == "market":
        return
    flow_mw, min_mw, max_mw = link_mw(at), own.min_mw.at(at.rows), own.max_mw.at(at.rows)
    min_mw = np.where(np.isnan(min_mw), -max_mw, min_mw)
    yield Excess("link limit", np.maximum(flow_mw - max_mw, min_mw - flow_mw), own.name)
    loss_mw = own.loss_linear.at(at.rows) * flow_mw + own.loss_quadratic.at(at.rows) * flow_mw**2
    yield Excess("a link's loss is that of its flow", np.abs(at.read("link_loss_mw") - loss_mw), own.name)
    if not at.method.get("day_ahead"):
        price, (sent_mw, given_mw) = at.read("bus_price"), ends_mw(at, own)
        rent = (price[:, own.to_bus] * given_mw - price[:, own.from_bus] * sent_mw) * at.hours
        yield Excess(
            "a link's rent is at its ends' prices", np.abs(at.read("link_rent") - rent), own.name, "$"
        )


def _beyond_mw(at: Stretch) -> Floats:
    """[interval, constraint]: how far each is broken; −inf where it is not in force in this schedule."""
    limits, terms = at.case.constraints, at.case.constraint_terms
    assert limits is not None
    assert terms is not None
    mw = (at.mw * at.units.sign)[:, terms.unit]
    if (of_link := terms.link >= 0).any():
        # The cube has no flows for a market schedule. On one node it has none to have.
        mw[:, of_link] = np.nan if at.role == "market" else link_mw(at)[:, terms.link[of_link]]
    places = np.arange(len(terms.factor)), terms.constraint
    above_mw = mw @ sp.csr_array((terms.factor, places)) - limits.rhs_mw.at(at.rows)
    sense = np.array(limits.sense)
    beyond_mw = np.select([sense == "<=", sense == ">="], [above_mw, -above_mw], np.abs(above_mw))
    return np.where(np.isnan(beyond_mw), -np.inf, beyond_mw)


def constraints(at: Stretch) -> Iterator[Excess]:
    """Each holds, but for the breach that is reported."""
    if not (limits := at.case.constraints):
        return
    at.require("recorded", "day-ahead", *["plugin"] * (at.role == "market"))
    beyond_mw, reported_mw = _beyond_mw(at), at.read(f"{at.prefix}breach_mw")
    yield Excess("constraint", unreported(beyond_mw, reported_mw), limits.name)
    if not _hides_flows(at):
        yield Excess("a reported breach is real", reported_mw - np.maximum(beyond_mw, 0.0).sum(axis=1))


def constrained(at: Stretch) -> Bools | bool:
    """[interval, unit]: where it is in a constraint that binds, or may."""
    if not (terms := at.case.constraint_terms):
        return False
    binds = _beyond_mw(at) > -TOLERANCE
    if _hides_flows(at):
        binds[:, terms.constraint[terms.link >= 0]] = True
    held, own = np.zeros(at.mw.shape, bool), terms.unit >= 0
    np.logical_or.at(held.T, terms.unit[own], binds[:, terms.constraint[own]].T)
    return held


def _hides_flows(at: Stretch) -> bool:
    return bool(at.role == "market" and at.method.get("areas") and at.case.links)
