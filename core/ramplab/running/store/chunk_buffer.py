"""Gathers a scenario's days until they fill a chunk. Days differ in length, and chunks cannot."""

from typing import Any

import numpy as np

from ramplab.arrays import Floats
from ramplab.running.store.cube_layout import Layout
from ramplab.running.store.sinks import Receipt, Sink


class Sheet:
    """Every variable of a scenario, from the start of a chunk to the end of a stage."""

    def __init__(self, layout: Layout, indices: range, carried: dict[str, Floats]) -> None:
        self.layout, self._indices = layout, indices
        self._dims = {name: layout.dims(name)[1:] for name in layout.variables}
        self.receipt: Receipt = {}
        self._arrays = {}
        for name, dims in self._dims.items():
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
        for name, dims in self._dims.items():
            where = tuple(places.get(dim, slice(None)) for dim in dims[1:])
            if "interval" in dims:
                self._arrays[name][row][where] = found[name]
            else:
                self._arrays[name][row][where] += found[name]

    def flush(self, sink: Sink, scenario: int, last: bool) -> dict[str, Floats]:
        """Write each full chunk, or everything after the last stage. Returns the rest."""
        length, rows = self.layout.chunk_intervals, len(self._indices)
        written = rows if last else rows - rows % length
        rest = {}
        for name, values in self._arrays.items():
            if "interval" not in self._dims[name]:
                rest[name] = values
                if last:
                    self.receipt |= sink.write(name, scenario, 0, values)
                continue
            before = (slice(None),) * self._dims[name].index("interval")
            for first in range(0, written, length):
                chunk = (self._indices.start + first) // length
                self.receipt |= sink.write(name, scenario, chunk, values[*before, first : first + length])
            rest[name] = values[*before, written:].copy()
        return {} if last else rest
