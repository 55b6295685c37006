"""A source's branches as a network that a case can hold: connected, and with no reactance of zero."""

import math
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

import ramplab
from ramplab import TOLERANCE_MW, InputError
from ramplab_plugins.importers.sources import USUAL_PRICE_CAP, listed

_NO_FLOW_MW = 1e-9
"""A limit of zero, which a case would take for a slip."""
_NEGLIGIBLE = 1e-6
"""A reactance, as a share of its neighbours'."""
_ENDS = ["from_bus", "to_bus"]
_TRIAL_CAP = 1e6
_TRIAL_BUS_INTERVALS = 2_500


@dataclass(frozen=True)
class Network:
    branches: pd.DataFrame
    """The `branches` table, and a column `origin` with each one's place in the source."""
    bus_of: pd.Series
    """For each bus that is kept, the one that stands for it."""
    links: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=["link", *_ENDS, "origin"]))
    """Likewise the `links` table."""

    @property
    def origins(self) -> dict[str, dict[str, str]]:
        """By column and name."""
        tables = {"branch": self.branches, "link": self.links}
        return {name: dict(zip(rows[name], rows["origin"], strict=True)) for name, rows in tables.items()}

    def tables(
        self, units: pd.DataFrame, demand_mw: pd.DataFrame, buses: pd.DataFrame
    ) -> dict[str, pd.DataFrame]:
        """The tables that name buses. `demand_mw` has a row for each interval and a column for each bus."""
        if self.branches.empty and self.links.empty:
            return on_one_node(units, demand_mw)
        kept = demand_mw.loc[:, demand_mw.columns.isin(self.bus_of.index)]
        by_bus = kept.T.groupby(kept.columns.map(self.bus_of), sort=False).sum().T
        if by_bus.empty:
            by_bus[self.bus_of.iloc[0]] = 0.0
        return {
            "units": units.assign(bus=units["bus"].map(self.bus_of)),
            "demand": by_bus.stack().rename_axis(["interval", "bus"]).reset_index(name="demand_mw"),
            "buses": buses[buses["bus"].isin(self.bus_of)],
        } | {
            name: rows.drop(columns="origin")
            for name, rows in (("branches", self.branches), ("links", self.links))
            if len(rows)
        }


def on_one_node(units: pd.DataFrame, demand_mw: pd.DataFrame) -> dict[str, pd.DataFrame]:
    demand = demand_mw.sum(axis="columns").rename_axis("interval").reset_index(name="demand_mw")
    return {"units": units.drop(columns="bus"), "demand": demand}


def islands(buses: pd.Index, branches: pd.DataFrame) -> pd.Series:
    """For each bus, the first of the buses that these branches join it to."""
    import scipy.sparse as sp

    ends = tuple(buses.get_indexer(branches[end]) for end in ("from_bus", "to_bus"))
    graph = sp.coo_array((np.ones(len(branches)), ends), shape=(len(buses), len(buses)))
    return (
        buses.to_series()
        .groupby(sp.csgraph.connected_components(graph, directed=False)[1])
        .transform("first")
    )


def connect(
    branches: pd.DataFrame,
    origins: Mapping[str, str],
    used: Collection[str],
    advice: str,
    notes: list[str],
    links: pd.DataFrame | None = None,
) -> Network:
    """One network that has the same flows.

    Args:
        branches: As in `Network`, with NaN for no limit.
        origins: Every bus, and its place in the source.
        used: The buses that have a unit or demand.
        advice: What to say of an island.
        notes: Gains what was changed.
        links: As in `Network`. They too join buses.
    """
    buses = pd.Index(list(origins))
    paths = branches if links is None else pd.concat([each[[*_ENDS, "origin"]] for each in (branches, links)])
    if problems := [
        f"{origin}: there is no bus {bus!r}. Correct it, or add the bus."
        for end in ("from_bus", "to_bus")
        for origin, bus in paths.loc[~paths[end].isin(buses), ["origin", end]].to_numpy()
    ]:
        raise InputError(*problems[:10])
    linked = paths[len(branches) :]
    branches = _without_dead_ends(branches, buses, {*used, *linked[_ENDS].stack()}, notes)
    island = islands(buses, pd.concat([branches[_ENDS], linked[_ENDS]]))
    occupied = island[buses.isin(used)]
    main = island[island.isin(occupied)].value_counts(sort=False).idxmax()
    if len(apart := occupied.index[occupied != main]):
        raise InputError(
            f"{origins[apart[0]]}: no branch or link joins the bus {listed(apart)} to the rest, and a case "
            f"holds no island. {advice}"
        )
    if (island != main).any():
        notes.append(
            f"Left out buses that are cut off and have nothing on them: {listed(buses[island != main])}."
        )
    buses = buses[island == main]
    network = _merged(branches[branches["from_bus"].isin(buses)], buses, notes)
    branches = network.branches
    if (shut := branches["limit_mw"] == 0).any():
        notes.append(
            f"No power flows on {listed(branches['branch'][shut])}, for want of capacity. As in the source, "
            "that holds the angles at both ends equal."
        )
    limit_mw = branches["limit_mw"].mask(shut, _NO_FLOW_MW)
    network = replace(
        network, branches=branches.assign(limit_mw=limit_mw, reactance=_reactances(network, notes))
    )
    if links is None:
        return network
    links = links[links["from_bus"].isin(buses)]
    links = links.assign(**{end: links[end].map(network.bus_of) for end in _ENDS})
    if (idle := links["from_bus"] == links["to_bus"]).any():
        notes.append(f"Left out links that start and end at one bus: {listed(links['link'][idle].unique())}.")
    return replace(network, links=links[~idle])


def _without_dead_ends(
    branches: pd.DataFrame, buses: pd.Index, used: Collection[str], notes: list[str]
) -> pd.DataFrame:
    """Drop each branch with no capacity that leads to nothing."""
    island, every = islands(buses, branches[branches["limit_mw"] != 0]), branches["branch"]
    occupied = island[buses.isin(used)]
    while True:
        ends = branches.loc[branches["limit_mw"] == 0, ["from_bus", "to_bus"]].stack().map(island)
        if not len(dead := ends[~ends.duplicated(keep=False) & ~ends.isin(occupied)]):
            break
        branches = branches.drop(dead.index.unique(0))
    if len(dropped := every.drop(branches.index)):
        notes.append(f"Left out branches that have no capacity and lead to nothing: {listed(dropped)}.")
    return branches


def _merged(branches: pd.DataFrame, buses: pd.Index, notes: list[str]) -> Network:
    """Buses joined with no reactance and no limit are one bus."""
    limited = np.isfinite(branches.filter(like="limit_mw")).any(axis="columns")
    ties = (branches["reactance"] == 0) & ~limited
    bus_of = islands(buses, branches[ties])
    if len(moved := bus_of[bus_of != buses]):
        pairs = listed(f"{bus} into {kept}" for bus, kept in moved.items())
        notes.append(f"Merged buses that a branch with no reactance joins: {pairs}.")
    branches = branches[~ties]
    branches = branches.assign(**{end: branches[end].map(bus_of) for end in ("from_bus", "to_bus")})
    if (idle := branches["from_bus"] == branches["to_bus"]).any():
        notes.append(f"Left out branches that start and end at one bus: {listed(branches['branch'][idle])}.")
    return Network(branches[~idle], bus_of)


def _reactances(network: Network, notes: list[str]) -> pd.Series:
    """Merging the ends of a limited branch would lose its limit, so it gets a negligible reactance."""
    branches = network.branches
    if not (zero := branches["reactance"] == 0).any():
        return branches["reactance"]
    cluster = islands(pd.Index(network.bus_of.unique()), branches[zero])
    own = branches["from_bus"][zero].map(cluster)
    if len(looped := branches[zero][own.map(own.value_counts()) >= own.map(cluster.value_counts())]):
        raise InputError(
            f"{looped['origin'].iloc[0]}: the branches {listed(looped['branch'])} form a loop with no "
            "reactance, so nothing decides their flows. Give each its reactance."
        )
    notes.append(f"Gave a negligible reactance to {listed(branches['branch'][zero])}, to keep the limit.")
    others = branches[~zero]
    beside = pd.concat(
        [others["reactance"].abs().set_axis(others[end].map(cluster)) for end in ("from_bus", "to_bus")]
    )
    return branches["reactance"].mask(zero, own.map(beside.groupby(level=0).min() * _NEGLIGIBLE).fillna(1.0))


def hard_limits(
    tables: Mapping[str, pd.DataFrame], settings: Mapping[str, Any], notes: list[str]
) -> dict[str, Any]:
    """The settings under which no branch is overloaded, and congestion sheds no demand that can be served."""
    if "branches" not in tables:
        return {}
    hard: dict[str, Any] = {"line_penalty": math.inf}
    branches, price_cap = tables["branches"], settings.get("price_cap", USUAL_PRICE_CAP)
    # Only a loop with a limit in it can price a bus beyond every offer.
    meshed = len(branches) >= len(tables["buses"]) > 2 and branches["limit_mw"].notna().any()
    if meshed and (dearest := _dearest_bus_price(tables, {**settings, **hard})) >= price_cap:
        hard["price_cap"] = price_cap = (dearest // 1000 + 2) * 1000
        notes.append(f"Congestion prices a bus at {dearest:,.2f} $/MWh, so the price cap is raised.")
    notes.append(
        f"Branch limits are hard. Demand that would cost over the price_cap of {price_cap:,.0f} is shed."
    )
    return hard


def _dearest_bus_price(tables: Mapping[str, pd.DataFrame], settings: dict[str, Any]) -> float:
    """The furthest from zero under a very high cap. Zero for a case too large to clear while importing."""
    intervals = tables["demand"].iloc[:, 0].nunique()
    if intervals * max(len(tables["buses"]), 50) > _TRIAL_BUS_INTERVALS:
        return 0.0
    cap = settings["price_cap"] = max(settings.get("price_cap", 0), _TRIAL_CAP)
    with warnings.catch_warnings(action="ignore", category=ramplab.RamplabWarning):
        try:
            case = ramplab.case_from_tables(**tables, **settings)
            trial = ramplab.Method(name="import-trial", pricer="marginal")
            cube = ramplab.compare(case, [trial], {"mio.horizon": 1}, progress=False)
        except ramplab.RamplabError:
            # A faulty case is reported when it is checked, and a run warns of any shortage.
            return 0.0
    served = cube["shortage_mw"] + cube["surplus_mw"] <= TOLERANCE_MW
    price = abs(cube["bus_price"])
    return float(price.where(served & (price < cap), 0).max())
