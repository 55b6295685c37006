"""The `buses`, `branches` and `contingencies` tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ramplab.arrays import Ints
from ramplab.cases.model import Network, joined
from ramplab.cases.read.checked_table import Rows
from ramplab.cases.read.declared import Known, read_declared
from ramplab.cases.read.period import Timeline
from ramplab.problems import listed
from ramplab.size_caps import MAX_BUSES, check_limit

_ENDS = ("from_bus", "to_bus")


def bus_names(joining: Sequence[Rows]) -> tuple[str, ...] | None:
    """The buses of a case without a table of them: those that its branches and links name."""
    names = {name for rows in joining for end in _ENDS for name in rows.distinct(end)[1]} - {""}
    check_limit(len(names), MAX_BUSES, joining[0].name, "buses")
    return tuple(sorted(names)) if all(rows.sound(*_ENDS) for rows in joining) else None


def read_network(tables: Mapping[str, Rows], known: Known) -> Network:
    """The network, as yet without its demand."""
    network, buses, links = _read_branches(tables, known), tables.get("buses"), tables.get("links")
    rows = tables["branches" if "branches" in tables else "links"]
    if not (network.bus and rows.sound(*_ENDS) and (buses is None or buses.sound("bus"))):
        return network
    ends = np.array([network.from_bus, network.to_bus])
    if links is not None:
        # Their own reader reports a bus that is not known.
        index = pd.Index(network.bus)
        ends = np.hstack([ends, [index.get_indexer(pd.Index(links.text(end))) for end in _ENDS]])
    part = joined(len(network.bus), *ends) if (ends >= 0).all() else np.zeros(1, np.intp)
    if apart := [network.bus[each] for each in np.flatnonzero(part != np.bincount(part).argmax())]:
        what = "branch" if links is None else "branch or link"
        rows.complain(
            f"the network has an island: no {what} joins the bus {listed(apart)} "
            f"to the rest. Add a {what}, or remove those buses."
        )
    return network


def _read_branches(tables: Mapping[str, Rows], known: Known) -> Network:
    rows, buses, bus = tables.get("branches"), tables.get("buses"), known["buses"] or ()
    area = ("",) * len(bus) if buses is None else tuple(buses.text("area"))
    by_bus = {"bus": bus, "area": area} | dict.fromkeys(("demand_mw", "forecast_mw"), np.zeros((0, len(bus))))
    lost = np.zeros(0, np.intp)
    if rows is None:
        none: dict[str, Any] = dict.fromkeys(Network.columns(), np.zeros(0))
        none |= dict.fromkeys((*_ENDS, "contingencies"), lost) | {"branch": ()} | by_bus
        return Network(**none)
    if losses := tables.get("contingencies"):
        losses.names("branch")
        lost = losses.index("branch", known["branches"], "branches").astype(np.intp)
    network: Network = read_declared(rows, known, Timeline(), contingencies=np.sort(lost), **by_bus)
    loop = (network.from_bus == network.to_bus) & (network.to_bus >= 0)
    rows.fault(loop, "to_bus", "the branch starts and ends at one bus. Correct an end.")
    message = "a reactance cannot be zero. Give a small one, or merge the two buses."
    rows.fault(network.reactance == 0, "reactance", message)
    for column in ("limit_mw", "emergency_limit_mw"):
        message = "a limit of zero would forbid any flow. Leave it blank for no limit."
        rows.fault(rows.given(column) == 0, column, message)
    if losses and rows.sound(*_ENDS) and (buses is None or buses.sound("bus")):
        _check_contingencies(network, losses, lost)
    return replace(network, tap=np.where(network.tap == 0, 1.0, network.tap), base_mva=rows.settings.base_mva)


def _check_contingencies(network: Network, losses: Rows, lost: Ints) -> None:
    import networkx as nx

    ends = np.column_stack([network.from_bus, network.to_bus])
    bridges = set(map(frozenset, nx.bridges(nx.MultiGraph(list(map(tuple, ends.tolist()))))))
    remedy = "would make an island, which no dispatch can survive. Remove the row."
    losses.fault(
        [each >= 0 and frozenset(ends[each]) in bridges for each in lost],
        "branch",
        lambda row: f"losing {losses.cell(row, 'branch')} {remedy}",
    )
