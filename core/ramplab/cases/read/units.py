"""The `units` and `interties` tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.model import Interties, Units
from ramplab.cases.read.checked_table import Rows

_KINDS: tuple[Literal["generator", "load", "storage"], ...] = ("generator", "load", "storage")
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

    @property
    def names(self) -> tuple[str, ...] | None:
        return self.units.name if "unit" in self.rows else None


def read_interties(rows: Rows) -> Interties:
    return Interties(
        rows.names("zone"),
        np.array(rows.number("import_limit_mw", np.inf)),
        np.array(rows.number("export_limit_mw", np.inf)),
    )


def read_fleet(rows: Rows, buses: Sequence[str] | None, zones: Sequence[str] | None, cap: float) -> Fleet:
    """`buses` is empty for a case on one node. It and `zones` are None if their tables are unreadable."""

    def number(column: str, blank: float = np.nan) -> Floats:
        return np.array(rows.number(column, blank))

    kind = tuple(_KINDS[max(index, 0)] for index in rows.choice("kind", _KINDS))
    group = tuple(text or each for text, each in zip(rows.text("group"), kind, strict=True))
    weather = np.array([text.casefold() in ("wind", "solar") for text in group])
    if "intermittent" in rows:
        header = rows.headers["intermittent"]
        weather = np.where(rows.table.text(header) == "", weather, rows.table.flags(header))
    bus = np.zeros(len(rows), np.intp)
    if buses is None or len(buses):
        bus = rows.index("bus", buses, "buses").astype(np.intp)
        rows.fault(
            [not text for text in rows.text("bus")],
            "bus",
            "the unit has no bus. A case with branches needs one.",
        )
    ramp, up, down = number("ramp", np.inf), number("ramp_up"), number("ramp_down")
    store = {column: number(column) for column in _STORAGE_COLUMNS}
    is_storage = np.array(kind) == "storage"
    store["efficiency"][(store["efficiency"] == 0) & (store["charge_mw"] == 0)] = np.nan  # A reservoir.
    _check_storage(rows, store, is_storage)
    units = Units(
        name=rows.names("unit"),
        kind=kind,
        group=group,
        bus=bus,
        zone=rows.index("zone", zones, "interties").astype(np.intp),
        ramp_up_mw_per_min=np.where(np.isnan(up), ramp, up),
        ramp_down_mw_per_min=np.where(np.isnan(down), ramp, down),
        initial_mw=number("initial_mw"),
        daily_energy_mwh=number("daily_energy_mwh", np.inf),
        intermittent=weather,
        charge_mw=np.where(is_storage, store["charge_mw"], 0.0),
        storage_mwh=np.nan_to_num(store["storage_mwh"]),
        initial_mwh=np.nan_to_num(store["initial_mwh"]),
        efficiency=np.nan_to_num(store["efficiency"], nan=1.0),
        regulation_min_mw=number("regulation_min_mw", -np.inf),
        regulation_max_mw=number("regulation_max_mw", np.inf),
    )
    fleet = Fleet(
        rows, units, number("price"), store["charge_price"], number("min_mw", 0.0), number("max_mw")
    )
    _check_ranges(fleet, cap)
    return fleet


def check_prices(rows: Rows, column: str, price: Floats, cap: float) -> None:
    rows.fault(
        np.abs(price) > cap,
        column,
        lambda row: (
            f"{price[row]:g} is beyond the price cap of ±{cap:g}. "
            "Correct it, or raise price_cap in case.toml."
        ),
    )


def _check_storage(rows: Rows, store: dict[str, Floats], is_storage: np.ndarray) -> None:
    if rows.sound("kind"):
        for column, values in store.items():
            rows.fault(
                ~is_storage & (np.abs(values) > 0) & ((values != 1) | (column != "efficiency")),
                column,
                "only storage has this. Clear the cell, or set the unit's kind to storage.",
            )
    if rows.sound("storage_mwh"):
        rows.fault(
            is_storage & np.isnan(store["storage_mwh"]),
            "storage_mwh",
            "storage needs storage_mwh, the energy it holds.",
        )
    rows.fault(
        store["initial_mwh"] > store["storage_mwh"], "initial_mwh", "this is above storage_mwh. Lower it."
    )
    rows.fault(
        is_storage & ((store["efficiency"] <= 0) | (store["efficiency"] > 1)),
        "efficiency",
        "an efficiency is above 0 and up to 1. Write 85% as 0.85.",
    )


def _check_ranges(fleet: Fleet, cap: float) -> None:
    rows, units = fleet.rows, fleet.units
    check_prices(rows, "price", fleet.price, cap)
    check_prices(rows, "charge_price", fleet.charge_price, cap)
    rows.fault(
        fleet.min_mw > fleet.max_mw,
        "min_mw",
        lambda row: (
            f"the minimum of {units.name[row]!r}, {fleet.min_mw[row]:g} MW, is above its maximum, "
            f"{fleet.max_mw[row]:g} MW. Correct one of them."
        ),
    )
    rows.fault(
        (units.initial_mw < 0) & ~units.is_storage,
        "initial_mw",
        "only storage can start below zero. A load's MW are positive.",
    )
    rows.fault(
        units.regulation_min_mw > units.regulation_max_mw,
        "regulation_min_mw",
        "this is above regulation_max_mw. Correct one of them.",
    )
    rows.fault(
        units.is_storage & (units.zone >= 0), "zone", "storage cannot be in an intertie zone. Clear the cell."
    )
