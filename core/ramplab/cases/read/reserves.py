"""The `reserves`, `reserve_offers` and `reserve_curves` tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Bools, Ints
from ramplab.cases.model import ReserveCurves, Reserves
from ramplab.cases.read.checked_table import Rows
from ramplab.cases.read.declared import Known, one_value, read_declared
from ramplab.cases.read.period import Timeline
from ramplab.cases.stepped_column import Series, stack, unstack
from ramplab.problems import quoted, warn
from ramplab.size_caps import MAX_BLOCKS, MAX_RESERVES, check_limit


def read_reserves(
    tables: Mapping[str, Rows], known: Known, timeline: Timeline, curves_unread: bool
) -> Reserves:
    rows, offers, steps = tables["reserves"], tables.get("reserve_offers"), tables.get("reserve_curves")
    check_limit(len(known["reserves"] or ()), MAX_RESERVES, rows.name, "reserve classes")
    reserves: Reserves = read_declared(rows, known, timeline, **_read_offers(offers, known))
    _check_nesting(rows, reserves.name, reserves.direction, reserves.counts_toward)
    message = "no unit can deliver in 0 minutes. Leave it blank for no limit."
    rows.fault(rows.given("minutes") == 0, "minutes", message)
    has_curve = np.full(len(reserves.name), curves_unread)
    if steps is not None:
        curves = _read_curves(steps, known, timeline)
        has_curve[curves.reserve[curves.reserve >= 0]] = True
        has_curve |= not steps.sound("reserve")
    _check_requirements(rows, reserves, has_curve)
    return reserves if steps is None or rows.problems else _with_curves(replace(reserves, curves=curves))


def _read_curves(rows: Rows, known: Known, timeline: Timeline) -> ReserveCurves:
    curves: ReserveCurves = read_declared(rows, known, timeline, price=rows.price("price"))
    for reserve in np.unique(curves.reserve[curves.reserve >= 0]):
        at = np.flatnonzero(curves.reserve == reserve)
        check_limit(len(at), MAX_BLOCKS, rows.name, "steps in one curve", "Merge some.")
        message = "the price rises from the class's step before. List its dearest step first."
        rows.fault(at[1:][np.diff(curves.price[at]) > 0], "price", message)
    return curves


def _check_requirements(rows: Rows, reserves: Reserves, has_curve: Bools) -> None:
    """A class without a curve needs a requirement throughout."""
    column, names = "requirement_mw", reserves.name
    key = rows.index("reserve", names or None, "reserves")
    if has_curve.all() or not rows.sound(column):
        return
    if column not in rows:
        rows.complain(f"there is no column {column!r}. Add it, or give every class rows in reserve_curves.")
        return
    needs = ~has_curve[key] & (key >= 0)
    rows.fault(np.isnan(rows.given(column)) & needs, column, "the cell is blank. Give a number.")
    if rows.sound(column, "interval"):
        for each in np.flatnonzero(np.isnan(reserves.requirement_mw.base) & ~has_curve):
            message = f"{quoted(names[each])} has no {column} before this. Add a row at interval 1."
            rows.fault(np.argmax(key == each), column, message)


def _with_curves(reserves: Reserves) -> Reserves:
    """Each requirement is at least as long as its curve."""
    columns = unstack(reserves.requirement_mw)
    for name, given, curve_mw in zip(reserves.name, columns, reserves.curve_mw, strict=True):
        if ((given.values > 0) & (given.values < curve_mw - TOLERANCE_MW)).any():
            warn(
                f"The requirement of {quoted(name)} is shorter than its curve of {curve_mw:g} MW, so the "
                "curve alone decides. For a firm amount ahead of the curve, require the sum of the two."
            )
    whole = [
        Series(given.starts, np.fmax(given.values, curve_mw))
        for given, curve_mw in zip(columns, reserves.curve_mw, strict=True)
    ]
    return replace(reserves, requirement_mw=stack(whole, "reserves"))


def _check_nesting(rows: Rows, names: Sequence[str], direction: Sequence[str], counts_toward: Ints) -> None:
    for first, below in enumerate(counts_toward.tolist()):
        if below >= 0 and direction[first] not in ("both", direction[below]):
            rows.complain(
                f"{quoted(names[first])} has direction {direction[first]}, so it cannot count toward "
                f"{quoted(names[below])}, which has {direction[below]}. Change counts_toward or direction."
            )
        chain = [first]
        while below >= 0 and below not in chain:
            chain.append(below)
            below = int(counts_toward[below])
        if below == first == min(chain):
            rows.complain(
                "counts_toward makes a cycle: "
                f"{' → '.join(quoted(names[each]) for each in [*chain, first])}. "
                "Clear it for the lowest class."
            )


def _read_offers(rows: Rows | None, known: Known) -> dict[str, Any]:
    loading_mw = np.zeros((len(known["units"] or ()), len(known["reserves"] or ())))
    (unit, reserve), (price, block_mw) = np.zeros((2, 0), np.intp), np.zeros((2, 0))
    if rows is not None:
        unit, reserve = (
            rows.index(each, known[f"{each}s"], f"{each}s").astype(np.intp) for each in ("unit", "reserve")
        )
        price, block_mw = rows.price("price"), rows.number("block_mw")
        pair = np.where((unit < 0) | (reserve < 0), -1, unit * loading_mw.shape[1] + reserve)
        stated_mw = one_value(rows, "loading_point_mw", pair, rows.given("loading_point_mw"), loading_mw.size)
        loading_mw = np.nan_to_num(stated_mw).reshape(loading_mw.shape)
    order = np.lexsort((block_mw, price, reserve, unit))
    offers = {"offer_unit": unit, "offer_reserve": reserve, "offer_price": price, "offer_mw": block_mw}
    return {name: values[order] for name, values in offers.items()} | {"loading_point_mw": loading_mw}
