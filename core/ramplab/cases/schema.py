"""The tables of a case. A column that is kept as it is read is declared on its field, in `model`."""

import re
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Literal

import numpy as np

from ramplab import size_caps
from ramplab.cases.columns import ANY, UNITS, Column, Record
from ramplab.cases.model import Case, Network, ReserveCurves, Reserves, StartCosts, Units
from ramplab.cases.offers import Offers
from ramplab.tabular.headers import header_key

WHEN = (
    Column("interval", "number", "From 1. Beside `hour` or `date`, from 1 within it.", "period, int"),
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


@dataclass(frozen=True)
class Schema:
    name: str
    help: str
    plain: tuple[Column, ...] = ()
    """The columns that its own reader works into something else."""
    timing: Literal["none", "optional", "required"] = "none"
    record: type[Record] = Record
    """The class that declares its other columns."""
    max_rows: int = size_caps.MAX_ROWS
    wide: bool = False
    """Whether every further column is a unit."""
    since: int = 1

    @cached_property
    def own(self) -> list[Column]:
        """Its columns but those that say when, with the words ahead of the numbers."""
        declared = self.record.columns().values()
        words = [each for each in declared if each.quantity in ("name", "text")]
        return [*words, *self.plain, *(each for each in declared if each not in words)]

    @cached_property
    def columns(self) -> dict[str, Column]:
        return {column.name: column for column in (*self.own, *(() if self.timing == "none" else WHEN))}

    @cached_property
    def naming(self) -> str | None:
        """The column of the names that other tables refer to."""
        return next((column.name for column in self.own if column.quantity == "name"), None)

    @cached_property
    def _by_key(self) -> dict[str, tuple[Column, str]]:
        spellings = [
            (column, unit, f"{stem}{joint}{unit}")
            for column in self.columns.values()
            for header in column.headers
            for stem in {header, re.sub("_(mw|mwh|hours|minutes)$", "", header)}
            for unit in UNITS.get(column.quantity, ())
            for joint in (" ", " in ")
        ] + [(column, "", header) for column in self.columns.values() for header in column.headers]
        # A spelling keeps the meaning that it had in an earlier format.
        spellings.sort(key=lambda spelling: -spelling[0].since)
        return {header_key(header): (column, unit) for column, unit, header in spellings}

    def match(self, header: str) -> tuple[Column, str] | None:
        """The column that a header means, and the unit that it states. Blocks may be numbered: `price2`."""
        found = self._by_key.get(header_key(header))
        if found is None and "block_mw" in self.columns:
            found = self._by_key.get(header_key(re.sub(r"\d+", " ", header, count=1)))
            return found if found and found[0].quantity in ("MW", "$/MWh") else None
        return found


_UNIT, _PRICE, _BUS = Offers.columns()["unit"], Offers.columns()["price"], Units.columns()["bus"]
_MIN = Column("min_mw", "MW", "Minimum output.", "min, minimum, mingen, pmin, min output, minimum output")
_MAX = Column(
    "max_mw", "MW", "Maximum output.", "max, maximum, maxgen, pmax, capacity, max output, maximum output"
)
_BLOCK = Column("block_mw", "MW", "The block's size.", "block, block size, size, band avail")
_DEMAND = Column("demand_mw", "MW", "Fixed demand.", "demand, load, total demand, ontario demand", True, ANY)
_FORECAST = Column(
    "forecast_mw", "MW", "What earlier windows expect.", "forecast, demand forecast, load forecast", low=ANY
)
_SCHEDULE = Column("schedule", "text", "The recording's name. Blank: `recorded`.", "recording")
_MW = Column("mw", "MW", "Output, or a load's consumption. Negative for charging.", "output", True, ANY)
_ISSUED = Column(
    "issued",
    "text",
    "The first interval that knows the forecast (0 or less before the case), or the time of issue.",
    "issue time, issued at",
    True,
    ANY,
    whole=True,
)

_UNITS = (
    replace(_PRICE, help="One offer or bid for all its MW, in place of rows in `offers`.", required=False),
    replace(_MIN, blank=0),
    replace(_MAX, help="Maximum output. Blank: all that the unit offers."),
    Column("ramp", "MW/min", "The ramp rate both ways.", "ramp rate, ramp limit", blank=np.inf),
    Column("charge_price", "$/MWh", "Storage's bid. Blank: the lower of 0 and its first offer.", low=ANY),
    replace(
        Offers.columns()["true_cost"],
        help="What its output really costs, or is worth to a load. Blank: the offer.",
    ),
)
_DEMANDS = (
    _DEMAND,
    replace(_FORECAST, like="demand_mw"),
    replace(_BUS, help="Where the demand is. Blank: spread by `demand_share`."),
    Column("area", "text", "Without a bus, spreads the demand over this area's buses only.", "region"),
)
_SIZES = (
    replace(_BLOCK, help="The block's size. Give this or `up_to_mw`."),
    Column("up_to_mw", "MW", "The cumulative MW at the block's end.", "up to, cumulative, cumulative mw"),
    Column("quantity", "MW", "Either of those, if the numbers show which.", "qty, mw, volume"),
)
_READING = Units.columns()["initial_mw"]
_VARYING = [each for each in Units.columns().values() if each.varies and each != _READING]
_CHANGES = (
    _UNIT,
    *(replace(each, like=f"units.{each.name}") for each in (_MIN, _MAX)),
    *(replace(each, like=f"units.{each.name}", since=max(each.since, 2)) for each in _VARYING),
    replace(
        _READING,
        spellings="",
        help="Its meter as the interval begins, for `ramp.from_meter`. Blank: no reading.",
        since=2,
    ),
)
_RESERVE_OFFERS = (
    _UNIT,
    replace(Reserves.columns()["name"], quantity="text", refers="reserves"),
    _PRICE,
    _BLOCK.needed,
    Column("loading_point_mw", "MW", "The output from which it can give it all.", "loading point", blank=0),
)
_BUSES = (
    Column("bus", "name", "The bus's name.", f"{_BUS.spellings}, name, id", True),
    Column("area", "text", "Bus prices are averaged by area.", "region"),
    Column("demand_share", "share", "Its weight in total demand.", "share, load share", low=ANY, blank=0),
)
_LOST = (replace(Network.columns()["branch"], quantity="text", refers="branches"),)
_EXPECTED = replace(_DEMAND, help="The forecast.", spellings="demand, load, forecast_mw, forecast")

_UNIT_FORECASTS = (_ISSUED, _UNIT, replace(_MAX.needed, help="The forecast."))
_PRICES = (_SCHEDULE, Column("price", "$/MWh", "The price.", "", True, ANY))
_PROFILE = "A column per unit, headed by its name, gives its `{}`."

DECLARED = {each.name: Schema(each.name, **each.metadata["table"]) for each in fields(Case) if each.metadata}
"""The tables that are read and saved by their declarations alone."""
_PUBLISHED = (
    Column("bus", "text", "Needed in a case with buses.", "node, region", refers="buses"),
    Column("price", "$/MWh", "An interval with no row is not scored.", "", True, ANY),
)
_SCHEMAS = (
    Schema("units", "A row per generator, load or store.", _UNITS, "none", Units, size_caps.MAX_UNITS),
    Schema("demand", "A row per interval, or per interval and bus.", _DEMANDS, "required"),
    Schema("offers", "A unit's curve, a row a block, holds until its next.", _SIZES, "optional", Offers),
    Schema("availability", "A row replaces `units` until the unit's next.", _CHANGES, "required"),
    Schema("profiles", _PROFILE.format("max_mw"), timing="required", wide=True),
    Schema("min_profiles", _PROFILE.format("min_mw"), timing="required", wide=True),
    Schema("reserves", "A row holds until the class's next.", (), "optional", Reserves),
    Schema("reserve_offers", "A row per block of reserve, in any order.", _RESERVE_OFFERS),
    Schema(
        "reserve_curves",
        "A row per step of demand for reserve, dearest first.",
        record=ReserveCurves,
        since=2,
    ),
    Schema(
        "buses",
        "Without it, the buses are those of `branches` and `links`.",
        _BUSES,
        max_rows=size_caps.MAX_BUSES,
    ),
    Schema(
        "branches",
        "A DC network. With the `links`, it joins every bus.",
        record=Network,
        max_rows=size_caps.MAX_BRANCHES,
    ),
    Schema("contingencies", "Branches whose loss, one at a time, the dispatch must survive.", _LOST),
    *DECLARED.values(),
    Schema("start_costs", "A row per tier of start cost, from hot to cold.", record=StartCosts, since=2),
    Schema("forecasts", "Forecasts of total demand, by issue time.", (_ISSUED, _EXPECTED), "required"),
    Schema("unit_forecasts", "Forecasts of units' maximums, by issue time.", _UNIT_FORECASTS, "required"),
    Schema("recorded", "Schedules of every unit at every interval.", (_SCHEDULE, _UNIT, _MW), "required"),
    Schema("recorded_prices", "The prices of a recorded schedule, at every interval.", _PRICES, "required"),
    Schema("published_prices", "A real market's prices, to score against.", _PUBLISHED, "required", since=2),
    Schema("meter", "Readings at every interval, for each unit that has a meter.", (_UNIT, _MW), "required"),
)
SCHEMAS = {schema.name: schema for schema in _SCHEMAS}
REQUIRED_TABLES = ("units", "demand")
FORMAT_VERSION = max(max(schema.since, each.since) for schema in _SCHEMAS for each in schema.columns.values())
