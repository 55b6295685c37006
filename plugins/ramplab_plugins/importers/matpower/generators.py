"""MATPOWER's generators and their costs, as units and offers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ramplab import Floats, InputError
from ramplab_plugins.importers.curves import Curve, curve_through, cut, offers_table
from ramplab_plugins.importers.matpower.parsing import CaseFile
from ramplab_plugins.importers.sources import bus_names, counted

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
    file: CaseFile, isolated: pd.Series, blocks: int, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `units` and `offers` tables, for generators in service and not at an isolated bus."""
    gen, gencost = file.frame("gen"), file.matrix("gencost")
    if len(gencost) not in (len(gen), 2 * len(gen)):
        raise InputError(f"{file.path}: mpc.gencost has {len(gencost)} rows, but mpc.gen has {len(gen)}.")
    gen["unit"], gen["group"] = _names_and_fuels(file, len(gen))
    gen["bus"] = bus_names(gen["GEN_BUS"])
    ramps = pd.concat([gen["RAMP_AGC"], gen["RAMP_10"] / 10, gen["RAMP_30"] / 30], axis="columns")
    gen["ramp"] = ramps.where((ramps > 0) & np.isfinite(ramps)).bfill(axis="columns").iloc[:, 0]
    used = gen[(gen["GEN_STATUS"] > 0) & ~gen["GEN_BUS"].isin(isolated)]
    units, curves, curved, no_load_per_h = [], {}, 0, 0.0
    for row in used.itertuples():
        if not (np.isfinite([row.PMIN, row.PMAX]).all() and row.PMIN <= row.PMAX):
            raise InputError(f"{file.path}, mpc.gen row {row.Index}: give a finite Pmax of at least Pmin.")
        cost = Cost(gencost[row.Index - 1], f"{file.path}, mpc.gencost row {row.Index}")
        sides = list(_sides(row, cost, blocks))
        curved += cost.is_curved and bool(sides)
        no_load_per_h += sides[0][1].no_load_per_h if sides else float(cost.points(0, 1, 1)[1][0])
        for unit, curve in sides:
            units.append({**unit, "group": row.group, "bus": row.bus, "ramp": row.ramp})
            curves[unit["unit"]] = curve
    if not units:
        raise InputError(f"{file.path}: no generator is in service with any capacity.")
    if off := len(gen) - len(used):
        notes.append(f"Left out {counted(off, 'generator')} out of service.")
    if idle := int(((used["PMAX"] == 0) & (used["PMIN"] == 0)).sum()):
        notes.append(f"Left out {counted(idle, 'generator')} with no real power, such as condensers.")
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


def _sides(row: Any, cost: Cost, blocks: int) -> Iterator[tuple[dict[str, Any], Curve]]:
    """A generator for the output above zero, and a load for any below."""
    if row.PMAX > 0:
        limits = {"min_mw": max(row.PMIN, 0), "max_mw": row.PMAX}
        yield {"unit": row.unit, "kind": "generator", **limits}, cost.offer(**limits, blocks=blocks)
    if row.PMIN < 0:
        limits = {"min_mw": max(0, -row.PMAX), "max_mw": -row.PMIN}
        name = f"{row.unit} load" if row.PMAX > 0 else row.unit
        yield {"unit": name, "kind": "load", **limits}, cost.bid(**limits, blocks=blocks)


def _names_and_fuels(file: CaseFile, count: int) -> tuple[list[str], list[str]]:
    named, fuels = file.labels("gen_name"), file.labels("genfuel")
    names = [cells[0].strip() for cells in named]
    if len(names) != count or len(set(names) - {""}) != count:
        names = [f"G{number}" for number in range(1, count + 1)]
    if len(fuels) != count:
        fuels = [cells[2:] or [""] for cells in named] if len(named) == count else [[""]] * count
    return names, [cells[0].strip().lower() for cells in fuels]
