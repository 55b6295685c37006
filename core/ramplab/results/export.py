"""Writes a result as netCDF, tidy CSV or a workbook."""

import os
import re
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ramplab.errors import InputError, suggestion
from ramplab.paths import user_path
from ramplab.results.coordinates import COORDINATES, stored_name
from ramplab.results.opening import ENTRIES, is_result, open_result, result_folder
from ramplab.results.reshaping import label_columns, pieces, tidy, with_dims
from ramplab.results.variables import LEADING
from ramplab.tabular.write import save_csv

MAX_CSV_ROWS = 100_000_000


def export(
    result: str | os.PathLike[str] | xr.Dataset | xr.DataArray,
    file: str | os.PathLike[str],
    variables: Sequence[str] | None = None,
    *,
    force: bool = False,
) -> None:
    """Write a result as netCDF (`.nc`), tidy CSV (`.csv`) or a workbook (`.xlsx`), by the file's suffix.

    Args:
        result: A result's folder, a cube, or any selection from one.
        file: The file to write. An earlier export is replaced, and only by a whole new one.
        variables: Only these variables of the cube.
        force: Replace the file even if it is not an export, but a case, say.
    """
    target = user_path(file)
    suffix = target.suffix.lower()
    if suffix not in (".nc", ".csv", ".xlsx"):
        raise InputError(f"{target}: the suffix chooses the format. End the name in .nc, .csv or .xlsx.")
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "value")
    folder = None if isinstance(result, xr.Dataset) else result_folder(result)
    given = result if isinstance(result, xr.Dataset) else open_result(result, {} if suffix == ".nc" else None)
    # netCDF has a place for the label of a dimension that a selection has dropped, and a table has none.
    cube = with_dims(given, LEADING if suffix == ".nc" else COORDINATES)
    chosen = _chosen(cube, variables)
    _check_target(target, force)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}{suffix}")
    try:
        if suffix == ".nc":
            _write_netcdf(cube[chosen] if variables else cube, draft)
        elif suffix == ".csv":
            _write_tidy(cube, chosen, draft)
        else:
            from ramplab.results.export_excel import summary_of, write_workbook

            write_workbook(cube, chosen, summary_of(given, folder), draft, asked=bool(variables))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _chosen(cube: xr.Dataset, variables: Sequence[str] | None) -> list[str]:
    known = [str(name) for name in cube.data_vars]
    names = list(dict.fromkeys([variables] if isinstance(variables, str) else variables or known))
    if unknown := [name for name in names if name not in known]:
        raise InputError(
            *(f"The result has no variable {name!r}. {suggestion(name, known)}" for name in unknown)
        )
    return names


def _check_target(target: Path, force: bool) -> None:
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file.")
    for part in (target.resolve(), *target.resolve().parents):
        if part.name.casefold() in ENTRIES and is_result(part.parent):
            raise InputError(f"{target} is part of the result in {part.parent}. Choose another name.")
    if not force and target.exists() and target.stat().st_size and not _is_export(target):
        raise InputError(
            f"{target} exists and is not an earlier export, so it may be a case or other work of yours. "
            "Choose another name, or replace it with --force (`force=True` in Python)."
        )


def _is_export(path: Path) -> bool:
    try:
        if path.suffix.lower() == ".xlsx":
            from ramplab.results.export_excel import is_export

            return is_export(path)
        if path.suffix.lower() == ".nc":
            with xr.open_dataset(path, engine="netcdf4", decode_cf=False) as earlier:
                return {*LEADING} <= {*earlier.dims}
        with path.open("rb") as file:
            return bool(
                re.search(rb"scenario.*methodology.*\Wvariable\W+value\W+units\W*$", file.readline(4096))
            )
    except (OSError, ValueError):
        return False


def _write_netcdf(cube: xr.Dataset, path: Path) -> None:
    cube = cube.drop_encoding().rename_vars({name: stored_name(str(name)) for name in cube.coords})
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


def _write_tidy(cube: xr.Dataset, names: list[str], path: Path) -> None:
    if (rows := sum(cube[name].size for name in names)) > MAX_CSV_ROWS:
        raise InputError(
            f"As tidy CSV this would be {rows:,} rows, and the limit is {MAX_CSV_ROWS:,}. "
            "Choose some with --variables, or export netCDF."
        )
    dims = list(dict.fromkeys(str(dim) for name in names for dim in cube[name].dims))
    dims.sort(key=lambda dim: (dim not in LEADING, dim != "interval", dim != "unit"))
    header = [*label_columns(cube, dims), "variable", "value", "units"]

    def frames() -> Iterator[pd.DataFrame]:
        yield pd.DataFrame(columns=header)
        for name in (name for name in names if cube[name].size):
            for piece in pieces(cube, [name]):
                frame = tidy(piece, [dim for dim in dims if dim in piece.dims]).rename(
                    columns={name: "value"}
                )
                yield frame.assign(variable=name, units=cube[name].attrs.get("units", "")).reindex(
                    columns=header
                )

    save_csv(map(_in_utc, frames()), path, point=True)


def write_prices(cube: xr.Dataset, path: Path) -> None:
    """A row for each scenario, method and interval."""
    parts = pieces(cube, ["price", "price_low", "price_high"])
    save_csv((_in_utc(tidy(piece, [*LEADING, "interval"])) for piece in parts), path, point=True)


def write_table(frame: pd.DataFrame, path: Path) -> None:
    save_csv(frame, path, point=True)


def _in_utc(frame: pd.DataFrame) -> pd.DataFrame:
    if "time" not in frame or frame["time"].dtype.kind != "M":
        return frame
    return frame.assign(time=np.datetime_as_string(frame["time"].to_numpy(), "s", "UTC"))
