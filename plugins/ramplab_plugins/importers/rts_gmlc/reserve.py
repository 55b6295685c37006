"""The real-time reserve products, and offers made up for them."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ramplab import Floats, InputError
from ramplab_plugins.importers.rts_gmlc.fleet import Fleet
from ramplab_plugins.importers.rts_gmlc.folder import REAL_TIME, Folder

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
    categories: frozenset[str]
    requirement_mw: Floats


def read_products(folder: Folder, start: pd.Timestamp, end: pd.Timestamp) -> list[Product]:
    """The products of the real-time market. Regional ones, such as Spin_Up_R1, are added up."""
    series = folder.series(REAL_TIME, "Requirement")["Requirement"]
    requirements = {name: each.over(start, end) for name, each in series.items()}
    terms = {}
    if folder.has("reserves.csv"):
        table = folder.table("reserves.csv", "Reserve Product", "Timeframe (sec)")
        row = folder.setting("Reserve_Products")
        scheduled = _items(row.text(REAL_TIME)[0]) if len(row) else None
        periods = (end - start).days * 1440 // folder.period_minutes(REAL_TIME)
        eligible = "Eligible Device SubCategories"
        for index, name in enumerate(table.text("Reserve Product")):
            categories = _items(table.text(eligible)[index]) if eligible in table else frozenset()
            terms[name] = (table.numbers("Timeframe (sec)")[index] / 60, categories)
            if name not in series and (scheduled is None or _pooled(name).lower() in scheduled):
                requirements[name] = np.full(periods, table.numbers("Requirement (MW)")[index])
    products: dict[str, Product] = {}
    for name, mw in requirements.items():
        minutes, categories = terms.get(name) or _published_terms(folder, name)
        pooled = _pooled(name)
        if pooled in products:
            mw, categories = mw + products[pooled].requirement_mw, categories | products[pooled].categories
            minutes = min(minutes, products[pooled].minutes)
        products[pooled] = Product(
            pooled, "down" if "down" in name.lower() else "up", minutes, categories, mw
        )
    return list(products.values())


def _pooled(name: str) -> str:
    return re.sub(r"(?i)(_up|_down)_R.+$", r"\1", name)


def _items(text: str) -> frozenset[str]:
    return frozenset(item.strip().lower() for item in text.strip("()").split(",") if item.strip())


def _published_terms(folder: Folder, name: str) -> tuple[float, frozenset[str]]:
    if (family := name.split("_")[0].lower()) not in _PUBLISHED_MINUTES:
        raise InputError(
            f"{folder.path}: the reserve {name!r} has a series, but no row in reserves.csv. Add one."
        )
    return _PUBLISHED_MINUTES[family], _items(",".join(_PUBLISHED_CATEGORIES))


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
        eligible = units["category"].str.lower().isin(product.categories) | (not product.categories)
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
                f"No unit may offer {product.name}: no Category in gen.csv is one of "
                f"{', '.join(sorted(product.categories))}. List the eligible ones in reserves.csv."
            )
        tables.append(offers[eligible & (offers["block_mw"] > 0)].reset_index())
    return pd.concat(tables, ignore_index=True)
