"""From a case's tables to the case, or to a list of everything that is wrong with them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.model import Case, Units, read_only
from ramplab.cases.read import availability, commitment, recorded
from ramplab.cases.read.checked_table import Rows
from ramplab.cases.read.declared import Known, read_declared
from ramplab.cases.read.demand import Places, check_places, read_demand, read_places, spread
from ramplab.cases.read.links import check_links_and_constraints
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
from ramplab.problems import Problems
from ramplab.size_caps import MAX_CONSTRAINTS, MAX_LINKS, check_limit
from ramplab.tabular.margins import drop_footnotes
from ramplab.tabular.table import Table

_NEEDS = {
    "reserve_offers": "reserves",
    "reserve_curves": "reserves",
    "contingencies": "branches",
    "recorded_prices": "recorded",
    "constraints": "constraint_terms",
    "constraint_terms": "constraints",
}
_JOINING = {"branches", "links"}
_MOST_NAMES = {"links": MAX_LINKS, "constraints": MAX_CONSTRAINTS}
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
    if "buses" in tables and len(tables["buses"]) > 1 and not _JOINING & (tables.keys() | unreadable):
        tables["buses"].complain(
            "without a branches table or links, each bus is an island. Add one, or remove this table."
        )
    return tables, unreadable


def _mentions(table: str, tables: Mapping[str, Rows]) -> Iterator[str]:
    """The names that other rows show to be real. A total of units, or of demand, may be in several tables."""
    for name, rows in tables.items():
        for spec in rows.schema.own if table != "units" and name != "demand" else ():
            yield from rows.distinct(spec.name)[1] if spec.refers == table else ()


def _names(tables: Mapping[str, Rows], unreadable: set[str]) -> Known:
    known: dict[str, tuple[str, ...] | None] = {name: None if name in unreadable else () for name in SCHEMAS}
    for name, rows in tables.items():
        naming = rows.schema.naming
        if naming:
            known[name] = rows.names(naming) if naming in rows else None
            check_limit(len(known[name] or ()), _MOST_NAMES.get(name, np.inf), rows.name, name)
        for column in ("bus", "area") if name == "demand" else (naming,):
            if column and column in rows:
                rows.check_totals(column, _mentions(name, tables))
    if not (joining := [rows for name, rows in tables.items() if name in _JOINING]):
        known["buses"] = None if {"buses", *_JOINING} & unreadable else ()
    elif known["buses"] == ():
        known["buses"] = None if _JOINING & unreadable else bus_names(joining)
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
            first = max(first, int(position.min()))
            stop = min(stop, int(position.max()) + availability.profile_step(position))
            if first >= stop:
                span = timeline.span(0, timeline.count - 1)
                tables[name].complain(f"it shares no interval with demand, which covers {span}.", "interval")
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
    overrides = {column: availability.Overrides() for column in ("min_mw", "max_mw", *varying)}
    if "availability" in tables:
        availability.read_availability(tables["availability"], fleet, timeline, overrides)
    low, high = overrides.pop("min_mw"), overrides.pop("max_mw")
    for name, position in positions.items():
        availability.read_profiles(tables[name], position, fleet, timeline, low if "min" in name else high)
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
    floors = availability.minimums(fleet, low, maximums, timeline)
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
    units = replace(fleet.units, charge_mw=charge_mw, changes=changes)
    offers = build_offers(fleet, curves, charge_mw)
    min_mw = stack(floors, "min_mw")
    commitment.check_against_limits(fleet.rows, units, min_mw, max_mw, timeline)
    return {"units": units, "offers": offers, "min_mw": min_mw, "max_mw": max_mw}


def _build(name: str, tables: dict[str, Rows], unreadable: set[str], settings: Settings) -> Case | None:
    known, network = _names(tables, unreadable), None
    if _JOINING & tables.keys() and not {"buses", *_JOINING} & unreadable:
        network = read_network(tables, known)
    timeline, demand = Timeline(timezone=settings.timezone or "UTC"), None
    positions: dict[str, Floats] = {}
    if "demand" in tables:
        places = read_places(tables["demand"])
        timeline, positions = _period(tables, places)
        demand = read_demand(tables["demand"], places, positions.pop("demand"), timeline)
        if network and network.bus:
            share = tables["buses"].number("demand_share") if "buses" in tables else 0.0
            demand = replace(demand, share=share + np.zeros(len(network.bus)))
            check_places(tables["demand"], places, network, demand.share)
    if "units" not in tables:
        return None

    fleet = read_fleet(tables["units"], known, timeline)
    fleet = commitment.read_commitment(fleet, tables.get("start_costs"), known, timeline)
    parts = {name: read_declared(tables[name], known, timeline) for name in DECLARED if name in tables}
    check_links_and_constraints(tables, parts, timeline)
    if "reserves" in tables:
        parts["reserves"] = read_reserves(tables, known, timeline, "reserve_curves" in unreadable)
    if "recorded" in tables:
        prices = tables.get("recorded_prices")
        parts["recordings"] = recorded.read_recordings(tables["recorded"], prices, fleet, timeline)
    if "meter" in tables:
        parts["meter_mw"] = recorded.read_meter(tables["meter"], fleet, timeline)
    if "published_prices" in tables:
        parts["published_price"] = recorded.read_published(
            tables["published_prices"], known["buses"], timeline
        )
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
