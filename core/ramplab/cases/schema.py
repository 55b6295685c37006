"""The tables of a case, their columns, and the other ways people spell them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ramplab import size_caps
from ramplab.tabular.headers import header_key
from ramplab.tabular.parse_dates import ZONE_HOURS

Quantity = Literal["text", "flag", "number", "time", "MW", "MWh", "MW/min", "$/MWh", "minutes", "share", "pu"]

_MONEY = ("$", "cad", "eur", "gbp", "aud", "us$", "c$", "ca$")
_SPANS = {"min": 1, "minute": 1, "h": 60, "hr": 60, "hour": 60, "5min": 5, "15min": 15}
UNITS: Mapping[Quantity, Mapping[str, tuple[float, float]]] = {
    "MW": {"MW": (1, 1), "kW": (1, 1000), "GW": (1000, 1)},
    "MWh": {"MWh": (1, 1), "kWh": (1, 1000), "GWh": (1000, 1)},
    "MW/min": {f"{mw}/{span}": (1, minutes) for mw in ("MW", "") for span, minutes in _SPANS.items()}
    | {"MW min": (1, 1), "MW/s": (60, 1), "kW/min": (1, 1000)},
    "$/MWh": {f"{money}{per}": (1, 1) for money in _MONEY for per in ("", "/MWh", "/MW", " MWh")}
    | {"/MWh": (1, 1), "$/kWh": (1000, 1)},
    "minutes": {"min": (1, 1), "minutes": (1, 1)},
    "share": {"%": (1, 100)},
    "pu": {"pu": (1, 1), "per unit": (1, 1)},
    "time": dict.fromkeys(["local", *(zone for zone in ZONE_HOURS if zone != "z")], (1, 1)),
}
"""The units that a header may end with, and what to multiply and divide by to reach ours."""


@dataclass(frozen=True)
class Column:
    name: str
    quantity: Quantity
    help: str
    spellings: str = ""
    """Other headers, separated by commas."""
    required: bool = False
    low: float = 0.0
    high: float = size_caps.MAX_MAGNITUDE
    whole: bool = False
    unlimited: bool = False
    """Whether it may be infinite."""

    @property
    def needed(self) -> "Column":
        return replace(self, required=True)

    @property
    def headers(self) -> list[str]:
        return [self.name, *filter(None, self.spellings.split(", "))]


@dataclass(frozen=True)
class Schema:
    name: str
    help: str
    own: tuple[Column, ...]
    timing: Literal["none", "optional", "required"] = "none"
    max_rows: int = size_caps.MAX_ROWS
    wide: bool = False
    """Whether every further column is a unit."""

    @cached_property
    def columns(self) -> dict[str, Column]:
        return {column.name: column for column in self.own + (() if self.timing == "none" else WHEN)}

    @cached_property
    def _by_key(self) -> dict[str, tuple[Column, str]]:
        found = {}
        for column in self.columns.values():
            for header in column.headers:
                for stem in (header, header.removesuffix("_mw").removesuffix("_mwh")):
                    for unit in UNITS.get(column.quantity, ()):
                        found[header_key(f"{stem} {unit}")] = found[header_key(f"{stem} in {unit}")] = (
                            column,
                            unit,
                        )
        plain = {
            header_key(header): (column, "") for column in self.columns.values() for header in column.headers
        }
        return found | plain

    def match(self, header: str) -> tuple[Column, str] | None:
        """The column that a header means, and the unit that it states."""
        return self._by_key.get(header_key(header))


WHEN = (
    Column(
        "interval",
        "number",
        "The interval, from 1. Beside `hour` or `date`, from 1 within it.",
        "period, int",
    ),
    Column(
        "time",
        "time",
        "The interval's start. Beside `date`, its time of day.",
        "timestamp, datetime, date/time, start, start time, interval start, interval beginning",
    ),
    Column("time_ending", "time", "The interval's end.", "interval ending, interval end, end time"),
    Column("date", "time", "The day, with `time`, `hour` or `interval`.", "day, delivery date, trade date"),
    Column("hour", "number", "The hour ending, 1 to 24.", "hour ending, HE, delivery hour"),
    Column("hour_beginning", "number", "The hour beginning, 0 to 23.", "HB, hour starting"),
    Column("time_zone", "text", "Each row's zone or offset, such as `EDT` or `-04:00`.", "tz, utc offset"),
)
REMARKS = ("note", "notes", "comment", "comments", "remarks", "description")
"""Columns and sheets for people, which are never read."""

_ANY = -np.inf
_UNIT = Column(
    "unit", "text", "The unit's name.", "generator, gen, name, resource, unit name, unit id, plant, id", True
)
_PRICE = Column(
    "price",
    "$/MWh",
    "The block's price.",
    "offer, offer price, bid, bid price, cost, marginal cost",
    low=_ANY,
)
_MIN = Column(
    "min_mw", "MW", "Minimum output. Blank: 0.", "min, minimum, mingen, pmin, min output, minimum output"
)
_MAX = Column(
    "max_mw",
    "MW",
    "Maximum output. Blank: all that the unit offers.",
    "max, maximum, maxgen, pmax, capacity, max output, maximum output",
)
_BUS = Column("bus", "text", "The bus's name.", "node, bus id, bus name")
_BLOCK = Column("block_mw", "MW", "The block's size.", "block, block size, size")
_DEMAND = Column("demand_mw", "MW", "Fixed demand.", "demand, load, total demand, ontario demand", True, _ANY)
_RESERVE = Column("reserve", "text", "The reserve class.", "class, reserve class, product", True)
_BRANCH = Column("branch", "text", "The branch's name.", "line, name, id, branch id", True)
_SCHEDULE = Column("schedule", "text", "The recording's name. Blank: `recorded`.", "recording")
_MW = Column(
    "mw",
    "MW",
    "Output, or a load's consumption. Negative for storage that is charging.",
    "output",
    True,
    _ANY,
)
_ISSUED = Column(
    "issued",
    "text",
    "The first interval that knows the forecast (0 or less before the case), or the time of issue.",
    "issue time, issued at",
    True,
    _ANY,
    whole=True,
)


def _limit(name: str, quantity: Quantity, help: str, spellings: str = "") -> Column:
    return Column(name, quantity, f"{help} Blank: no limit.", spellings, unlimited=True)


_UNITS = (
    _UNIT,
    Column("kind", "text", "`generator` (the default), `load` or `storage`."),
    Column(
        "group",
        "text",
        "A label for charts and profits, such as the fuel. Blank: the kind.",
        "fuel, technology",
    ),
    replace(_BUS, help="Its bus. Needed in a case with `branches`."),
    Column("zone", "text", "The intertie zone of an import or an export. Blank: at home.", "intertie"),
    replace(_PRICE, help="One offer or bid for all its MW, in place of rows in `offers`."),
    _MIN,
    _MAX,
    _limit("ramp", "MW/min", "The ramp rate both ways.", "ramp rate, ramp limit"),
    _limit(
        "ramp_up",
        "MW/min",
        "Overrides `ramp` upward; a load ramps up by consuming.",
        "ramp up rate, ramp rate up",
    ),
    _limit("ramp_down", "MW/min", "Overrides `ramp` downward.", "ramp down rate, ramp rate down, ramp dn"),
    Column(
        "initial_mw",
        "MW",
        "Output before interval 1. Blank: the first interval is free.",
        "initial, initial output, start, starting output, start output",
        low=_ANY,
    ),
    _limit("daily_energy_mwh", "MWh", "The most energy in a day.", "daily energy, daily energy limit"),
    Column(
        "intermittent",
        "flag",
        "Whether earlier windows see a forecast of its maximum. Blank: "
        "true for the groups `wind` and `solar`.",
    ),
    Column(
        "charge_mw",
        "MW",
        "The most that storage can draw. Blank: its greatest maximum.",
        "charge, max charge",
    ),
    Column(
        "charge_price",
        "$/MWh",
        "Storage's bid, not above its first offer. Blank: the lower of 0 and that offer.",
        low=_ANY,
    ),
    Column("storage_mwh", "MWh", "The energy that storage can hold. Needed for storage.", "energy capacity"),
    Column("initial_mwh", "MWh", "The energy in store at the start. Blank: 0.", "initial energy"),
    Column(
        "efficiency",
        "share",
        "Storage's round-trip efficiency, above 0 and up to 1. Blank: 1.",
        "round trip efficiency",
    ),
    Column("regulation_min_mw", "MW", "The bottom of its regulation range. Blank: none.", "reg min"),
    Column(
        "regulation_max_mw", "MW", "The top of its regulation range. Blank: none.", "reg max", unlimited=True
    ),
)
_OFFERS = (
    _UNIT,
    _PRICE.needed,
    replace(_BLOCK, help="The block's size. Give this or `up_to_mw`."),
    Column("up_to_mw", "MW", "The cumulative MW at the block's end.", "up to, cumulative, cumulative mw"),
)
_RESERVES = (
    _RESERVE,
    Column(
        "requirement_mw",
        "MW",
        "The requirement, including the classes that count toward it.",
        "requirement",
        True,
    ),
    _limit("minutes", "minutes", "The time in which a unit must deliver it.", "response time"),
    Column("direction", "text", "`up` (the default), `down`, or `both` for regulation."),
    Column("counts_toward", "text", "The next class down.", "counts towards"),
)
_BRANCHES = (
    _BRANCH,
    Column("from_bus", "text", "The bus that a positive flow leaves.", "from, fbus, bus0", True),
    Column("to_bus", "text", "The bus that it reaches.", "to, tbus, bus1", True),
    Column("reactance", "pu", "Never zero.", "x", True, _ANY),
    Column("resistance", "pu", "For losses. Blank: 0.", "r", low=_ANY),
    Column("tap", "pu", "A transformer's ratio. Blank or 0: 1.", "ratio, tap ratio"),
    _limit("limit_mw", "MW", "The limit on flow, either way.", "limit, rating, capacity"),
    Column(
        "emergency_limit_mw",
        "MW",
        "The limit after a contingency. Blank: `limit_mw`.",
        "emergency limit, emergency rating",
        unlimited=True,
    ),
)
_OWN_VALUE = "Blank: the unit's own, from `units`."

_SCHEMAS = (
    Schema("units", "A row per generator, dispatchable load or store.", _UNITS, max_rows=size_caps.MAX_UNITS),
    Schema(
        "demand",
        "A row per interval, or per interval and bus. It sets the case's period.",
        (
            _DEMAND,
            Column(
                "forecast_mw",
                "MW",
                "What earlier windows expect. Blank: the demand itself.",
                "forecast, demand forecast, load forecast",
                low=_ANY,
            ),
            replace(_BUS, help="Where the demand is. Blank: spread by `demand_share`."),
            Column(
                "area", "text", "Without a bus, spreads the demand over this area's buses only.", "region"
            ),
        ),
        "required",
    ),
    Schema(
        "offers",
        "A unit's rows at one interval form a curve, which holds until its next.",
        _OFFERS,
        "optional",
    ),
    Schema(
        "availability",
        "A row holds until the unit's next.",
        (
            _UNIT,
            replace(_MIN, help=f"Minimum output. {_OWN_VALUE}"),
            replace(_MAX, help=f"Maximum output. {_OWN_VALUE}"),
        ),
        "required",
    ),
    Schema(
        "profiles", "A column per unit, headed by its name, gives its `max_mw`.", (), "required", wide=True
    ),
    Schema(
        "min_profiles",
        "A column per unit, headed by its name, gives its `min_mw`.",
        (),
        "required",
        wide=True,
    ),
    Schema("reserves", "A row holds until the class's next.", _RESERVES, "optional"),
    Schema(
        "reserve_offers",
        "A row per block of reserve, in any order.",
        (
            _UNIT,
            _RESERVE,
            _PRICE.needed,
            _BLOCK.needed,
            Column(
                "loading_point_mw",
                "MW",
                "The output at which the unit can give its full reserve. Blank: none.",
                "loading point",
            ),
        ),
    ),
    Schema(
        "buses",
        "A row per bus. Without this table, the buses are those that `branches` names.",
        (
            replace(_BUS, spellings=f"{_BUS.spellings}, name, id", required=True),
            Column("area", "text", "Bus prices are averaged by area.", "region"),
            Column(
                "demand_share",
                "share",
                "Its weight in demand given without a bus. Blank: 0.",
                "share, load share",
                low=_ANY,
            ),
        ),
        max_rows=size_caps.MAX_BUSES,
    ),
    Schema(
        "branches",
        "A row per line or transformer of a connected DC network.",
        _BRANCHES,
        max_rows=size_caps.MAX_BRANCHES,
    ),
    Schema(
        "contingencies",
        "The branches whose loss, one at a time, the dispatch must survive.",
        (_BRANCH,),
        max_rows=size_caps.MAX_BRANCHES,
    ),
    Schema(
        "interties",
        "A row per neighbouring zone.",
        (
            Column("zone", "text", "The zone's name.", "intertie, name", True),
            _limit("import_limit_mw", "MW", "The limit on net imports.", "import limit"),
            _limit("export_limit_mw", "MW", "The limit on net exports.", "export limit"),
        ),
        max_rows=size_caps.MAX_UNITS,
    ),
    Schema(
        "forecasts",
        "Forecasts of total demand, by issue time.",
        (_ISSUED, replace(_DEMAND, help="The forecast.", spellings="demand, load, forecast_mw, forecast")),
        "required",
    ),
    Schema(
        "unit_forecasts",
        "Forecasts of units' maximums, by issue time.",
        (_ISSUED, _UNIT, replace(_MAX.needed, help="The forecast.")),
        "required",
    ),
    Schema(
        "recorded",
        "Schedules for the `recorded` scheduler: every unit at every interval.",
        (_SCHEDULE, _UNIT, _MW),
        "required",
    ),
    Schema(
        "recorded_prices",
        "The prices of a recorded schedule, at every interval.",
        (_SCHEDULE, Column("price", "$/MWh", "The price.", "", True, _ANY)),
        "required",
    ),
    Schema(
        "meter", "Meter readings, at every interval for each unit that has a meter.", (_UNIT, _MW), "required"
    ),
)
SCHEMAS = {schema.name: schema for schema in _SCHEMAS}
REQUIRED_TABLES = ("units", "demand")
