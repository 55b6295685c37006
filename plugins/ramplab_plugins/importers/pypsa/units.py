"""The tables that describe units, gathered from PyPSA's generators and storage."""

import re
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from ramplab import Floats
from ramplab_plugins.importers.pypsa.saved import Component
from ramplab_plugins.importers.sizes import Ample
from ramplab_plugins.importers.sources import listed, unused_name

_NOISE_MW = 1e-9
_TIME_WORD = re.compile(r"^(he|hb|tz|int|day|period|start)$|time|date|hour|interval|offset", re.IGNORECASE)


@dataclass(frozen=True)
class Cost:
    """A marginal cost, along output in MW."""

    steps_mw: Floats
    """Where it steps, rising."""
    price: Floats
    """[snapshot, stretch between steps]."""
    slope: Floats
    """[snapshot]: what each MW of output adds to it."""

    @property
    def mirrored(self) -> Self:
        """Along consumption."""
        return replace(self, steps_mw=-self.steps_mw[::-1], price=self.price[:, ::-1], slope=-self.slope)

    def blocks(self, top_mw: float, count: int) -> pd.DataFrame:
        """From zero to `top_mw`, in each interval in which they change."""
        inside_mw = self.steps_mw[(self.steps_mw > 0) & (self.steps_mw < top_mw)]
        even_mw = np.linspace(0, top_mw, count + 1 if self.slope.any() else 2)
        edges_mw = np.sort([*even_mw, *np.setdiff1d(inside_mw, even_mw)])
        middles_mw = (edges_mw[:-1] + edges_mw[1:]) / 2
        terms = np.column_stack([self.price, self.slope])
        changes = np.flatnonzero([True, *(terms[1:] != terms[:-1]).any(axis=1)])
        prices = (
            self.price[changes][:, self.steps_mw.searchsorted(middles_mw)]
            + self.slope[changes, None] * middles_mw
        )
        columns = {"price": prices.ravel(), "up_to_mw": np.tile(edges_mw[1:], len(changes))}
        return pd.DataFrame({"interval": np.repeat(changes + 1, len(middles_mw)), **columns})


@dataclass(frozen=True)
class Member:
    """A generator or a storage unit. MW are scaled by its `sign`, which may also turn them round."""

    name: str
    labels: dict[str, str]
    cost: Cost
    low_mw: Floats
    high_mw: Floats


def read_members(
    component: Component, along: str, size: Floats, sign: Floats, low: Floats, high: Floats
) -> list[Member]:
    """`low` and `high` are [snapshot, member], before `sign`. `along` is the axis of a cost curve."""
    curves = component.curves("marginal_cost", along)
    stepped = component.names.isin(list(curves))
    component.problem(stepped & np.isinf(size), "p_nom", "a piecewise cost needs a finite p_nom.")
    linear, quadratic = (component.series(each, 0) for each in ("marginal_cost", "marginal_cost_quadratic"))
    labels = zip(component.text("carrier"), component.text("bus"), component.origins, strict=True)
    members = []
    for index, (name, (group, bus, origin)) in enumerate(zip(component.names, labels, strict=True)):
        steps, price, ends = np.zeros(0), linear[:, [index]], np.stack([low[:, index], high[:, index]])
        if name in curves:
            shares, values = curves[name]
            steps, price = shares[1:-1] * size[index], np.tile(values, (len(linear), 1))
            ends = ends.clip(shares[0] * size[index], shares[-1] * size[index])
        scale = abs(sign[index]) or 1.0
        cost = Cost(steps * scale, price / scale, 2 * quadratic[:, index] / scale**2)
        ends = np.where(np.abs(ends) < _NOISE_MW, 0.0, ends * scale) if sign[index] else np.zeros_like(ends)
        if sign[index] < 0:
            cost, ends = Cost(-cost.steps_mw[::-1], -cost.price[:, ::-1], cost.slope), -ends[::-1]
        members.append(Member(name, {"group": group, "bus": bus, "origin": origin}, cost, *ends))
    return members


@dataclass
class Units:
    blocks: int
    ample: Ample
    reserved: set[str]
    """The source's own names, which a made-up one must avoid."""
    _rows: dict[str, dict[str, Any]] = field(default_factory=dict)
    _offers: list[pd.DataFrame] = field(default_factory=list)
    _profiles: dict[str, dict[str, Floats]] = field(
        default_factory=lambda: {"profiles": {}, "min_profiles": {}}
    )
    _unlimited: list[str] = field(default_factory=list)
    _curved: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, member: Member, kind: str, **columns: float) -> None:
        """Add a member's output above zero or, as a load, that below."""
        name, cost, ends_mw = member.name, member.cost, np.stack([member.low_mw, member.high_mw])
        if name in self._rows:
            name = unused_name(f"{name} {kind}", self.reserved)
        if kind == "load":
            cost, ends_mw = cost.mirrored, -ends_mw[::-1]
        min_mw, max_mw = self.ample.cut(ends_mw.clip(0), curved=bool(cost.slope.any())) + 0.0
        self._unlimited += [name] if max_mw.max() < ends_mw.max() else []
        self._curved += [name] if cost.slope.any() else []
        limits = {"min_mw": min_mw.min(), "max_mw": max_mw.max()}
        self._rows[name] = {"unit": name, **member.labels, "kind": kind, **columns, **limits}
        for table, mw in (("profiles", max_mw), ("min_profiles", min_mw)):
            if np.ptp(mw):
                # A unit called HE or Day would otherwise head a column of times.
                self._profiles[table][f"{name} (MW)" if _TIME_WORD.search(name) else name] = mw
        self._offers.append(cost.blocks(max_mw.max(), self.blocks).assign(unit=name))

    def tables(self) -> dict[str, pd.DataFrame]:
        """`units` has a column `origin`."""
        offers = pd.concat(self._offers, ignore_index=True)[["interval", "unit", "price", "up_to_mw"]]
        tables = {
            "units": pd.DataFrame(self._rows.values()).dropna(axis="columns", how="all"),
            "offers": offers if offers["interval"].max() > 1 else offers.drop(columns="interval"),
        }
        for name, columns in self._profiles.items():
            if columns:
                frame = pd.DataFrame(columns)
                tables[name] = frame.set_axis(frame.index + 1).reset_index(names="interval")
        return tables

    def notes(self) -> list[str]:
        curved = f"Quadratic costs became {self.blocks} equal blocks, so prices are near PyPSA's"
        notes = self.ample.note(self._unlimited)
        return [*notes, f"{curved}: {listed(self._curved)}."] if self._curved else notes


def times(share: Floats, size: Floats) -> Floats:
    """None of an infinite size is zero."""
    with np.errstate(invalid="ignore"):
        return np.where((share == 0) | (size == 0), 0.0, share * size)
