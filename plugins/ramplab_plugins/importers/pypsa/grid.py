"""PyPSA's buses, and its lines and transformers as branches in per unit."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from ramplab import Floats, InputError
from ramplab_plugins.importers.network import islands
from ramplab_plugins.importers.pypsa.saved import MAY_DIFFER, Component, Saved
from ramplab_plugins.importers.sizes import LARGEST
from ramplab_plugins.importers.sources import listed, unused_name

BASE_MVA = 100.0


class Buses:
    """Only buses of electricity are imported."""

    def __init__(self, network: Saved, carriers: Collection[str]) -> None:
        self._network, self._every = network, network.component("buses")
        names = self._every.names
        carrier = pd.Series(self._every.text("carrier"), names).replace("", "AC")
        branches = [network.component(name) for name in ("lines", "transformers")]
        ends = pd.concat(
            pd.DataFrame({"from_bus": each.text("bus0"), "to_bus": each.text("bus1")}) for each in branches
        )
        first = islands(names, ends[ends.isin(set(names)).all(axis="columns")])
        self.grid_carrier = first.map(carrier)
        """By bus: PyPSA takes the carrier of a connected grid from its first bus."""
        named = carrier.str.casefold().isin([each.casefold() for each in carriers])
        electric = np.asarray(first.isin(first[named]))
        if not electric.any() and carrier.nunique() == 1:
            electric = ~electric
            network.notes.append(
                f"Every bus has the carrier {carrier.iloc[0]}, which is taken for electricity."
            )
        self._every.note(
            ~electric,
            "Left out buses of other carriers, and all that is on them: {}. To keep some, pass --carriers.",
        )
        self.electric = self._every.select(electric)
        self.electric.account_for()

    def attached(self, name: str, ends: tuple[str, ...] = ("bus",)) -> Component:
        """The members of a list that are on electric buses, accounted for."""
        members = self._network.component(name)
        self.check_ends(members, ends)
        members = members.select(members.text(ends[0]).isin(self.electric.names))
        members.account_for()
        return members

    def check_ends(self, members: Component, ends: tuple[str, ...]) -> None:
        for end in ends:
            members.problem(members.text(end) == "", end, f"it has no {end}. Name one.")
            members.problem(
                ~members.text(end).isin(self._every.names), end, "there is no such bus. Correct it."
            )


def read_branches(buses: Buses) -> pd.DataFrame:
    lines, transformers = (buses.attached(name, ("bus0", "bus1")) for name in ("lines", "transformers"))
    kv = pd.Series(buses.electric.static("v_nom", 1), buses.electric.names)[lines.text("bus0")].to_numpy()
    lines.problem(kv <= 0, "bus0", "the v_nom of its bus must be above zero.")
    by_line = _table(lines, buses, kv**2, np.ones(len(lines)))
    by_transformer = _table(
        transformers, buses, transformers.static("s_nom", 0), transformers.static("tap_ratio", 1)
    )
    taken = {*lines.names, *transformers.names}
    by_transformer["branch"] = [
        unused_name(f"{name} (transformer)", taken) if name in lines.names else name
        for name in by_transformer["branch"]
    ]
    tables = [by_line.drop(columns="tap"), by_transformer]
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)


def _table(branches: Component, buses: Buses, base: Floats, tap: Floats) -> pd.DataFrame:
    """`base` turns the component's impedance into per unit on 1 MVA."""
    worked_out = (branches.static("x_pu", 0) != 0) | (branches.static("x_pu_eff", 0) != 0)
    if (typed := (branches.text("type") != "") & ~worked_out).any():
        raise InputError(
            f"{branches.table.where(typed.argmax())}: the impedance of {listed(branches.names[typed])} comes "
            "from a standard type. Call `n.calculate_dependent_values()` in PyPSA, and save it again."
        )
    size_mw, shares = branches.capacity("s_nom"), branches.series("s_max_pu", 1)
    candidate = branches.flags("s_nom_extendable") & (not branches.network.is_solved)
    unbuilt = (size_mw == 0) & (candidate | (base == 0))
    branches.note(unbuilt, f"Left out {branches.list_name} that are not built, so {MAY_DIFFER}: {{}}.")
    branches.problem(
        ~unbuilt & (base <= 0), "s_nom", "its s_nom must be above zero, since x is per unit of it."
    )
    branches.note(np.ptp(shares, axis=0) > 0, f"The s_max_pu of {{}} is its lowest, so {MAY_DIFFER}.")
    grid_carrier = buses.grid_carrier[branches.text("bus0")].to_numpy()
    carrier = np.where(branches.text("carrier") == "", grid_carrier, branches.text("carrier"))
    with np.errstate(divide="ignore", invalid="ignore"):
        x, r = (branches.static(each, 0) / base for each in ("x", "r"))
        rating_mw = np.nan_to_num(size_mw * shares.min(axis=0), posinf=np.inf)
        at_angle_mw = np.radians(branches.static("v_ang_max", np.inf)) / abs(x * tap)
    by_angle = (at_angle_mw < rating_mw) & ((carrier == "AC") | (branches.list_name != "lines"))
    branches.note(by_angle, "The v_ang_max of {} became a limit on flow.")
    limit_mw = np.where(by_angle, at_angle_mw, rating_mw)
    table = {
        "branch": branches.names,
        "from_bus": branches.text("bus0"),
        "to_bus": branches.text("bus1"),
        # Outside an AC grid, resistance divides the flow as reactance does inside one.
        "reactance": np.where(grid_carrier == "AC", x, r) * BASE_MVA,
        "resistance": r * BASE_MVA,
        "limit_mw": np.where(limit_mw <= LARGEST, limit_mw, np.nan),
        "tap": tap,
        "origin": branches.origins,
    }
    return pd.DataFrame(table)[~unbuilt]
