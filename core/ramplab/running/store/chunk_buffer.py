"""Gathers a scenario's days until they fill a chunk. Days differ in length, and chunks cannot."""

from typing import Any

import numpy as np

from ramplab.arrays import Floats
from ramplab.running.store.cube_layout import Layout
from ramplab.running.store.sinks import Receipt, Sink


class Sheet:
    """Every variable of a scenario over some intervals, of which the first may be `carried` from before."""

    def __init__(self, layout: Layout, indices: range, carried: dict[str, Floats]) -> None:
        self.layout, self._indices = layout, indices
        self._dims = {name: layout.dims(name)[1:] for name in layout.variables}
        self.totals: dict[range, dict[str, Floats]] = {}
        """By day: its part of each variable that is a sum over days."""
        self._arrays = {}
        for name, dims in self._dims.items():
            if "interval" in dims:
                sizes = zip(dims, layout.shape(name)[1:], strict=True)
                self._arrays[name] = np.zeros(
                    [len(indices) if dim == "interval" else size for dim, size in sizes]
                )
        for name, values in carried.items():
            self._arrays[name][tuple(map(slice, values.shape))] = values

    def fill(self, row: int, day: range, found: dict[str, Floats], own: dict[str, list[str]]) -> None:
        """Enter a method's day. `own` gives its labels on the axes where it has only some of the cube's."""
        places: dict[str, Any] = {
            dim: np.array([self.layout.labels(dim).index(label) for label in labels], dtype=np.intp)
            for dim, labels in own.items()
        }
        places["interval"] = slice(day.start - self._indices.start, day.stop - self._indices.start)
        if day not in self.totals:
            summed = (name for name in self._dims if name not in self._arrays)
            self.totals[day] = {name: np.zeros(self.layout.shape(name)[1:]) for name in summed}
        for name, values in (self._arrays | self.totals[day]).items():
            values[row][tuple(places.get(dim, slice(None)) for dim in self._dims[name][1:])] = found[name]

    def write(self, sink: Sink, scenario: int, last: bool) -> Receipt:
        """Write each full chunk, or everything after the last stage. The sheet must begin a chunk."""
        length, rows, receipt = self.layout.chunk_intervals, len(self._indices), Receipt()
        for first in range(0, rows if last else rows - rows % length, length):
            for name, values in self._rows(slice(first, first + length)).items():
                receipt |= sink.write(name, scenario, (self._indices.start + first) // length, values)
        return receipt

    def rest(self) -> dict[str, Floats]:
        """The intervals that do not yet fill a chunk."""
        first = len(self._indices) - self._indices.stop % self.layout.chunk_intervals
        return {name: rows.copy() for name, rows in self._rows(slice(first, None)).items() if rows.size}

    def _rows(self, rows: slice) -> dict[str, Floats]:
        return {
            name: values[*(slice(None),) * self._dims[name].index("interval"), rows]
            for name, values in self._arrays.items()
        }
