"""The `units` table."""

from dataclasses import dataclass, replace

import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.model import Units
from ramplab.cases.read.checked_table import Rows
from ramplab.cases.read.declared import Known, read_declared
from ramplab.cases.read.extra_columns import read_extra
from ramplab.cases.read.period import Timeline
from ramplab.problems import quoted

_STORAGE_COLUMNS = ("charge_mw", "charge_price", "storage_mwh", "initial_mwh", "efficiency")


@dataclass(frozen=True, eq=False)
class Fleet:
    """The units, and the columns of their table that other tables may override. NaN is a blank."""

    rows: Rows
    units: Units
    price: Floats
    charge_price: Floats
    min_mw: Floats
    max_mw: Floats
    true_cost: Floats

    @property
    def names(self) -> tuple[str, ...] | None:
        return self.units.name if "unit" in self.rows else None


def read_fleet(rows: Rows, known: Known, timeline: Timeline) -> Fleet:
    if known["buses"] == ():
        units: Units = read_declared(rows, known, timeline, bus=np.zeros(len(rows), np.intp))
    else:
        units = read_declared(rows, known, timeline)
        message = "the unit has no bus. A case with branches needs one."
        rows.fault([not text for text in rows.text("bus")], "bus", message)
    stated = rows.flags("intermittent")
    is_reservoir = units.is_storage & (units.charge_mw == 0)
    units = replace(
        units,
        group=tuple(text or kind for text, kind in zip(units.group, units.kind, strict=True)),
        intermittent=np.where(np.isnan(stated), units.follows_weather, stated == 1),
        charge_mw=np.where(units.is_storage, units.charge_mw, 0.0),
        efficiency=np.where(is_reservoir & (units.efficiency == 0), 1.0, units.efficiency),
        extra=read_extra(rows),
    )
    fleet = Fleet(
        rows,
        units,
        rows.price("price"),
        rows.price("charge_price"),
        *map(rows.number, ("min_mw", "max_mw", "true_cost")),
    )
    _check(fleet)
    return fleet


def _check(fleet: Fleet) -> None:
    rows, units, is_storage = fleet.rows, fleet.units, fleet.units.is_storage
    store = {column: rows.given(column) for column in _STORAGE_COLUMNS}
    for column, values in store.items() if rows.sound("kind") else ():
        stated = (np.abs(values) > 0) & (values != rows.schema.columns[column].blank)
        message = "only storage has this. Clear the cell, or set the unit's kind to storage."
        rows.fault(stated & ~is_storage, column, message)
    rows.fault(
        fleet.min_mw > fleet.max_mw,
        "min_mw",
        lambda row: above_maximum(units.name[row], fleet.min_mw[row], fleet.max_mw[row]),
    )
    unsized = is_storage & np.isnan(store["storage_mwh"]) & rows.sound("storage_mwh")
    no_share = is_storage & ((units.efficiency <= 0) | (units.efficiency > 1))
    negative = ~is_storage & (units.initial_mw < 0)
    crossed = units.regulation_min_mw > units.regulation_max_mw
    for bad, column, message in (
        (unsized, "storage_mwh", "storage needs storage_mwh, the energy it holds."),
        (store["initial_mwh"] > store["storage_mwh"], "initial_mwh", "this is above storage_mwh. Lower it."),
        (no_share, "efficiency", "an efficiency is above 0 and up to 1. Write 85% as 0.85."),
        (negative, "initial_mw", "only storage can start below zero. A load's MW are positive."),
        (crossed, "regulation_min_mw", "this is above regulation_max_mw. Correct one of them."),
        (is_storage & (units.zone >= 0), "zone", "storage cannot be in an intertie zone. Clear the cell."),
    ):
        rows.fault(bad, column, message)


def above_maximum(name: str, min_mw: float, max_mw: float, when: str = "") -> str:
    maximum = f"its maximum, {max_mw:g} MW{when}"
    return f"the minimum of {quoted(name)}, {min_mw:g} MW, is above {maximum}. Correct one of them."
