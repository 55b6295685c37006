"""PyPSA's generators and storage units, as units with their offers and limits."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ramplab import Floats, InputError
from ramplab_plugins.importers.pypsa.saved import MAY_DIFFER, Component
from ramplab_plugins.importers.sources import listed


@dataclass
class Units:
    """Gathers the tables that describe units."""

    interval_minutes: float
    blocks: int
    notes: list[str]
    _rows: list[dict[str, Any]] = field(default_factory=list)
    _offers: list[pd.DataFrame] = field(default_factory=list)
    _profiles: dict[str, dict[str, Floats]] = field(
        default_factory=lambda: {"profiles": {}, "min_profiles": {}}
    )

    def tables(self) -> dict[str, pd.DataFrame]:
        offers = pd.concat(self._offers, ignore_index=True)
        tables = {
            "units": pd.DataFrame(self._rows).dropna(axis="columns", how="all"),
            "offers": offers if offers["interval"].max() > 1 else offers.drop(columns="interval"),
        }
        for name, columns in self._profiles.items():
            if columns:
                frame = pd.DataFrame(columns)
                tables[name] = frame.set_axis(frame.index + 1).reset_index(names="interval")
        return tables

    def __len__(self) -> int:
        return len(self._rows)

    def _add(self, row: dict[str, Any], min_mw: Floats, max_mw: Floats, price: Floats, slope: Floats) -> None:
        """`price` is that of the first MW in each snapshot, and `slope` its change per MW."""
        name, top_mw = row["unit"], max_mw.max()
        if not np.isfinite(top_mw):
            raise InputError(f"{name} has an infinite p_nom. Give it a finite one, above any demand.")
        self._rows.append({**row, "min_mw": min_mw.min(), "max_mw": top_mw})
        for table, mw in (("profiles", max_mw), ("min_profiles", min_mw)):
            if np.ptp(mw):
                self._profiles[table][name] = mw
        edges_mw = np.linspace(0, top_mw, self.blocks + 1 if slope.any() else 2)
        changes = np.flatnonzero(
            (np.diff(price, prepend=np.nan) != 0) | (np.diff(slope, prepend=np.nan) != 0)
        )
        prices = price[changes, None] + slope[changes, None] * (edges_mw[:-1] + edges_mw[1:]) / 2
        columns = {"price": prices.ravel(), "up_to_mw": np.tile(edges_mw[1:], len(changes))}
        self._offers.append(
            pd.DataFrame({"interval": np.repeat(changes + 1, prices.shape[1]), "unit": name, **columns})
        )

    def add_generators(self, generators: Component, *, fixes_output: bool) -> None:
        """Output below zero becomes a dispatchable load. `sign` scales MW, and may turn them round."""
        p_nom, sign = generators.capacity("p_nom", self.notes), generators.static("sign", 1)
        ends = np.stack(self._limits(generators, p_nom, fixes_output)) * sign
        low_mw, high_mw = np.where(sign < 0, ends[::-1], ends)
        with np.errstate(divide="ignore", invalid="ignore"):
            price = generators.series("marginal_cost", 0) / sign
            slope = 2 * generators.series("marginal_cost_quadratic", 0) / sign**2
        ramps = np.stack(
            [self._ramp(generators, f"ramp_limit_{way}") * p_nom * abs(sign) for way in ("up", "down")]
        )
        up, down = np.where(sign < 0, ramps[::-1], ramps)
        initial_mw = generators.static("p_init", np.nan) * sign
        generates, consumes = (high_mw > 0).any(axis=0), (low_mw < 0).any(axis=0)
        for index, row in enumerate(_labels(generators)):
            low, high, cost = low_mw[:, index], high_mw[:, index], price[:, index]
            if generates[index]:
                motion = {
                    "ramp_up": up[index],
                    "ramp_down": down[index],
                    "initial_mw": initial_mw[index].clip(0),
                }
                self._add(
                    row | {"kind": "generator"} | motion, low.clip(0), high.clip(0), cost, slope[:, index]
                )
            if consumes[index]:
                row["unit"] += " load" if generates[index] else ""
                motion = {
                    "ramp_up": down[index],
                    "ramp_down": up[index],
                    "initial_mw": (-initial_mw[index]).clip(0),
                }
                self._add(
                    row | {"kind": "load"} | motion, (-high).clip(0), (-low).clip(0), cost, -slope[:, index]
                )
        for rows, note in (
            (~generates & ~consumes, "Left out generators with no capacity: {}."),
            (generates & consumes, "Each of these became a generator and a load, which ramp apart: {}."),
            (
                slope.any(axis=0),
                f"Quadratic costs became {self.blocks} equal blocks, so prices are near PyPSA's: {{}}.",
            ),
        ):
            if rows.any():
                self.notes.append(note.format(listed(generators.names[rows])))
        generators.note_unread({"e_sum_min": -np.inf, "e_sum_max": np.inf}, self.notes)

    def _limits(self, generators: Component, p_nom: Floats, fixes_output: bool) -> tuple[Floats, Floats]:
        committable = generators.flags("committable")
        status = np.where(committable, generators.series("status", 1), 1).round(6)
        if committable.any():
            self.notes.append(
                "Committable generators follow the status saved with the network, or are always on without "
                "one. Their start-up costs and start-up ramps are left out."
            )
        with np.errstate(invalid="ignore"):
            low, high = (
                np.where(share == 0, 0, share * p_nom)
                for share in (
                    generators.series("p_min_pu", 0) * status,
                    generators.series("p_max_pu", 1) * status,
                )
            )
        if fixes_output:
            fixed = generators.series("p_set", np.nan)
            low, high = (np.where(np.isnan(fixed), limit, fixed) for limit in (low, high))
        return low, high

    def _ramp(self, generators: Component, attribute: str) -> Floats:
        """As a share of p_nom per minute; NaN for no limit."""
        shares = np.nan_to_num(generators.series(attribute, np.nan), nan=np.inf, posinf=np.inf)
        least = shares.min(axis=0)
        if (varies := (shares != least).any(axis=0)).any():
            self.notes.append(
                f"The {attribute} of {listed(generators.names[varies])} is its lowest{MAY_DIFFER}"
            )
        return np.where(np.isfinite(least), least / self.interval_minutes, np.nan)

    def add_storage(self, storage: Component) -> None:
        """Energy is counted as it would leave the store, so that one efficiency stands for both."""
        p_nom = storage.capacity("p_nom", self.notes)
        storing, dispatching = (storage.static(f"efficiency_{way}", 1) for way in ("store", "dispatch"))
        initial_mwh = storage.static("state_of_charge_initial", 0)
        if (cyclic := storage.flags("cyclic_state_of_charge")).any():
            initial_mwh = np.where(
                cyclic, np.nan_to_num(storage.series("state_of_charge", np.nan)[-1]), initial_mwh
            )
            self.notes.append(
                f"Cyclic storage starts as the saved solution ends, or empty, and need not refill{MAY_DIFFER}"
            )
        max_mw, price = storage.series("p_max_pu", 1) * p_nom, storage.series("marginal_cost", 0)
        capacity_mwh = storage.static("max_hours", 1) * p_nom
        store = pd.DataFrame(
            {
                "kind": "storage",
                "charge_mw": -storage.static("p_min_pu", -1) * p_nom,
                "storage_mwh": capacity_mwh * dispatching,
                "initial_mwh": initial_mwh.clip(0, capacity_mwh) * dispatching,
                "efficiency": storing * dispatching,
            }
        )
        for index, (row, more) in enumerate(zip(_labels(storage), store.to_dict("records"), strict=True)):
            if p_nom[index] > 0:
                zero = np.zeros(len(price))
                self._add(row | more, zero, max_mw[:, index], price[:, index], zero)
        if (p_nom <= 0).any():
            self.notes.append(f"Left out storage with no capacity: {listed(storage.names[p_nom <= 0])}.")
        unread = dict.fromkeys(
            ("inflow", "standing_loss", "marginal_cost_quadratic", "marginal_cost_storage"), 0.0
        )
        storage.note_unread(
            unread | dict.fromkeys(("p_dispatch_set", "p_store_set", "state_of_charge_set"), np.nan),
            self.notes,
        )
        for attribute in ("p_min_pu", "efficiency_store", "efficiency_dispatch", "p_set"):
            if storage.network.open(storage.list_name, attribute) is not None:
                self.notes.append(f"Left out the series of storage's {attribute}{MAY_DIFFER}")


def _labels(component: Component) -> list[dict[str, Any]]:
    labels = zip(component.names, component.text("carrier"), component.text("bus"), strict=True)
    return [{"unit": name, "group": carrier, "bus": bus} for name, carrier, bus in labels]
