"""Opens a result folder, and knows a whole result from a partial one."""

import json
import os
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd
import xarray as xr

from ramplab.errors import InputError
from ramplab.paths import user_path
from ramplab.results.cube_files import CubeFiles
from ramplab.results.variables import FORMAT_VERSION, LEADING, recorded
from ramplab.tabular.cells import unescape

CUBE = "cube.zarr"
SUMMARY = "summary.csv"
DIFFERENCES = "differences.csv"
PRICES = "prices.csv"
CASE = "case"
TEXT = "text.md"
"""The author's prose, if the study has any."""
MANIFEST = "result.json"
ENTRIES = (CUBE, CASE, SUMMARY, DIFFERENCES, PRICES, TEXT, MANIFEST)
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
    checksums: dict[str, int] = field(default_factory=dict)
    """Each file's CRC-32. Release 0.1.0 wrote none."""
    reads: dict[str, str] = field(default_factory=dict)
    """A digest of each file that the plugins read."""

    @classmethod
    def of(
        cls, folder: Path, numbers: str, words: str, names: Iterable[str], reads: Mapping[str, str] = {}
    ) -> "Manifest":
        sizes = {name: (folder / name).stat().st_size for name in names}
        return cls(numbers, words, sizes, {name: _checksum(folder, name) for name in sizes}, dict(reads))

    @classmethod
    def read(cls, folder: Path) -> "Manifest | None":
        """The folder's manifest, or None if it has none that ramplab wrote."""
        try:
            found = json.loads((folder / MANIFEST).read_bytes())["ramplab"]
            later = (dict(found.get(key, {})) for key in ("checksums", "reads"))
            return cls(found["numbers"], found["words"], dict(found["files"]), *later)
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError, KeyError, TypeError):
            return None

    def encode(self) -> bytes:
        return json.dumps({"ramplab": vars(self)}, indent=0).encode()

    def damaged(self, folder: Path, under: str = "", *, thorough: bool = False) -> list[str]:
        """The files that are missing or cut short, and if `thorough` those whose contents have changed."""

        def is_whole(name: str) -> bool:
            path = folder / name
            if not path.is_file() or (_is_chunk(name) and path.stat().st_size != self.files[name]):
                return False
            return (
                not thorough or name not in self.checksums or _checksum(folder, name) == self.checksums[name]
            )

        return [name for name in self.files if name.startswith(under) and not is_whole(name)]


def _is_chunk(name: str) -> bool:
    """Version control may change a text file's line ends, so only a chunk's bytes are certain."""
    return name.startswith(CUBE) and name.rpartition("/")[2][:1].isdigit()


def _checksum(folder: Path, name: str) -> int:
    checksum = 0
    with (folder / name).open("rb") as file:
        while piece := file.read(2**24):
            checksum = zlib.crc32(piece if _is_chunk(name) else piece.replace(b"\r", b""), checksum)
    return checksum


def is_result(path: str | os.PathLike[str]) -> bool:
    """Whether a folder holds a result, whole or partial."""
    return any(os.path.lexists(user_path(path) / name) for name in (CUBE, PARTIAL))


def refuse_links(folder: Path) -> None:
    """Refuse a result any part of which could lead outside it. The folder itself may be a link."""
    inside = folder.resolve()
    waiting = [entry for entry in os.scandir(folder) if entry.name.casefold() in ENTRIES]
    for entry in waiting:
        # A Windows junction passes for a folder, but resolves elsewhere.
        if entry.is_dir(follow_symlinks=False) and Path(entry).resolve().is_relative_to(inside):
            waiting += os.scandir(entry)
        elif not entry.is_file(follow_symlinks=False):
            raise InputError(
                f"{entry.path} is a link, not a plain file or folder. A result may hold none, since it could "
                "lead anywhere. If you trust it, put a copy of what it leads to in its place."
            )


def result_folder(path: str | os.PathLike[str]) -> Path:
    """The folder of a finished result that holds no link, given the folder or its cube."""
    folder = user_path(path).parent if Path(path).name == CUBE else user_path(path)
    if folder.is_dir():
        refuse_links(folder)
    if not (folder / CUBE).is_dir():
        if (folder / PARTIAL).is_dir():
            raise InputError(f"{folder} holds an unfinished run. Run the same command again to finish it.")
        what = f"it has no {CUBE}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a result: {what}. Make one with `ramplab run STUDY --out DIR`.")
    return folder


def open_result(path: str | os.PathLike[str], chunks: Any = None) -> xr.Dataset:
    """Open a result's cube. Nothing is read until it is used, so select before you compute.

    If the folder is replaced, moved or damaged meanwhile, using the cube raises `InputError`.

    Args:
        path: The result's folder.
        chunks: As in `xarray.open_zarr`. Pass `{}` to compute on a large cube piece by piece, with Dask.
    """
    return open_cube(result_folder(path), chunks)


def open_cube(
    folder: Path, chunks: Any = None, *, checked: bool = True, thorough: bool = False
) -> xr.Dataset:
    """The cube in a `result_folder`. It is held to its manifest if `checked`, and at once if `thorough`."""
    from zarr.storage import MemoryStore

    manifest = (checked and Manifest.read(folder)) or Manifest("", "", {})
    if damaged := manifest.damaged(folder, CUBE, thorough=thorough):
        raise InputError(
            f"{folder} is incomplete: {len(damaged)} of its files are missing or damaged, such as "
            f"{damaged[0]}. Copy it again, hidden files included, or run the study again."
        )
    checksums = {name.removeprefix(f"{CUBE}/"): each for name, each in manifest.checksums.items()}
    try:
        files: Any = CubeFiles(folder / CUBE, checksums)
        store = MemoryStore(files, read_only=True)
        cube: xr.Dataset = xr.open_zarr(store, chunks=chunks, zarr_format=2, consolidated=True)
    except (ValueError, KeyError, TypeError, AttributeError, RuntimeError, FileNotFoundError) as error:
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
    cube = cube.rename_vars({name: unquote(str(name)) for name in cube.coords if "%" in str(name)})
    cube.encoding["source"] = str((folder / CUBE).resolve())
    return cube


def saved_summary(folder: Path, cube: xr.Dataset) -> pd.DataFrame:
    """The metrics of `summary.csv`, in the order of the cube's scenarios and methods whatever the file's."""
    path, columns = folder / SUMMARY, list(recorded(cube, "metrics"))
    try:
        labels = dict.fromkeys(LEADING, unescape)
        table = pd.read_csv(path, converters=labels).set_index([*LEADING])
        figures = table[columns].astype(float)
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path} cannot be read ({error}). Run the study again.") from None
    wanted = list(product(*(map(unescape, cube[dim].values.tolist()) for dim in LEADING)))
    if sorted(wanted) != sorted(figures.index):
        raise InputError(f"{path} does not have one row for each scenario and method. Run the study again.")
    return figures.loc[wanted].reset_index(drop=True)
