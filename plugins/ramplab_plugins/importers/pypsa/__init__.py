"""The `pypsa` importer."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from ramplab import Imported, Importer, InputError
from ramplab_plugins.importers.inventory import Account
from ramplab_plugins.importers.network import connect, hard_limits, on_one_node
from ramplab_plugins.importers.pypsa.files import SEVERAL
from ramplab_plugins.importers.pypsa.generators import Generators
from ramplab_plugins.importers.pypsa.grid import BASE_MVA, Buses, read_branches
from ramplab_plugins.importers.pypsa.links import read_links
from ramplab_plugins.importers.pypsa.saved import MAY_DIFFER, Saved
from ramplab_plugins.importers.pypsa.storage import Storage
from ramplab_plugins.importers.pypsa.units import Units
from ramplab_plugins.importers.sizes import Ample
from ramplab_plugins.importers.sources import SAVED_BY_A_PROGRAM, only_source, price_cap_above


class Pypsa(Importer):
    """Reads a PyPSA network, saved as a folder of CSV files or as netCDF. PyPSA need not be installed.

    Generators, loads, storage units, lines, transformers and links carry over, with their series. A
    generator that can run below zero becomes a dispatchable load. Extendable components are fixed at their
    optimised size. Committable generators follow the status saved with the network; without one, ramplab
    commits them. Where no ramp limit or store ties the snapshots together, `ny-lbmp` gives PyPSA's
    marginal prices at every bus.

    Otherwise set `mio.horizon` to the number of snapshots to get PyPSA's running cost. A line of a standard
    type needs a solved network, or `calculate_dependent_values()`. One with no capacity holds its ends'
    angles equal. A link's `bus1` bears its loss. A `p_set` fixes output; before PyPSA 1.0, only as a series.
    Storage's energy counts as it would leave the store, and `e_sum_max` is a daily limit if the snapshots lie
    in one day. A series of `s_max_pu`, of a ramp limit or of storage's `p_min_pu` gives its tightest value,
    and one of efficiency its mean. A generator with modules, a `p_set` or output below zero is never
    committed by ramplab.

    **Source.** The component tables in the documentation of PyPSA 1.

    **Limits.** Stores, global constraints, inflow, standing losses, phase shifts, and the costs and ramp
    limits of links are left out, and the notes name any that the network uses. Whatever else a case cannot
    hold is refused by name. Snapshots must be evenly spaced, with no investment periods or scenarios. PyPSA
    optimises all snapshots at once, where ramplab rolls a window through them.
    """

    name = "pypsa"

    network: bool = True
    """Keep the buses and branches. Without them everything is on one node."""
    blocks: int = Field(10, ge=1, le=100)
    """How many blocks stand for each quadratic cost."""
    carriers: tuple[str, ...] = ("AC", "DC", "electricity")
    """The carriers of the buses that are electric. The other buses are left out."""
    leave_out: tuple[str, ...] = ()
    """Attributes that cannot be imported, to leave out with a note where they would be refused."""
    unit_commitment: bool | None = None
    """Have ramplab commit the committable generators. By default it does if no status was saved."""

    def read(self, sources: Sequence[Path]) -> Imported:
        path = only_source(sources, self.name, "a PyPSA network as a CSV folder or a netCDF file")
        notes = [
            "PyPSA optimises all snapshots at once. Here `mio.horizon` sets how many each clearing sees."
        ]
        account = Account(notes, MAY_DIFFER, self.leave_out)
        saved = Saved(path, account)
        starts, minutes = _snapshots(saved, notes)
        saved.account_for_parts()
        buses = Buses(saved, self.carriers)
        loads = buses.attached("loads")
        load_mw = loads.series("p_set", 0) * -loads.static("sign", -1)
        loads.problem(~np.isfinite(load_mw).all(axis=0), "p_set", "its p_set is infinite. Give a number.")
        demand_mw = pd.DataFrame(load_mw, range(1, saved.count + 1), loads.text("bus"))
        is_one_day = _is_one_day(saved, starts, minutes)
        tables = self._units(buses, abs(load_mw).sum(axis=1).max(), minutes, is_one_day, notes)
        if not tables:
            raise InputError(f"{path}: no generator or storage unit on an electric bus has any capacity.")
        units = tables["units"]
        origins = {
            "unit": dict(zip(units["unit"], units.pop("origin"), strict=True)),
            "bus": dict(zip(buses.electric.names, buses.electric.origins, strict=True)),
        }
        if self.network and len({*units["bus"], *demand_mw}) > 1:
            used = {*units["bus"], *demand_mw.columns[demand_mw.any()]}
            links, advice = read_links(saved, buses), "Pass --no-network to put everything on one node."
            network = connect(read_branches(buses), origins["bus"], used, advice, notes, links)
            tables |= network.tables(units, demand_mw, pd.DataFrame({"bus": buses.electric.names}))
            origins |= network.origins
        else:
            notes += ["Left out the network: everything is on one node."] if len(buses.electric) > 1 else []
            every = saved.component("links")
            every.note(np.ones(len(every), bool), f"Left out the links {{}}, so {MAY_DIFFER}.")
            tables |= on_one_node(units, demand_mw)
        account.close()
        if starts is not None:
            for name, table in tables.items():
                if "interval" in table:
                    timed = table.assign(interval=starts[table["interval"] - 1])
                    tables[name] = timed.rename(columns={"interval": "time"})
        settings: dict[str, Any] = {"interval_minutes": minutes, **SAVED_BY_A_PROGRAM}
        settings |= {"base_mva": BASE_MVA} | price_cap_above(tables["offers"], notes)
        return Imported(tables, settings | hard_limits(tables, settings, notes), notes, origins)

    def _units(
        self, buses: Buses, peak_mw: float, minutes: float, is_one_day: bool, notes: list[str]
    ) -> dict[str, pd.DataFrame]:
        """The tables that describe units, or none if there are no units."""
        generators, storage = (
            Generators(buses.attached("generators"), self.unit_commitment),
            Storage(buses.attached("storage_units")),
        )
        members = generators.members + storage.members
        sizes_mw = [*(max(each.high_mw.max(), -each.low_mw.min()) for each in members), *storage.charge_mw]
        units = Units(self.blocks, Ample.beside(peak_mw, np.array(sizes_mw)), {each.name for each in members})
        generators.add_to(units, minutes, is_one_day=is_one_day)
        storage.add_to(units, minutes)
        notes += units.notes()
        return units.tables() if len(units) else {}


def _is_one_day(saved: Saved, starts: pd.DatetimeIndex | None, minutes: float) -> bool:
    """Whether a limit on energy over all the snapshots is a limit for one day."""
    table = saved.snapshots
    hours = table.numbers("generators") if table is not None and "generators" in table else 1.0
    within = saved.count * minutes <= 1440 if starts is None else starts[0].date() == starts[-1].date()
    return bool(within and np.allclose(hours, minutes / 60))


def _snapshots(saved: Saved, notes: list[str]) -> tuple[pd.DatetimeIndex | None, float]:
    """The snapshots' times, if they are times, and their length in minutes."""
    table = saved.snapshots
    if table is None:
        return None, 60.0
    if "period" in table or "timestep" in table or saved.open("scenarios") is not None:
        raise InputError(f"{saved.path}: {SEVERAL}")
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
        uneven = (gaps != minutes) | (gaps <= 0)
        table.problem(
            np.flatnonzero(uneven) + 1, column, "the snapshots must be evenly spaced, and in order."
        )
        notes.append("Snapshots with no zone are taken as UTC.")
    if starts is None and len(table) > 1:
        notes.append(f"The snapshots are not times, so each lasts its weighting: {minutes:g} minutes.")
    if minutes <= 0:
        raise InputError(f"{table.name}: a snapshot's weighting is its length, so it must be above zero.")
    if not np.allclose(hours * 60, minutes):
        notes.append(
            f"Every snapshot lasts {minutes:g} minutes, whatever its weighting, so costs and stored energy "
            "differ from PyPSA's."
        )
    return starts, round(minutes, 6)
