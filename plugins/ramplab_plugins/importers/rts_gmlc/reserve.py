"""The real-time reserve products, and offers made up for them."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ramplab import Floats, InputError
from ramplab_plugins.importers.rts_gmlc.contents import RESERVES, account_for
from ramplab_plugins.importers.rts_gmlc.fleet import Fleet
from ramplab_plugins.importers.rts_gmlc.folder import REAL_TIME, Folder, numbers
from ramplab_plugins.importers.sources import listed

_PUBLISHED_MINUTES = {"reg": 5.0, "spin": 10.0, "flex": 20.0}
_PUBLISHED_CATEGORIES = ("Gas CT", "Gas CC", "Oil CT", "Oil ST", "Coal", "Solar PV", "Wind", "CSP")
"""From RTS-GMLC's own reserves.csv, which the data package lacks."""
OFFER_RULE = (
    "The data has no reserve offers. Each eligible unit offers what it can ramp in the product's time, at "
    "$0.50 plus 5% of its dearest energy block for a 10-minute product, and twice that for a 5-minute one."
)


@dataclass(frozen=True)
class Product:
    name: str
    direction: str
    minutes: float
    """NaN if neither the folder nor the product's name says."""
    units: frozenset[str]
    """Those that may offer it."""
    requirement_mw: Floats


def read_products(
    folder: Folder, fleet: Fleet, start: pd.Timestamp, end: pd.Timestamp, notes: list[str]
) -> list[Product]:
    """The products of the real-time market. Regional ones, such as Spin_Up_R1, are added up."""
    series = folder.series(REAL_TIME, "Requirement")["Requirement"]
    found = {name: _as_published(name, fleet, each.over(start, end)) for name, each in series.items()}
    if folder.has("reserves.csv"):
        periods = (end - start).days * 1440 // folder.period_minutes(REAL_TIME)
        found |= _as_listed(folder, fleet, found, periods)
    if untimed := [name for name, each in found.items() if np.isnan(each.minutes)]:
        notes.append(f"Left out reserve with no Timeframe (sec) in reserves.csv: {listed(untimed)}.")
    pools: dict[str, list[Product]] = {}
    for name in (name for name in found if name not in untimed):
        pools.setdefault(_pooled(name), []).append(found[name])
    return [_pool(name, members) for name, members in pools.items()]


def _as_published(name: str, fleet: Fleet, requirement_mw: Floats) -> Product:
    """With RTS-GMLC's own terms. Prescient's folders have no categories, and thermal units give reserve."""
    minutes = _PUBLISHED_MINUTES.get(name.split("_")[0].lower(), np.nan)
    units = _of_categories(fleet, ",".join(_PUBLISHED_CATEGORIES)) if fleet.has_categories else frozenset()
    direction = "down" if "down" in _pooled(name).lower() else "up"
    return Product(
        name, direction, minutes, units or frozenset(each.name for each in fleet.thermal), requirement_mw
    )


def _as_listed(
    folder: Folder, fleet: Fleet, by_series: dict[str, Product], periods: int
) -> dict[str, Product]:
    """The rows of reserves.csv that apply in real time. A series replaces a row's requirement."""
    table = folder.table("reserves.csv", "Reserve Product")
    account_for(folder.account, RESERVES, table, "reserves.csv")
    setting, names = folder.setting("Reserve_Products"), table.text("Reserve Product")
    scheduled = _items(setting.text(REAL_TIME)[0]) if len(setting) else None
    seconds, fixed_mw = (numbers(table, column, np.nan) for column in ("Timeframe (sec)", "Requirement (MW)"))
    eligible, directions = (
        table.text(column) if column in table else np.full(len(table), "")
        for column in ("Eligible Device SubCategories", "Direction")
    )
    table.problem(pd.Index(names).duplicated(), "Reserve Product", "the name is used twice. Remove one row.")
    products = {}
    for row, name in enumerate(names):
        if name not in by_series and not (scheduled is None or _pooled(name).lower() in scheduled):
            continue
        product = by_series.get(name) or _as_published(name, fleet, np.full(periods, fixed_mw[row]))
        if np.isnan(product.requirement_mw).any():
            table.problem([row], "Requirement (MW)", "give a number, or a REAL_TIME series of Requirement.")
        if directions[row].lower() not in ("", "up", "down"):
            table.problem([row], "Direction", "give Up or Down.")
        if seconds[row] <= 0:
            table.problem([row], "Timeframe (sec)", "give a time above 0.")
        if seconds[row] > 0:
            product = replace(product, minutes=seconds[row] / 60, units=frozenset(fleet.units.index))
        if _items(eligible[row]):
            product = replace(product, units=_of_categories(fleet, eligible[row]))
        products[name] = replace(product, direction=directions[row].lower() or product.direction)
    return products


def _of_categories(fleet: Fleet, categories: str) -> frozenset[str]:
    return frozenset(fleet.units.index[fleet.units["category"].str.lower().isin(_items(categories))])


def _pool(name: str, members: list[Product]) -> Product:
    """What the regions hold counts toward the system's own requirement."""
    none_mw = np.zeros(len(members[0].requirement_mw))
    regions_mw = sum((each.requirement_mw for each in members if each.name != name), none_mw)
    system_mw = next((each.requirement_mw for each in members if each.name == name), none_mw)
    minutes, units = (
        min(each.minutes for each in members),
        frozenset().union(*(each.units for each in members)),
    )
    return Product(name, members[0].direction, minutes, units, np.maximum(regions_mw, system_mw))


def _pooled(name: str) -> str:
    return re.sub(r"(?i)(_up|_down)_R.+$", r"\1", name)


def _items(text: str) -> frozenset[str]:
    return frozenset(item.strip().lower() for item in text.strip("()").split(",") if item.strip())


def reserves_table(products: list[Product], span: slice) -> pd.DataFrame:
    tables = []
    for product in products:
        mw = product.requirement_mw[span].round(3)
        changes = np.flatnonzero(np.diff(mw, prepend=-1))
        terms = {"minutes": product.minutes, "direction": product.direction}
        tables.append(
            pd.DataFrame(
                {"interval": changes + 1, "reserve": product.name, "requirement_mw": mw[changes], **terms}
            )
        )
    return pd.concat(tables).sort_values("interval", kind="stable", ignore_index=True)


def reserve_offers_table(products: list[Product], fleet: Fleet) -> pd.DataFrame:
    units, tables = fleet.units, []
    dearest = pd.Series({name: max(curve.price[-1], 0) for name, curve in fleet.curves.items()})
    for product in products:
        eligible = units.index.isin(product.units)
        offers = pd.DataFrame(
            {
                "reserve": product.name,
                "price": ((0.5 + 0.05 * dearest) * 10 / product.minutes).round(2),
                "block_mw": np.fmin(units["ramp"] * product.minutes, units["max_mw"] - units["min_mw"]).round(
                    3
                ),
            },
            index=units.index,
        )
        if not eligible.any():
            raise InputError(
                f"No unit may offer {product.name}. In reserves.csv, list values of Category in gen.csv, "
                "or else of its Fuel, under Eligible Device SubCategories."
            )
        tables.append(offers[eligible & (offers["block_mw"] > 0)].reset_index())
    return pd.concat(tables, ignore_index=True)
