"""The `pglib-uc` importer."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, TypeVar

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ramplab import Floats, Imported, Importer, InputError, read_text
from ramplab_plugins.importers.commitment import PriorityList, Thermal, availability, units_table
from ramplab_plugins.importers.curves import Curve, curve_through, offers_table
from ramplab_plugins.importers.inventory import Account, Inventory, Unsupported
from ramplab_plugins.importers.sources import (
    MAX_TEXT_BYTES,
    SAVED_BY_A_PROGRAM,
    counted,
    interpolated,
    only_source,
    price_cap_above,
    unused_name,
)

_INTERVAL_MINUTES = 5
_STEPS = 60 // _INTERVAL_MINUTES
_HOURLY_NOTES = (
    "A unit's first block reaches down to zero, and its no-load cost is the rest of the cost of its first "
    "point, which may be negative. Ramp limits per hour became MW/min.",
    "A start or stop limit is at most the minimum plus an hour's ramp, as the instance's ramp rows make it.",
    "Thermal units offer spinning reserve at no cost, up to an hour's ramp above their output in the hour "
    "before. Demand and reserve may go short at a penalty, which the instance does not allow.",
)
_Mw = Annotated[float, Field(ge=0)]
_Hours = Annotated[int, Field(ge=0)]


class _Record(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, extra="allow", defer_build=True)


class _Point(_Record):
    mw: _Mw
    cost: float


class _Generator(_Record):
    must_run: bool
    power_output_minimum: _Mw
    power_output_maximum: _Mw
    ramp_up_limit: _Mw
    ramp_down_limit: _Mw
    time_up_minimum: _Hours
    time_down_minimum: _Hours
    unit_on_t0: bool
    time_up_t0: _Hours
    time_down_t0: _Hours
    piecewise_production: list[_Point] = Field(min_length=1)

    def curve(self, where: str) -> Curve:
        mw, cost_per_h = np.array([(point.mw, point.cost) for point in self.piecewise_production]).T
        if not np.isclose(mw[-1], self.power_output_maximum):
            raise InputError(f"{where}: piecewise_production must end at power_output_maximum.")
        return curve_through(np.append(mw[:-1], self.power_output_maximum), cost_per_h, where)

    def thermal(self, name: str, curve: Curve) -> Thermal:
        return Thermal(
            name,
            self.power_output_minimum,
            self.power_output_maximum,
            round(self.ramp_up_limit / 60, 6),
            round(self.ramp_down_limit / 60, 6),
            self.time_up_minimum,
            self.time_down_minimum,
            curve.full_load_price,
            self.must_run,
            held_on_hours=max(0, self.time_up_minimum - self.time_up_t0) if self.unit_on_t0 else 0,
            held_off_hours=0 if self.unit_on_t0 else max(0, self.time_down_minimum - self.time_down_t0),
        )


class _Tier(_Record):
    lag: _Hours
    cost: float


class _Startable(_Generator):
    """With the keys that only a commitment by ramplab reads."""

    startup: list[_Tier] = []
    power_output_t0: _Mw | None = None
    ramp_startup_limit: _Mw = np.inf
    ramp_shutdown_limit: _Mw = np.inf

    def columns(self, curve: Curve, where: str) -> dict[str, float | None]:
        """Its row of `units`. The instance limits the ramp above the minimum, even at a start or a stop."""
        key, sign = ("time_up_t0", 1) if self.unit_on_t0 else ("time_down_t0", -1)
        if not getattr(self, key):
            raise InputError(f"{where}: unit_on_t0 is {self.unit_on_t0:d}, so give a {key} of 1 or more.")
        min_mw = self.power_output_minimum
        return {
            "min_mw": min_mw,
            "max_mw": self.power_output_maximum,
            "ramp_up": self.ramp_up_limit / 60,
            "ramp_down": self.ramp_down_limit / 60,
            "initial_mw": self.power_output_t0 if self.unit_on_t0 else 0.0,
            "no_load_cost": curve.no_load_per_h,
            "min_up_hours": self.time_up_minimum,
            "min_down_hours": self.time_down_minimum,
            "must_run": self.must_run,
            "start_limit_mw": min(self.ramp_startup_limit, min_mw + self.ramp_up_limit),
            "stop_limit_mw": min(self.ramp_shutdown_limit, min_mw + self.ramp_down_limit),
            "initial_hours": sign * getattr(self, key),
        }


class _Renewable(_Record):
    power_output_minimum: list[_Mw]
    power_output_maximum: list[_Mw]


class _Instance(_Record):
    time_periods: int = Field(ge=1)
    demand: list[_Mw]
    reserves: list[_Mw]
    thermal_generators: Mapping[str, _Generator]
    renewable_generators: dict[str, _Renewable] = {}


class _Hourly(_Instance):
    thermal_generators: Mapping[str, _Startable]


_Read = TypeVar("_Read", bound=_Instance)
_JUMP = Unsupported(remedy="Units start and stop at their ordinary ramp rate.")
_INSTANCE = Inventory(_Instance.model_fields, harmless=["name"])
_POINT = Inventory(_Point.model_fields)
_TIER = Inventory(_Tier.model_fields)
_RENEWABLE = Inventory(_Renewable.model_fields, harmless=["name"])
_THERMAL = Inventory(
    _Generator.model_fields,
    harmless=["name"],
    unsupported={
        "startup": Unsupported(remedy="Start-up costs are in no offer."),
        "power_output_t0": Unsupported(remedy="Each unit starts wherever the first clearing puts it."),
        "ramp_startup_limit": _JUMP,
        "ramp_shutdown_limit": _JUMP,
    },
)


class PglibUc(Importer):
    """Reads a unit commitment instance of the Power Grid Library (.json).

    Offer blocks are the slopes of each production cost. With `--hourly` the case is the instance as
    written, with its reserve, start and no-load costs, and ramplab commits it. Start and stop limits are
    then at most the minimum plus an hour's ramp, reserve costs nothing, and demand may go short.

    Otherwise demand and renewable output are interpolated to five minutes, and units are committed by a
    priority list: cheapest at full load first, until capacity covers net demand, the instance's reserve
    and a margin. The list keeps must-run units on and respects minimum up and down times, counting the
    hours before the instance.

    **Source.** The pglib-uc library, described in "On Mixed-Integer Programming Formulations for the
    Unit Commitment Problem" by Knueven, Ostrowski and Watson.

    **Limits.** The priority list is feasible, not optimal. With it, start-up and no-load costs are in no
    offer, reserve is not cleared, and units ramp to and from their minimum at their ordinary rate, where
    the instance lets them jump.
    """

    name = "pglib-uc"

    margin: float = Field(0.05, ge=0, le=1)
    """Capacity that the priority list commits beyond net demand and reserve, as a share of demand."""
    hourly: bool = False
    """Keep the instance as written, for ramplab to commit, in place of the priority list."""
    hours: int | None = Field(None, ge=1)
    """Keep only this many of the first hours."""

    def read(self, sources: Sequence[Path]) -> Imported:
        path = only_source(sources, self.name, "a pglib-uc instance (.json)")
        if self.hourly and "margin" in self.model_fields_set:
            raise InputError("--margin is for the priority list, which --hourly replaces. Leave one out.")
        instance = _read_instance(_Hourly if self.hourly else _Instance, path, self.hours)
        generators = {name: g for name, g in instance.thermal_generators.items() if g.power_output_maximum}
        if not generators:
            raise InputError(f"{path}: no thermal generator has any capacity.")
        curves = {name: each.curve(f"{path}, generator {name}") for name, each in generators.items()}
        origins = {name: f"{path}, thermal_generators, {name}" for name in generators}
        renewables, taken = [], {*generators}
        for name, each in instance.renewable_generators.items():
            renewables.append((unit := unused_name(name, taken), each))
            origins[unit] = f"{path}, renewable_generators, {name}"
        demand_mw = self._by_interval(instance.demand)
        intervals = pd.RangeIndex(1, len(demand_mw) + 1, name="interval")
        max_mw, min_mw = (
            pd.DataFrame(
                {name: self._by_interval(getattr(each, key)) for name, each in renewables}, intervals
            )
            for key in ("power_output_maximum", "power_output_minimum")
        )
        if isinstance(instance, _Hourly):
            tables, notes = _as_written(instance, curves, origins), [*_HOURLY_NOTES]
        else:
            need_mw = demand_mw * (1 + self.margin) - max_mw.sum(axis="columns").to_numpy()
            room_mw = demand_mw * (1 - self.margin) - min_mw.sum(axis="columns").to_numpy()
            tables, notes = _by_priority(instance, curves, need_mw, room_mw), self._priority_notes()
        free = pd.DataFrame({"unit": max_mw.columns, "price": 0.0, "max_mw": max_mw.max().to_numpy()})
        tables |= {
            "units": pd.concat([tables["units"].assign(group="thermal"), free.assign(group="renewable")]),
            "offers": offers_table(curves),
            "demand": pd.DataFrame({"interval": intervals, "demand_mw": demand_mw}),
        }
        for table, mw in (("profiles", max_mw), ("min_profiles", min_mw.loc[:, min_mw.any()])):
            if not mw.empty:
                tables[table] = mw.reset_index()
        settings = {
            "interval_minutes": 60 if self.hourly else _INTERVAL_MINUTES,
            "credit": f"{path.name}, from the IEEE PES Power Grid Library (pglib-uc), CC BY 4.0.",
            **SAVED_BY_A_PROGRAM,
        }
        if empty := len(instance.thermal_generators) - len(generators):
            notes.append(f"Left out {counted(empty, 'generator')} with no capacity.")
        _account_for(instance, str(path), Account(notes, "the dispatch may differ from the instance's"))
        return Imported(tables, settings | price_cap_above(tables["offers"], notes), notes, {"unit": origins})

    def _by_interval(self, hourly_mw: list[float]) -> Floats:
        return np.array(hourly_mw) if self.hourly else interpolated(np.array(hourly_mw), _STEPS).round(3)

    def _priority_notes(self) -> list[str]:
        return [
            "Hourly demand and renewable output are interpolated to five minutes, so they are smoother "
            "than real ones. Ramp limits per hour became MW/min.",
            f"A priority list commits enough for net demand, the instance's reserve and {self.margin:.0%} of "
            "demand. Units ramp up before their first hour and down after their last. Minimums are enforced.",
            "Left out no-load costs and the reserve market.",
        ]


def _by_priority(
    instance: _Instance, curves: Mapping[str, Curve], need_mw: Floats, room_mw: Floats
) -> dict[str, pd.DataFrame]:
    fleet = [instance.thermal_generators[name].thermal(name, curve) for name, curve in curves.items()]
    commitment = PriorityList(room_mw.reshape(-1, _STEPS).min(axis=1))
    commitment.cover(fleet, need_mw.reshape(-1, _STEPS).max(axis=1) + instance.reserves)
    online = {name: hours.repeat(_STEPS) for name, hours in commitment.online.items()}
    return {"units": units_table(fleet), "availability": availability(fleet, online, _INTERVAL_MINUTES)}


def _as_written(
    instance: _Hourly, curves: Mapping[str, Curve], origins: Mapping[str, str]
) -> dict[str, pd.DataFrame]:
    generators = {name: instance.thermal_generators[name] for name in curves}
    units = pd.DataFrame(
        {"unit": name} | each.columns(curves[name], origins[name]) for name, each in generators.items()
    )
    tables = {"units": units}
    if tiers := [(name, tier.lag, tier.cost) for name, each in generators.items() for tier in each.startup]:
        tables["start_costs"] = pd.DataFrame(tiers, columns=["unit", "hours_off", "start_cost"])
    if any(instance.reserves):
        hours = range(1, len(instance.reserves) + 1)
        tables["reserves"] = pd.DataFrame(
            {"interval": hours, "reserve": "spinning", "requirement_mw": instance.reserves, "minutes": 60}
        ).assign(from_last_output=True)
        offers = units[["unit"]].assign(reserve="spinning", price=0.0, block_mw=units.max_mw - units.min_mw)
        tables["reserve_offers"] = offers[offers["block_mw"] > 0]
    return tables


def _account_for(instance: _Instance, where: str, account: Account) -> None:
    """Name each key that the records hold beyond their own fields."""
    thermal = instance.thermal_generators.items()
    points = [(name, point) for name, each in thermal for point in each.piecewise_production]
    tiers = [(name, tier) for name, each in thermal if isinstance(each, _Startable) for tier in each.startup]
    account.parts(_INSTANCE, instance.model_extra or (), where, "the instance")
    kinds: list[tuple[str, Inventory, Iterable[tuple[str, _Record]]]] = [
        ("thermal_generators", _THERMAL, thermal),
        ("piecewise_production", _POINT, points),
        ("startup", _TIER, tiers),
        ("renewable_generators", _RENEWABLE, instance.renewable_generators.items()),
    ]
    for kind, inventory, records in kinds:
        holders: dict[str, list[str]] = defaultdict(list)
        for name, record in records:
            for key, value in (record.model_extra or {}).items():
                holders[key] += [name] if value else []
        for key in filter(holders.get, holders):
            account.add(inventory, key, where, holders[key], kind)
    account.close()


def _read_instance(kind: type[_Read], path: Path, hours: int | None) -> _Read:
    try:
        instance = kind.model_validate_json(read_text(path, MAX_TEXT_BYTES))
    except ValidationError as error:
        problems = [
            f"{', '.join([str(path), *map(str, each['loc'])])}: {each['msg']}."
            for each in error.errors()[:20]
        ]
        raise InputError(*problems, "Give an instance in the JSON format of pglib-uc.") from None
    series = {"demand": instance.demand, "reserves": instance.reserves}
    for name, renewable in instance.renewable_generators.items():
        series |= {
            f"{name}, {field}": values for field, values in renewable if field in _Renewable.model_fields
        }
    if problems := [
        f"{path}, {name}: it has {len(values)} values, but time_periods is {instance.time_periods}."
        for name, values in series.items()
        if len(values) != instance.time_periods
    ]:
        raise InputError(*problems)
    if hours:
        if hours > instance.time_periods:
            raise InputError(f"{path}: it has {instance.time_periods} hours, so lower --hours to that.")
        for values in series.values():
            del values[hours:]
    return instance
