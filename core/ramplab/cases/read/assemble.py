"""From a case's tables to the case, or to a list of everything that is wrong with them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.model import Case, Network, read_only
from ramplab.cases.read import recorded
from ramplab.cases.read.availability import profile_step
from ramplab.cases.read.checked_table import Rows
from ramplab.cases.read.demand import Places, check_places, read_demand, read_places, spread
from ramplab.cases.read.network import read_network
from ramplab.cases.read.period import Timeline, read_timeline
from ramplab.cases.read.reserves import read_reserves
from ramplab.cases.read.supply import read_supply
from ramplab.cases.read.units import read_fleet, read_interties
from ramplab.cases.schema import REQUIRED_TABLES, SCHEMAS
from ramplab.cases.settings import Settings
from ramplab.errors import InputError
from ramplab.problems import Problems
from ramplab.tabular.table import Table

_NEEDS = {"reserve_offers": "reserves", "contingencies": "branches", "recorded_prices": "recorded"}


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
        elif len(table):
            tables[name] = Rows(table, schema, settings, problems)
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


def _build(name: str, tables: dict[str, Rows], unreadable: set[str], settings: Settings) -> Case | None:
    network: Network | None = None
    buses: tuple[str, ...] | None = None if {"buses", "branches"} & unreadable else ()
    if "branches" in tables and buses is not None:
        network = read_network(tables, settings.base_mva)
        named = (
            "bus" in tables["buses"] if "buses" in tables else tables["branches"].sound("from_bus", "to_bus")
        )
        buses = network.bus if named else None
    interties = read_interties(tables["interties"]) if "interties" in tables else None
    zones = None if "interties" in unreadable else interties.zone if interties else ()

    timeline, demand = Timeline(timezone=settings.timezone or "UTC"), None
    positions: dict[str, Floats] = {}
    if "demand" in tables:
        places = read_places(tables["demand"])
        timeline, positions = _period(tables, places)
        demand = read_demand(tables["demand"], places, positions.pop("demand"), timeline)
        if network and buses:
            share = tables["buses"].number("demand_share", 0.0) if "buses" in tables else np.zeros(len(buses))
            demand = replace(demand, share=np.array(share))
            check_places(tables["demand"], places, network, demand.share)
    if "units" not in tables:
        return None

    fleet = read_fleet(tables["units"], buses, zones, settings.price_cap)
    reserves = meter_mw = None
    if "reserves" in tables:
        reserves = read_reserves(tables["reserves"], tables.get("reserve_offers"), fleet, timeline)
    recordings = {}
    if "recorded" in tables:
        recordings = recorded.read_recordings(
            tables["recorded"], tables.get("recorded_prices"), fleet, timeline
        )
    if "meter" in tables:
        meter_mw = recorded.read_meter(tables["meter"], fleet, timeline)
    forecasts = recorded.read_forecasts(tables, fleet, timeline)
    supply = read_supply(fleet, tables, unreadable, positions, timeline)
    if supply is None or demand is None:
        return None
    return Case(
        name=name,
        clock=timeline.clock,
        units=supply.units,
        offers=supply.offers,
        min_mw=supply.min_mw,
        max_mw=supply.max_mw,
        demand_mw=demand.mw.sum(axis=1),
        forecast_mw=None if demand.forecast_mw is None else demand.forecast_mw.sum(axis=1),
        issued_forecasts=forecasts,
        reserves=reserves,
        network=network and spread(network, demand),
        interties=interties,
        recordings=recordings,
        meter_mw=meter_mw,
        price_cap=settings.price_cap,
        penalty=settings.penalty,
        line_penalty=settings.line_penalty,
        options=settings.options,
        credit=settings.credit,
        notes=settings.notes,
    )
