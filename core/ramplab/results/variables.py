"""What a result's cube holds: every variable, coordinate and attribute.

Every variable starts with the dimensions `scenario` and `methodology`. A load's MW are positive when it
consumes. The variables of money come from `ramplab.settling.settle_day`, beside their arithmetic.
"""

import json
from dataclasses import dataclass
from typing import Any

import xarray as xr

from ramplab.settling import settle_day

FORMAT_VERSION = 1
LEADING = ("scenario", "methodology")
ONLY_SCENARIO = "base"
"""The label of the one scenario of a study that has no sweep."""


@dataclass(frozen=True)
class Variable:
    """An array of the cube."""

    dims: tuple[str, ...]
    """After `scenario` and `methodology`."""
    units: str
    long_name: str
    when: str = ""
    """What the study must use for it to be present; empty for always."""


_SERIES = ("interval",)
_BY_UNIT = ("interval", "unit")
_BY_RESERVE = ("interval", "reserve")
_BY_BUS = ("interval", "bus")
_HELD = ("interval", "unit", "reserve")

VARIABLES = {
    "price": Variable(_SERIES, "$/MWh", "Price, demand-weighted where it differs by bus"),
    "price_low": Variable(_SERIES, "$/MWh", "What the last MW saves"),
    "price_high": Variable(_SERIES, "$/MWh", "What the next MW costs"),
    "unit_price": Variable(_BY_UNIT, "$/MWh", "Price at which the unit's energy is settled"),
    "demand_mw": Variable(_SERIES, "MW", "Fixed demand"),
    "market_mw": Variable(_BY_UNIT, "MW", "Market schedule"),
    "dispatch_mw": Variable(_BY_UNIT, "MW", "Dispatch"),
    "meter_mw": Variable(_BY_UNIT, "MW", "Metered MW, or the dispatch of a unit with no meter", "meter"),
    "market_cost": Variable(_SERIES, "$", "Offers and penalties less bids, in the market schedule"),
    "dispatch_cost": Variable(_SERIES, "$", "Offers and penalties less bids, in the dispatch"),
    "shortage_mw": Variable(_SERIES, "MW", "Demand that the dispatch leaves unserved"),
    "surplus_mw": Variable(_SERIES, "MW", "Output beyond demand in the dispatch"),
    "market_shortage_mw": Variable(_SERIES, "MW", "Demand that the market schedule leaves unserved"),
    "market_surplus_mw": Variable(_SERIES, "MW", "Output beyond demand in the market schedule"),
    "yielded_mw": Variable(_BY_UNIT, "MW", "How far the dispatch's ramp limit gave way to lost capacity"),
    "market_yielded_mw": Variable(_SERIES, "MW", "How far the market schedule's ramp limits gave way"),
    "reserve_price": Variable(_BY_RESERVE, "$/MWh", "Reserve price", "reserve"),
    "reserve_price_low": Variable(_BY_RESERVE, "$/MWh", "What the last MW of reserve saves", "reserve"),
    "reserve_price_high": Variable(_BY_RESERVE, "$/MWh", "What the next MW of reserve costs", "reserve"),
    "reserve_mw": Variable(_HELD, "MW", "Reserve held in the dispatch", "reserve"),
    "market_reserve_mw": Variable(_HELD, "MW", "Reserve held in the market schedule", "reserve"),
    "reserve_requirement_mw": Variable(_BY_RESERVE, "MW", "Reserve required", "reserve"),
    "reserve_deficit_mw": Variable(_BY_RESERVE, "MW", "Reserve that the dispatch lacks", "reserve"),
    "market_reserve_deficit_mw": Variable(_BY_RESERVE, "MW", "Reserve that the market lacks", "reserve"),
    "bus_price": Variable(_BY_BUS, "$/MWh", "Price at the bus", "network"),
    "bus_price_energy": Variable(_SERIES, "$/MWh", "Energy part of every bus price, uncapped", "network"),
    "bus_price_loss": Variable(_BY_BUS, "$/MWh", "Loss part of the bus price, uncapped", "network"),
    "bus_price_congestion": Variable(_BY_BUS, "$/MWh", "Congestion part of the price, uncapped", "network"),
    "area_price": Variable(("interval", "area"), "$/MWh", "Demand-weighted price of the area", "areas"),
    "flow_mw": Variable(("interval", "branch"), "MW", "Flow in the dispatch, from its first bus", "network"),
    "overload_mw": Variable(_SERIES, "MW", "Flow beyond limits, summed over contingencies too", "network"),
    "loss_mw": Variable(_SERIES, "MW", "Losses in the dispatch", "losses"),
    "icp": Variable(("interval", "zone"), "$/MWh", "Intertie congestion price", "interties"),
    "stored_mwh": Variable(("interval", "storage"), "MWh", "Energy stored at the interval's end", "storage"),
    "cycled_mw": Variable(_SERIES, "MW", "Storage that charges and discharges at once", "storage"),
    "product_price": Variable(("interval", "product"), "$/MWh", "Price of a further product", "products"),
    "product_mw": Variable(("interval", "unit", "product"), "MW", "Award in the dispatch", "products"),
    **{
        name: Variable(each.dims, each.units, each.long_name, each.feature or "")
        for name, each in settle_day.VARIABLES.items()
    },
}

COORDINATES = {
    "scenario": "A label such as `mio.horizon=3, forecast.seed=1`; `base` without a sweep",
    "methodology": "The method's name, in the study's order",
    "interval": "The interval's number, from 1",
    "time": "On `interval`: its start in UTC, if the case has times",
    "hour": "On `interval`: its local hour, counted from 1 through the case",
    "day": "On `interval`: its local day, from 1",
    "unit": "The unit's name",
    "unit_kind": "On `unit`: `generator`, `load` or `storage`",
    "unit_group": "On `unit`: its group",
    "unit_bus": "On `unit`: its bus, with a network",
    "unit_area": "On `unit`: its bus's area, with areas",
    "unit_zone": "On `unit`: its intertie zone, or empty at home, with interties",
    "settlement": "Each settlement that any method uses",
    "part": "Each part that a settlement reports beside its total",
    "cause": "Each cause of the operator's surplus",
    "reserve": "The reserve class",
    "bus": "The bus",
    "bus_area": "On `bus`: its area, or empty, with areas",
    "area": "The area",
    "branch": "The branch",
    "branch_from": "On `branch`: the bus from which flow counts as positive",
    "branch_to": "On `branch`: its other bus",
    "branch_limit_mw": "On `branch`: its limit, or infinity",
    "zone": "The intertie zone",
    "storage": "Each unit that is storage",
    "product": "Each requirement of a further product",
}
"""Each swept option is also a coordinate on `scenario`, under its dotted key. A list is held as JSON."""

ATTRIBUTES = {
    "format_version": "The version of this layout",
    "title": "The study's title",
    "baseline": "The method that the others are measured against",
    "command": "The command that reproduces the result",
    "case_name": "The case's name",
    "case_hash": "A hash of the case's contents",
    "credit": "Where the case's data comes from",
    "interval_minutes": "The length of an interval",
    "timezone": "The zone of the case's hours and days, if it has times",
    "price_cap": "The cap on prices, in $/MWh",
    "study": "JSON: the resolved study",
    "methods": "JSON: each method's title, description, components and options",
    "components": "JSON: each component's plugin, docstring and the help of its options",
    "metrics": "JSON: the title and units of each column of `summary.csv`, in a result on disk",
    "versions": "JSON: the version of ramplab, each plugin and the solvers",
    "notes": "JSON: what the case's importer assumed and left out",
    "warnings": "JSON: the violations and other warnings of the run",
}
"""The JSON attributes, as `recorded` returns them:

- `study`: `name`, `title`, `question`, `finding`, `case`, `methods`, `baseline`, `options`, `variants`,
  `sweep` (key to values, in the order of the scenarios' product), `overrides` (the `--set` values, which
  `options` and `sweep` already reflect) and `plugins` (file names).
- `methods`: by name, `title`, `description`, `like`, `plugin`, `reserve`, `options` (the run-wide ones, by
  dotted key), and `dispatch`, `market` (null where it prices the dispatch), `pricer`, `settlements` and
  `products`, in which a component is `{"name", "options"}`. Values are those of the first scenario.
- `components`: a list of `kind`, `name`, `plugin`, `doc` and `options` (by field, `default` and `help`).
- `versions`: by name. `notes` and `warnings`: lists of sentences.
"""


def recorded(cube: xr.Dataset, attribute: str) -> Any:
    """One of the attributes that are held as JSON, so that they survive netCDF."""
    return json.loads(cube.attrs[attribute])


def swept(cube: xr.Dataset) -> list[str]:
    """The dotted keys of the swept options, each a coordinate on `scenario`."""
    return list(recorded(cube, "study")["sweep"])
