"""The `pglib-uc` importer."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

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


class _Renewable(_Record):
    power_output_minimum: list[_Mw]
    power_output_maximum: list[_Mw]


class _Instance(_Record):
    time_periods: int = Field(ge=1)
    demand: list[_Mw]
    reserves: list[_Mw]
    thermal_generators: dict[str, _Generator]
    renewable_generators: dict[str, _Renewable] = {}


_JUMP = Unsupported(remedy="Units start and stop at their ordinary ramp rate.")
_INSTANCE = Inventory(_Instance.model_fields, harmless=["name"])
_POINT = Inventory(_Point.model_fields)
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
    """Reads a unit commitment instance of the Power Grid Library (.json) at five-minute intervals.

    Hourly demand and renewable output are interpolated. Offer blocks are the slopes of each production
    cost. The instance has no solution, so units are committed by a priority list: cheapest at full load
    first, until capacity covers net demand, the instance's reserve and a margin. The list keeps must-run
    units on and respects minimum up and down times, counting the hours before the instance.

    **Source.** The pglib-uc library, described in "On Mixed-Integer Programming Formulations for the
    Unit Commitment Problem" by Knueven, Ostrowski and Watson.

    **Limits.** The commitment is feasible, not optimal. Start-up and no-load costs are in no offer.
    Reserve shapes the commitment but is not cleared. Units ramp to and from their minimum at their
    ordinary rate, where the instance lets them jump.
    """

    name = "pglib-uc"

    margin: float = Field(0.05, ge=0, le=1)
    """Capacity to commit beyond net demand and reserve, as a share of demand."""

    def read(self, sources: Sequence[Path]) -> Imported:
        path = only_source(sources, self.name, "a pglib-uc instance (.json)")
        instance = _read_instance(path)
        generators = {name: g for name, g in instance.thermal_generators.items() if g.power_output_maximum}
        if not generators:
            raise InputError(f"{path}: no thermal generator has any capacity.")
        curves = {name: each.curve(f"{path}, generator {name}") for name, each in generators.items()}
        fleet = [each.thermal(name, curves[name]) for name, each in generators.items()]
        demand_mw = _by_interval(instance.demand)
        origins = {name: f"{path}, thermal_generators, {name}" for name in generators}
        renewables, taken = [], {*generators}
        for name, each in instance.renewable_generators.items():
            renewables.append((unit := unused_name(name, taken), each))
            origins[unit] = f"{path}, renewable_generators, {name}"
        max_mw = pd.DataFrame({name: _by_interval(each.power_output_maximum) for name, each in renewables})
        min_mw = pd.DataFrame({name: _by_interval(each.power_output_minimum) for name, each in renewables})
        need_mw = demand_mw * (1 + self.margin) - (max_mw.sum(axis="columns").to_numpy() if renewables else 0)
        room_mw = demand_mw * (1 - self.margin) - (min_mw.sum(axis="columns").to_numpy() if renewables else 0)
        commitment = PriorityList(room_mw.reshape(-1, _STEPS).min(axis=1))
        commitment.cover(fleet, need_mw.reshape(-1, _STEPS).max(axis=1) + instance.reserves)
        online = {name: hours.repeat(_STEPS) for name, hours in commitment.online.items()}
        intervals = pd.RangeIndex(1, len(demand_mw) + 1, name="interval")
        free = pd.DataFrame({"unit": max_mw.columns, "price": 0.0, "max_mw": max_mw.max().to_numpy()})
        tables = {
            "units": pd.concat([units_table(fleet).assign(group="thermal"), free.assign(group="renewable")]),
            "offers": offers_table(curves),
            "demand": pd.DataFrame({"interval": intervals, "demand_mw": demand_mw}),
            "availability": availability(fleet, online, _INTERVAL_MINUTES),
        }
        for table, mw in (("profiles", max_mw), ("min_profiles", min_mw.loc[:, min_mw.any()])):
            if not mw.empty:
                tables[table] = mw.set_axis(intervals).reset_index()
        settings = {
            "interval_minutes": _INTERVAL_MINUTES,
            "credit": f"{path.name}, from the IEEE PES Power Grid Library (pglib-uc), CC BY 4.0.",
            **SAVED_BY_A_PROGRAM,
        }
        notes = self._notes(len(instance.thermal_generators) - len(generators))
        _account_for(instance, str(path), Account(notes, "the dispatch may differ from the instance's"))
        return Imported(tables, settings | price_cap_above(tables["offers"], notes), notes, {"unit": origins})

    def _notes(self, empty_count: int) -> list[str]:
        return [
            "Hourly demand and renewable output are interpolated to five minutes, so they are smoother "
            "than real ones. Ramp limits per hour became MW/min.",
            f"A priority list commits enough for net demand, the instance's reserve and {self.margin:.0%} of "
            "demand. Units ramp up before their first hour and down after their last. Minimums are enforced.",
            "Left out no-load costs and the reserve market.",
            *([f"Left out {counted(empty_count, 'generator')} with no capacity."] if empty_count else []),
        ]


def _account_for(instance: _Instance, where: str, account: Account) -> None:
    """Name each key that the records hold beyond their own fields."""
    thermal = instance.thermal_generators.items()
    points = [(name, point) for name, each in thermal for point in each.piecewise_production]
    account.parts(_INSTANCE, instance.model_extra or (), where, "the instance")
    kinds: list[tuple[str, Inventory, Iterable[tuple[str, _Record]]]] = [
        ("thermal_generators", _THERMAL, thermal),
        ("piecewise_production", _POINT, points),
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


def _by_interval(hourly_mw: list[float]) -> Floats:
    return interpolated(np.array(hourly_mw), _STEPS).round(3)


def _read_instance(path: Path) -> _Instance:
    try:
        instance = _Instance.model_validate_json(read_text(path, MAX_TEXT_BYTES))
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
    return instance
