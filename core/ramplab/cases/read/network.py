"""The `buses`, `branches` and `contingencies` tables."""

from collections.abc import Mapping

import numpy as np

from ramplab.arrays import Bools, Ints
from ramplab.cases.model import Network
from ramplab.cases.read.checked_table import Rows
from ramplab.problems import listed, quoted
from ramplab.size_caps import MAX_BUSES, check_limit


def read_network(tables: Mapping[str, Rows], base_mva: float) -> Network:
    """The network, as yet without its demand."""
    rows, buses = tables["branches"], tables.get("buses")
    if buses is None:
        bus = tuple(sorted({*rows.text("from_bus"), *rows.text("to_bus")} - {""}))
        check_limit(len(bus), MAX_BUSES, rows.name, "buses")
    else:
        bus = buses.names("bus")
    known = None if buses is not None and "bus" not in buses else bus
    branch = rows.names("branch")
    from_bus, to_bus = (rows.index(end, known, "buses").astype(np.intp) for end in ("from_bus", "to_bus"))
    rows.fault(
        (from_bus == to_bus) & (to_bus >= 0),
        "to_bus",
        "the branch starts and ends at one bus. Correct an end.",
    )
    reactance = np.array(rows.number("reactance"))
    rows.fault(
        reactance == 0, "reactance", "a reactance cannot be zero. Give a small one, or merge the two buses."
    )
    limit_mw, emergency_mw = np.array(rows.number("limit_mw", np.inf)), rows.number("emergency_limit_mw")
    for column, values in (("limit_mw", limit_mw), ("emergency_limit_mw", emergency_mw)):
        rows.fault(values == 0, column, "a limit of zero would forbid any flow. Leave it blank for no limit.")
    tap = rows.number("tap", 1.0)
    bridges = np.zeros(len(rows), bool)
    if rows.sound("from_bus", "to_bus") and (buses is None or buses.sound("bus")):
        island, bridges = _connections(len(bus), from_bus, to_bus)
        apart = np.flatnonzero(island != np.bincount(island).argmax())
        if len(apart):
            rows.complain(
                "the network has an island: "
                f"no branch joins the bus {listed([bus[each] for each in apart])} to the rest. "
                "Add a branch, or remove those buses."
            )
    lost = np.zeros(0, np.intp)
    if "contingencies" in tables:
        lost = _read_contingencies(tables["contingencies"], branch if "branch" in rows else None, bridges)
    return Network(
        bus=bus,
        area=("",) * len(bus) if buses is None else tuple(buses.text("area")),
        demand_mw=np.zeros((0, len(bus))),
        forecast_mw=np.zeros((0, len(bus))),
        branch=branch,
        from_bus=from_bus,
        to_bus=to_bus,
        reactance=reactance,
        resistance=np.array(rows.number("resistance", 0.0)),
        tap=np.where(tap == 0, 1.0, tap),
        limit_mw=limit_mw,
        emergency_limit_mw=np.where(np.isnan(emergency_mw), limit_mw, emergency_mw),
        contingencies=lost,
        base_mva=base_mva,
    )


def _read_contingencies(rows: Rows, branches: tuple[str, ...] | None, bridges: Bools) -> Ints:
    names = rows.names("branch")
    lost = rows.index("branch", branches, "branches").astype(np.intp)
    rows.fault(
        bridges[lost] & (lost >= 0),
        "branch",
        lambda row: (
            f"losing {quoted(names[row])} would make an island, which no dispatch can survive. "
            "Remove the row."
        ),
    )
    return np.sort(lost)


def _connections(count: int, from_bus: Ints, to_bus: Ints) -> tuple[Ints, Bools]:
    """Each bus's island, and the branches whose loss would make another (Tarjan's bridges)."""
    links: list[list[tuple[int, int]]] = [[] for _ in range(count)]
    for branch, (one, other) in enumerate(zip(from_bus.tolist(), to_bus.tolist(), strict=True)):
        links[one].append((other, branch))
        links[other].append((one, branch))
    island, bridges = np.full(count, -1), np.zeros(len(from_bus), bool)
    depth, reach = [0] * count, [0] * count
    for root in range(count):
        path = [(root, -1)] if island[root] < 0 else []
        while path:
            bus, via = path[-1]
            island[bus] = root
            if not links[bus]:
                path.pop()
                if path:
                    bridges[via] = reach[bus] == depth[bus]
                    reach[path[-1][0]] = min(reach[path[-1][0]], reach[bus])
                continue
            neighbour, branch = links[bus].pop()
            if island[neighbour] < 0:
                depth[neighbour] = reach[neighbour] = len(path)
                path.append((neighbour, branch))
            elif branch != via:
                reach[bus] = min(reach[bus], depth[neighbour])
    return island, bridges
