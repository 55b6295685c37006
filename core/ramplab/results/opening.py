"""Opens a result folder, and knows a whole result from a partial one."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from ramplab.errors import InputError
from ramplab.results.variables import FORMAT_VERSION

CUBE = "cube.zarr"
SUMMARY = "summary.csv"
DIFFERENCES = "differences.csv"
PRICES = "prices.csv"
CASE = "case"
TEXT = "text.md"
"""The author's prose, if the study has any."""
MANIFEST = "result.json"
PARTIAL = ".ramplab-partial"
"""Holds an unfinished run, inside the result's folder."""


@dataclass(frozen=True)
class Manifest:
    """What ramplab wrote in a result folder, and from what."""

    numbers: str
    """A digest of everything that decides the cube's numbers."""
    words: str
    """A digest of the rest: prose, titles and metrics."""
    files: dict[str, int]
    """Each file's size, by its path within the folder."""

    @classmethod
    def read(cls, folder: Path) -> "Manifest | None":
        """The folder's manifest, or None if it has none that ramplab wrote."""
        try:
            found = json.loads((folder / MANIFEST).read_bytes())["ramplab"]
            return cls(found["numbers"], found["words"], dict(found["files"]))
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError, KeyError, TypeError):
            return None

    def encode(self) -> bytes:
        return json.dumps({"ramplab": vars(self)}, indent=0).encode()

    def damaged(self, folder: Path, under: str = "") -> list[str]:
        """The files that are missing or cut short."""
        return [
            name
            for name, size in self.files.items()
            if name.startswith(under) and not _is_whole(folder / name, size)
        ]


def _is_whole(path: Path, size: int) -> bool:
    # Version control may change a text file's line ends, so only a chunk's size is certain.
    is_chunk = path.name[0].isdigit()
    return path.is_file() and (not is_chunk or path.stat().st_size == size)


def is_result(path: str | os.PathLike[str]) -> bool:
    """Whether a folder holds a result, whole or partial."""
    return any((Path(path) / name).exists() for name in (CUBE, PARTIAL))


def result_folder(path: str | os.PathLike[str]) -> Path:
    """The folder of a whole result, given the folder or its cube."""
    folder = Path(path).parent if Path(path).name == CUBE else Path(path)
    if not (folder / CUBE).is_dir():
        if (folder / PARTIAL).is_dir():
            raise InputError(f"{folder} holds an unfinished run. Run the same command again to finish it.")
        what = f"it has no {CUBE}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a result: {what}. Make one with `ramplab run STUDY --out DIR`.")
    # Zarr reads a missing chunk as blanks, which a mean would skip without a word.
    manifest = Manifest.read(folder)
    if manifest and (damaged := manifest.damaged(folder, CUBE)):
        raise InputError(
            f"{folder} is incomplete: {len(damaged)} of its files are missing or cut short, such as "
            f"{damaged[0]}. Copy it again, hidden files included, or run the study again."
        )
    return folder


def open_result(path: str | os.PathLike[str], chunks: Any = None) -> xr.Dataset:
    """Open a result's cube. Nothing is read until it is used, so select before you compute.

    Args:
        path: The result's folder.
        chunks: As in `xarray.open_zarr`. Pass `{}` to compute on a large cube piece by piece, with Dask.
    """
    folder = result_folder(path)
    try:
        cube: xr.Dataset = xr.open_zarr(folder / CUBE, chunks=chunks, zarr_format=2, consolidated=True)
    except (ValueError, KeyError, FileNotFoundError) as error:
        raise InputError(f"{folder / CUBE} cannot be read ({error}). Run the study again.") from None
    version = cube.attrs.get("format_version")
    if not isinstance(version, int):
        raise InputError(f"{folder / CUBE} was not written by ramplab: it has no format_version.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} is in result format {version}, and this ramplab reads up to {FORMAT_VERSION}. "
            "Upgrade ramplab to open it."
        )
    for coordinate in cube.coords:
        cube.variables[coordinate].load()
    return cube
