"""The buses and branches, and where the load is."""

import numpy as np
import pandas as pd

from ramplab import InputError
from ramplab_plugins.importers.rts_gmlc.folder import Folder
from ramplab_plugins.importers.sources import listed

TIE_SHARE = 0.7
"""Parallel ties never fill together, so an area can import only about this share of their ratings."""


def read_buses(folder: Folder, areas: pd.Index) -> pd.DataFrame:
    """Each bus's area, and its share of the load. `areas` are those that have a series of load."""
    bus = folder.table("bus.csv", "Bus ID", "Area", "MW Load")
    buses = pd.DataFrame(
        {"bus": bus.text("Bus ID"), "area": bus.text("Area"), "demand_share": bus.numbers("MW Load", blank=0)}
    )
    loaded = set(buses["area"][buses["demand_share"] != 0])
    if odd := sorted(loaded.symmetric_difference(areas)):
        raise InputError(
            f"{bus.name}: an area needs both MW Load at its buses and a series in timeseries_pointers.csv. "
            f"These have only one: {listed(odd)}."
        )
    return buses


def read_branches(folder: Folder, notes: list[str]) -> pd.DataFrame:
    branch = folder.table("branch.csv", "UID", "From Bus", "To Bus", "X", "Cont Rating")

    def above_zero(column: str) -> pd.Series:
        given = branch.numbers(column, blank=0, missing=["NA"]) if column in branch else np.zeros(len(branch))
        return pd.Series(given).replace(0, np.nan)

    notes.append(
        "Each area's load is spread over its buses by their MW Load. Branches are limited to their "
        "continuous rating, and no contingency is enforced."
    )
    if folder.has("dc_branch.csv") and len(dc := folder.table("dc_branch.csv", "UID")):
        notes.append(f"Left out the DC lines, which carry nothing here: {listed(dc.text('UID'))}.")
    with branch:
        limit_mw, emergency_mw = above_zero("Cont Rating"), above_zero("STE Rating")
        return pd.DataFrame(
            {
                "branch": branch.text("UID"),
                "from_bus": branch.text("From Bus"),
                "to_bus": branch.text("To Bus"),
                "reactance": branch.numbers("X"),
                "resistance": above_zero("R").fillna(0),
                "tap": above_zero("Tr Ratio").fillna(1),
                "limit_mw": limit_mw,
                "emergency_limit_mw": emergency_mw.where(emergency_mw >= limit_mw),
            }
        )


def import_limits(branches: pd.DataFrame, areas: pd.Series) -> dict[str, float]:
    """What each area with tie lines can be counted on to import. `areas` is by bus."""
    ends = [branches[end].map(areas.to_dict()) for end in ("from_bus", "to_bus")]
    tie_mw = branches["limit_mw"].fillna(np.inf)[ends[0] != ends[1]]
    by_area = pd.concat([tie_mw.set_axis(end[tie_mw.index]) for end in ends]).groupby(level=0).sum()
    return dict(TIE_SHARE * by_area)
