"""The interconnectors, as links with limits and losses."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ramplab import Bools, Floats, InputError
from ramplab_plugins.importers.aemo import period
from ramplab_plugins.importers.aemo.intervals import Intervals, Laid, first_given
from ramplab_plugins.importers.aemo.reading import Download
from ramplab_plugins.importers.sources import listed

_KEY = "INTERCONNECTORID"
_FIGURES = ("FROMREGIONLOSSSHARE", "LOSSCONSTANT", "LOSSFLOWCOEFFICIENT", "IMPORTLIMIT", "EXPORTLIMIT")


def find_links(
    download: Download, regions: Sequence[str], intervals: Intervals, notes: list[str]
) -> pd.DataFrame:
    """The rows of INTERCONNECTOR that join two of the regions, and are in service."""
    absent = [name for name in ("INTERCONNECTOR", "INTERCONNECTORCONSTRAINT") if name not in download.seen]
    if absent and len(regions) > 1:
        raise InputError(
            *(f"No source has {name}, which the links between regions need. Add it." for name in absent)
        )
    rows = download["INTERCONNECTOR"].sort_values(_KEY)
    ends = rows[["REGIONFROM", "REGIONTO"]].isin(regions)
    # The Snowy region was abolished in 2008, and its links are still listed.
    outward = rows[
        (ends.sum(axis="columns") == 1) & ~rows[["REGIONFROM", "REGIONTO"]].eq("SNOWY1").any(axis="columns")
    ]
    if len(outward):
        notes.append(f"Left out links to regions that have no demand in the files: {listed(outward[_KEY])}.")
    rows = rows[ends.all(axis="columns")]
    known = intervals.in_force(download["INTERCONNECTORCONSTRAINT"], _KEY, list(rows[_KEY])).given.any(axis=0)
    if not known.all():
        notes.append(
            f"Left out links with no row of INTERCONNECTORCONSTRAINT in force: {listed(rows[_KEY][~known])}."
        )
    rows = rows[known]
    if len(regions) > 1 and (alone := sorted(set(regions) - {*rows["REGIONFROM"], *rows["REGIONTO"]})):
        raise InputError(
            f"No link reaches {listed(alone)}. Add INTERCONNECTOR and INTERCONNECTORCONSTRAINT, with rows in "
            "force for the period."
        )
    return rows


def link_table(
    download: Download,
    links: pd.DataFrame,
    intervals: Intervals,
    demand: Laid,
    regions: Sequence[str],
    unconstrained: Bools,
    notes: list[str],
) -> pd.DataFrame:
    """The case's `links`. `unconstrained` marks the intervals that lack their generic constraints."""
    names = list(links[_KEY])
    terms = intervals.in_force(download["INTERCONNECTORCONSTRAINT"], _KEY, names)
    for column in _FIGURES:
        download.refuse(
            terms.at(np.isnan(terms[column])), column, "{INTERCONNECTORID} needs this figure. Fill it in."
        )
    min_mw, max_mw = np.nan_to_num(-terms["IMPORTLIMIT"]), np.nan_to_num(terms["EXPORTLIMIT"])
    linear = np.nan_to_num(terms["LOSSCONSTANT"] - 1) + _demand_part(
        download, names, intervals, demand, regions, notes
    )
    quadratic = np.nan_to_num(terms["LOSSFLOWCOEFFICIENT"] / 2)
    first = terms.firsts()
    for place in np.flatnonzero(first["ICTYPE"] == "MNSP").tolist():
        forward_mw, back_mw, leaves, arrives = _market_link(download, names[place], intervals, notes)
        min_mw[:, place], max_mw[:, place] = (
            np.fmax(min_mw[:, place], -back_mw),
            np.fmin(max_mw[:, place], forward_mw),
        )
        # Each end counts at its own loss factor, which to the regions is a further loss on the flow.
        linear[:, place] = linear[:, place] * arrives + leaves - arrives
        quadratic[:, place] *= arrives
    if unconstrained.any():
        min_mw, max_mw = _as_solved(download, names, intervals, unconstrained, min_mw, max_mw, notes)
    share = terms["FROMREGIONLOSSSHARE"]
    if (moves := np.nanmax(share, axis=0) > np.nanmin(share, axis=0)).any():
        notes.append(
            f"The regions' shares of the losses on {listed(links[_KEY][moves])} stay as they first were."
        )
    columns = {
        "min_mw": min_mw + 0.0,
        "max_mw": max_mw,
        "loss_linear": linear.round(10),
        "loss_quadratic": quadratic,
    }
    fixed = pd.DataFrame(
        {
            "link": names,
            "from_bus": list(links["REGIONFROM"]),
            "to_bus": list(links["REGIONTO"]),
            "from_share": list(first["FROMREGIONLOSSSHARE"]),
        }
    )
    return intervals.table("link", names, columns).merge(fixed, on="link", how="left")


def _demand_part(
    download: Download,
    names: list[str],
    intervals: Intervals,
    demand: Laid,
    regions: Sequence[str],
    notes: list[str],
) -> Floats:
    """[interval, link]: the part of the marginal loss that follows the regions' demand."""
    rows = download["LOSSFACTORMODEL"]
    version = intervals.in_force(rows, _KEY, names)
    if (lacking := ~version.given.all(axis=0)).any():
        notes.append(
            f"No LOSSFACTORMODEL is in force for {listed(np.array(names)[lacking])}, so the losses there "
            "do not follow demand. Unless LOSSCONSTANT was estimated to allow for that, they are wrong."
        )
    # AEMO's recorded losses follow the demand that it expected, before the links' losses are taken out.
    demand_mw = first_given(demand["INITIALSUPPLY"] + demand["DEMANDFORECAST"], demand["TOTALDEMAND"])
    part, since_s, number = np.zeros(version.index.shape), version["EFFECTIVEDATE"], version["VERSIONNO"]
    for _, row in rows[rows[_KEY].isin(names) & (rows["DEMANDCOEFFICIENT"] != 0)].iterrows():
        link = names.index(row[_KEY])
        if (now := (since_s[:, link] == row["EFFECTIVEDATE"]) & (number[:, link] == row["VERSIONNO"])).any():
            if row["REGIONID"] not in regions:
                raise InputError(
                    f"{download.where(row)}: the losses on {row[_KEY]} follow the demand of "
                    f"{row['REGIONID']}, which DISPATCHREGIONSUM lacks. Add its rows."
                )
            part[now, link] += row["DEMANDCOEFFICIENT"] * demand_mw[now, regions.index(row["REGIONID"])]
    return part


def _market_link(
    download: Download, name: str, intervals: Intervals, notes: list[str]
) -> tuple[Floats, Floats, Floats, Floats]:
    """By interval: the MW offered forward and back, and the loss factors of the first and the second end."""
    rows = download["MNSP_INTERCONNECTOR"]
    rows = rows[rows[_KEY] == name]
    rows = rows.assign(way=np.where(rows["LHSFACTOR"] > 0, "forward", "back"))
    ways = intervals.in_force(rows, "way", ["forward", "back"])
    offers = _link_offers(download).merge(rows[["LINKID", "way"]].drop_duplicates(), on="LINKID")
    offered_mw = intervals.lay(offers, "way", ["forward", "back"], "end")["MAXAVAIL"]
    if not ways.given.all():
        notes.append(
            f"No MNSP_INTERCONNECTOR is in force for {name}, so it lacks its loss factors and its offers."
        )
    elif np.isnan(offered_mw).any():
        notes.append(
            f"MNSP_PEROFFER and MNSP_BIDOFFERPERIOD lack the MW offered on {name} in "
            f"{intervals.named(np.isnan(offered_mw).any(axis=1))}, so its whole capacity is taken."
        )
    else:
        notes.append(f"{name} is held to the MW that its owner offered, at a price of $0.")
    most_mw = np.fmin(offered_mw, ways["MAXCAPACITY"])
    leaves, arrives = (first_given(ways[end][:, 0], 1.0) for end in ("FROM_REGION_TLF", "TO_REGION_TLF"))
    return most_mw[:, 0], most_mw[:, 1], leaves, arrives


def _link_offers(download: Download) -> pd.DataFrame:
    """A row for each interval's `end` and each offer made before that interval began, the latest last."""
    old, new = download["MNSP_PEROFFER"], download["MNSP_BIDOFFERPERIOD"]
    length_s = period.offer_length(day_s := old["SETTLEMENTDATE"].to_numpy())
    old = old.assign(end=period.period_end(day_s, old["PERIODID"].to_numpy(), length_s))
    new = new.assign(
        end=period.period_end(new["TRADINGDATE"].to_numpy(), new["PERIODID"].to_numpy(), period.STEP_S),
        OFFERDATE=new["OFFERDATETIME"],
    )
    rows = pd.concat([period.in_fives(old, "end", length_s > period.STEP_S), new], ignore_index=True)
    rows = rows[~(rows["OFFERDATE"] > rows["end"] - period.STEP_S)]
    return rows.sort_values(["OFFERDATE", "VERSIONNO"], na_position="first")


def _as_solved(
    download: Download,
    names: list[str],
    intervals: Intervals,
    unconstrained: Bools,
    min_mw: Floats,
    max_mw: Floats,
    notes: list[str],
) -> tuple[Floats, Floats]:
    """The limits, narrowed to those that AEMO's own solve found from the constraints that are missing."""
    solved = intervals.lay(download["DISPATCHINTERCONNECTORRES"], _KEY, names)
    low_mw, high_mw = (
        np.where(unconstrained[:, None], solved[each], np.nan) for each in ("IMPORTLIMIT", "EXPORTLIMIT")
    )
    given, labels = ~np.isnan(low_mw + high_mw), np.array(names)
    if given.any():
        notes.append(
            f"For want of generic constraints, the limits of {listed(labels[given.any(axis=0)])} are those "
            "in DISPATCHINTERCONNECTORRES. They come out of AEMO's own solve, so hold part of its answer."
        )
    if (bare := (unconstrained[:, None] & ~given).any(axis=0)).any():
        notes.append(
            f"With neither generic constraints nor DISPATCHINTERCONNECTORRES, {listed(labels[bare])} can "
            "carry all that INTERCONNECTORCONSTRAINT allows, which is often far too much."
        )
    if (crossed := low_mw > high_mw).any():
        notes.append(
            f"The import limit of {listed(labels[crossed.any(axis=0)])} is above its export limit in "
            f"{intervals.named(crossed.any(axis=1))}, so the flow may lie between the two."
        )
        low_mw, high_mw = np.where(crossed, high_mw, low_mw), np.where(crossed, low_mw, high_mw)
    return first_given(low_mw.clip(min_mw, max_mw), min_mw), first_given(high_mw.clip(min_mw, max_mw), max_mw)
