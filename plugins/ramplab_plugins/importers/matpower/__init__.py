"""The `matpower` importer."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from pydantic import Field

from ramplab import Imported, Importer, InputError
from ramplab_plugins.importers.inventory import Account
from ramplab_plugins.importers.matpower.attributes import FIELDS
from ramplab_plugins.importers.matpower.branches import read_branches, read_dc_lines
from ramplab_plugins.importers.matpower.generators import read_generators
from ramplab_plugins.importers.matpower.parsing import CaseFile
from ramplab_plugins.importers.network import connect, hard_limits
from ramplab_plugins.importers.sources import (
    SAVED_BY_A_PROGRAM,
    bus_names,
    listed,
    only_source,
    price_cap_above,
)

_ISOLATED = 4


class Matpower(Importer):
    """Reads a MATPOWER case file (.m) as one hour of a DC network.

    The case is MATPOWER's DC optimal power flow: every generator in service runs at its minimum or
    above, shunt conductance adds to demand, and `rateA` and the angle limits are hard. Piecewise and
    linear costs become blocks exactly, and quadratic costs approximately. A generator with negative output
    becomes a dispatchable load, and a DC line a link. Use the method `ny-lbmp` for bus prices.

    `rateA` limits a branch, and `rateC` does after a contingency. A rating of 0 is no limit. A DC line's
    constant loss is demand at its second bus.

    **Source.** The case format in the "MATPOWER User's Manual", version 2.

    **Limits.** Offers hold no no-load cost, so the notes give the sum that separates ramplab's cost from
    MATPOWER's. The costs of DC lines, phase shifts and reserve zones are left out, and named. Islands,
    interface limits, the user's own constraints and a file that computes its data in MATLAB are refused.
    """

    name = "matpower"

    blocks: int = Field(10, ge=1, le=100)
    """How many blocks stand for each quadratic cost."""
    leave_out: tuple[str, ...] = ()
    """Fields that cannot be imported, to leave out with a note where they would be refused."""

    def read(self, sources: Sequence[Path]) -> Imported:
        file = CaseFile(only_source(sources, self.name, "a MATPOWER case file (.m)"))
        notes = ["The case is one hour of MATPOWER's DC optimal power flow, with minimums enforced."]
        account = Account(notes, "prices may differ from MATPOWER's", self.leave_out)
        bus, isolated = _buses(file, account)
        base_mva = file.matrix("baseMVA")
        if base_mva.size != 1 or base_mva.item() <= 0:
            raise InputError(f"{file.path}: mpc.baseMVA must be one number, above zero.")
        for field in file.fields:
            if rule := FIELDS.rule(field):
                account.report(rule, field, str(file.path), f"mpc.{field}")
        units, offers = read_generators(file, isolated, bus["demand_mw"].abs().sum(), self.blocks, account)
        if len(astray := units[~units["bus"].isin(bus["bus"])]):
            raise InputError(
                *(astray["origin"] + ": mpc.bus has no bus " + astray["bus"] + ". Correct it.")[:10]
            )
        branches = read_branches(file, isolated, base_mva.item(), account)
        if (links := read_dc_lines(file, isolated, account)) is not None:
            fixed_mw = links.pop("fixed_loss_mw").groupby(links["to_bus"]).sum()
            bus = bus.assign(demand_mw=bus["demand_mw"] + bus["bus"].map(fixed_mw).fillna(0.0))
        account.close()
        origins = {
            kind: dict(zip(rows[kind], rows.pop("origin"), strict=True))
            for kind, rows in (("unit", units), ("bus", bus))
        }
        used = {*units["bus"], *bus["bus"][bus["demand_mw"] != 0]}
        network = connect(
            branches, origins["bus"], used, "To leave an island out, give its buses type 4.", notes, links
        )
        demand_mw = pd.DataFrame([bus["demand_mw"].to_numpy()], [1], bus["bus"])
        tables = network.tables(units, demand_mw, bus[["bus", "area"]]) | {"offers": offers}
        settings = {
            "interval_minutes": 60,
            "base_mva": base_mva.item(),
            "credit": f"MATPOWER case {file.path.name}. {file.copyright()}".strip(),
            **SAVED_BY_A_PROGRAM,
        } | price_cap_above(offers, notes)
        settings |= hard_limits(tables, settings, notes)
        return Imported(tables, settings, notes, origins | network.origins)


def _buses(file: CaseFile, account: Account) -> tuple[pd.DataFrame, pd.Series]:
    """The live buses, and the numbers of the isolated ones."""
    bus = file.frame("bus")
    names = bus_names(bus["BUS_I"])
    file.account_for("bus", bus, names, account)
    if (again := names.duplicated()).any():
        row = again.idxmax()
        raise InputError(f"{file.where('bus', row)}: bus {names[row]} is listed twice. Keep one.")
    if (isolated := bus["BUS_TYPE"] == _ISOLATED).any():
        account.notes.append(
            f"Left out the isolated buses and all that is on them: {listed(names[isolated])}."
        )
    table = pd.DataFrame(
        {
            "bus": names,
            "area": bus_names(bus["BUS_AREA"]),
            "demand_mw": bus["PD"] + bus["GS"],
            "origin": [file.where("bus", row) for row in bus.index],
        }
    )
    return table[~isolated], bus["BUS_I"][isolated]
