"""Joining a fleet's offers with its limits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.model import Units
from ramplab.cases.offers import Offers
from ramplab.cases.read.availability import Overrides, minimums, read_availability, read_profiles
from ramplab.cases.read.checked_table import Rows
from ramplab.cases.read.offer_curves import NO_CURVES, Curves, build_offers, read_curves
from ramplab.cases.read.period import Timeline
from ramplab.cases.read.units import Fleet
from ramplab.cases.stepped import Stepped
from ramplab.cases.stepped_column import Series, stack
from ramplab.problems import listed, quoted, warn


@dataclass(frozen=True, eq=False)
class Supply:
    units: Units
    offers: Offers
    min_mw: Stepped
    max_mw: Stepped


def read_supply(
    fleet: Fleet,
    tables: Mapping[str, Rows],
    unreadable: set[str],
    profile_positions: Mapping[str, Floats],
    timeline: Timeline,
) -> Supply | None:
    """None if the case has any problem so far."""
    low, high = Overrides(), Overrides()
    if "availability" in tables:
        read_availability(tables["availability"], fleet, timeline, low, high)
    for name, position in profile_positions.items():
        read_profiles(tables[name], position, fleet, timeline, high if name == "profiles" else low)
    given = read_curves(tables["offers"], fleet, timeline) if "offers" in tables else {}

    def sound(name: str) -> bool:
        columns = ("unit", "interval", "price", "max_mw")
        return name not in unreadable and (name not in tables or tables[name].sound(*columns))

    stated = [high.over(unit, own_mw) for unit, own_mw in enumerate(fleet.max_mw)]
    curves = _complete_curves(
        fleet, given, stated, all(map(sound, ("units", "offers", "availability", "profiles")))
    )
    maximums = [top.combine(curve.offered_mw, np.fmin) for top, curve in zip(stated, curves, strict=True)]
    del stated, high
    floors = minimums(fleet, low, maximums, timeline)
    crossed = fleet.charge_price > np.array([curve.price[:, 0].min() for curve in curves])
    if paid := [fleet.units.name[unit] for unit in np.flatnonzero(crossed & (fleet.charge_price <= 0))]:
        warn(f"{listed(paid)} offers below its charge_price, so it may charge and discharge at once.")
    fleet.rows.fault(
        crossed & (fleet.charge_price > 0),
        "charge_price",
        "this is above the unit's first offer, so it would charge and discharge at once. Lower it.",
    )
    if fleet.rows.problems:
        return None
    max_mw = stack(maximums, "max_mw")
    del maximums
    charge_mw = np.where(np.isnan(fleet.units.charge_mw), max_mw.largest(), fleet.units.charge_mw)
    offers = build_offers(fleet, curves, charge_mw)
    return Supply(replace(fleet.units, charge_mw=charge_mw), offers, stack(floors, "min_mw"), max_mw)


def _complete_curves(
    fleet: Fleet, given: dict[int, Curves], maximums: list[Series], sound: bool
) -> list[Curves]:
    """Every unit's curves from interval 1, using its one-block price until its first."""
    names, curves = fleet.units.name, []
    unpriced, unsized, overridden = [], [], []
    for unit, top in enumerate(maximums):
        curve, price = given.get(unit, NO_CURVES), fleet.price[unit]
        if len(curve.starts) and curve.starts[0] == 0:
            overridden += [] if np.isnan(price) else [names[unit]]
        else:
            size_mw = top.values[top.starts < curve.starts.min(initial=np.iinfo(np.int32).max)].max()
            unpriced += [unit] if np.isnan(price) else []
            unsized += [unit] if np.isnan(size_mw) and not np.isnan(price) else []
            curve = curve.after_one_block(price, size_mw)
        curves.append(curve)
    if sound:
        fleet.rows.fault(
            np.array(unpriced, np.intp),
            "price",
            lambda unit: (
                f"{quoted(names[unit])} has no offer at interval 1. Give it a price, or rows in offers."
            ),
        )
        fleet.rows.fault(
            np.array(unsized, np.intp),
            "max_mw",
            lambda unit: (
                f"{quoted(names[unit])} has a price but no maximum. Give it max_mw, here or from "
                "interval 1 in availability or profiles."
            ),
        )
    if overridden:
        warn(f"{fleet.rows.name}: the price of {listed(overridden)} is not used, since offers gives a curve.")
    return curves
