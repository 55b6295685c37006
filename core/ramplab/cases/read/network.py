"""The `buses`, `branches` and `contingencies` tables."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ramplab.arrays import Ints
from ramplab.cases.model import Network
from ramplab.cases.read.checked_table import Rows
from ramplab.cases.read.declared import Known, read_declared
from ramplab.cases.read.period import Timeline
from ramplab.problems import listed
from ramplab.size_caps import MAX_BUSES, check_limit


def bus_names(rows: Rows) -> tuple[str, ...] | None:
    """The buses of a case without a table of them: those that its branches name."""
    names = tuple(sorted({*rows.text("from_bus"), *rows.text("to_bus")} - {""}))
    check_limit(len(names), MAX_BUSES, rows.name, "buses")
    return names if rows.sound("from_bus", "to_bus") else None


def read_network(tables: Mapping[str, Rows], known: Known) -> Network:
    """The network, as yet without its demand."""
    rows, buses, bus = tables["branches"], tables.get("buses"), known["buses"] or ()
    area = ("",) * len(bus) if buses is None else tuple(buses.text("area"))
    by_bus = {"bus": bus, "area": area} | dict.fromkeys(("demand_mw", "forecast_mw"), np.zeros((0, len(bus))))
    lost = np.zeros(0, np.intp)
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
    if rows.sound("from_bus", "to_bus") and (buses is None or buses.sound("bus")):
        _check_islands(rows, network, losses, lost)
    return replace(network, tap=np.where(network.tap == 0, 1.0, network.tap), base_mva=rows.settings.base_mva)


def _check_islands(rows: Rows, network: Network, losses: Rows | None, lost: Ints) -> None:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = np.column_stack([network.from_bus, network.to_bus])
    island = connected_components(coo_array((np.ones(len(ends)), ends.T), (len(network.bus),) * 2))[1]
    if apart := [network.bus[each] for each in np.flatnonzero(island != np.bincount(island).argmax())]:
        rows.complain(
            f"the network has an island: no branch joins the bus {listed(apart)} "
            "to the rest. Add a branch, or remove those buses."
        )
    if losses:
        import networkx as nx

        bridges = set(map(frozenset, nx.bridges(nx.MultiGraph(list(map(tuple, ends.tolist()))))))
        remedy = "would make an island, which no dispatch can survive. Remove the row."
        losses.fault(
            [each >= 0 and frozenset(ends[each]) in bridges for each in lost],
            "branch",
            lambda row: f"losing {losses.cell(row, 'branch')} {remedy}",
        )
