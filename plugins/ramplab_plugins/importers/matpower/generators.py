"""MATPOWER's generators and their costs, as units and offers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ramplab import Floats, InputError
from ramplab_plugins.importers.curves import Curve, curve_through, cut, offers_table
from ramplab_plugins.importers.inventory import Account
from ramplab_plugins.importers.matpower.parsing import CaseFile
from ramplab_plugins.importers.sizes import Ample
from ramplab_plugins.importers.sources import bus_names, counted, listed, unused_name

_PIECEWISE, _POLYNOMIAL = 1, 2


class Cost:
    """One row of `gencost`."""

    def __init__(self, row: Floats, where: str) -> None:
        self.where = where
        self.model = row[0]
        count = row[3] * (2 if self.model == _PIECEWISE else 1)
        if self.model not in (_PIECEWISE, _POLYNOMIAL) or not 0 < count <= len(row) - 4:
            raise InputError(f"{where}: the model must be 1 or 2, and n must fit the values that follow it.")
        self.values = row[4 : 4 + int(count)]
        if not np.isfinite(self.values).all():
            raise InputError(f"{where}: a cost is infinite. Write a number.")
        if self.model == _PIECEWISE and (count < 4 or (np.diff(self.values[::2]) <= 0).any()):
            raise InputError(f"{where}: a piecewise cost needs two or more points, in rising order of MW.")

    @property
    def is_curved(self) -> bool:
        return bool(self.model == _POLYNOMIAL and self.values[:-2].any())

    def points(self, from_mw: float, to_mw: float, blocks: int) -> tuple[Floats, Floats]:
        if self.model == _PIECEWISE:
            return cut(self.values[::2], self.values[1::2], from_mw, to_mw)
        mw = np.linspace(from_mw, to_mw, blocks + 1 if self.is_curved else 2)
        return mw, np.asarray(np.polyval(self.values, mw), dtype=float)

    def offer(self, min_mw: float, max_mw: float, blocks: int) -> Curve:
        return curve_through(*self.points(min_mw if min_mw < max_mw else 0, max_mw, blocks), self.where)

    def bid(self, min_mw: float, max_mw: float, blocks: int) -> Curve:
        """MATPOWER writes a load as negative output, so its curve is read from zero down."""
        mw, cost_per_h = self.points(-max_mw, -min_mw if min_mw < max_mw else 0, blocks)
        mirrored = curve_through(-mw[::-1], cost_per_h[::-1], self.where)
        return Curve(-mirrored.price, mirrored.up_to_mw, mirrored.no_load_per_h)


def read_generators(
    file: CaseFile, isolated: pd.Series, peak_mw: float, blocks: int, account: Account
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `units`, each with its `origin`, and the `offers` of generators in service at a live bus."""
    notes = account.notes
    gen, gencost = file.frame("gen"), file.matrix("gencost")
    if len(gencost) not in (len(gen), 2 * len(gen)):
        raise InputError(f"{file.path}: mpc.gencost has {len(gencost)} rows, but mpc.gen has {len(gen)}.")
    names, fuels = _names_and_fuels(file, len(gen))
    file.account_for("gen", gen, pd.Series(names, gen.index), account)
    gen["unit"], gen["group"] = names, fuels
    gen["bus"] = bus_names(gen["GEN_BUS"])
    ramps = pd.concat([gen["RAMP_AGC"], gen["RAMP_10"] / 10, gen["RAMP_30"] / 30], axis="columns")
    gen["ramp"] = ramps.where((ramps > 0) & np.isfinite(ramps)).bfill(axis="columns").iloc[:, 0]
    used = gen[(gen["GEN_STATUS"] > 0) & ~gen["GEN_BUS"].isin(isolated)]
    ample, taken = Ample.beside(peak_mw, used[["PMIN", "PMAX"]].to_numpy()), set(names)
    units, curves, unlimited, curved, no_load_per_h = [], {}, [], 0, 0.0
    for row in used.itertuples():
        origin = file.where("gen", row.Index)
        if row.PMIN > row.PMAX or np.inf in (row.PMIN, -row.PMAX):
            raise InputError(f"{origin}: give a Pmax of at least Pmin.")
        cost = Cost(gencost[row.Index - 1], file.where("gencost", row.Index))
        low_mw, high_mw = ample.cut(np.array([row.PMIN, row.PMAX]), curved=cost.is_curved)
        unlimited += [row.unit] if (low_mw, high_mw) != (row.PMIN, row.PMAX) else []
        sides = list(_sides(low_mw, high_mw, cost, blocks))
        curved += cost.is_curved and bool(sides)
        no_load_per_h += sides[0][1].no_load_per_h if sides else float(cost.points(0, 1, 1)[1][0])
        for second, (side, curve) in enumerate(sides):
            name = unused_name(f"{row.unit} load", taken) if second else row.unit
            units.append(
                {"unit": name, **side, "group": row.group, "bus": row.bus, "ramp": row.ramp, "origin": origin}
            )
            curves[name] = curve
    if not units:
        raise InputError(f"{file.path}: no generator is in service with any capacity.")
    if off := len(gen) - len(used):
        notes.append(f"Left out {counted(off, 'generator')} out of service.")
    if idle := int(((used["PMAX"] == 0) & (used["PMIN"] == 0)).sum()):
        notes.append(f"Left out {counted(idle, 'generator')} with no real power, such as condensers.")
    if len(two_way := used["unit"][(used["PMIN"] < 0) & (used["PMAX"] > 0)]):
        notes.append(f"Each of these runs both ways, and became a generator and a load: {listed(two_way)}.")
    notes += ample.note(unlimited)
    if curved:
        notes.append(
            f"The quadratic or higher costs of {counted(curved, 'generator')} became {blocks} equal blocks "
            "each, priced at their average marginal cost. Prices differ from MATPOWER's by up to about a "
            "block's step; raise --blocks to come closer."
        )
    notes.append(
        f"Offers leave out no-load costs of {no_load_per_h:,.2f} $/h in all. Add that to the dispatch's cost "
        "to get MATPOWER's objective. Start-up and shut-down costs are left out too."
    )
    return pd.DataFrame(units), offers_table(curves)


def _sides(low_mw: float, high_mw: float, cost: Cost, blocks: int) -> Iterator[tuple[dict[str, Any], Curve]]:
    """A generator for the output above zero, and a load for any below."""
    if high_mw > 0:
        limits = {"min_mw": max(low_mw, 0), "max_mw": high_mw}
        yield {"kind": "generator", **limits}, cost.offer(**limits, blocks=blocks)
    if low_mw < 0:
        limits = {"min_mw": max(0, -high_mw), "max_mw": -low_mw}
        yield {"kind": "load", **limits}, cost.bid(**limits, blocks=blocks)


def _names_and_fuels(file: CaseFile, count: int) -> tuple[list[str], list[str]]:
    named, fuels = file.labels("gen_name"), file.labels("genfuel")
    names = [cells[0].strip() for cells in named]
    if len(names) != count or len(set(names) - {""}) != count:
        names = [f"G{number}" for number in range(1, count + 1)]
    if len(fuels) != count:
        fuels = [cells[2:] or [""] for cells in named] if len(named) == count else [[""]] * count
    return names, [cells[0].strip().lower() for cells in fuels]
