"""From a case's tables to the case, or to a list of everything that is wrong with them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.model import Case, Units, read_only
from ramplab.cases.read import recorded
from ramplab.cases.read.availability import (
    Overrides,
    minimums,
    profile_step,
    read_availability,
    read_profiles,
)
from ramplab.cases.read.checked_table import Rows
from ramplab.cases.read.declared import Known, read_declared
from ramplab.cases.read.demand import Places, check_places, read_demand, read_places, spread
from ramplab.cases.read.network import bus_names, read_network
from ramplab.cases.read.offer_curves import build_offers, complete_curves, read_curves
from ramplab.cases.read.period import Timeline, read_timeline
from ramplab.cases.read.reserves import read_reserves
from ramplab.cases.read.row_times import drop_skipped_times
from ramplab.cases.read.units import Fleet, read_fleet
from ramplab.cases.schema import DECLARED, REQUIRED_TABLES, SCHEMAS
from ramplab.cases.settings import KEPT, Settings
from ramplab.cases.stepped_column import stack
from ramplab.errors import InputError
from ramplab.problems import Problems, listed, warn
from ramplab.tabular.headers import TOTAL, TOTAL_ROW
from ramplab.tabular.margins import drop_footnotes, find_totals
from ramplab.tabular.table import Table

_NEEDS = {"reserve_offers": "reserves", "contingencies": "branches", "recorded_prices": "recorded"}
_NAMES_ALONE = ("interties", "contingencies")


def assemble(
    name: str, where: str, given: Mapping[str, Table | None], settings: Settings, problems: Problems
) -> Case:
    """`given` has None for a table that could not be read, which is already among the problems."""
    tables, unreadable = _bind(where, given, settings, problems)
    case = None
    with problems.caught():
        case = _build(settings.name or name, tables, unreadable, settings)
    problems.raise_any()
    assert case is not None
    return read_only(case)


def _bind(
    where: str, given: Mapping[str, Table | None], settings: Settings, problems: Problems
) -> tuple[dict[str, Rows], set[str]]:
    tables, unreadable = {}, {name for name, table in given.items() if table is None}
    for name, schema in SCHEMAS.items():
        table = given.get(name)
        if table is None:
            if name in REQUIRED_TABLES and name not in given:
                problems.append(
                    f"{where}: there is no {name} table. Add {name}.csv, or a sheet named {name}."
                )
        elif len(table) > schema.max_rows:
            raise InputError(
                *problems,
                f"{table.name}: {len(table):,} rows is past the limit of {schema.max_rows:,} {name}.",
            )
        elif len(table) and table.columns and not any(map(schema.match, table.columns)):
            headers = ", ".join(list(schema.columns)[:6])
            problems.append(f"{table.name}: no header was found. Add a row with names such as: {headers}.")
            unreadable.add(name)
        else:
            table.problems = problems
            others = [each for each in given.values() if each not in (None, table)]
            drop_footnotes(table, others, names_suffice=name in _NAMES_ALONE or None in given.values())
            if len(table) and len(rows := Rows(table, schema, settings, problems)):
                drop_skipped_times(rows)
                tables[name] = rows
            elif name in REQUIRED_TABLES or (table.columns and not any(map(schema.match, table.columns))):
                problems.append(f"{table.name}: the table has no rows under a header. Add some.")
    for name, needed in _NEEDS.items():
        if name in tables and needed not in tables and needed not in unreadable:
            tables[name].complain(f"it needs a {needed} table. Add one, or remove this table.")
    if "buses" in tables and len(tables["buses"]) > 1 and "branches" not in tables.keys() | unreadable:
        tables["buses"].complain(
            "without a branches table, each bus is an island. Add one, or remove this table."
        )
    return tables, unreadable


def _check_totals(rows: Rows, column: str, tables: Mapping[str, Rows]) -> None:
    """A total among a column's names would be one more unit, or the same demand twice."""
    codes, names = rows.distinct(column)
    if not any(map(TOTAL.search, names)):
        return
    first = np.unique(codes, return_index=True)[1]
    sizes = [
        each for each in rows.schema.own if each.quantity in ("MW", "MW/min", "share") and each.name in rows
    ]
    numbers = [
        np.nan_to_num(rows.checked(each.name, replace(each, required=False)), posinf=0) for each in sizes
    ]
    amounts = np.column_stack([np.bincount(codes, each) for each in numbers or [np.zeros(len(rows))]])
    labels = np.array(rows.text("group"), object)[first] if "group" in rows else [""] * len(names)
    is_total, sounds_total = find_totals(names, labels, amounts.astype(float))
    # A reserve class or a zone that other rows refer to is real. A total of units may be in every table.
    used = [
        name
        for other in tables.values()
        for each in other.schema.own
        if each.refers == rows.schema.name != "units" and other.schema.name != "demand"
        for name in other.distinct(each.name)[1]
    ]
    unused = ~np.isin(names, used)
    keep = 'If it is real, rename it, or set totals = "keep" in case.toml.'
    rows.fault(first[is_total & unused], column, lambda row: f"{rows.cell(row, column)} {TOTAL_ROW} {keep}")
    if doubtful := [names[each] for each in np.flatnonzero(sounds_total & unused)]:
        why = "since other rows do not add up to it. If it is a total, remove it."
        warn(f"{rows.name}: {listed(doubtful)} is read as data, {why}")


def _names(tables: Mapping[str, Rows], unreadable: set[str]) -> Known:
    known: dict[str, tuple[str, ...] | None] = {name: None if name in unreadable else () for name in SCHEMAS}
    for name, rows in tables.items():
        naming = rows.schema.naming
        if naming:
            known[name] = rows.names(naming) if naming in rows else None
        for column in ("bus", "area") if name == "demand" else (naming,):
            if column and column in rows and rows.settings.totals == "refuse":
                _check_totals(rows, column, tables)
    if "branches" not in tables:
        known["buses"] = None if {"buses", "branches"} & unreadable else ()
    elif known["buses"] == ():
        known["buses"] = bus_names(tables["branches"])
    return known


def _period(tables: Mapping[str, Rows], places: Places) -> tuple[Timeline, dict[str, Floats]]:
    """The case's period, and the positions of the rows of the tables that must cover it."""
    demand = tables["demand"]
    timeline, demand_position = read_timeline(demand, places.of_row)
    positions = {
        name: timeline.locate(rows, np.zeros(len(rows), np.intp))
        for name, rows in tables.items()
        if rows.schema.wide
    }
    first, stop = 0, timeline.count
    for name, position in positions.items() if demand.settings.period == "overlap" and timeline.known else ():
        if tables[name].sound("interval"):
            first, stop = (
                max(first, int(position.min())),
                min(stop, int(position.max()) + profile_step(position)),
            )
            if first >= stop:
                tables[name].complain(
                    "it shares no interval with demand, which covers "
                    f"{timeline.span(0, timeline.count - 1)}.",
                    "interval",
                )
                first, stop = 0, timeline.count
    positions["demand"] = demand_position
    return timeline.narrowed(first, stop), {name: position - first for name, position in positions.items()}


def _supply(
    fleet: Fleet,
    tables: Mapping[str, Rows],
    unreadable: set[str],
    positions: Mapping[str, Floats],
    timeline: Timeline,
) -> dict[str, Any] | None:
    """The case's units, offers and limits; None if it has any problem so far."""
    varying = {spec.name: attribute for attribute, spec in Units.columns().items() if spec.varies}
    overrides = {column: Overrides() for column in ("min_mw", "max_mw", *varying)}
    if "availability" in tables:
        read_availability(tables["availability"], fleet, timeline, overrides)
    low, high = overrides.pop("min_mw"), overrides.pop("max_mw")
    for name, position in positions.items():
        read_profiles(tables[name], position, fleet, timeline, high if name == "profiles" else low)
    given = read_curves(tables["offers"], fleet, timeline) if "offers" in tables else {}
    sound = all(
        name not in unreadable
        and (name not in tables or tables[name].sound("unit", "interval", "price", "max_mw"))
        for name in ("units", "offers", "availability", "profiles")
    )
    maximums = [high.over(unit, own_mw) for unit, own_mw in enumerate(fleet.max_mw)]
    curves = complete_curves(fleet, given, maximums, sound)
    maximums = [top.combine(curve.offered_mw, np.fmin) for top, curve in zip(maximums, curves, strict=True)]
    del high
    floors = minimums(fleet, low, maximums, timeline)
    if fleet.rows.problems:
        return None
    max_mw = stack(maximums, "max_mw")
    del maximums
    charge_mw = np.where(np.isnan(fleet.units.charge_mw), max_mw.largest(), fleet.units.charge_mw)
    changes = {
        varying[column]: stack([each.over(unit, np.nan) for unit in range(len(curves))], column)
        for column, each in overrides.items()
        if each.series
    }
    units, offers = (
        replace(fleet.units, charge_mw=charge_mw, changes=changes),
        build_offers(fleet, curves, charge_mw),
    )
    return {"units": units, "offers": offers, "min_mw": stack(floors, "min_mw"), "max_mw": max_mw}


def _build(name: str, tables: dict[str, Rows], unreadable: set[str], settings: Settings) -> Case | None:
    known, network = _names(tables, unreadable), None
    if "branches" in tables and "buses" not in unreadable:
        network = read_network(tables, known, Timeline())
    timeline, demand = Timeline(timezone=settings.timezone or "UTC"), None
    positions: dict[str, Floats] = {}
    if "demand" in tables:
        places = read_places(tables["demand"])
        timeline, positions = _period(tables, places)
        demand = read_demand(tables["demand"], places, positions.pop("demand"), timeline)
        if network and network.bus:
            share = (
                tables["buses"].number("demand_share") if "buses" in tables else np.zeros(len(network.bus))
            )
            demand = replace(demand, share=share)
            check_places(tables["demand"], places, network, demand.share)
    if "units" not in tables:
        return None

    fleet = read_fleet(tables["units"], known, timeline)
    parts = {
        each.name: read_declared(tables[each.name], known, timeline)
        for each in DECLARED
        if each.name in tables
    }
    if "reserves" in tables:
        parts["reserves"] = read_reserves(tables["reserves"], tables.get("reserve_offers"), known, timeline)
    if "recorded" in tables:
        prices = tables.get("recorded_prices")
        parts["recordings"] = recorded.read_recordings(tables["recorded"], prices, fleet, timeline)
    if "meter" in tables:
        parts["meter_mw"] = recorded.read_meter(tables["meter"], fleet, timeline)
    parts["issued_forecasts"] = recorded.read_forecasts(tables, fleet, timeline)
    supply = _supply(fleet, tables, unreadable, positions, timeline)
    if supply is None or demand is None:
        return None
    return Case(
        name=name,
        clock=timeline.clock,
        demand_mw=demand.mw.sum(axis=1),
        forecast_mw=None if demand.forecast_mw is None else demand.forecast_mw.sum(axis=1),
        network=network and spread(network, demand),
        **supply,
        **parts,
        **{key: getattr(settings, key) for key in KEPT},
    )
