"""The buses and branches, and where the load is."""

import numpy as np
import pandas as pd

from ramplab import InputError
from ramplab_plugins.importers.rts_gmlc.contents import BRANCHES, BUSES, account_for
from ramplab_plugins.importers.rts_gmlc.folder import Folder, numbers
from ramplab_plugins.importers.sources import listed

TIE_SHARE = 0.7
"""Parallel ties never fill together, so an area can import only about this share of their ratings."""


def read_buses(folder: Folder, load_mw: pd.DataFrame) -> pd.DataFrame:
    """Each bus's area, its share of the load, and its `origin`. `load_mw` has a column for each area."""
    bus = folder.table("bus.csv", "Bus ID", "Area", "MW Load")
    buses = pd.DataFrame(
        {"bus": bus.text("Bus ID"), "area": bus.text("Area"), "demand_share": bus.numbers("MW Load", blank=0)}
    )
    buses["origin"] = [bus.where(row) for row in range(len(bus))]
    bus.problem(buses["bus"].duplicated(), "Bus ID", "the name is used twice. Rename one.")
    bus.problem(
        (buses["area"] == "") & (buses["demand_share"] != 0),
        "Area",
        "a bus with load needs an area. If this is a row of totals, remove it.",
    )
    account_for(folder.account, BUSES, bus, "bus.csv")
    loaded = set(buses["area"][buses["demand_share"] != 0])
    if odd := sorted((loaded - set(load_mw)) | (set(load_mw.columns[load_mw.any()]) - loaded)):
        raise InputError(
            f"{bus.name}: an area needs both MW Load at its buses and a series in timeseries_pointers.csv. "
            f"These have only one: {listed(odd)}."
        )
    return buses


def read_branches(folder: Folder, notes: list[str]) -> pd.DataFrame:
    branch = folder.table("branch.csv", "UID", "From Bus", "To Bus", "X")
    account_for(folder.account, BRANCHES, branch, "branch.csv")

    def above_zero(column: str) -> pd.Series:
        return pd.Series(numbers(branch, column, 0)).replace(0, np.nan)

    notes.append(
        "Each area's load is spread over its buses by their MW Load. Branches are limited to their "
        "continuous rating, and no contingency is enforced. The format does not say that ratings are hard, "
        "so an overload costs the energy penalty. To forbid it, set line_penalty = inf in case.toml."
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
                "origin": [branch.where(row) for row in range(len(branch))],
            }
        )


def import_limits(branches: pd.DataFrame, areas: pd.Series) -> dict[str, float]:
    """What each area with tie lines can be counted on to import. `areas` is by bus."""
    ends = [branches[end].map(areas.to_dict()) for end in ("from_bus", "to_bus")]
    tie_mw = branches["limit_mw"].fillna(np.inf)[ends[0] != ends[1]]
    by_area = pd.concat([tie_mw.set_axis(end[tie_mw.index]) for end in ends]).groupby(level=0).sum()
    return dict(TIE_SHARE * by_area)
