"""PyPSA's lines and transformers, as branches in per unit."""

import numpy as np
import pandas as pd

from ramplab import Floats, InputError
from ramplab_plugins.importers.pypsa.saved import MAY_DIFFER, Component, Saved
from ramplab_plugins.importers.sources import listed

BASE_MVA = 100.0


def read_branches(network: Saved, buses: Component, notes: list[str]) -> pd.DataFrame:
    lines, transformers = network.component("lines"), network.component("transformers")
    at_start = pd.DataFrame({"kv": buses.static("v_nom", 1), "carrier": buses.text("carrier")}, buses.names)
    at_start = at_start.reindex(lines.text("bus0"))
    lines.table.problem(at_start["kv"].isna().to_numpy(), "bus0", "there is no such electric bus.")
    by_line = _table(lines, at_start["kv"].to_numpy() ** 2, notes)
    # In a DC grid, resistance divides the flow as reactance does in an AC one.
    by_line["reactance"] = by_line["reactance"].where(
        at_start["carrier"].to_numpy() != "DC", by_line["resistance"]
    )
    by_transformer = _table(transformers, transformers.static("s_nom", 0), notes)
    by_transformer["tap"] = transformers.static("tap_ratio", 1)
    transformers.note_unread({"phase_shift": 0}, notes)
    by_transformer.loc[by_transformer["branch"].isin(by_line["branch"]), "branch"] += " (transformer)"
    return pd.concat(
        [table for table in (by_line, by_transformer) if len(table)] or [by_line], ignore_index=True
    )


def _table(branches: Component, base: Floats, notes: list[str]) -> pd.DataFrame:
    """`base` turns the component's impedance into per unit on 1 MVA."""
    if (typed := (branches.text("type") != "") & (branches.static("x_pu", 0) == 0)).any():
        raise InputError(
            f"{branches.table.name}: the impedance of {listed(branches.names[typed])} comes from a standard "
            "type. Call `n.calculate_dependent_values()` in PyPSA, and save the network again."
        )
    branches.table.problem(base <= 0, None, "its s_nom, or its bus's v_nom, must be above zero.")
    shares = branches.series("s_max_pu", 1)
    if (varies := np.ptp(shares, axis=0) > 0).any():
        notes.append(f"The s_max_pu of {listed(branches.names[varies])} is its lowest{MAY_DIFFER}")
    limit_mw = branches.capacity("s_nom", notes) * shares.min(axis=0)
    return pd.DataFrame(
        {
            "branch": branches.names,
            "from_bus": branches.text("bus0"),
            "to_bus": branches.text("bus1"),
            "reactance": branches.static("x", 0) / base * BASE_MVA,
            "resistance": branches.static("r", 0) / base * BASE_MVA,
            "limit_mw": np.where(np.isfinite(limit_mw), limit_mw, np.nan),
        }
    )
