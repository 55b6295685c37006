"""Writes a result as netCDF, tidy CSV or a workbook."""

import math
import os
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd
import xarray as xr

from ramplab.errors import InputError, suggestion
from ramplab.results.opening import SUMMARY, Manifest, open_result, result_folder
from ramplab.results.variables import LEADING, swept

MAX_CSV_ROWS = 100_000_000
PIECE_VALUES = 500_000
"""Read at a time, so that a year's export needs little memory."""


def export(
    result: str | os.PathLike[str] | xr.Dataset,
    file: str | os.PathLike[str],
    variables: Sequence[str] | None = None,
) -> None:
    """Write a result as netCDF (`.nc`), tidy CSV (`.csv`) or a workbook (`.xlsx`), by the file's suffix.

    Args:
        result: A result's folder, or a cube.
        file: The file to write. One that exists is replaced only by a whole new one.
        variables: Only these variables of the cube.
    """
    target = Path(file)
    suffix = target.suffix.lower()
    if suffix not in (".nc", ".csv", ".xlsx"):
        raise InputError(f"{target}: the suffix chooses the format. End the name in .nc, .csv or .xlsx.")
    folder = None if isinstance(result, xr.Dataset) else result_folder(result)
    cube = result if isinstance(result, xr.Dataset) else open_result(result, {} if suffix == ".nc" else None)
    cube = _with_leading_dims(cube)
    chosen = _chosen(cube, variables)
    _check_target(target, folder)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}{suffix}")
    try:
        if suffix == ".nc":
            _write_netcdf(cube[chosen] if variables else cube, draft)
        elif suffix == ".csv":
            _write_tidy(cube, chosen, draft)
        else:
            from ramplab.results.export_excel import write_workbook

            write_workbook(cube, chosen, folder / SUMMARY if folder else None, draft, asked=bool(variables))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _with_leading_dims(cube: xr.Dataset) -> xr.Dataset:
    """A cube from which one scenario or method was selected, in the usual shape again."""
    if "scenario" not in cube.dims:
        values = {key: ("scenario", [cube[key].item()]) for key in swept(cube)}
        cube = cube.expand_dims("scenario").assign_coords(values)
    return (cube if "methodology" in cube.dims else cube.expand_dims("methodology")).transpose(*LEADING, ...)


def _chosen(cube: xr.Dataset, variables: Sequence[str] | None) -> list[str]:
    known = [str(name) for name in cube.data_vars]
    names = list(dict.fromkeys([variables] if isinstance(variables, str) else variables or known))
    if unknown := [name for name in names if name not in known]:
        raise InputError(
            *(f"The result has no variable {name!r}. {suggestion(name, known)}" for name in unknown)
        )
    return names


def _check_target(target: Path, folder: Path | None) -> None:
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file.")
    manifest = Manifest.read(folder) if folder else None
    if folder and manifest and target.resolve().is_relative_to(folder.resolve()):
        first = target.resolve().relative_to(folder.resolve()).parts[0]
        if any(name.split("/")[0] == first for name in manifest.files):
            raise InputError(f"{target} is part of the result itself. Choose another name.")


def _write_netcdf(cube: xr.Dataset, path: Path) -> None:
    cube = cube.drop_encoding()
    packing = {
        name: {
            "zlib": True,
            "complevel": 1,
            "chunksizes": tuple(sizes[0] for sizes in each.chunks or ()) or None,
        }
        for name, each in cube.data_vars.items()
        if each.size
    }
    import dask

    with dask.config.set(scheduler="synchronous"):
        cube.to_netcdf(path, engine="netcdf4", encoding=packing)


def pieces(cube: xr.Dataset, names: Sequence[str]) -> Iterator[xr.Dataset]:
    """Variables of the same dimensions, a scenario, a method and a stretch of intervals at a time."""
    whole = cube[list(names)]
    count = whole.sizes.get("interval", 1)
    per_interval = sum(math.prod(each.shape[2:]) for each in whole.values()) / count
    step = max(1, int(PIECE_VALUES / max(per_interval, 1)))
    if sum(each.size for each in whole.values()) <= PIECE_VALUES:
        yield whole.compute()
        return
    for scenario, method in np.ndindex(*(whole.sizes[dim] for dim in LEADING)):
        for first in range(0, count, step):
            place = {"scenario": [scenario], "methodology": [method], "interval": slice(first, first + step)}
            yield whole.isel(place, missing_dims="ignore").compute()


def tidy(piece: xr.Dataset, dims: Sequence[str]) -> pd.DataFrame:
    """A row for each combination of these dimensions: its labels, then a column for each variable."""
    places = dict(
        zip(dims, np.indices([piece.sizes[dim] for dim in dims]).reshape(len(dims), -1), strict=True)
    )
    columns: dict[str, Any] = {}
    for name in label_columns(piece, dims):
        (dim,) = piece[name].dims
        columns[name] = piece[name].to_numpy()[places[str(dim)]]
    for variable, each in piece.data_vars.items():
        columns[str(variable)] = each.transpose(*dims).to_numpy().ravel()
    return pd.DataFrame(columns)


def label_columns(cube: xr.Dataset, dims: Sequence[str]) -> list[str]:
    beside = {"scenario": swept(cube), "interval": ["time"] if "time" in cube.coords else []}
    return [name for dim in dims for name in (dim, *beside.get(dim, ()))]


def _write_tidy(cube: xr.Dataset, names: list[str], path: Path) -> None:
    if (rows := sum(cube[name].size for name in names)) > MAX_CSV_ROWS:
        raise InputError(
            f"As tidy CSV this would be {rows:,} rows, and the limit is {MAX_CSV_ROWS:,}. "
            "Choose some with --variables, or export netCDF."
        )
    dims = list(dict.fromkeys(str(dim) for name in names for dim in cube[name].dims))
    dims.sort(key=lambda dim: (dim not in LEADING, dim != "interval", dim != "unit"))
    header = [*label_columns(cube, dims), "variable", "value", "units"]
    with path.open("w", encoding="utf-8", newline="") as file:
        _append(pd.DataFrame(columns=header), file, header=True)
        for name in (name for name in names if cube[name].size):
            for piece in pieces(cube, [name]):
                frame = tidy(piece, [dim for dim in dims if dim in piece.dims]).rename(
                    columns={name: "value"}
                )
                frame = frame.assign(variable=name, units=cube[name].attrs.get("units", ""))
                _append(frame.reindex(columns=header), file, header=False)


def write_prices(cube: xr.Dataset, path: Path) -> None:
    """A row for each scenario, method and interval."""
    with path.open("w", encoding="utf-8", newline="") as file:
        for position, piece in enumerate(pieces(cube, ["price", "price_low", "price_high"])):
            _append(tidy(piece, [*LEADING, "interval"]), file, header=not position)


def write_table(frame: pd.DataFrame, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        _append(frame, file, header=True)


def _append(frame: pd.DataFrame, file: TextIO, header: bool) -> None:
    texts = {}
    for name, column in frame.items():
        if column.dtype.kind == "M":
            texts[name] = np.datetime_as_string(column.to_numpy(), "s", "UTC")
        elif column.dtype.kind == "O" and (risky := {each for each in column.unique() if _is_formula(each)}):
            texts[name] = column.mask(column.isin(risky), "'" + column)
    frame = frame.assign(**texts).rename(columns=lambda name: f"'{name}" if _is_formula(name) else name)
    frame.to_csv(file, index=False, header=header, lineterminator="\n")


def _is_formula(text: object) -> bool:
    """Whether a spreadsheet that opens a CSV file would compute this cell. An apostrophe stops it."""
    return isinstance(text, str) and text.startswith(("=", "+", "-", "@", "\t", "\r"))
