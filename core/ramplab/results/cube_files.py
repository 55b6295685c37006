"""A saved cube's files as Zarr reads them: only as they were when it was opened, and never as code."""

import json
import os
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numcodecs

from ramplab.errors import InputError

_SAFE_CODECS = {"blosc", "zstd", "zlib", "gzip", "lz4", "vlen-utf8"}
"""Others include `pickle`, which runs what it reads."""
_ARRAY_KEYS = {"zarr_format", "shape", "chunks", "dtype", "fill_value", "order", "dimension_separator"}


class ChunkError(InputError):
    """The cube cannot be read, which is no fault of the code that was reading it."""


class CubeFiles(Mapping[str, Any]):
    """Zarr reads a chunk only when it is used, and would take a missing one for blanks."""

    def __init__(self, store: Path, checksums: Mapping[str, int]) -> None:
        """`checksums` are by path within the store. Without any, a chunk is known by its place and age."""
        self._store, self._checksums = store.resolve(), checksums
        chunks = () if checksums else store.glob("*/[0-9]*")
        self._stamps = {f"{each.parent.name}/{each.name}": _stamp(each.stat()) for each in chunks}
        self._metadata = {name: (store / name).read_bytes() for name in (".zmetadata", ".zattrs")}
        self._metadata[".zgroup"] = b'{"zarr_format": 2}'
        self._entries = json.loads(self._metadata[".zmetadata"])["metadata"]
        for name, entry in self._entries.items():
            if not (name == ".zgroup" or name.endswith(".zattrs") or _is_plain_array(name, entry)):
                raise InputError(
                    f"{store} packs {name!r} in a way that ramplab never does, and that could run code. "
                    "It is not opened. Run the study again."
                )

    def __getitem__(self, key: str) -> Any:
        from zarr.buffer import cpu

        if "/" not in key:
            return cpu.Buffer.from_bytes(self._metadata[key])
        if (content := self._chunk(key)) is None:
            raise ChunkError(
                f"{self._store.parent} has been replaced, moved or damaged: its chunk {key} is missing or "
                "has changed. Open the result again, or run the study again. To keep a cube's numbers "
                "while its folder changes, call its `load()` first."
            )
        return cpu.Buffer.from_bytes(content)

    def __iter__(self) -> Iterator[str]:
        return iter(self._metadata)

    def __len__(self) -> int:
        return len(self._metadata)

    def _chunk(self, key: str) -> bytes | None:
        if key not in (self._checksums or self._stamps) or ".." in Path(key).parts or Path(key).anchor:
            return None
        try:
            with (self._store / key).open("rb") as file:
                content, stamp = file.read(), _stamp(os.fstat(file.fileno()))
            if self._checksums:
                return content if zlib.crc32(content) == self._checksums[key] else None
            if codec := self._entries[f"{key.partition('/')[0]}/.zarray"]["compressor"]:
                numcodecs.get_codec(codec).decode(content)
        except (FileNotFoundError, NotADirectoryError, RuntimeError, ValueError):
            return None
        return content if stamp == self._stamps[key] else None


def _stamp(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_ino, status.st_size, status.st_mtime_ns


def _is_plain_array(name: str, entry: Mapping[str, Any]) -> bool:
    codecs = [entry.get("compressor"), *(entry.get("filters") or ())]
    return (
        name.endswith("/.zarray")
        and entry["zarr_format"] == 2
        and entry.keys() <= {*_ARRAY_KEYS, "compressor", "filters"}
        and all(codec is None or codec["id"] in _SAFE_CODECS for codec in codecs)
    )
