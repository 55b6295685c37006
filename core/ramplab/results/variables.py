"""What a result's cube holds. A variable is declared here, and nowhere else.

Every variable starts with the dimensions `scenario` and `methodology`. A load's MW are positive when it
consumes.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np
import xarray as xr

from ramplab.arrays import Floats, Ints
from ramplab.cases.model import Case
from ramplab.clearing.power_flow import demand_shares
from ramplab.clearing.schedule import ClearedDay, PriceSeries, Schedule
from ramplab.results.coordinates import (
    AHEAD,
    ALWAYS,
    COMMITTED,
    CONSTRAINTS,
    COORDINATES,
    DAY_AHEAD,
    LOSSES,
    METERS,
    NETWORK,
    OVERRUN,
    PUBLISHED,
    PUBLISHED_BY_BUS,
    RESERVE,
    STORAGE,
    When,
)
from ramplab.settling.books import Books
from ramplab.settling.settle_day import Accounts

FORMAT_VERSION = 1
LEADING = ("scenario", "methodology")
ONLY_SCENARIO = "base"
"""The label of the one scenario of a study that has no sweep."""


@dataclass(frozen=True, eq=False)
class Day:
    """One method's day, solved and settled."""

    case: Case
    market: Schedule
    dispatch: Schedule
    prices: PriceSeries
    accounts: Accounts
    labels: Callable[[str], list[Any]]
    """The values of one of the cube's coordinates."""
    led: ClearedDay | None = None
    """The day of the schedule that leads its commitment."""
    day_ahead_pricer: int | None = None

    @property
    def books(self) -> Books:
        return self.accounts.books

    @property
    def rows(self) -> slice:
        """Its place in the case's series."""
        return slice(self.dispatch.indices.start, self.dispatch.indices.stop)


@dataclass(frozen=True)
class Variable:
    """An array of the cube. One without an `interval` axis is summed over days."""

    dims: tuple[str, ...]
    """After `scenario` and `methodology`."""
    units: str
    long_name: str
    source: str | Callable[[Day], Any]
    """An attribute of a `Day`, or a function of one. On `settlement` and `part` it has the method's own."""
    only: When = ALWAYS
    """What the study must have, if its axes do not say."""

    @property
    def when(self) -> When:
        conditions = (self.only, *(COORDINATES[dim].when for dim in self.dims))
        return next((each for each in conditions if each is not ALWAYS), ALWAYS)

    def extract(self, day: Day) -> Any:
        """The day's values, or what broadcasts to them."""
        return attrgetter(self.source)(day) if isinstance(self.source, str) else self.source(day)


def _as_metered(day: Day, schedule: Schedule) -> Floats:
    # Adding zero spares an idle load from showing −0.
    return schedule.output_mw * day.case.units.sign + 0.0


def _meter_mw(day: Day) -> Floats:
    assert day.case.meter_mw is not None
    reading_mw = day.case.meter_mw[day.rows]
    return np.where(np.isnan(reading_mw), _as_metered(day, day.dispatch), reading_mw)


def _retries(day: Day) -> Ints:
    return day.dispatch.retries + (0 if day.market is day.dispatch else day.market.retries)


def _requirement_mw(day: Day) -> Floats:
    assert day.case.reserves is not None
    return day.case.reserves.requirement_mw.at(day.dispatch.indices) - day.case.reserves.curve_mw


def _flow_mw(day: Day) -> Floats | float:
    # A dispatch that was not solved on the network has no flows, and zero would be a wrong answer.
    return day.dispatch.flow_mw if day.dispatch.flow_mw.shape[1] else np.nan


def _link_loss_mw(day: Day) -> Floats | float:
    reports = day.dispatch.reports
    return reports.get("link_loss_mw", 0.0) if "link_mw" in reports else np.nan


def _breach_mw(schedule: str) -> Callable[[Day], Floats]:
    return lambda day: getattr(day, schedule).reports.get("breach_mw", np.zeros(len(day.dispatch.indices)))


def _overrun_mw(day: Day) -> Floats:
    beyond_mw = _as_metered(day, day.dispatch) - day.case.max_mw.at(day.dispatch.indices)
    return np.asarray(np.maximum(beyond_mw, 0.0).round(6))


def _published(day: Day) -> Floats:
    assert day.case.published_price is not None
    return day.case.published_price[day.rows]


def _published_price(day: Day) -> Floats:
    price, network = _published(day), day.case.network
    if network is None:
        return price[:, 0]
    shares = np.array([demand_shares(each) for each in network.demand_mw[day.rows]])
    return np.asarray(np.where(shares > 0, price * shares, 0.0).sum(axis=1))


def _area_price(day: Day) -> Floats:
    """Weighted by demand, or plain where there is none."""
    assert day.case.network is not None
    demand_mw = np.maximum(day.case.network.demand_mw[day.rows], 0.0)
    price, means = np.broadcast_to(day.prices.node, demand_mw.shape), []
    for buses in np.equal.outer(day.labels("area"), day.labels("bus_area")):
        weight = np.where(demand_mw[:, buses].any(axis=1, keepdims=True), demand_mw[:, buses], 1.0)
        means.append(np.average(price[:, buses], axis=1, weights=weight))
    return np.stack(means, axis=-1)


def _by_product(day: Day, cleared: Mapping[str, Floats], like: Floats) -> Floats:
    return np.stack([cleared.get(name, np.zeros_like(like)) for name in day.labels("product")], axis=-1)


def _production_cost(day: Day) -> Floats:
    ledger = day.accounts.ledger
    supply = ledger.true_cost(ledger.dispatch_mw)[:, ~day.case.units.is_load].sum(axis=1)
    if ledger.dispatch.committed is not None:
        supply += (ledger.start_cost + ledger.no_load_cost).sum(axis=1)
    return np.asarray(supply + ledger.reserve_cost(ledger.dispatch).sum(axis=1))


def _day_ahead_price(name: str) -> Callable[[Day], Floats | float]:
    """NaN for a method with one settlement."""
    return lambda day: getattr(day.accounts.ledger.day_ahead_prices, name, np.nan)


def _day_ahead_mw(name: str) -> Callable[[Day], Floats | float]:
    return lambda day: getattr(day.accounts.ledger.day_ahead, name, np.nan)


def _sold_mw(day: Day) -> Floats | float:
    schedule = day.accounts.ledger.day_ahead
    return _as_metered(day, schedule) if schedule else np.nan


def _day_ahead_lost(day: Day) -> Floats | float:
    result, seat = day.led and day.led.day_ahead, day.day_ahead_pricer
    return result.lost_opportunity[seat] if result and seat is not None else np.nan


def _called(name: str) -> Callable[[Day], Floats]:
    def numbered(day: Day) -> Floats:
        called = attrgetter(f"led.commitment.{name}")(day)[: len(day.dispatch.indices)]
        return np.where(np.isfinite(called), called + 1, np.nan)

    return numbered


_SERIES = ("interval",)
_BY_UNIT = ("interval", "unit")
_BY_RESERVE = ("interval", "reserve")
_BY_BUS = ("interval", "bus")
_BY_LINK = ("interval", "link")
_HELD = ("interval", "unit", "reserve")

VARIABLES = {
    "price": Variable(_SERIES, "$/MWh", "Price, demand-weighted where it differs by bus", "prices.price"),
    "price_low": Variable(_SERIES, "$/MWh", "What the last MW saves", "prices.low"),
    "price_high": Variable(_SERIES, "$/MWh", "What the next MW costs", "prices.high"),
    "unit_price": Variable(_BY_UNIT, "$/MWh", "Price at which the unit's energy is settled", "prices.unit"),
    "demand_mw": Variable(_SERIES, "MW", "Fixed demand", lambda d: d.case.demand_mw[d.rows]),
    "market_mw": Variable(_BY_UNIT, "MW", "Market schedule", lambda d: _as_metered(d, d.market)),
    "dispatch_mw": Variable(_BY_UNIT, "MW", "Dispatch", lambda d: _as_metered(d, d.dispatch)),
    "meter_mw": Variable(
        _BY_UNIT, "MW", "Metered MW, or the dispatch of a unit with no meter", _meter_mw, METERS
    ),
    "market_cost": Variable(
        _SERIES, "$", "Offers and penalties less bids, in the market schedule", "market.cost"
    ),
    "dispatch_cost": Variable(
        _SERIES, "$", "Offers and penalties less bids, in the dispatch", "dispatch.cost"
    ),
    "shortage_mw": Variable(
        _SERIES, "MW", "Demand that the dispatch leaves unserved", lambda d: d.dispatch.shortage_mw.sum(1)
    ),
    "surplus_mw": Variable(
        _SERIES, "MW", "Output beyond demand in the dispatch", lambda d: d.dispatch.surplus_mw.sum(1)
    ),
    "market_shortage_mw": Variable(
        _SERIES,
        "MW",
        "Demand that the market schedule leaves unserved",
        lambda d: d.market.shortage_mw.sum(1),
    ),
    "market_surplus_mw": Variable(
        _SERIES, "MW", "Output beyond demand in the market schedule", lambda d: d.market.surplus_mw.sum(1)
    ),
    "yielded_mw": Variable(
        _BY_UNIT, "MW", "How far the dispatch's ramp limit gave way to lost capacity", "dispatch.yielded_mw"
    ),
    "market_yielded_mw": Variable(
        _SERIES,
        "MW",
        "How far the market schedule's ramp limits gave way",
        lambda d: d.market.yielded_mw.sum(1),
    ),
    "retries": Variable(_SERIES, "count", "Further attempts to solve the dispatch and the market", _retries),
    "reserve_price": Variable(_BY_RESERVE, "$/MWh", "Reserve price", "prices.reserve"),
    "reserve_price_low": Variable(
        _BY_RESERVE, "$/MWh", "What the last MW of reserve saves", "prices.reserve_low"
    ),
    "reserve_price_high": Variable(
        _BY_RESERVE, "$/MWh", "What the next MW of reserve costs", "prices.reserve_high"
    ),
    "reserve_adder": Variable(
        _HELD,
        "$/MWh",
        "What a unit is paid for reserve on top of its price",
        lambda day: 0.0 if day.prices.reserve_adder is None else day.prices.reserve_adder,
    ),
    "reserve_mw": Variable(_HELD, "MW", "Reserve held in the dispatch", "dispatch.reserve_mw"),
    "market_reserve_mw": Variable(_HELD, "MW", "Reserve held in the market schedule", "market.reserve_mw"),
    "reserve_requirement_mw": Variable(
        _BY_RESERVE, "MW", "Reserve required, less any demand curve", _requirement_mw
    ),
    "reserve_deficit_mw": Variable(
        _BY_RESERVE, "MW", "Reserve that the dispatch lacks", "dispatch.reserve_deficit_mw"
    ),
    "market_reserve_deficit_mw": Variable(
        _BY_RESERVE, "MW", "Reserve that the market lacks", "market.reserve_deficit_mw"
    ),
    "bus_price": Variable(_BY_BUS, "$/MWh", "Price at the bus", "prices.node"),
    "bus_price_energy": Variable(
        _SERIES, "$/MWh", "Energy part of every bus price, uncapped", "prices.energy", NETWORK
    ),
    "bus_price_loss": Variable(_BY_BUS, "$/MWh", "Loss part of the bus price, uncapped", "prices.loss"),
    "bus_price_congestion": Variable(
        _BY_BUS, "$/MWh", "Congestion part of the price, uncapped", "prices.congestion"
    ),
    "area_price": Variable(("interval", "area"), "$/MWh", "Demand-weighted price of the area", _area_price),
    "flow_mw": Variable(("interval", "branch"), "MW", "Flow in the dispatch, from its first bus", _flow_mw),
    "link_mw": Variable(
        _BY_LINK,
        "MW",
        "Flow in the dispatch, from its first bus",
        lambda d: d.dispatch.reports.get("link_mw", np.nan),
    ),
    "link_loss_mw": Variable(_BY_LINK, "MW", "What the link loses", _link_loss_mw),
    "link_rent": Variable(
        _BY_LINK, "$", "What it sells at one end less what it buys at the other", "books.link_rent"
    ),
    "breach_mw": Variable(
        _SERIES, "MW", "How far the dispatch breaks constraints", _breach_mw("dispatch"), CONSTRAINTS
    ),
    "market_breach_mw": Variable(
        _SERIES, "MW", "How far the market schedule does", _breach_mw("market"), CONSTRAINTS
    ),
    "overrun_mw": Variable(
        _BY_UNIT, "MW", "How far ramp holds the dispatch above its maximum", _overrun_mw, OVERRUN
    ),
    "published_price": Variable(
        _SERIES,
        "$/MWh",
        "The real market's price, demand-weighted; NaN if unknown",
        _published_price,
        PUBLISHED,
    ),
    "published_bus_price": Variable(_BY_BUS, "$/MWh", "The same at the bus", _published, PUBLISHED_BY_BUS),
    "overload_mw": Variable(
        _SERIES, "MW", "Flow beyond limits, summed over contingencies too", "dispatch.overload_mw", NETWORK
    ),
    "loss_mw": Variable(
        _SERIES, "MW", "Losses in the dispatch, on branches and links", "dispatch.loss_mw", LOSSES
    ),
    "icp": Variable(("interval", "zone"), "$/MWh", "Intertie congestion price", "prices.icp"),
    "stored_mwh": Variable(
        ("interval", "storage"), "MWh", "Energy stored at the interval's end", "dispatch.stored_mwh"
    ),
    "cycled_mw": Variable(
        _SERIES, "MW", "Storage that charges and discharges at once", "dispatch.cycled_mw", STORAGE
    ),
    "product_price": Variable(
        ("interval", "product"),
        "$/MWh",
        "Price of a further product",
        lambda d: _by_product(d, d.prices.product, d.prices.price),
    ),
    "product_mw": Variable(
        ("interval", "unit", "product"),
        "MW",
        "Award in the dispatch",
        lambda d: _by_product(d, d.dispatch.product_mw, d.prices.unit),
    ),
    "credit": Variable(
        ("settlement", "interval", "unit"), "$", "Credit paid by each settlement", "accounts.credit"
    ),
    "credit_total": Variable(
        ("settlement", "interval"), "$", "Credit paid to all units", lambda d: d.accounts.credit.sum(2)
    ),
    "credit_part": Variable(
        ("part", "interval"), "$", "Named part of a credit, over all units", "accounts.credit_part"
    ),
    "uplift": Variable(
        ("settlement", "interval"),
        "$/MWh",
        "Charge on demand for each settlement",
        lambda d: d.books.uplift(d.accounts.credit.sum(2)),
    ),
    "reserve_payment": Variable(
        _SERIES, "$", "Payment for dispatched reserve", "books.reserve_payment", RESERVE
    ),
    "reserve_uplift": Variable(
        _SERIES,
        "$/MWh",
        "Charge on demand for reserve",
        lambda d: d.books.uplift(d.books.reserve_payment),
        RESERVE,
    ),
    "billed_mw": Variable(
        _SERIES, "MW", "Demand that pays: fixed demand served, loads and exports", "books.billed_mw"
    ),
    "energy_payment": Variable(_SERIES, "$", "What demand pays for energy", "books.energy_payment"),
    "demand_payment": Variable(
        _SERIES, "$", "What demand pays for energy, reserve and credits", "books.demand_payment"
    ),
    "ramp_payment": Variable(_SERIES, "$", "Every credit but a guarantee", "accounts.ramp_payment"),
    "guarantee_needed": Variable(
        _SERIES, "$", "What a daily make-whole would pay after those credits", "accounts.guarantee_needed"
    ),
    "supplier_revenue": Variable(
        _SERIES, "$", "Energy revenue of supply, plus all reserve and credits", "books.supplier_revenue"
    ),
    "operator_surplus": Variable(
        _SERIES, "$", "The operator's surplus, as the sum of its causes", lambda d: d.accounts.surplus.sum(0)
    ),
    "operator_surplus_part": Variable(
        ("cause", "interval"), "$", "The operator's surplus by cause", "accounts.surplus"
    ),
    "committed": Variable(
        _BY_UNIT, "flag", "1 while it is on, so neither off nor on a path", "dispatch.committed", COMMITTED
    ),
    "called_in": Variable(
        _BY_UNIT,
        "interval",
        "When it was told to be on; before the day if day-ahead",
        _called("called"),
        COMMITTED,
    ),
    "provisional_called_in": Variable(
        _BY_UNIT,
        "interval",
        "The same, as it stood when the day before ended",
        _called("expected"),
        COMMITTED,
    ),
    "commitment_gap": Variable(
        _SERIES,
        "share",
        "The most by which the day's commitment may miss the cheapest",
        "led.day_ahead.gap",
        COMMITTED,
    ),
    "day_ahead_mw": Variable(_BY_UNIT, "MW", "Day-ahead schedule", _sold_mw, AHEAD),
    "day_ahead_price": Variable(
        _SERIES, "$/MWh", "Day-ahead price; NaN with one settlement", _day_ahead_price("price"), DAY_AHEAD
    ),
    "day_ahead_price_low": Variable(
        _SERIES, "$/MWh", "What the last day-ahead MW saves", _day_ahead_price("low"), DAY_AHEAD
    ),
    "day_ahead_price_high": Variable(
        _SERIES, "$/MWh", "What the next day-ahead MW costs", _day_ahead_price("high"), DAY_AHEAD
    ),
    "day_ahead_lost_opportunity": Variable(
        ("unit",),
        "$",
        "Profit given up at day-ahead prices, free to start and stop",
        _day_ahead_lost,
        DAY_AHEAD,
    ),
    "day_ahead_unit_price": Variable(
        _BY_UNIT, "$/MWh", "Price of the unit's day-ahead energy", _day_ahead_price("unit"), DAY_AHEAD
    ),
    "day_ahead_bus_price": Variable(
        _BY_BUS, "$/MWh", "Day-ahead price at the bus", _day_ahead_price("node"), DAY_AHEAD
    ),
    "day_ahead_reserve_price": Variable(
        _BY_RESERVE, "$/MWh", "Day-ahead reserve price", _day_ahead_price("reserve"), DAY_AHEAD
    ),
    "day_ahead_reserve_mw": Variable(
        _HELD, "MW", "Reserve sold day-ahead", _day_ahead_mw("reserve_mw"), DAY_AHEAD
    ),
    "day_ahead_demand_mw": Variable(
        _SERIES, "MW", "Fixed demand served day-ahead", lambda d: np.sum(d.books.ahead_mw, axis=1), DAY_AHEAD
    ),
    "day_ahead_bus_demand_mw": Variable(_BY_BUS, "MW", "The same at the bus", "books.ahead_mw", DAY_AHEAD),
    "start_cost": Variable(
        _BY_UNIT, "$", "Cost of a start, in the run's first interval", "accounts.ledger.start_cost", COMMITTED
    ),
    "no_load_cost": Variable(_BY_UNIT, "$", "Cost of being on", "accounts.ledger.no_load_cost", COMMITTED),
    "production_cost": Variable(
        _SERIES, "$", "True cost of dispatched supply, reserve, starts and no-load", _production_cost
    ),
    "profit": Variable(_BY_UNIT, "$", "Operating profit at true cost, after credits", "accounts.profit"),
    "total_profit": Variable(
        ("unit",),
        "$",
        "Operating profit after credits, over the whole case",
        lambda d: d.accounts.profit.sum(0),
    ),
    "unrecovered_loss": Variable(
        ("unit",),
        "$",
        "Loss over a day after credits, summed over days",
        lambda d: np.maximum(-d.accounts.profit.sum(0), 0.0),
    ),
    "unrecovered_interval_loss": Variable(
        _SERIES,
        "$",
        "Losses of the units that lose, after credits",
        lambda d: np.maximum(-d.accounts.profit, 0.0).sum(1),
    ),
    "lost_opportunity": Variable(
        ("unit",),
        "$",
        "Profit given up by following the dispatch, as declared and before credits",
        "accounts.lost_opportunity",
    ),
}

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
    "days_in_case": "How many days the case has, if the cube holds only a sample of them",
    "price_cap": "The cap on prices, in $/MWh",
    "retries": "How many solves were tried again, counting each schedule once",
    "study": "JSON: the resolved study",
    "methods": "JSON: each method's title, description, components and options",
    "components": "JSON: each component's plugin, docstring and the help of its options",
    "metrics": "JSON: the title and units of each column of `summary.csv`, in a result on disk",
    "versions": "JSON: the version of ramplab, each plugin and the solvers",
    "notes": "JSON: what the case's importer assumed and left out",
    "extra_columns": "JSON: the user's own columns of `units`. Each is the coordinate `unit_NAME`",
    "warnings": "JSON: the violations and other warnings of the run",
}
"""The JSON attributes, as `recorded` returns them:

- `study`: `name`, `title`, `question`, `finding`, `case`, `methods`, `baseline`, `options`, `variants`,
  `sweep` (key to values, in the order of the scenarios' product), `overrides` (the `--set` values, which
  `options` and `sweep` already reflect) and `plugins` (file names).
- `methods`: by name, `title`, `description`, `like`, `plugin`, `reserve`, `areas`, `options` (run-wide, by
  dotted key), and `dispatch`, `market` (null where it prices the dispatch), `pricer`, `settlements`,
  `products`, `committer` and `day_ahead` (null without one), in which a component is `{"name", "options"}`.
  Values are those of the first scenario.
  `later` has, by label, the keys that another scenario changes, forecast options apart.
- `components`: a list of `kind`, `name`, `plugin`, `doc` and `options` (by field, `default` and `help`).
- `versions`: by name. `notes` and `warnings`: lists of sentences.
"""


def recorded(cube: xr.Dataset, attribute: str) -> Any:
    """One of the attributes that are held as JSON, so that they survive netCDF. Empty if it has been lost."""
    return json.loads(cube.attrs.get(attribute, "{}"))


def extra_coordinates(cube: xr.Dataset) -> list[str]:
    """Those on `unit` that hold the user's own columns."""
    return [name for each in recorded(cube, "extra_columns") if (name := f"unit_{each}") in cube.coords]


def swept(cube: xr.Dataset) -> list[str]:
    """The dotted keys of the swept options, each a coordinate on `scenario`."""
    unknown = (key for key in cube.coords if key not in COORDINATES and cube[key].dims in ((), LEADING[:1]))
    return [key for key in recorded(cube, "study").get("sweep", unknown) if key in cube.coords]
