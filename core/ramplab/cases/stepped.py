"""Values by interval that are stored only where they change."""

from dataclasses import dataclass, field

import numpy as np

from ramplab.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Stepped:
    """A table of [interval, column] in which a row holds until the next."""

    base: Floats
    """[column]: the value of each column that never changes."""
    varying: Ints = field(default_factory=lambda: np.zeros(0, np.intp))
    """The columns that do change."""
    starts: Ints = field(default_factory=lambda: np.zeros(1, np.intp))
    """[row]: the interval from which each row holds, rising from 0."""
    values: Floats = field(default_factory=lambda: np.zeros((1, 0)))
    """[row, varying column]"""

    @classmethod
    def from_dense(cls, table: Floats) -> "Stepped":
        """Compress a table that has a row for every interval."""
        changes = table[1:] != table[:-1]
        varying = np.flatnonzero(changes.any(axis=0))
        starts = np.flatnonzero(np.concatenate([[True], changes.any(axis=1)]))
        return cls(table[0].copy(), varying, starts, table[np.ix_(starts, varying)])

    def at(self, indices: Ints | range) -> Floats:
        """The rows for these intervals, as [interval, column]. Do not write to the result."""
        if not len(self.varying):
            return np.broadcast_to(self.base, (len(indices), len(self.base)))
        rows = np.tile(self.base, (len(indices), 1))
        rows[:, self.varying] = self.values[np.searchsorted(self.starts, indices, side="right") - 1]
        return rows

    def largest(self) -> Floats:
        """Each column's greatest value."""
        largest = self.base.copy()
        largest[self.varying] = self.values.max(axis=0)
        return largest

    def scaled(self, factor: float | Floats) -> "Stepped":
        """Multiplied by one factor, or by one for each column."""
        factor = np.broadcast_to(factor, self.base.shape)
        values = times(self.values, factor[self.varying])
        return Stepped(times(self.base, factor), self.varying, self.starts, values)


def times(values: Floats, factor: float | Floats) -> Floats:
    """The product, in which no limit stays no limit even at a factor of 0."""
    return values * np.where(np.isinf(values), 1.0, factor)
