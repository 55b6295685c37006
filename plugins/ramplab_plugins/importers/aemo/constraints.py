"""AEMO's generic constraints: a right-hand side for each interval, and an equation for each version."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from ramplab import Bools, Floats
from ramplab_plugins.importers.aemo.intervals import Intervals, first_given
from ramplab_plugins.importers.aemo.layouts import EQUATIONS, SERVICES
from ramplab_plugins.importers.aemo.offers import Offered
from ramplab_plugins.importers.aemo.reading import Download
from ramplab_plugins.importers.sources import counted, listed

_VERSION = ["GENCONID", "EFFECTIVEDATE", "VERSIONNO"]
_SENSES = ("<=", ">=", "=")
_TOLERABLE = 0.1
"""The share of an interval's constraints that may be missing before its links need limits from elsewhere."""


@dataclass(frozen=True, eq=False)
class Generic:
    tables: dict[str, pd.DataFrame]
    """The case's `constraints` and `constraint_terms`, if it has any."""
    absent: Bools
    """[interval]: whether its constraints are missing, or too many of them."""


def read_constraints(
    download: Download,
    offered: Offered,
    links: Sequence[str],
    intervals: Intervals,
    cap: float,
    notes: list[str],
) -> Generic:
    rows = download["DISPATCHCONSTRAINT"]
    rows = rows[rows["SETTLEMENTDATE"].isin(intervals.end_s)]
    if (
        missing := [name for name in EQUATIONS if name not in download.seen]
        + ["DISPATCHCONSTRAINT"] * rows.empty
    ):
        # Without one kind of term, an equation that looks whole would be another equation.
        notes.append(f"There are no generic constraints, since the files lack {listed(sorted(missing))}.")
        return Generic({}, np.ones(len(intervals), bool))
    # A name that starts with $ is a unit's own fixed output, or a limit on it, which has no equation on file.
    own = rows["CONSTRAINTID"].str.startswith("$") & ~rows["CONSTRAINTID"].isin(
        download["GENCONDATA"]["GENCONID"]
    )
    fixed = offered.units["DUID"][(offered.sizes["FIXEDLOAD"] > 0).any(axis=0)]
    if len(unread := sorted(set(rows["CONSTRAINTID"][own]) - {f"${each}" for each in fixed})):
        notes.append(f"Left out constraints that AEMO made from offers, with no equation: {listed(unread)}.")
    rows, equations = _versions(download, rows[~own], intervals)
    names = list(equations["constraint"])
    rhs_mw = intervals.lay(rows, "constraint", names)["RHS"]
    terms = {
        name: download[name].merge(equations[[*_VERSION, "constraint"]], on=_VERSION)
        for name in EQUATIONS[1:]
    }
    defined = equations["CONSTRAINTTYPE"].notna() & equations["constraint"].isin(
        pd.concat([each["constraint"] for each in terms.values()])
    )
    download.refuse(
        equations[defined & ~equations["CONSTRAINTTYPE"].isin(_SENSES)],
        "CONSTRAINTTYPE",
        f"this is none of {listed(_SENSES)}. Correct it.",
    )
    in_force, defined = ~np.isnan(rhs_mw), defined.to_numpy(bool)
    absent = (in_force & ~defined).sum(axis=1) >= np.maximum(
        _TOLERABLE * in_force.sum(axis=1), in_force.any(axis=1)
    )
    if not defined.all():
        notes.append(
            f"Left out {counted((~defined).sum(), 'generic constraint')} whose equation is not in the files: "
            f"{listed(np.array(names)[~defined])}. Add GENCONDATA and the SPD tables of earlier months."
        )
    energy = _energy_terms(terms, offered, links, intervals, download, notes)
    rhs_mw = rhs_mw - _services_mw(download, terms, names, intervals)
    kept = defined & equations["constraint"].isin(energy["constraint"]).to_numpy(bool)
    if (unknown := kept & (in_force & np.isnan(rhs_mw)).any(axis=0)).any():
        notes.append(
            f"Left out {counted(unknown.sum(), 'generic constraint')} wherever DISPATCHLOAD lacks the MW of "
            f"frequency control in them: {listed(np.array(names)[unknown])}."
        )
    notes.append(
        f"Kept {counted(kept.sum(), 'generic constraint')}, with any frequency control in them at its "
        f"recorded MW. Left out {(defined & ~kept).sum():,} with no term for a unit's energy or a link."
    )
    if not kept.any():
        return Generic({}, absent)
    equations = equations[kept]
    fixed_columns = {
        "sense": equations["CONSTRAINTTYPE"],
        "penalty": equations["GENERICCONSTRAINTWEIGHT"] * cap,
    }
    table = intervals.table("constraint", list(equations["constraint"]), {"rhs_mw": rhs_mw[:, kept].round(6)})
    table = table.merge(equations[["constraint"]].assign(**fixed_columns), on="constraint", how="left")
    energy = energy[energy["constraint"].isin(equations["constraint"])].dropna(axis="columns", how="all")
    return Generic({"constraints": table, "constraint_terms": energy}, absent)


def _versions(
    download: Download, rows: pd.DataFrame, intervals: Intervals
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows and the equations that they use, each with the `constraint` that it is in the case."""
    known, ids = download["GENCONDATA"], sorted(rows["CONSTRAINTID"].unique())
    latest = intervals.in_force(known, "GENCONID", ids)
    cell = (
        intervals.end_s.searchsorted(rows["SETTLEMENTDATE"]),
        pd.Index(ids).get_indexer(rows["CONSTRAINTID"]),
    )
    rows = rows[["SETTLEMENTDATE", "RHS"]].assign(
        GENCONID=rows["CONSTRAINTID"],
        **{each: first_given(rows[f"GENCONID_{each}"], latest[each][cell]) for each in _VERSION[1:]},
    )
    used = rows[_VERSION].drop_duplicates().sort_values(_VERSION)
    number = used.groupby("GENCONID").cumcount() + 1
    used["constraint"] = used["GENCONID"].mask(number > 1, used["GENCONID"] + " (" + number.astype(str) + ")")
    return rows.merge(used, on=_VERSION), used.merge(known, on=_VERSION, how="left")


def _places(download: Download, intervals: Intervals, duids: Sequence[str]) -> pd.DataFrame:
    """The connection points and regions that these units have during the case."""
    details = intervals.in_force(download["DUDETAILSUMMARY"], "DUID", duids, "START_DATE")
    return details.at(details.given)[["DUID", "CONNECTIONPOINTID", "REGIONID"]].drop_duplicates()


def _by_unit(
    terms: dict[str, pd.DataFrame], places: pd.DataFrame, kinds: Sequence[str]
) -> list[pd.DataFrame]:
    """The terms of connection points, and those of regions, with a row for each unit there."""
    return [
        terms[table][terms[table]["BIDTYPE"].isin(kinds)]
        .merge(places, on=place)[["constraint", "DUID", "BIDTYPE", "FACTOR", place]]
        .drop_duplicates(["constraint", "DUID", "BIDTYPE"])
        for table, place in (
            ("SPDCONNECTIONPOINTCONSTRAINT", "CONNECTIONPOINTID"),
            ("SPDREGIONCONSTRAINT", "REGIONID"),
        )
    ]


def _energy_terms(
    terms: dict[str, pd.DataFrame],
    offered: Offered,
    links: Sequence[str],
    intervals: Intervals,
    download: Download,
    notes: list[str],
) -> pd.DataFrame:
    """The case's `constraint_terms`, on MW as it has them: a load's are positive."""
    units = offered.units[["unit", "DUID", "is_load", "is_two_way"]]
    places = _places(download, intervals, units["DUID"].unique())
    at_points, in_regions = (each.merge(units, on="DUID") for each in _by_unit(terms, places, ["ENERGY"]))
    # A load's own term is on what it draws. A two-way unit's, and a region's, are on net output.
    at_points["FACTOR"] *= np.where(at_points["is_load"] & at_points["is_two_way"], -1, 1)
    in_regions["FACTOR"] *= np.where(in_regions["is_load"], -1, 1)
    if len(in_regions):
        notes.append(
            f"A region's energy is taken as its generators' less its scheduled loads' in "
            f"{listed(in_regions['constraint'].unique())}."
        )
    points, flows = terms["SPDCONNECTIONPOINTCONSTRAINT"], terms["SPDINTERCONNECTORCONSTRAINT"]
    known = points["CONNECTIONPOINTID"].isin(download["DUDETAILSUMMARY"]["CONNECTIONPOINTID"])
    strangers = {*points["CONNECTIONPOINTID"][~known], *flows["INTERCONNECTORID"]} - set(links)
    if strangers:
        notes.append(
            f"Terms for places that are not in the files count as 0 MW: {listed(sorted(strangers))}."
        )
    by_unit = (
        pd.concat([at_points, in_regions]).groupby(["constraint", "unit"], as_index=False)["FACTOR"].sum()
    )
    by_link = flows[flows["INTERCONNECTORID"].isin(links)].rename(columns={"INTERCONNECTORID": "link"})
    table = pd.concat([by_unit, by_link[["constraint", "link", "FACTOR"]]]).rename(
        columns={"FACTOR": "factor"}
    )
    table = table[table["factor"] != 0].sort_values(["constraint", "unit", "link"], ignore_index=True)
    return table[["constraint", "unit", "link", "factor"]]


def _services_mw(
    download: Download, terms: dict[str, pd.DataFrame], names: list[str], intervals: Intervals
) -> Floats:
    """[interval, constraint]: its terms for frequency control, at the recorded MW. NaN with no record."""
    duids = sorted(download["DISPATCHLOAD"]["DUID"].unique())
    recorded = intervals.lay(download["DISPATCHLOAD"], "DUID", duids)
    by_unit = pd.concat(_by_unit(terms, _places(download, intervals, duids), SERVICES))
    stated = pd.concat([each[["constraint", "BIDTYPE"]] for each in terms.values() if "BIDTYPE" in each])
    total_mw, constraints = np.zeros((len(intervals), len(names))), pd.Index(names)
    for service in sorted(set(stated["BIDTYPE"]) - {"ENERGY"}):
        held_mw = recorded[service] if service in SERVICES else np.full(recorded.index.shape, np.nan)
        own = by_unit[by_unit["BIDTYPE"] == service]
        cells = pd.Index(duids).get_indexer(own["DUID"]), constraints.get_indexer(own["constraint"])
        total_mw += np.nan_to_num(held_mw) @ sparse.csr_array(
            (own["FACTOR"], cells), (len(duids), len(names))
        )
        users = constraints.isin(stated["constraint"][stated["BIDTYPE"] == service])
        total_mw[np.ix_(np.isnan(held_mw).all(axis=1), users)] = np.nan
    return total_mw
