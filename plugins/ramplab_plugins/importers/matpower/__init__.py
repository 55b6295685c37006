"""The `matpower` importer."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import Field

from ramplab import Imported, Importer, InputError
from ramplab_plugins.importers.matpower.generators import read_generators
from ramplab_plugins.importers.matpower.parsing import CaseFile
from ramplab_plugins.importers.sources import (
    MINIMUMS_ENFORCED,
    bus_names,
    counted,
    listed,
    only_source,
    price_cap_above,
)

_ISOLATED = 4


class Matpower(Importer):
    """Reads a MATPOWER case file (.m) as one hour of a DC network.

    The case is MATPOWER's DC optimal power flow: every generator in service runs at its minimum or
    above, shunt conductance adds to demand, and `rateA` limits each branch. Piecewise and linear costs
    become blocks exactly, and quadratic costs approximately. A generator with negative output becomes a
    dispatchable load. Use the method `ny-lbmp` for bus prices.

    **Source.** The case format in the "MATPOWER User's Manual", version 2.

    **Limits.** Offers hold no no-load cost, so the notes give the sum that separates ramplab's cost from
    MATPOWER's. DC lines, phase shifts, angle limits and reserve zones are left out. A file that
    computes its data in MATLAB is refused.
    """

    name = "matpower"

    blocks: int = Field(10, ge=1, le=100)
    """How many blocks stand for each quadratic cost."""

    def read(self, sources: Sequence[Path]) -> Imported:
        file = CaseFile(only_source(sources, self.name, "a MATPOWER case file (.m)"))
        notes = ["The case is one hour of MATPOWER's DC optimal power flow, with minimums enforced."]
        bus = file.frame("bus")
        isolated = bus["BUS_I"][bus["BUS_TYPE"] == _ISOLATED]
        if len(isolated):
            notes.append(
                f"Left out the isolated buses and all that is on them: {listed(bus_names(isolated))}."
            )
        bus = bus[bus["BUS_TYPE"] != _ISOLATED]
        names = bus_names(bus["BUS_I"])
        units, offers = read_generators(file, isolated, self.blocks, notes)
        tables = {
            "units": units,
            "offers": offers,
            "demand": pd.DataFrame({"interval": 1, "bus": names, "demand_mw": bus["PD"] + bus["GS"]}),
            "buses": pd.DataFrame({"bus": names, "area": bus_names(bus["BUS_AREA"])}),
            "branches": _branches(file, isolated, notes),
        }
        if tables["branches"].empty and len(bus) == 1:
            del tables["branches"], tables["buses"], units["bus"], tables["demand"]["bus"]
        notes += [
            f"Left out mpc.{name}: {what}."
            for name, what in (("dcline", "DC lines carry nothing"), ("reserves.req", "there is no reserve"))
            if file.has(name)
        ]
        base_mva = file.matrix("baseMVA")
        if base_mva.size != 1:
            raise InputError(f"{file.path}: mpc.baseMVA must be one number.")
        settings = {
            "interval_minutes": 60,
            "base_mva": base_mva.item(),
            "credit": f"MATPOWER case {file.path.name}. {file.copyright()}".strip(),
            "options": MINIMUMS_ENFORCED,
        }
        return Imported(tables, settings | price_cap_above(offers, notes), notes)


def _branches(file: CaseFile, isolated: pd.Series, notes: list[str]) -> pd.DataFrame:
    every = file.frame("branch")
    branch = every[(every["BR_STATUS"] > 0) & ~every["F_BUS"].isin(isolated) & ~every["T_BUS"].isin(isolated)]
    from_bus, to_bus = bus_names(branch["F_BUS"]), bus_names(branch["T_BUS"])
    names = from_bus + "-" + to_bus
    circuit = names.groupby(names).cumcount() + 1
    names = names.where(circuit == 1, names + " (" + circuit.astype(str) + ")")
    if off := len(every) - len(branch):
        notes.append(f"Left out {counted(off, 'branch', 'branches')} out of service.")
    if (shifted := branch["SHIFT"] != 0).any():
        notes.append(
            f"Left out the phase shifts of {listed(names[shifted])}, so flows and prices may differ from "
            "MATPOWER's."
        )
    notes.append("Branch limits are rateA, and rateC after a contingency. Angle limits are left out.")
    limit_mw = branch["RATE_A"].replace([0, np.inf], np.nan)
    return pd.DataFrame(
        {
            "branch": names,
            "from_bus": from_bus,
            "to_bus": to_bus,
            "reactance": branch["BR_X"],
            "resistance": branch["BR_R"],
            "tap": branch["TAP"].replace(0, 1),
            "limit_mw": limit_mw,
            "emergency_limit_mw": branch["RATE_C"]
            .replace(np.inf, np.nan)
            .where(branch["RATE_C"] >= limit_mw),
        }
    )
