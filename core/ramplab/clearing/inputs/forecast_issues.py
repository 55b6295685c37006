"""Finds the latest forecast that had been issued at a given time."""

import numpy as np

from ramplab.arrays import Floats, Ints
from ramplab.cases.model import IssuedForecasts

DEMAND = -1
"""The series of total demand. Every other series is a unit's maximum, under the unit's index."""


class Issues:
    """A case's forecasts by issue time, under one sorted key so that a window needs one search."""

    def __init__(self, table: IssuedForecasts | None, intervals: int) -> None:
        self.series: Ints = np.zeros(0, np.intp)
        if table is None or not len(table.mw):
            return
        self.series = np.unique(table.unit)
        self._intervals, self._mw = intervals, table.mw
        self._earliest = int(table.issued.min())
        self._span = int(table.issued.max()) - self._earliest + 1
        self._keys = self._first_key(table.target, table.unit) + (table.issued - self._earliest)

    def latest(self, issued: int, targets: Ints, series: Ints) -> Floats:
        """[target, series]: NaN where nothing had been issued by then."""
        first_key = self._first_key(targets[:, None], series)
        known = min(max(issued - self._earliest, -1), self._span - 1)
        row = self._keys.searchsorted(first_key + known, side="right") - 1
        return np.where((row >= 0) & (self._keys[row] >= first_key), self._mw[row], np.nan)

    def _first_key(self, target: Ints, series: Ints) -> Ints:
        return ((series - DEMAND) * self._intervals + target) * self._span
