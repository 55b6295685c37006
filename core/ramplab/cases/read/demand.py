"""The `demand` table: the total, and its spread over buses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ramplab.arrays import Floats, Ints
from ramplab.cases.model import DemandSeries, Network
from ramplab.cases.read.checked_table import Rows
from ramplab.cases.read.period import Timeline
from ramplab.errors import InputError
from ramplab.problems import quoted
from ramplab.size_caps import MAX_INTERVALS, MAX_VALUES, check_limit


@dataclass(frozen=True, eq=False)
class Places:
    """Where the demand is. A place is a bus and an area, of which either or both may be blank."""

    of_row: Ints
    names: list[tuple[str, str]]


def read_places(rows: Rows) -> Places:
    (bus, buses), (area, areas) = rows.distinct("bus"), rows.distinct("area")
    if "area" not in rows:
        return Places(bus, [(name, "") for name in buses])
    pairs, of_row = np.unique(bus.astype(np.intp) * len(areas) + area, return_inverse=True)
    return Places(of_row, [(buses[pair // len(areas)], areas[pair % len(areas)]) for pair in pairs.tolist()])


def read_demand(rows: Rows, places: Places, position: Floats, timeline: Timeline) -> DemandSeries:
    """A series for each place, in order of name, so that no sum depends on the order of rows."""
    check_limit(timeline.count * len(places.names), MAX_VALUES, rows.name, "values (intervals × buses)")
    if rows.settings.gaps == "refuse" and timeline.count * len(places.names) > 2 * len(rows) + MAX_INTERVALS:
        raise InputError(
            f"{rows.name}: {len(rows):,} rows cannot cover {timeline.span(0, timeline.count - 1)} at "
            f"{len(places.names):,} buses. Look for a mistyped time, or add what is missing."
        )
    order = sorted(range(len(places.names)), key=places.names.__getitem__)
    column = np.argsort(order)
    given_mw = np.full(len(rows), np.nan)
    if "demand_mw" in rows:
        spec = replace(rows.schema.columns["demand_mw"], required=False)
        given_mw = rows.checked("demand_mw", spec)
    if rows.settings.gaps == "refuse" and "demand_mw" in rows:
        remedy = 'Give a number, or set gaps = "interpolate" or "hold" in case.toml.'
        if timeline.start_s is not None and rows.settings.timezone is None:
            remedy += " If the clocks skipped this time, set timezone instead."
        rows.fault(rows.cells("demand_mw").blank, "demand_mw", f"the cell is blank. {remedy}")
    expected_mw = rows.given("forecast_mw")
    demand_mw = np.full((timeline.count, len(order)), np.nan)
    forecast_mw = None if np.isnan(expected_mw).all() else demand_mw.copy()
    for place, at in rows.groups(places.of_row, position):
        bus, area = places.names[place]
        whose = f" at bus {quoted(bus)}" if bus else f" in area {quoted(area)}" if area else ""
        # A bad cell is reported as such, and not as a gap too.
        values = given_mw[at] if rows.sound("demand_mw") else np.nan_to_num(given_mw[at])
        demand_mw[:, column[place]] = timeline.complete(rows, position[at], values, whose, "")
        if forecast_mw is not None:
            at = at[(position[at] >= 0) & (position[at] < timeline.count)]
            forecast_mw[position[at].astype(np.intp), column[place]] = expected_mw[at]
    if forecast_mw is not None:
        forecast_mw = np.where(np.isnan(forecast_mw), demand_mw, forecast_mw)
    return DemandSeries(tuple(places.names[place] for place in order), demand_mw, forecast_mw, np.zeros(0))


def check_places(rows: Rows, places: Places, network: Network, share: Floats) -> None:
    rows.index("bus", network.bus, "buses")
    if any(area and not bus for bus, area in places.names):
        rows.index("area", sorted(set(network.area) - {""}), "the areas of buses")
    for bus, area in places.names if rows.sound("bus", "area") else ():
        if not bus and not _weights(network.area, share, area).sum() > 0:
            rows.complain(
                f"the demand {f'of area {quoted(area)}' if area else 'without a bus'} has nowhere to go. "
                "Give it a bus, or give the buses a demand_share."
            )


def _weights(areas: Sequence[str], share: Floats, area: str) -> Floats:
    return np.where(np.array(areas) == area, share, 0.0) if area else share


def spread(network: Network, series: DemandSeries) -> Network:
    """The network with this demand at its buses."""
    check_limit(len(series.mw) * len(network.bus), MAX_VALUES, "demand", "values (intervals × buses)")
    index = {name: bus for bus, name in enumerate(network.bus)}

    def by_bus(by_place: Floats) -> Floats:
        bus_mw = np.zeros((len(by_place), len(index)))
        for (bus, area), place_mw in zip(series.place, by_place.T, strict=True):
            if bus:
                bus_mw[:, index[bus]] += place_mw
            else:
                weights = _weights(network.area, series.share, area)
                bus_mw[:, weights != 0] += place_mw[:, None] * (weights[weights != 0] / weights.sum())
        return bus_mw

    demand_mw = by_bus(series.mw)
    forecast_mw = demand_mw if series.forecast_mw is None else by_bus(series.forecast_mw)
    return replace(network, demand_mw=demand_mw, forecast_mw=forecast_mw, given=series)
