"""A checked case, as arrays. Units keep the order of their table."""

from collections.abc import Mapping
from dataclasses import dataclass, field, is_dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from ramplab.arrays import Bools, Floats, Ints
from ramplab.cases.clock import Clock
from ramplab.cases.columns import ANY, Record, column, table
from ramplab.cases.links import Constraints, ConstraintTerms, Links
from ramplab.cases.offers import UNIT_SPELLINGS, Offers
from ramplab.cases.stepped import Stepped
from ramplab.size_caps import MAX_UNITS

_CLASS_SPELLINGS = "class, reserve class, product"


class ExtraColumns(dict[str, NDArray[Any]]):
    def __missing__(self, name: str) -> NDArray[Any]:
        raise KeyError(f"the case has no column {name!r}: add it to units, and to extra_columns in case.toml")


_START_COST = "startup cost, start up cost"


class StartCosts(Record):
    """Tiers of start cost, as arrays of [tier]. A unit's are in order, from hot to cold."""

    unit: Ints = column("text", "The unit's name.", UNIT_SPELLINGS, required=True, refers="units")
    hours_off: Floats = column("hours", "The time off from which it applies.", "lag, time off", required=True)
    start_cost: Floats = column("$", "The cost of a start.", _START_COST, required=True, scale="offer_price")


class Units(Record):
    """Arrays of [unit], as the user typed them: a load's MW are positive, and it ramps up by consuming."""

    name: tuple[str, ...] = column("name", "The unit's name.", UNIT_SPELLINGS, name="unit", required=True)
    kind: tuple[Literal["generator", "load", "storage"], ...] = column(
        "text", "What it is:", choices=("generator", "load", "storage")
    )
    group: tuple[str, ...] = column("text", "A label for charts.", "fuel, technology", like="kind")
    bus: Ints = column(
        "text", "Needed in a case with `branches` or `links`.", "node, bus id, bus name", refers="buses"
    )
    """Index into the network's buses; 0 without a network."""
    zone: Ints = column("text", "Only for an import or an export.", "intertie", refers="interties")
    """Index into the interties' zones; −1 at home."""
    ramp_up_mw_per_min: Floats = column(
        "MW/min",
        "The rate upward, or of consuming.",
        "ramp up rate, ramp rate up",
        name="ramp_up",
        like="ramp",
        blank=np.inf,
        varies=True,
        scale="ramp",
    )
    """inf for no limit. See `at` for a rate that changes."""
    ramp_down_mw_per_min: Floats = column(
        "MW/min",
        "The rate downward.",
        "ramp down rate, ramp rate down, ramp dn",
        name="ramp_down",
        like="ramp",
        blank=np.inf,
        varies=True,
        scale="ramp",
    )
    initial_mw: Floats = column(
        "MW",
        "Output before interval 1. Blank: the first interval is free.",
        "initial, initial output, start, starting output, start output",
        low=ANY,
        varies=True,
    )
    """NaN frees the first interval. Negative for storage that is charging."""
    daily_energy_mwh: Floats = column(
        "MWh", "The most in a day.", "daily energy, daily energy limit", blank=np.inf, scale="capacity"
    )
    intermittent: Bools = column(
        "flag", "Whether earlier windows see a forecast of its maximum. Blank: if its group is wind or solar."
    )
    charge_mw: Floats = column(
        "MW",
        "The most that storage can draw; 0 for a reservoir. Blank: its maximum.",
        "charge, max charge",
        scale="capacity",
    )
    """0 for other kinds."""
    storage_mwh: Floats = column(
        "MWh", "What it holds. Needed for storage.", "energy capacity", blank=0, scale="capacity"
    )
    initial_mwh: Floats = column("MWh", "The energy in store at the start.", "initial energy", blank=0)
    efficiency: Floats = column("share", "Storage's, for the round trip.", "round trip efficiency", blank=1)
    """The share of the energy drawn that reaches the store."""
    regulation_min_mw: Floats = column(
        "MW", "The bottom of its regulation range.", "reg min", blank=-np.inf, scale="capacity"
    )
    regulation_max_mw: Floats = column(
        "MW", "The top of its regulation range.", "reg max", blank=np.inf, scale="capacity"
    )
    changes: Mapping[str, Stepped] = field(default_factory=dict, kw_only=True)
    """By attribute: the values from `availability`, as [interval, unit]; NaN where the unit's own holds."""
    extra: Mapping[str, NDArray[Any]] = field(default_factory=ExtraColumns, kw_only=True)
    """The user's `extra_columns`, by name: numbers with NaN for a blank, or else text."""
    start_cost: Floats = column(
        "$", "The cost of a start.", _START_COST, blank=0, scale="offer_price", since=2
    )
    """Before the first of its `start_costs`, if it has any. See `cost_of_start`."""
    no_load_cost: Floats = column(
        "$/h", "The cost of being on, besides its offers.", low=ANY, blank=0, scale="offer_price", since=2
    )
    min_up_hours: Floats = column(
        "hours", "The shortest run.", "min up time, minimum up time, min run time", blank=0, since=2
    )
    min_down_hours: Floats = column(
        "hours", "The shortest time off.", "min down time, minimum down time", blank=0, since=2
    )
    must_run: Bools = column("flag", "Whether it is on whenever it is available.", since=2)
    start_limit_mw: Floats = column(
        "MW", "The most in a run's first hour.", "startup limit", blank=np.inf, scale="capacity", since=2
    )
    stop_limit_mw: Floats = column(
        "MW", "The most in a run's last hour.", "shutdown limit", blank=np.inf, scale="capacity", since=2
    )
    initial_hours: Floats = column(
        "hours",
        "Hours on (positive) or off (negative) before the case. "
        "Blank: on if `initial_mw` is above 0, and long enough to be free.",
        low=ANY,
        since=2,
    )
    """NaN for a blank. See `hours_before`."""
    notice_minutes: Floats = column(
        "minutes", "How long it needs to start within the day.", "notice time", blank=np.inf, since=2
    )
    start_costs: StartCosts | None = field(default=None, kw_only=True)

    def at(self, attribute: str, indices: Ints | range) -> Floats:
        """A column of numbers at some intervals, as [interval, unit]."""
        changed = self.changes.get(attribute, Stepped(np.full(len(self), np.nan))).at(indices)
        return np.where(np.isnan(changed), getattr(self, attribute), changed)

    def scaled(self, scale: str, factor: float | Floats) -> Self:
        factors = {name: factor if spec.scale == scale else 1 for name, spec in self.columns().items()}
        changes = {name: values.scaled(factors[name]) for name, values in self.changes.items()}
        tiers = self.start_costs
        tiers = tiers and tiers.scaled(scale, np.broadcast_to(factor, len(self))[tiers.unit])
        return replace(super().scaled(scale, factor), changes=changes, start_costs=tiers)

    def __len__(self) -> int:
        return len(self.name)

    @cached_property
    def is_generator(self) -> Bools:
        return np.array([kind == "generator" for kind in self.kind])

    @cached_property
    def is_load(self) -> Bools:
        return np.array([kind == "load" for kind in self.kind])

    @cached_property
    def is_storage(self) -> Bools:
        return np.array([kind == "storage" for kind in self.kind])

    @cached_property
    def is_committed(self) -> Bools:
        """Whether ramplab starts and stops it. The others are always on."""
        figures = [self.start_cost, self.no_load_cost, self.min_up_hours, self.min_down_hours]
        tiered = np.isin(np.arange(len(self)), self.start_costs.unit if self.start_costs else [])
        return np.asarray(np.any(figures, axis=0) | ~np.isnan(self.initial_hours) | tiered)

    @cached_property
    def hours_before(self) -> Floats:
        """Hours on (positive) or off (negative) as the case begins; ±inf for long enough to be free."""
        free = np.where((self.initial_mw > 0) | ~self.is_committed, np.inf, -np.inf)
        return np.where(np.isnan(self.initial_hours), free, self.initial_hours)

    def start_tiers(self, unit: int | np.intp) -> tuple[Floats, Floats]:
        """The hours off from which each of a unit's start costs applies, rising from 0, and those costs."""
        hours, costs = np.zeros(1), self.start_cost[[int(unit)]]
        if self.start_costs and (own := self.start_costs.unit == unit).any():
            hours, tiers = np.append(hours, self.start_costs.hours_off[own]), self.start_costs.start_cost[own]
            costs = np.append(costs if costs[0] else tiers[0], tiers)
        reached = np.diff(hours, append=np.inf) > 0
        hours, costs = hours[reached], costs[reached]
        dearer = np.diff(costs, prepend=-np.inf) > 0
        return hours[dearer], costs[dearer]

    def cost_of_start(self, unit: int | np.intp, hours_off: float | Floats) -> Floats:
        """What a start costs after so long off."""
        hours, costs = self.start_tiers(unit)
        # Hours that are summed from intervals may fall a rounding short of a tier.
        return np.asarray(costs[np.searchsorted(hours, hours_off + 1e-9, side="right") - 1])

    @property
    def follows_weather(self) -> Bools:
        return np.array([group.casefold() in ("wind", "solar") for group in self.group])

    @cached_property
    def sign(self) -> Floats:
        """Turns MW as typed into output, and back: −1 for a load, otherwise 1."""
        return np.where(self.is_load, -1.0, 1.0)


class ReserveCurves(Record):
    """Stepped demand for reserve, as arrays of [step]. A class's steps are in order, dearest first."""

    reserve: Ints = column("text", "The reserve class.", _CLASS_SPELLINGS, required=True, refers="reserves")
    block_mw: Floats = column("MW", "The step's size.", "block, block size, size", required=True)
    price: Floats = column("$/MWh", "What each MW of the step is worth.", "bid, value", required=True)


class Reserves(Record):
    """Reserve classes and the offers for them."""

    name: tuple[str, ...] = column(
        "name", "The reserve class.", _CLASS_SPELLINGS, name="reserve", required=True
    )
    requirement_mw: Stepped = column(
        "MW",
        "Including the classes that count toward it. Needed unless it has a curve.",
        "requirement",
        varies=True,
    )
    """[interval, reserve]. Its last `curve_mw` are bought only if they are worth it, and the rest is firm."""
    minutes: Floats = column("minutes", "The time in which to deliver it.", "response time", blank=np.inf)
    direction: tuple[Literal["up", "down", "both"], ...] = column(
        "text", "Regulation is both ways.", choices=("up", "down", "both")
    )
    counts_toward: Ints = column("text", "The next class down.", "counts towards", refers="reserves")
    """[reserve]: the next class down, or −1. There is no cycle."""
    from_last_output: Bools = column(
        "flag", "Its ramp counts from the interval before, so a unit that is falling can hold more.", since=2
    )
    offer_unit: Ints
    """[offer], sorted by unit, then class, then price."""
    offer_reserve: Ints
    offer_price: Floats
    offer_mw: Floats
    loading_point_mw: Floats
    """[unit, reserve]; 0 for none."""
    curves: ReserveCurves | None = field(default=None, kw_only=True)

    @cached_property
    def curve_mw(self) -> Floats:
        """[reserve]: the length of each class's demand curve; 0 for none."""
        if self.curves is None:
            return np.zeros(len(self.name))
        return np.bincount(self.curves.reserve, self.curves.block_mw, len(self.name)).astype(float)

    @cached_property
    def serves(self) -> Floats:
        """[reserve, requirement]: 1 where a MW of the class counts toward the requirement."""
        serves = np.eye(len(self.name))
        for reserve, below in enumerate(self.counts_toward):
            while below >= 0:
                serves[reserve, below] = 1.0
                below = self.counts_toward[below]
        return serves

    def cost_per_h(self, reserve_mw: Floats) -> Floats:
        """The offered cost of holding [..., unit, reserve] MW, in the same shape."""
        cost = np.zeros_like(reserve_mw)
        left_mw = reserve_mw.copy()
        offers = zip(self.offer_unit, self.offer_reserve, self.offer_price, self.offer_mw, strict=True)
        for unit, reserve, price, block_mw in offers:
            taken_mw = np.minimum(left_mw[..., unit, reserve], block_mw)
            cost[..., unit, reserve] += price * taken_mw
            left_mw[..., unit, reserve] -= taken_mw
        return cost


@dataclass(frozen=True, eq=False)
class DemandSeries:
    """Demand as its table gave it, before it is spread over buses."""

    place: tuple[tuple[str, str], ...]
    """Each series' bus and area. Without a bus, it is spread over the area, or over every bus."""
    mw: Floats
    """[interval, place]"""
    forecast_mw: Floats | None
    share: Floats
    """[bus]: its weight in the spread."""


class Network(Record):
    """Buses with their demand, and a DC network. Where branches leave islands, the case's links join them."""

    bus: tuple[str, ...]
    area: tuple[str, ...]
    """[bus]; empty text where none is given."""
    demand_mw: Floats
    """[interval, bus], summing to the case's demand."""
    forecast_mw: Floats
    """[interval, bus]; the same array as `demand_mw` where the case has no forecast."""
    branch: tuple[str, ...] = column("name", "The branch's name.", "line, name, id, branch id", required=True)
    from_bus: Ints = column(
        "text", "A positive flow leaves it.", "from, fbus, bus0", required=True, refers="buses"
    )
    to_bus: Ints = column("text", "The bus that it reaches.", "to, tbus, bus1", required=True, refers="buses")
    reactance: Floats = column("pu", "Never zero.", "x", required=True, low=ANY)
    resistance: Floats = column("pu", "For losses.", "r", low=ANY, blank=0)
    tap: Floats = column("pu", "A transformer's ratio. 0 is read as 1.", "ratio, tap ratio", blank=1)
    limit_mw: Floats = column("MW", "The limit on flow, either way.", "limit, rating, capacity", blank=np.inf)
    emergency_limit_mw: Floats = column(
        "MW",
        "The limit after a contingency.",
        "emergency limit, emergency rating",
        like="limit_mw",
        blank=np.inf,
    )
    contingencies: Ints
    """The branches whose loss, one at a time, the dispatch must survive. None makes an island."""
    base_mva: float = 100.0
    given: DemandSeries | None = None
    """What `demand_mw` was made from, so that the case is saved as compactly as it came."""

    @cached_property
    def island(self) -> Ints:
        """[bus]: a number from 0, the same for buses that branches join."""
        return joined(len(self.bus), self.from_bus, self.to_bus)


def joined(buses: int, from_bus: Ints, to_bus: Ints) -> Ints:
    """[bus]: a number from 0, the same for buses with a path between them."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    paths = coo_array((np.ones(len(from_bus)), (from_bus, to_bus)), (buses, buses))
    return np.asarray(connected_components(paths)[1], np.intp)


class Interties(Record):
    """Neighbouring zones. A generator in a zone is an import, and a load an export."""

    zone: tuple[str, ...] = column("name", "The zone's name.", "intertie, name", required=True)
    import_limit_mw: Floats = column("MW", "The limit on net imports.", "import limit", blank=np.inf)
    export_limit_mw: Floats = column("MW", "The limit on net exports.", "export limit", blank=np.inf)


@dataclass(frozen=True, eq=False)
class IssuedForecasts:
    """Forecasts by issue time: arrays of [row], sorted by unit, then target, then issue."""

    unit: Ints
    """The unit whose maximum is forecast, or −1 for total demand."""
    target: Ints
    issued: Ints
    """The first binding interval that knows the row; negative if before the case."""
    mw: Floats


@dataclass(frozen=True, eq=False)
class Recording:
    """A schedule supplied with the case. MW are as typed."""

    mw: Floats
    """[interval, unit]"""
    price: Floats | None = None
    """[interval]"""


@dataclass(frozen=True, eq=False)
class Case:
    """A market to clear: units, their offers and demand, with whatever else the tables gave."""

    name: str
    clock: Clock
    units: Units
    offers: Offers
    min_mw: Stepped
    """[interval, unit], as typed: from 0 to `max_mw`, and 0 for storage."""
    max_mw: Stepped
    """[interval, unit], as typed: finite, and never more than the unit offers."""
    demand_mw: Floats
    """[interval]: fixed demand."""
    forecast_mw: Floats | None = None
    """[interval]: what earlier windows expect."""
    issued_forecasts: IssuedForecasts | None = None
    reserves: Reserves | None = None
    network: Network | None = None
    interties: Interties | None = table(Interties, "A row per neighbouring zone.", max_rows=MAX_UNITS)
    links: Links | None = table(
        Links, "Controllable flows. A row holds until the link's next.", timing="optional", since=2
    )
    constraints: Constraints | None = table(
        Constraints, "Linear limits. A row holds until the constraint's next.", timing="optional", since=2
    )
    constraint_terms: ConstraintTerms | None = table(
        ConstraintTerms, "A row per term of a constraint.", since=2
    )
    recordings: Mapping[str, Recording] = field(default_factory=dict)
    meter_mw: Floats | None = None
    """[interval, unit], as typed; NaN for a unit that has no meter."""
    published_price: Floats | None = field(default=None, kw_only=True)
    """[interval, node]: the real market's, only to score against; NaN where there is none."""
    price_cap: float = 2000.0
    price_floor: float | None = field(default=None, kw_only=True)
    """None for minus the cap. See `clipped`."""
    penalty: Literal["flat", "demand-scaled"] = "flat"
    line_penalty: float | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    """The case's own option values, by dotted key."""
    credit: str = ""
    """Where the data comes from, for pages that publish it."""
    notes: tuple[str, ...] = ()
    """What its importer assumed and left out."""

    @property
    def has_readings(self) -> bool:
        return self.meter_mw is not None or "initial_mw" in self.units.changes

    def reading_mw(self, index: int) -> Floats:
        """[unit]: its meter as an interval begins, as typed; NaN if it has no reading."""
        before_mw = np.nan if self.meter_mw is None or index == 0 else self.meter_mw[index - 1]
        own = self.units.changes.get("initial_mw", Stepped(np.full(len(self.units), np.nan)))
        (own_mw,) = own.at(range(index, index + 1))
        return np.where(np.isnan(own_mw), before_mw, own_mw)

    @property
    def lowest_price(self) -> float:
        return -self.price_cap if self.price_floor is None else self.price_floor

    def clipped(self, price: Floats) -> Floats:
        """Prices for energy, held between the floor and the cap."""
        return np.asarray(price.clip(self.lowest_price, self.price_cap) + 0.0)

    @cached_property
    def features(self) -> frozenset[str]:
        """What the case uses beyond generators on one node."""
        used = {
            "loads": self.units.is_load.any(),
            "storage": self.units.is_storage.any(),
            "energy limits": np.isfinite(self.units.daily_energy_mwh).any(),
            "reserve": self.reserves is not None,
            "network": self.network is not None,
            "commitment": self.units.is_committed.any(),
            "interties": self.interties is not None,
            "links": self.links is not None,
            "constraints": self.constraints is not None,
            "changing ramps": self.units.changes.keys() & {"ramp_up_mw_per_min", "ramp_down_mw_per_min"},
        }
        return frozenset(feature for feature, present in used.items() if present)


def read_only(case: Case) -> Case:
    """The case, with its arrays locked, since every method and plugin shares them."""
    parts: list[object] = [case, *case.recordings.values(), *case.units.changes.values()]
    parts += case.units.extra.values()
    for part in parts:
        if isinstance(part, np.ndarray):
            part.flags.writeable = False
        elif is_dataclass(part):
            parts.extend(vars(part).values())
    return case
