"""The `pypsa` importer."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from ramplab import Imported, Importer, InputError
from ramplab_plugins.importers.pypsa.grid import BASE_MVA, read_branches
from ramplab_plugins.importers.pypsa.saved import MAY_DIFFER, Component, Saved
from ramplab_plugins.importers.pypsa.units import Units
from ramplab_plugins.importers.sources import MINIMUMS_ENFORCED, listed, only_source, price_cap_above

_NOT_ELECTRIC = ("h2", "hydrogen", "heat", "gas", "co2", "oil", "biomass", "battery", "methanol", "coal")


class Pypsa(Importer):
    """Reads a PyPSA network, saved as a folder of CSV files or as netCDF. PyPSA need not be installed.

    Generators, loads, storage units, lines and transformers carry over, with their series. A generator
    that can run below zero becomes a dispatchable load. Extendable components are fixed at their
    optimised size, and committable generators follow the status saved with the network. Where no ramp
    limit or store ties the snapshots together, `ny-lbmp` gives PyPSA's marginal prices at every bus.

    **Source.** The component tables in the documentation of PyPSA 1.

    **Limits.** Links, stores, global constraints, inflow, standing losses and phase shifts are left out,
    and the notes name any that the network uses. Snapshots must be evenly spaced, with no investment
    periods. PyPSA optimises all snapshots at once, where ramplab rolls a window through them.
    """

    name = "pypsa"

    network: bool = True
    """Keep the buses and branches. Without them everything is on one node."""
    blocks: int = Field(10, ge=1, le=100)
    """How many blocks stand for each quadratic cost."""

    def read(self, sources: Sequence[Path]) -> Imported:
        saved = Saved(only_source(sources, self.name, "a PyPSA network as a CSV folder or a netCDF file"))
        notes = [
            "PyPSA optimises all snapshots at once. Here `mio.horizon` sets how many each clearing sees."
        ]
        starts, minutes = _snapshots(saved, notes)
        buses = _electric_buses(saved, notes)
        generators, storage, loads = (
            every.select(~every.text("bus").isin(saved.component("buses").names.difference(buses.names)))
            for every in map(saved.component, ("generators", "storage_units", "loads"))
        )
        units = Units(minutes, self.blocks, notes)
        # Before PyPSA 1.0, p_set was a power flow's input and defaulted to zero.
        units.add_generators(generators, fixes_output=not saved.attribute("pypsa_version").startswith("0."))
        units.add_storage(storage)
        if not len(units):
            raise InputError(f"{saved.path}: no generator or storage unit has any capacity.")
        for name in ("links", "stores", "processes", "global_constraints"):
            if len(unread := saved.component(name)):
                notes.append(f"Left out the {name.replace('_', ' ')} {listed(unread.names)}{MAY_DIFFER}")
        tables = units.tables()
        tables |= self._places(saved, buses, loads, tables["units"], notes)
        if starts is not None:
            for name, table in tables.items():
                if "interval" in table:
                    timed = table.assign(interval=starts[table["interval"] - 1])
                    tables[name] = timed.rename(columns={"interval": "time"})
        settings: dict[str, Any] = {"interval_minutes": minutes, "options": MINIMUMS_ENFORCED}
        return Imported(
            tables, settings | {"base_mva": BASE_MVA} | price_cap_above(tables["offers"], notes), notes
        )

    def _places(
        self, saved: Saved, buses: Component, loads: Component, units: pd.DataFrame, notes: list[str]
    ) -> dict[str, pd.DataFrame]:
        """The tables that depend on whether there is a network."""
        load_mw = pd.DataFrame(
            loads.series("p_set", 0) * -loads.static("sign", -1), range(1, saved.count + 1)
        )
        used = {*units["bus"], *loads.text("bus")}
        if not self.network or len(used) == 1:
            notes += ["Left out the network: everything is on one node."] if len(buses) > 1 else []
            demand = load_mw.sum(axis="columns").rename_axis("interval").reset_index(name="demand_mw")
            return {"units": units.drop(columns="bus"), "demand": demand}
        branches = read_branches(saved, buses, notes)
        joined = {*branches["from_bus"], *branches["to_bus"]}
        if apart := sorted(used - joined):
            raise InputError(
                f"{saved.path}: no line or transformer reaches {listed(apart)}, and links are not imported. "
                "Pass --no-network to put everything on one node."
            )
        if not len(loads):
            load_mw[0] = 0.0
        by_bus = load_mw.T.groupby(list(loads.text("bus")) or [min(used)], sort=False).sum().T
        return {
            "buses": pd.DataFrame({"bus": buses.names[buses.names.isin(joined)]}),
            "branches": branches,
            "demand": by_bus.stack().rename_axis(["interval", "bus"]).reset_index(name="demand_mw"),
        }


def _electric_buses(saved: Saved, notes: list[str]) -> Component:
    buses = saved.component("buses")
    other = np.asarray(buses.text("carrier").str.lower().str.contains("|".join(_NOT_ELECTRIC)))
    if other.any():
        notes.append(
            f"Left out buses of other carriers, and all that is on them: {listed(buses.names[other])}."
        )
    return buses.select(~other)


def _snapshots(saved: Saved, notes: list[str]) -> tuple[pd.DatetimeIndex | None, float]:
    """The snapshots' times, if they are times, and their length in minutes."""
    table = saved.snapshots
    if table is None:
        return None, 60.0
    if "period" in table or "timestep" in table or saved.open("scenarios", None) is not None:
        raise InputError(
            f"{saved.path}: it has investment periods or scenarios. Save a network with just one."
        )
    if not len(table):
        raise InputError(f"{table.name}: there are no snapshots.")
    weights = [table.numbers(name) for name in ("objective", "stores", "weightings") if name in table]
    hours = np.unique(np.concatenate(weights).round(9)) if weights else np.ones(1)
    column = "snapshot" if "snapshot" in table else table.columns[0]
    is_time = (
        sum(char.isdigit() for char in table.text(column)[0]) >= 6 and not table.text(column)[0].isdigit()
    )
    starts = table.times(column) if is_time else None
    minutes = float(hours[0] * 60)
    if starts is not None and len(starts) > 1:
        gaps = np.asarray((starts[1:] - starts[:-1]) / pd.Timedelta(minutes=1))
        minutes = float(np.median(gaps))
        table.problem(np.flatnonzero(gaps != minutes) + 1, column, "the snapshots must be evenly spaced.")
        notes.append("Snapshots with no zone are taken as UTC.")
    if not np.allclose(hours * 60, minutes):
        notes.append(
            f"Every snapshot lasts {minutes:g} minutes, whatever its weighting, so costs and stored energy "
            "differ from PyPSA's."
        )
    return starts, round(minutes, 6)
