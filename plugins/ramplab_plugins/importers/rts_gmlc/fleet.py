"""The generators of gen.csv, with offers from their heat rates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, count, takewhile
from math import ceil

import numpy as np
import pandas as pd

from ramplab import Bools, Floats, InputError, Table
from ramplab_plugins.importers.commitment import Thermal
from ramplab_plugins.importers.curves import Curve, curve_through, cut
from ramplab_plugins.importers.rts_gmlc.contents import GENERATORS, account_for
from ramplab_plugins.importers.rts_gmlc.folder import Folder, numbers
from ramplab_plugins.importers.sources import listed

_RENEWABLE_GROUPS = {"WIND": "wind", "PV": "solar", "RTPV": "solar", "HYDRO": "hydro", "ROR": "hydro"}
_FUEL_GROUPS = {"ng": "gas", "g": "gas", "natural gas": "gas", "c": "coal", "o": "oil", "n": "nuclear"}


@dataclass(frozen=True)
class Fleet:
    units: pd.DataFrame
    """By name: group, category, bus, min_mw, max_mw and ramp."""
    curves: dict[str, Curve]
    thermal: list[Thermal]
    """The units that need a commitment. The others are always online."""
    origins: dict[str, str]
    """The row of each unit in gen.csv, those left out included."""
    has_categories: bool
    """Without them, a unit's category is its fuel."""
    gen: Table
    """The rows of gen.csv that `units` has."""


def read_fleet(folder: Folder, peak_mw: Mapping[str, float], notes: list[str], read: Sequence[str]) -> Fleet:
    """`peak_mw` is the highest value of each unit that has a series. `read` are columns used elsewhere."""
    every = folder.table("gen.csv", "GEN UID", "Bus ID", "Unit Type", "Fuel", "PMax MW")
    every.problem(every.text("GEN UID") == "", "GEN UID", "the cell is blank. Name the unit.")
    every.problem(
        (every.text("Unit Type") == "") & (every.text("Bus ID") == ""),
        None,
        "it has no Unit Type and no Bus ID. If it is a row of totals or a note, remove it.",
    )
    gen = _modelled(every, peak_mw, notes)
    account_for(folder.account, GENERATORS, gen, "gen.csv", [*chain(*_curve_columns(gen), read)])
    names, types = gen.text("GEN UID"), [text.upper() for text in gen.text("Unit Type")]
    fuels = [_FUEL_GROUPS.get(fuel.lower(), fuel.lower()) for fuel in gen.text("Fuel")]
    with gen:
        gen.problem(pd.Index(names).duplicated(), "GEN UID", "the name is used twice. Rename one.")
        units = pd.DataFrame(
            {
                "group": [_RENEWABLE_GROUPS.get(kind, fuel) for kind, fuel in zip(types, fuels, strict=True)],
                "category": gen.text("Category" if "Category" in gen else "Fuel"),
                "bus": gen.text("Bus ID"),
                "min_mw": numbers(gen, "PMin MW", 0),
                "max_mw": _max_mw(gen, peak_mw),
                "ramp": numbers(gen, "Ramp Rate MW/Min", np.nan),
            },
            index=pd.Index(names, name="unit"),
        )
        up_hours, down_hours = numbers(gen, "Min Up Time Hr", 0), numbers(gen, "Min Down Time Hr", 0)
        gen.problem(units["min_mw"] > units["max_mw"], "PMin MW", "it is above PMax MW. Lower it.")
        gen.problem(
            units["ramp"] < 0, "Ramp Rate MW/Min", "a rate cannot be negative. Leave it blank for no limit."
        )
    renewable = np.isin(types, list(_RENEWABLE_GROUPS))
    follows_series = units.index.isin(list(peak_mw))
    if (unrated := ~renewable & (units["ramp"] == 0)).any():
        notes.append(f"Took a Ramp Rate MW/Min of 0 as no limit: {listed(names[unrated])}.")
    units.loc[(renewable & follows_series) | (units["ramp"] == 0), "ramp"] = np.nan
    if (steady := renewable & ~follows_series).any():
        notes.append(
            f"With no real-time series, these are always available in full: {listed(names[steady])}."
        )
    curves = _curves(gen, units, renewable)
    thermal = [
        Thermal(
            unit.Index,
            unit.min_mw,
            unit.max_mw,
            ramp_up_mw_per_min=np.fmin(unit.ramp, np.inf),
            ramp_down_mw_per_min=np.fmin(unit.ramp, np.inf),
            min_up_hours=ceil(up_hours[row]),
            min_down_hours=ceil(down_hours[row]),
            full_load_price=curves[unit.Index].full_load_price,
            must_run=unit.group == "nuclear",
        )
        for row, unit in enumerate(units.itertuples())
        if not renewable[row]
    ]
    origins = {name: every.where(row) for row, name in enumerate(every.text("GEN UID"))}
    return Fleet(units, curves, thermal, origins, "Category" in gen, gen)


def _max_mw(gen: Table, peak_mw: Mapping[str, float]) -> Floats:
    """NaN for a unit with neither a PMax MW nor a series of it."""
    series_mw = [peak_mw.get(name, np.nan) for name in gen.text("GEN UID")]
    return np.asarray(np.fmax(numbers(gen, "PMax MW", np.nan), series_mw))


def _modelled(gen: Table, peak_mw: Mapping[str, float], notes: list[str]) -> Table:
    types, fuels = (np.char.upper(gen.text(column).astype(str)) for column in ("Unit Type", "Fuel"))
    reasons = {
        "storage, for which the format has no offers": (types == "STORAGE") | (fuels == "STORAGE"),
        "concentrating solar, whose series is heat into a store": types == "CSP",
        "units with no real power": _max_mw(gen, peak_mw) == 0,
    }
    notes += [
        f"Left out {why}: {listed(gen.text('GEN UID')[rows])}." for why, rows in reasons.items() if rows.any()
    ]
    kept = gen.select(~np.any(list(reasons.values()), axis=0))
    if not len(kept):
        raise InputError(f"{gen.name}: it has no generator that can be dispatched.")
    kept.problem(
        ~(_max_mw(kept, peak_mw) > 0), "PMax MW", "give a maximum above 0, or a REAL_TIME series of PMax MW."
    )
    return kept


def _curve_columns(gen: Table) -> tuple[list[str], list[str]]:
    """Each point's share of PMax, and its heat rate."""
    points = list(takewhile(lambda point: f"Output_pct_{point}" in gen, count())) or [0]
    return [f"Output_pct_{point}" for point in points], [
        "HR_avg_0",
        *(f"HR_incr_{each}" for each in points[1:]),
    ]


def _curves(gen: Table, units: pd.DataFrame, renewable: Bools) -> dict[str, Curve]:
    """Heat rates are in Btu/kWh, which is MMBtu per 1,000 MWh."""
    curves = {}
    with gen:
        shares, heat_rates = (
            np.column_stack([numbers(gen, column, np.nan) for column in columns])
            for columns in _curve_columns(gen)
        )
        rated_mw = numbers(gen, "PMax MW", 0)
        fuel_price, vom = numbers(gen, "Fuel Price $/MMBTU", np.nan), numbers(gen, "VOM", 0)
        prices = heat_rates * fuel_price[:, None] / 1000 + vom[:, None]
        given = ~np.isnan(shares) & ~renewable[:, None]
        gen.problem(
            ~renewable
            & ((given & np.isnan(prices)).any(axis=1) | ~given[:, 0] | (shares > 1.001).any(axis=1)),
            None,
            "a thermal unit needs Fuel Price $/MMBTU, shares of PMax from Output_pct_0 on (none above 1), "
            "and a heat rate for each: HR_avg_0, then HR_incr_1 on.",
        )
    for row, (name, max_mw) in enumerate(units["max_mw"].items()):
        mw = (shares[row, given[row]] * (rated_mw[row] or max_mw)).round(4)
        cost_per_h = np.cumsum(np.diff(mw, prepend=0) * prices[row, given[row]])
        mw, first = np.unique(np.maximum.accumulate(mw), return_index=True)
        if len(mw) > 1:
            curves[name] = curve_through(*cut(mw, cost_per_h[first], mw[0], max_mw), gen.where(row))
        else:
            price = vom[row] if renewable[row] else prices[row, 0]
            curves[name] = Curve(np.array([price]), np.array([max_mw]), 0.0)
    return curves
