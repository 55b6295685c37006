"""Recorded schedules, recorded and published prices, meter readings, and forecasts by issue time."""

from collections.abc import Mapping, Sequence

import numpy as np

from ramplab.arrays import Floats, Ints
from ramplab.cases.model import IssuedForecasts, Recording
from ramplab.cases.read.checked_table import Rows
from ramplab.cases.read.period import Timeline
from ramplab.cases.read.units import Fleet
from ramplab.problems import listed, quoted
from ramplab.size_caps import MAX_VALUES, check_limit


def _schedules(rows: Rows) -> tuple[Ints, list[str]]:
    codes, typed = rows.distinct("schedule")
    names = list(dict.fromkeys(name or "recorded" for name in typed))
    index = {name: place for place, name in enumerate(names)}
    return np.array([index[name or "recorded"] for name in typed])[codes], names


def _series(rows: Rows, column: str, key: Ints, labels: list[str], timeline: Timeline) -> Floats:
    """[interval, key], NaN for a key without rows."""
    position, values = timeline.place(rows, key), rows.number(column)
    table = np.full((timeline.count, len(labels)), np.nan)
    for each, at in rows.groups(key, position):
        table[:, each] = timeline.complete(rows, position[at], values[at], f" for {labels[each]}", column)
    return table


def _unit_mw(rows: Rows, schedule: Ints, names: list[str], fleet: Fleet, timeline: Timeline) -> Floats:
    """[interval, schedule, unit]"""
    units = fleet.units
    check_limit(timeline.count * len(names) * len(units), MAX_VALUES, rows.name, "values (intervals × units)")
    unit = rows.index("unit", fleet.names, "units")
    labels = [quoted(each) + (f" in {quoted(name)}" if name else "") for name in names for each in units.name]
    table = _series(rows, "mw", np.where(unit < 0, -1, schedule * len(units) + unit), labels, timeline)
    return table.reshape(timeline.count, len(names), len(units))


def read_meter(rows: Rows, fleet: Fleet, timeline: Timeline) -> Floats:
    return _unit_mw(rows, np.zeros(len(rows), np.intp), [""], fleet, timeline)[:, 0]


def read_published(rows: Rows, buses: Sequence[str] | None, timeline: Timeline) -> Floats:
    """[interval, node]. `buses` is empty on one node, and None if they could not be read."""
    named = np.array([bool(each) for each in rows.text("bus")])
    if buses == ():
        rows.fault(named, "bus", "the case has no buses. Clear the cell, and give one price an interval.")
    elif buses:
        rows.fault(~named, "bus", "the price has no bus. A case with buses needs one.")
    bus = rows.index("bus", buses, "buses") if buses else np.where(named, -1, 0)
    position, price = timeline.place(rows, bus), rows.number("price")
    table = np.full((timeline.count, len(buses or [""])), np.nan)
    for each, at in rows.groups(bus, position):
        at = at[(position[at] >= 0) & (position[at] < timeline.count)]
        table[position[at].astype(np.intp), each] = price[at]
    if timeline.known and rows.sound("bus", "interval", "price") and np.isnan(table).all():
        timeline.other_period(rows, position.min(), position.max())
    return table


def read_recordings(
    rows: Rows, prices: Rows | None, fleet: Fleet, timeline: Timeline
) -> dict[str, Recording]:
    schedule, names = _schedules(rows)
    mw = _unit_mw(rows, schedule, names, fleet, timeline)
    rows.fault(
        (rows.number("mw") < 0)
        & ~fleet.units.is_storage[rows.index("unit", fleet.names, "units")]
        & rows.sound("unit"),
        "mw",
        "only storage can be below zero. A load's MW are positive.",
    )
    for name, absent in zip(names, np.isnan(mw[0]), strict=True):
        if absent.any() and timeline.known and rows.sound("unit", "interval", "mw"):
            missing = listed([fleet.units.name[unit] for unit in np.flatnonzero(absent)])
            rows.complain(
                f"the schedule {quoted(name)} has no rows for {missing}. Add them, with 0 where idle."
            )
    price = {}
    if prices is not None:
        schedule, priced = _schedules(prices)
        check_limit(timeline.count * len(priced), MAX_VALUES, prices.name, "values (intervals × schedules)")
        table = _series(prices, "price", schedule, [quoted(name) for name in priced], timeline)
        price = dict(zip(priced, table.T.copy(), strict=True))
        if unknown := [name for name in priced if name not in names]:
            prices.complain(f"the schedule {listed(unknown)} is not in recorded, which has {listed(names)}.")
    return {name: Recording(mw[:, each].copy(), price.get(name)) for each, name in enumerate(names)}


def read_forecasts(tables: Mapping[str, Rows], fleet: Fleet, timeline: Timeline) -> IssuedForecasts | None:
    parts = [
        _forecast_rows(tables[name], fleet, timeline)
        for name in ("forecasts", "unit_forecasts")
        if name in tables
    ]
    if not parts:
        return None
    unit, target, issued, mw = (np.concatenate(column) for column in zip(*parts, strict=True))
    return IssuedForecasts(unit.astype(np.intp), target.astype(np.intp), issued.astype(np.intp), mw)


def _forecast_rows(rows: Rows, fleet: Fleet, timeline: Timeline) -> tuple[Ints, Floats, Floats, Floats]:
    by_unit = "unit" in rows.schema.columns
    unit = rows.index("unit", fleet.names, "units") if by_unit else np.full(len(rows), -1)
    mw = rows.number("max_mw" if by_unit else "demand_mw")
    issue = rows.distinct("issued")[0].astype(np.intp)
    target, issued = (
        timeline.locate(rows, issue * (len(fleet.units) + 1) + unit),
        _issued(rows, unit, timeline),
    )
    rows.fault(
        np.ceil(issued) > target,
        "issued",
        "the forecast is issued after its interval starts. Correct one of them.",
    )
    inside = (target >= 0) & (target < timeline.count) & ((unit >= 0) | (not by_unit))
    if timeline.known and rows.sound("interval", "unit") and not inside.any():
        timeline.other_period(rows, target.min(), target.max())
    order = np.flatnonzero(inside)
    order = order[np.lexsort((issued[order], target[order], unit[order]))]
    same_target = (np.diff(unit[order]) == 0) & (np.diff(target[order]) == 0)
    order = rows.without_duplicates(order, same_target & (np.diff(issued[order]) == 0))
    known_from = np.ceil(issued[order])
    superseded = (np.diff(unit[order]) == 0) & (np.diff(target[order]) == 0) & (np.diff(known_from) == 0)
    order = np.delete(order, np.flatnonzero(superseded))
    return unit[order], target[order], np.nan_to_num(np.ceil(issued[order])), mw[order]


def _issued(rows: Rows, unit: Ints, timeline: Timeline) -> Floats:
    """When each row was issued, in intervals from the case's start."""
    if "issued" not in rows:
        return np.full(len(rows), np.nan)
    header = rows.headers["issued"]
    if len(rows.cells("issued").at(0)) < 10:
        return rows.checked("issued", rows.schema.columns["issued"]) - 1 - timeline.cut
    wall_s, offset_s = rows.table.stamps(header)
    if timeline.start_s is None and timeline.known:
        rows.complain(
            "it has times of issue, and demand has no times. Give demand times, or set start in case.toml."
        )
    moments_s = rows.table.moments(header, wall_s, offset_s, timeline.timezone, unit, distinct=False)
    return (moments_s - (np.nan if timeline.start_s is None else timeline.start_s)) / (timeline.minutes * 60)
