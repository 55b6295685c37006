"""The labels of a cube's axes, and the conditions on which a coordinate or a variable is in the cube."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramplab.cases.model import Case, Network
from ramplab.settling.books import causes


@dataclass(frozen=True, eq=False)
class Contents:
    """What a study covers."""

    case: Case
    labels: Mapping[str, Sequence[str]]
    """By axis, for those that the study decides and the case does not."""
    losses: bool
    day_ahead: bool = False
    ramp_beats_capacity: bool = False

    @property
    def network(self) -> Network:
        assert self.case.network is not None
        return self.case.network


@dataclass(frozen=True)
class When:
    """What a study must have for something to be in its cube."""

    phrase: str
    holds: Callable[[Contents], object]


ALWAYS = When("", lambda study: True)
TIMES = When("times", lambda study: study.case.clock.times is not None)
METERS = When("meters", lambda study: study.case.meter_mw is not None)
RESERVE = When("reserve", lambda study: study.case.reserves)
NETWORK = When("a network", lambda study: study.case.network)
BRANCHES = When("branches", lambda study: study.case.network and study.network.branch)
LINKS = When("links", lambda study: study.case.links)
CONSTRAINTS = When("constraints", lambda study: study.case.constraints)
OVERRUN = When("`ramp.beats_capacity`", lambda study: study.ramp_beats_capacity)
PUBLISHED = When("published prices", lambda study: study.case.published_price is not None)
PUBLISHED_BY_BUS = When(
    "published prices by bus", lambda study: PUBLISHED.holds(study) and study.case.network
)
AREAS = When("areas", lambda study: study.case.network and any(study.network.area))
LOSSES = When("losses", lambda study: study.losses)
INTERTIES = When("interties", lambda study: study.case.interties)
STORAGE = When("storage", lambda study: study.case.units.is_storage.any())
COMMITTED = When("commitment", lambda study: "commitment" in study.case.features)
DAY_AHEAD = When("a day-ahead market", lambda study: study.day_ahead)
AHEAD = When("commitment or a day-ahead market", lambda study: COMMITTED.holds(study) or study.day_ahead)
PRODUCTS = When("further products", lambda study: study.labels["product"])


@dataclass(frozen=True)
class Coordinate:
    """The labels of the axis `dim`, or a further fact about each of them."""

    dim: str
    meaning: str
    extract: Callable[[Any], Any] | None = None
    """From the study's `Contents`. By default, its `labels` of this axis."""
    when: When = ALWAYS

    def values(self, study: Contents) -> NDArray[Any]:
        found = self.extract(study) if self.extract else dict.fromkeys(study.labels[self.dim])
        return found if isinstance(found, np.ndarray) and found.dtype != object else _texts(found)


def _texts(names: Iterable[str]) -> NDArray[np.str_]:
    return np.array(list(names), dtype=str)


def stored_name(coordinate: str) -> str:
    """Its name in a file, percent-encoded where a user's words would not do in a path or a list."""
    return re.sub(r'[\x00-\x1f\s/\\%:*?"<>|]|\.$', lambda found: _percent(found[0]), coordinate)


def _percent(character: str) -> str:
    return "".join(f"%{byte:02X}" for byte in character.encode())


COORDINATES = {
    "scenario": Coordinate(
        "scenario", "A label such as `mio.horizon=3, forecast.seed=1`; `base` if no sweep"
    ),
    "methodology": Coordinate("methodology", "The method's name, in the study's order"),
    "settlement": Coordinate("settlement", "Each settlement that any method uses"),
    "part": Coordinate("part", "Each part that a settlement reports beside its total"),
    "cause": Coordinate("cause", "Each cause of the operator's surplus", lambda s: causes(s.case)),
    "product": Coordinate("product", "Each requirement of a further product", when=PRODUCTS),
    "interval": Coordinate("interval", "Its number, from 1", lambda s: np.arange(s.case.clock.count) + 1),
    "hour": Coordinate(
        "interval", "Its local hour, from 1 through the case", lambda s: s.case.clock.hour + 1
    ),
    "day": Coordinate("interval", "Its local day, from 1", lambda s: s.case.clock.day + 1),
    "time": Coordinate(
        "interval",
        "Its start in UTC",
        lambda s: s.case.clock.times.tz_localize(None).to_numpy("M8[ns]"),
        TIMES,
    ),
    "unit": Coordinate("unit", "The unit's name", lambda s: s.case.units.name),
    "unit_kind": Coordinate("unit", "`generator`, `load` or `storage`", lambda s: s.case.units.kind),
    "unit_group": Coordinate("unit", "Its group", lambda s: s.case.units.group),
    "unit_bus": Coordinate("unit", "Its bus", lambda s: _texts(s.network.bus)[s.case.units.bus], NETWORK),
    "unit_area": Coordinate("unit", "Its area", lambda s: _texts(s.network.area)[s.case.units.bus], AREAS),
    "unit_zone": Coordinate(
        "unit",
        "Its intertie zone, or empty at home",
        lambda s: _texts([*s.case.interties.zone, ""])[s.case.units.zone],
        INTERTIES,
    ),
    "storage": Coordinate(
        "storage", "Each storage unit", lambda s: _texts(s.case.units.name)[s.case.units.is_storage], STORAGE
    ),
    "reserve": Coordinate("reserve", "The reserve class", lambda s: s.case.reserves.name, RESERVE),
    "zone": Coordinate("zone", "The intertie zone", lambda s: s.case.interties.zone, INTERTIES),
    "bus": Coordinate("bus", "The bus", lambda s: s.network.bus, NETWORK),
    "bus_area": Coordinate("bus", "Its area, or empty", lambda s: s.network.area, AREAS),
    "area": Coordinate("area", "The area", lambda s: dict.fromkeys(filter(None, s.network.area)), AREAS),
    "branch": Coordinate("branch", "The branch", lambda s: s.network.branch, BRANCHES),
    "branch_from": Coordinate(
        "branch",
        "The bus that positive flow leaves",
        lambda s: _texts(s.network.bus)[s.network.from_bus],
        BRANCHES,
    ),
    "branch_to": Coordinate(
        "branch", "Its other bus", lambda s: _texts(s.network.bus)[s.network.to_bus], BRANCHES
    ),
    "branch_limit_mw": Coordinate("branch", "Its limit, or infinity", lambda s: s.network.limit_mw, BRANCHES),
    "link": Coordinate("link", "The link", lambda s: s.case.links.name, LINKS),
    "link_from": Coordinate(
        "link",
        "The bus that positive flow leaves",
        lambda s: _texts(s.network.bus)[s.case.links.from_bus],
        LINKS,
    ),
    "link_to": Coordinate(
        "link", "Its other bus", lambda s: _texts(s.network.bus)[s.case.links.to_bus], LINKS
    ),
}
"""Each swept option is also a coordinate on `scenario`, under its dotted key. A list is held as JSON."""
