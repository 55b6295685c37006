"""A linear programme made of many independent ones, built from arrays of [interval, unit]."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Bools, Floats, Ints
from ramplab.solver.highs import Simplex
from ramplab.solver.program import Entries

_BATCH_COLUMNS = 1000
"""A pivot costs more in a larger problem, so units are solved about this many columns at a time."""


@dataclass(frozen=True, eq=False)
class Linear:
    """An array of [interval, unit] that is linear in the variables: a constant, plus a list of terms."""

    constant: Floats
    cell: Ints
    """[term]: the flat index of the entry that it adds to."""
    column: Ints
    weight: Floats

    def __add__(self, other: "Linear") -> "Linear":
        return Linear(
            self.constant + other.constant,
            np.concatenate([self.cell, other.cell]),
            np.concatenate([self.column, other.column]),
            np.concatenate([self.weight, other.weight]),
        )

    def __mul__(self, factor: Floats | float) -> "Linear":
        by_term = (
            np.broadcast_to(factor, self.constant.shape).ravel()[self.cell] if np.ndim(factor) else factor
        )
        return Linear(self.constant * factor, self.cell, self.column, self.weight * by_term)

    def __sub__(self, other: "Linear") -> "Linear":
        return self + other * -1.0

    def previous(self, first: Floats) -> "Linear":
        """Each interval's value in the one before, and `first` in the first."""
        cell = self.cell + self.constant.shape[1]
        kept = cell < self.constant.size
        return Linear(
            np.vstack([first, self.constant[:-1]]), cell[kept], self.column[kept], self.weight[kept]
        )

    def total(self) -> "Linear":
        """The sum over intervals, as one row."""
        cell = self.cell % self.constant.shape[1]
        return Linear(self.constant.sum(axis=0, keepdims=True), cell, self.column, self.weight)

    def varies(self) -> Bools:
        """The entries that depend on a variable."""
        return np.bincount(self.cell, minlength=self.constant.size).reshape(self.constant.shape) > 0


@dataclass(frozen=True, eq=False)
class Variables:
    """An array of [interval, item], where each item belongs to a unit. A fixed entry takes no column."""

    owner: Ints
    units: int
    fixed: Floats
    """[interval, item]: zero where it is free."""
    row: Ints
    """[free entry]"""
    item: Ints
    column: Ints

    def by_unit(self, items: Bools | None = None) -> Linear:
        """The sum of each unit's items, or of the chosen ones."""
        chosen = np.ones(len(self.owner), bool) if items is None else items
        constant = np.zeros((len(self.fixed), self.units))
        if self.fixed.any():
            np.add.at(constant.T, self.owner[chosen], self.fixed.T[chosen])
        kept = chosen[self.item]
        cell = self.row[kept] * self.units + self.owner[self.item[kept]]
        return Linear(constant, cell, self.column[kept], np.ones(len(cell)))


class SeparableProgram:
    """Maximises each unit's gain. No constraint may join two units."""

    def __init__(self, units: int) -> None:
        self._fixed_gain = np.zeros(units)
        self._owner = np.zeros(0, np.intp)
        self._lower, self._upper, self._gain = np.zeros((3, 0))
        self._rows = 0
        self._terms: list[tuple[Ints, Ints, Floats]] = []
        self._bounds: list[tuple[Floats, Floats, Ints]] = []

    def variables(self, owner: Ints, lower: Floats, upper: Floats, gain: Floats) -> Variables:
        """Add variables of [interval, item], with finite bounds and what each unit of them gains."""
        free = upper - lower > 1e-10
        fixed = np.where(free, 0.0, lower)
        self._fixed_gain += np.bincount(owner, (fixed * gain).sum(axis=0), len(self._fixed_gain))
        row, item = np.nonzero(free)
        column = len(self._owner) + np.arange(len(row))
        self._owner = np.concatenate([self._owner, owner[item]])
        self._lower = np.concatenate([self._lower, lower[free]])
        self._upper = np.concatenate([self._upper, upper[free]])
        self._gain = np.concatenate([self._gain, gain[free]])
        return Variables(owner, len(self._fixed_gain), fixed, row, item, column)

    def at_most(self, left: Linear, limit: Floats | float, where: Bools | bool = True) -> None:
        """Add `left ≤ limit`, except where the variables' bounds already ensure it."""
        reach = left.weight * np.where(left.weight > 0, self._upper[left.column], self._lower[left.column])
        room = limit - left.constant
        largest = np.bincount(left.cell, reach, room.size).reshape(room.shape)
        self._add(left, np.full(room.shape, -np.inf), room, where & (largest > room + 1e-10))

    def equal_zero(self, left: Linear, where: Bools) -> None:
        self._add(left, -left.constant, -left.constant, where)

    def _add(self, left: Linear, lower: Floats, upper: Floats, where: Bools | bool) -> None:
        needed = (left.varies() & where).ravel()
        kept = needed[left.cell]
        row = self._rows + needed.cumsum() - 1
        self._terms.append((row[left.cell[kept]], left.column[kept], left.weight[kept]))
        owner = np.flatnonzero(needed) % len(self._fixed_gain)
        self._bounds.append((lower.ravel()[needed], upper.ravel()[needed], owner))
        self._rows += len(owner)

    def solve(self) -> Floats:
        """Each unit's greatest gain."""
        value = np.where(self._gain > 0, self._upper, self._lower)
        if self._rows:
            self._solve_constrained(value)
        return self._fixed_gain + np.bincount(self._owner, self._gain * value, len(self._fixed_gain))

    def _solve_constrained(self, value: Floats) -> None:
        row, column, weight = (np.concatenate(part) for part in zip(*self._terms, strict=True))
        lower, upper, row_owner = (np.concatenate(part) for part in zip(*self._bounds, strict=True))
        rows = np.argsort(row_owner, kind="stable")
        used = np.flatnonzero(np.bincount(column, minlength=len(value)))
        columns = used[np.argsort(self._owner[used], kind="stable")]
        matrix = sp.csr_array((weight, (row, column)), shape=(self._rows, len(value)))[rows][:, columns]

        column_owner = self._owner[columns]
        first_owners = np.append(np.unique(column_owner[::_BATCH_COLUMNS]), len(self._fixed_gain))
        row_spans = pairwise(row_owner[rows].searchsorted(first_owners))
        column_spans = pairwise(column_owner.searchsorted(first_owners))
        simplex = Simplex()
        for (top, bottom), (left, right) in zip(row_spans, column_spans, strict=True):
            part, these, those = matrix[top:bottom].tocoo(), columns[left:right], rows[top:bottom]
            entries = Entries(part.row, part.col - left, part.data)
            bounds = self._lower[these], self._upper[these]
            simplex.load(-self._gain[these], *bounds, entries, lower[those], upper[those])
            value[these] = simplex.run().col_value
