"""The `units` table, with the user's own columns."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramplab.arrays import Floats
from ramplab.cases.model import ExtraColumns, Units
from ramplab.cases.read.checked_table import Rows
from ramplab.cases.read.declared import Known, read_declared
from ramplab.cases.read.period import Timeline
from ramplab.problems import quoted, warn
from ramplab.size_caps import MAX_EXTRA_CHARACTERS
from ramplab.tabular.cells import SHEET_ERRORS
from ramplab.tabular.parse_numbers import parse_number

_CODE = re.compile(r"0\d+$")
"""Such as 007, which would lose its zeros as a number."""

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
        message = "the unit has no bus. A case with branches or links needs one."
        rows.fault([not text for text in rows.text("bus")], "bus", message)
    stated = rows.flags("intermittent")
    is_reservoir = units.is_storage & (units.charge_mw == 0)
    units = replace(
        units,
        group=tuple(text or kind for text, kind in zip(units.group, units.kind, strict=True)),
        intermittent=np.where(np.isnan(stated), units.follows_weather, stated == 1),
        charge_mw=np.where(units.is_storage, units.charge_mw, 0.0),
        efficiency=np.where(is_reservoir & (units.efficiency == 0), 1.0, units.efficiency),
        extra=ExtraColumns({name: _numbers_or_text(rows, header) for name, header in rows.extra.items()}),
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


def _numbers_or_text(rows: Rows, header: str) -> NDArray[Any]:
    table, texts = rows.table, rows.table.text(header)
    table.bad_cells(
        [each in SHEET_ERRORS for each in texts], header, "is a formula's error. Correct the formula."
    )
    too_long = f"is past the limit of {MAX_EXTRA_CHARACTERS:,} characters. Shorten it."
    table.bad_cells([len(each) > MAX_EXTRA_CHARACTERS for each in texts], header, too_long)
    kinds = [_is_number(each) if each else None for each in texts]
    if False not in kinds:
        return table.numbers(header, blank=np.nan)
    row, count = kinds.index(False), Counter(kinds)
    if count[True] >= count[False] and not _CODE.match(texts[row]):
        warn(
            f"{table.where(row, header)}: {quoted(texts[row])} is not a number, so the whole column is read "
            "as text. If it holds numbers, correct or clear the cell."
        )
    return np.array([each[:MAX_EXTRA_CHARACTERS] for each in texts], str)


def _is_number(text: str) -> bool:
    try:
        parse_number(text, ".")
    except ValueError:
        return False
    return not _CODE.match(text)
