"""One column's values over time, on the way to a `Stepped` table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ramplab.arrays import Bools, Floats, Ints
from ramplab.cases.stepped import Stepped
from ramplab.size_caps import MAX_VALUES, check_limit

_START = np.zeros(1, np.intp)


@dataclass(frozen=True, eq=False)
class Series:
    """A value holds from its start until the next. The first start is 0."""

    starts: Ints
    values: Floats

    @classmethod
    def constant(cls, value: float) -> "Series":
        return cls(_START, np.array([value], float))

    @classmethod
    def held(cls, position: Floats, values: Floats, before: float = np.nan) -> "Series":
        """From rows in order. The last row at or before the case's start gives the first value."""
        early = int(np.searchsorted(position, 0, side="right"))
        starts = np.concatenate([_START, position[early:].astype(np.intp)])
        return cls(
            starts, np.concatenate([[values[early - 1] if early else before], values[early:]])
        ).compact()

    @property
    def changes(self) -> Bools:
        if len(self.values) == 1:
            return np.ones(1, bool)
        blank = np.isnan(self.values)
        return np.append(True, (self.values[1:] != self.values[:-1]) & ~(blank[1:] & blank[:-1]))

    def compact(self) -> "Series":
        changes = self.changes
        return self if changes.all() else Series(self.starts[changes].astype(np.int32), self.values[changes])

    def at(self, indices: Ints) -> Floats:
        if np.array_equal(indices, self.starts):
            return self.values
        return self.values[np.searchsorted(self.starts, indices, side="right") - 1]

    def combine(self, other: "Series", rule: Callable[[Floats, Floats], Floats]) -> "Series":
        starts = all_starts([self, other])
        values = rule(self.at(starts), other.at(starts))
        return (
            self if starts is self.starts and np.array_equal(values, self.values) else Series(starts, values)
        )


def all_starts(columns: Sequence[Series]) -> Ints:
    varying = [column.starts for column in columns if len(column.starts) > 1]
    if len(varying) <= 1:
        return varying[0] if varying else _START
    used = np.zeros(max(starts[-1] for starts in varying) + 1, bool)
    for starts in varying:
        used[starts] = True
    return np.flatnonzero(used)


def stack(columns: Sequence[Series], what: str) -> Stepped:
    """The table of these columns, with a row only where one changes."""
    used = np.zeros(max((column.starts[-1] for column in columns), default=0) + 1, bool)
    for column in columns:
        used[column.starts[column.changes]] = True
    starts = np.flatnonzero(used)
    varying = np.flatnonzero([column.changes[1:].any() for column in columns])
    check_limit(len(starts) * len(varying), MAX_VALUES, what, "changing values", "Study a shorter period.")
    values = np.empty((len(starts), len(varying)))
    for place, each in enumerate(varying.tolist()):
        values[:, place] = columns[each].at(starts)
    return Stepped(np.array([column.values[0] for column in columns]), varying, starts, values)


def unstack(table: Stepped) -> list[Series]:
    columns = [Series.constant(value) for value in table.base]
    for column, values in zip(table.varying, table.values.T, strict=True):
        columns[column] = Series(table.starts, values).compact()
    return columns
