"""Offer curves, from the `offers` table and the one-block prices in `units`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ramplab import size_caps
from ramplab.arrays import TOLERANCE_MW, Floats, Ints
from ramplab.cases.offers import Offers
from ramplab.cases.read.checked_table import Rows
from ramplab.cases.read.period import Timeline
from ramplab.cases.read.units import Fleet
from ramplab.cases.stepped_column import Series, stack
from ramplab.problems import listed, quoted, warn

_PRICE, *_FURTHER = (name for name in Offers.columns() if name != "unit")
_SPECS = [Offers.columns()[name] for name in _FURTHER]


@dataclass(frozen=True, eq=False)
class Curves:
    """One unit's curves as typed, in arrays of [curve, block], padded with empty blocks at the end."""

    starts: Ints
    """[curve], rising; the first may be after interval 1."""
    values: Floats
    """[curve, block, column]: the price, and then any other column that `Offers` declares."""
    up_to_mw: Floats

    @property
    def first_price(self) -> Floats:
        return self.values[:, 0, 0]

    @property
    def offered_mw(self) -> Series:
        return Series(self.starts, self.up_to_mw[:, -1])

    def after_one_block(self, price: float, size_mw: float) -> "Curves":
        """These curves, after one of a single block from the case's start."""
        width = self.up_to_mw.shape[1]
        values = np.vstack([_priced(np.full((1, width), price)), self.values])
        return Curves(np.append(0, self.starts), values, np.vstack([np.full(width, size_mw), self.up_to_mw]))


def _priced(price: Floats) -> Floats:
    """The values of blocks that have a price and nothing else."""
    return np.stack([price, *(np.full(price.shape, spec.blank) for spec in _SPECS)], axis=-1)


def _size_column(rows: Rows) -> str:
    sizes = [column for column in ("block_mw", "up_to_mw", "quantity") if column in rows]
    if len(sizes) != 1:
        either = "either 'block_mw', each block's size, or 'up_to_mw', the cumulative MW"
        rows.complain(f"it needs one column for MW: {either}.", "block_mw")
    return sizes[0] if sizes else "block_mw"


def _is_cumulative(rows: Rows, fleet: Fleet, unit: Ints, position: Floats, size_mw: Floats) -> bool:
    """Whether quantities are running totals, which rise and end at the units' maximums."""
    curves = pd.Series(size_mw)[unit >= 0].groupby([unit[unit >= 0], position[unit >= 0]])
    if not (steps_mw := curves.diff()).gt(0).any() or steps_mw.lt(0).any() or not rows.sound("quantity"):
        return False
    totals = [each.groupby(level=0).max() for each in (curves.sum(), curves.max())]
    sizes, ends = (np.isclose(each, fleet.max_mw[each.index], 0, TOLERANCE_MW).sum() for each in totals)
    if sizes == ends:
        rows.complain(
            f"{quoted(rows.headers['quantity'])} rises along every curve, so it could be a block's size or "
            "the cumulative MW. Head it block_mw or up_to_mw, with any block's number after that."
        )
    return bool(ends > sizes)


def read_curves(rows: Rows, fleet: Fleet, timeline: Timeline) -> dict[int, Curves]:
    unit = rows.index("unit", fleet.names, "units")
    position = timeline.place(rows, unit, distinct=False)
    price, column = rows.price("price"), _size_column(rows)
    values = np.column_stack([price, *(rows.number(spec.name) for spec in _SPECS)])
    size_mw = rows.number(column)
    rows.fault(np.isnan(size_mw) & rows.sound(column), column, "the cell is blank. Give a number.")
    cumulative = (
        _is_cumulative(rows, fleet, unit, position, size_mw) if column == "quantity" else column == "up_to_mw"
    )
    curves, backward = {}, [np.zeros(0, np.intp)]
    for each, at in rows.groups(unit, position, distinct=False):
        sign = fleet.units.sign[each]
        if cumulative:
            at = at[np.lexsort((sign * price[at], size_mw[at], position[at]))]
        same_curve = np.diff(position[at]) == 0
        backward.append(at[1:][same_curve & (sign * np.diff(price[at]) < 0)])
        if cumulative:
            twice = (
                same_curve & (np.diff(size_mw[at]) == 0) & (np.diff(price[at]) != 0) & (size_mw[at[1:]] > 0)
            )
            rows.fault(at[1:][twice], column, "another block of this curve ends at the same MW. Remove one.")
        where = f"{rows.name}, unit {quoted(fleet.units.name[each])}"
        with rows.problems.caught():
            curves[each] = _lay_out(position[at], values[at], size_mw[at], cumulative, where)
    rows.fault(
        np.sort(np.concatenate(backward)),
        "price",
        lambda row: (
            f"the price of {rows.cell(row, 'unit')} "
            + (
                f"rises to {price[row]:g}. A load's bids must not rise as it consumes more: "
                "list its dearest block first."
                if fleet.units.is_load[unit[row]]
                else f"falls to {price[row]:g}. Offer prices must not fall as output rises: "
                "list the cheapest block first."
            )
        ),
    )
    return curves


def _lay_out(position: Floats, values: Floats, size_mw: Floats, cumulative: bool, where: str) -> Curves:
    """One unit's rows, in order, as a curve per start. Empty blocks are left out."""
    starts, first, curve = np.unique(position, return_index=True, return_inverse=True)
    previous_mw = np.where(np.arange(len(curve)) == first[curve], 0, np.roll(size_mw, 1)) if cumulative else 0
    kept = size_mw != previous_mw
    kept[first[np.bincount(curve, kept) == 0]] = True
    curve, values, size_mw = curve[kept], values[kept], size_mw[kept]
    first, lengths = np.searchsorted(curve, np.arange(len(starts))), np.bincount(curve)
    size_caps.check_limit(lengths.max(), size_caps.MAX_BLOCKS, where, "blocks in one curve", "Merge some.")
    block = np.arange(lengths.max())
    source = first[:, None] + np.minimum(block, lengths[:, None] - 1)
    up_to_mw = size_mw[source]
    if not cumulative:
        up_to_mw = np.cumsum(np.where(block < lengths[:, None], up_to_mw, 0.0), axis=1)
    current = slice(max(int(np.searchsorted(starts, 0, side="right")) - 1, 0), None)
    return Curves(starts[current].clip(0).astype(np.intp), values[source][current], up_to_mw[current])


def complete_curves(
    fleet: Fleet, given: dict[int, Curves], maximums: list[Series], sound: bool
) -> list[Curves]:
    """Every unit's curves from interval 1, using its one-block price until its first."""
    names, curves = fleet.units.name, []
    none = Curves(np.zeros(0, np.intp), _priced(np.zeros((0, 1))), np.zeros((0, 1)))
    unpriced, unsized, overridden = [], [], []
    for unit, top in enumerate(maximums):
        curve, price = given.get(unit, none), fleet.price[unit]
        if len(curve.starts) and curve.starts[0] == 0:
            overridden += [] if np.isnan(price) else [names[unit]]
        else:
            size_mw = top.values[top.starts < curve.starts.min(initial=np.iinfo(np.int32).max)].max()
            unpriced += [unit] if np.isnan(price) else []
            unsized += [unit] if np.isnan(size_mw) and not np.isnan(price) else []
            curve = curve.after_one_block(price, size_mw)
        curves.append(curve)
    if sound:
        fleet.rows.fault(
            np.array(unpriced, np.intp),
            "price",
            lambda unit: (
                f"{quoted(names[unit])} has no offer at interval 1. Give it a price, or rows in offers."
            ),
        )
        fleet.rows.fault(
            np.array(unsized, np.intp),
            "max_mw",
            lambda unit: (
                f"{quoted(names[unit])} has a price but no maximum. Give it max_mw, here or from "
                "interval 1 in availability or profiles."
            ),
        )
    crossed = fleet.charge_price > np.array([curve.first_price.min() for curve in curves])
    message = "this is above the unit's first offer, so it would charge and discharge at once. Lower it."
    fleet.rows.fault(crossed & (fleet.charge_price > 0), "charge_price", message)
    if paid := [names[unit] for unit in np.flatnonzero(crossed & (fleet.charge_price <= 0))]:
        warn(f"{listed(paid)} offers below its charge_price, so it may charge and discharge at once.")
    if overridden:
        warn(f"{fleet.rows.name}: the price of {listed(overridden)} is not used, since offers gives a curve.")
    return curves


def build_offers(fleet: Fleet, curves: list[Curves], charge_mw: Floats) -> Offers:
    """Put every unit's curves on the output axis. A block's blank cell takes the value in `units`."""
    owner: list[int] = []
    columns: dict[str, list[Series]] = {name: [] for name in ("from_mw", "to_mw", _PRICE, *_FURTHER)}
    own = _priced(fleet.price)
    own[:, 1 + _FURTHER.index("true_cost")] = fleet.true_cost
    for unit, typed in enumerate(curves):
        values, to_mw = np.where(np.isnan(typed.values), own[unit], typed.values), typed.up_to_mw
        if fleet.units.is_storage[unit]:
            bid, first = fleet.charge_price[unit], typed.first_price[:, None]
            bids = np.minimum(first, 0.0) if np.isnan(bid) else np.full_like(first, bid)
            values, to_mw = np.hstack([_priced(bids), values]), np.hstack([np.zeros_like(first), to_mw])
        from_mw = np.hstack([np.full((len(to_mw), 1), 0.0 - charge_mw[unit]), to_mw[:, :-1]])
        if fleet.units.is_load[unit]:
            values, from_mw, to_mw = values[:, ::-1], 0.0 - to_mw[:, ::-1], 0.0 - from_mw[:, ::-1]
        owner += [unit] * to_mw.shape[1]
        for found, each in zip(columns.values(), (from_mw, to_mw, *values.transpose(2, 0, 1)), strict=True):
            found += [Series(typed.starts, block).compact() for block in each.T]
    return Offers(
        np.array(owner, np.intp), **{name: stack(found, "offers") for name, found in columns.items()}
    )
