"""Offer curves, from the `offers` table and the one-block prices in `units`."""

from dataclasses import dataclass, replace

import numpy as np

from ramplab import size_caps
from ramplab.arrays import Floats, Ints
from ramplab.cases.offers import Offers
from ramplab.cases.read.checked_table import Rows
from ramplab.cases.read.period import Timeline
from ramplab.cases.read.units import Fleet, check_prices
from ramplab.cases.stepped_column import Series, stack
from ramplab.problems import quoted


@dataclass(frozen=True, eq=False)
class Curves:
    """One unit's curves as typed, in arrays of [curve, block], padded with empty blocks at the end."""

    starts: Ints
    """[curve], rising; the first may be after interval 1."""
    price: Floats
    up_to_mw: Floats

    @property
    def offered_mw(self) -> Series:
        return Series(self.starts, self.up_to_mw[:, -1])

    def after_one_block(self, price: float, size_mw: float) -> "Curves":
        """These curves, after one of a single block from the case's start."""
        width = self.price.shape[1]
        return Curves(
            np.append(0, self.starts),
            np.vstack([np.full(width, price), self.price]),
            np.vstack([np.full(width, size_mw), self.up_to_mw]),
        )


NO_CURVES = Curves(np.zeros(0, np.intp), np.zeros((0, 1)), np.zeros((0, 1)))


def read_curves(rows: Rows, fleet: Fleet, timeline: Timeline) -> dict[int, Curves]:
    unit = rows.index("unit", fleet.names, "units")
    position = timeline.place(rows, unit, distinct=False)
    price = rows.number("price")
    check_prices(rows, "price", price, rows.settings.price_cap)
    sizes = [column for column in ("block_mw", "up_to_mw") if column in rows]
    if len(sizes) != 1:
        rows.complain(
            "it needs one column for MW: "
            "either 'block_mw', each block's size, or 'up_to_mw', the cumulative MW.",
            "block_mw",
        )
    column = sizes[0] if sizes else "block_mw"
    size_mw = rows.number(column)
    rows.fault(np.isnan(size_mw) & rows.sound(column), column, "the cell is blank. Give a number.")
    curves, backward = {}, [np.zeros(0, np.intp)]
    for each, at in rows.groups(unit, position, distinct=False):
        sign = fleet.units.sign[each]
        if column == "up_to_mw":
            at = at[np.lexsort((sign * price[at], size_mw[at], position[at]))]
        same_curve = np.diff(position[at]) == 0
        backward.append(at[1:][same_curve & (sign * np.diff(price[at]) < 0)])
        if column == "up_to_mw":
            twice = (
                same_curve & (np.diff(size_mw[at]) == 0) & (np.diff(price[at]) != 0) & (size_mw[at[1:]] > 0)
            )
            rows.fault(at[1:][twice], column, "another block of this curve ends at the same MW. Remove one.")
        where = f"{rows.name}, unit {quoted(fleet.units.name[each])}"
        with rows.problems.caught():
            curves[each] = _lay_out(position[at], price[at], size_mw[at], column == "up_to_mw", where)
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


def _lay_out(position: Floats, price: Floats, size_mw: Floats, cumulative: bool, where: str) -> Curves:
    """One unit's rows, in order, as a curve per start. Empty blocks are left out."""
    starts, first, curve = np.unique(position, return_index=True, return_inverse=True)
    previous_mw = (
        np.where(np.arange(len(price)) == first[curve], 0.0, np.roll(size_mw, 1)) if cumulative else 0.0
    )
    kept = size_mw != previous_mw
    kept[first[np.bincount(curve, kept) == 0]] = True
    curve, price, size_mw = curve[kept], price[kept], size_mw[kept]
    first, lengths = np.searchsorted(curve, np.arange(len(starts))), np.bincount(curve)
    size_caps.check_limit(lengths.max(), size_caps.MAX_BLOCKS, where, "blocks in one curve", "Merge some.")
    block = np.arange(lengths.max())
    source = first[:, None] + np.minimum(block, lengths[:, None] - 1)
    up_to_mw = size_mw[source]
    if not cumulative:
        up_to_mw = np.cumsum(np.where(block < lengths[:, None], up_to_mw, 0.0), axis=1)
    current = slice(max(int(np.searchsorted(starts, 0, side="right")) - 1, 0), None)
    return Curves(starts[current].clip(0).astype(np.intp), price[source][current], up_to_mw[current])


def build_offers(fleet: Fleet, curves: list[Curves], charge_mw: Floats) -> Offers:
    """Put every unit's curves on the output axis."""
    owner: list[int] = []
    columns: tuple[list[Series], ...] = ([], [], [])
    for unit, typed in enumerate(curves):
        if fleet.units.is_storage[unit]:
            typed = _with_charging(fleet, unit, typed)
        price, to_mw = typed.price, typed.up_to_mw
        from_mw = np.hstack([np.full((len(price), 1), 0.0 - charge_mw[unit]), to_mw[:, :-1]])
        if fleet.units.is_load[unit]:
            price, from_mw, to_mw = price[:, ::-1], 0.0 - to_mw[:, ::-1], 0.0 - from_mw[:, ::-1]
        owner += [unit] * price.shape[1]
        for found, values in zip(columns, (price, from_mw, to_mw), strict=True):
            found += [Series(typed.starts, block).compact() for block in values.T]
    return Offers(np.array(owner, np.intp), *(stack(found, "offers") for found in columns))


def _with_charging(fleet: Fleet, unit: int, typed: Curves) -> Curves:
    bid = fleet.charge_price[unit]
    first = typed.price[:, :1]
    bids = np.minimum(first, 0.0) if np.isnan(bid) else np.full_like(first, bid)
    return replace(
        typed,
        price=np.hstack([bids, typed.price]),
        up_to_mw=np.hstack([np.zeros_like(first), typed.up_to_mw]),
    )
