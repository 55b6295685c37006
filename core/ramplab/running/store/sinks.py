"""Where a cube's numbers go: arrays in memory, or the chunks of a Zarr store."""

import json
import math
import shutil
import zlib
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numcodecs import Zstd
from numpy.typing import NDArray

from ramplab.arrays import Floats
from ramplab.results.coordinates import stored_name
from ramplab.results.variables import VARIABLES
from ramplab.running.store.cube_layout import Layout
from ramplab.running.store.scratch import write_whole

CHUNK_BYTES = 2**24
"""A chunk past this size is split by method, then by settlement."""
_CODEC = Zstd(level=3)


Receipt: TypeAlias = dict[str, int]
"""The checksum of each file written, by its path within the cube."""


def _labelled(name: str) -> dict[str, str]:
    return {"units": VARIABLES[name].units, "long_name": VARIABLES[name].long_name}


class MemorySink:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._arrays = {name: np.full(layout.shape(name), np.nan) for name in layout.variables}

    def write(self, name: str, scenario: int, chunk: int, values: Floats) -> Receipt:
        """Take one chunk of intervals of a variable, for every method of a scenario."""
        length = self._layout.chunk_intervals
        rows = slice(chunk * length, (chunk + 1) * length)
        where = [rows if dim == "interval" else slice(None) for dim in self._layout.dims(name)[1:]]
        self._arrays[name][scenario, *where] = values
        return {}

    def cube(self, attributes: Mapping[str, Any]) -> xr.Dataset:
        variables = {
            name: xr.Variable(self._layout.dims(name), values, _labelled(name), fastpath=True)
            for name, values in self._arrays.items()
        }
        return xr.Dataset(variables, self._layout.coordinates, attributes)


class ZarrSink:
    """Writes Zarr format 2, in which a chunk is one compressed file and the metadata is JSON.

    The files are written directly: each must appear whole, and the zarr library spends longer on a chunk
    than a schedule does on an interval.
    """

    def __init__(self, layout: Layout, store: Path, drafts: Path) -> None:
        self._layout = layout
        self._store = store
        self._drafts = drafts
        self._coordinates = {stored_name(name): each for name, each in layout.coordinates.items()}

    def create(self) -> None:
        for name in (*self._layout.variables, *self._coordinates):
            (self._store / name).mkdir(parents=True, exist_ok=True)

    def write(self, name: str, scenario: int, chunk: int, values: Floats) -> Receipt:
        receipt: Receipt = {}
        if not values.size:
            return receipt
        dims, sizes = self._layout.dims(name)[1:], self._chunks(name)[1:]
        if any(short := [max(size - have, 0) for size, have in zip(sizes, values.shape, strict=True)]):
            values = np.pad(values, [(0, rows) for rows in short], constant_values=np.nan)
        for place in product(*(range(have // size) for have, size in zip(values.shape, sizes, strict=True))):
            piece = values[
                tuple(slice(at * size, (at + 1) * size) for at, size in zip(place, sizes, strict=True))
            ]
            key = [
                scenario,
                *(chunk if dim == "interval" else at for dim, at in zip(dims, place, strict=True)),
            ]
            self._put(file := f"{name}/{'.'.join(map(str, key))}", content := _packed(piece))
            receipt[file] = zlib.crc32(content)
        return receipt

    def holds(self, receipt: Receipt) -> bool:
        """Whether these files are still as they were written."""
        files = ((self._store / name, checksum) for name, checksum in receipt.items())
        return all(path.is_file() and zlib.crc32(path.read_bytes()) == checksum for path, checksum in files)

    def aside(self, name: str) -> "ZarrSink":
        """A store for chunks that may prove wrong, and so must not touch the cube."""
        return ZarrSink(self._layout, self._drafts / f"{name}.zarr", self._drafts)

    def move_in(self, name: str, receipt: Receipt) -> None:
        for file in receipt:
            (self._drafts / f"{name}.zarr" / file).replace(self._store / file)

    def discard(self) -> None:
        shutil.rmtree(self._store, ignore_errors=True)

    def describe(self, attributes: Mapping[str, Any]) -> None:
        """Write the coordinates and the metadata, which make the chunks a cube."""
        layout = self._layout
        metadata: dict[str, Any] = {".zgroup": {"zarr_format": 2}, ".zattrs": dict(attributes)}
        for name in layout.variables:
            dims = layout.dims(name)
            beside = [each for each, (dim, _) in self._coordinates.items() if dim in dims and each != dim]
            metadata[f"{name}/.zarray"] = _array(layout.shape(name), self._chunks(name), "<f8", "NaN")
            metadata[f"{name}/.zattrs"] = {
                "_ARRAY_DIMENSIONS": dims,
                "coordinates": " ".join(beside),
                **_labelled(name),
            }
        for name, (dim, values) in self._coordinates.items():
            values, encoding = _encoded(values)
            metadata[f"{name}/.zarray"] = _array(values.shape, (max(len(values), 1),), values.dtype.str, None)
            metadata[f"{name}/.zattrs"] = {"_ARRAY_DIMENSIONS": [dim], **encoding}
            if len(values):
                self._put(f"{name}/0", _packed(values))
        metadata[".zmetadata"] = {"zarr_consolidated_format": 1, "metadata": dict(metadata)}
        for key, content in metadata.items():
            self._put(key, json.dumps(content).encode())

    def annotate(self, attributes: Mapping[str, Any]) -> None:
        """Add attributes to a cube that is already described."""
        consolidated = json.loads((self._store / ".zmetadata").read_bytes())
        consolidated["metadata"][".zattrs"].update(attributes)
        self._put(".zattrs", json.dumps(consolidated["metadata"][".zattrs"]).encode())
        self._put(".zmetadata", json.dumps(consolidated).encode())

    def _chunks(self, name: str) -> list[int]:
        dims = self._layout.dims(name)
        sizes = [1, *(max(size, 1) for size in self._layout.shape(name)[1:])]
        if "interval" in dims:
            sizes[dims.index("interval")] = self._layout.chunk_intervals
            for axis in range(1, dims.index("interval")):
                if 8 * math.prod(sizes) > CHUNK_BYTES:
                    sizes[axis] = 1
        return sizes

    def _put(self, key: str, content: bytes) -> None:
        write_whole(self._store / key, content, self._drafts)


Sink: TypeAlias = MemorySink | ZarrSink


def _packed(values: NDArray[Any]) -> bytes:
    """With the method varying fastest, since methods share most of their numbers."""
    return bytes(_CODEC.encode(values.ravel(order="F")))


def _array(shape: Any, chunks: Any, dtype: str, fill: str | None) -> dict[str, Any]:
    return {
        "zarr_format": 2,
        "shape": shape,
        "chunks": chunks,
        "dtype": dtype,
        "fill_value": fill,
        "order": "F",
        "filters": None,
        "compressor": _CODEC.get_config(),
    }


def _encoded(values: NDArray[Any]) -> tuple[NDArray[Any], dict[str, str]]:
    """Times as the CF conventions store them."""
    if values.dtype.kind != "M":
        return values, {}
    ticks = values.astype(np.int64)
    unit, size = ("nanoseconds", 1) if (ticks % 10**9).any() else ("seconds", 10**9)
    return ticks // size, {"units": f"{unit} since 1970-01-01", "calendar": "proleptic_gregorian"}
