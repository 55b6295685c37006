"""A cube, or a selection from one, in the shapes that tables need."""

import math
from collections.abc import Container, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ramplab.results.coordinates import COORDINATES
from ramplab.results.variables import LEADING, VARIABLES, extra_coordinates, swept

PIECE_VALUES = 500_000
"""Read at a time, so that a year's export needs little memory."""


def with_dims(cube: xr.Dataset, wanted: Container[str]) -> xr.Dataset:
    """The cube with the leading dimensions, and any of `wanted` from which one label was selected."""
    axes = {name: each.dim for name, each in COORDINATES.items()} | dict.fromkeys(swept(cube), "scenario")
    axes |= dict.fromkeys(extra_coordinates(cube), "unit")
    single = [name for name, dim in axes.items() if dim in wanted and name in cube and not cube[name].dims]
    coordinates = {name: (axes[name], cube[name].to_numpy()[None]) for name in single}
    coordinates |= {dim: (dim, np.array([""])) for dim in LEADING if dim not in (*cube.dims, *single)}
    variables = {}
    for name, each in cube.data_vars.items():
        usual = (*LEADING, *(VARIABLES[name].dims if name in VARIABLES else ()))
        lost = [dim for dim in usual if dim in (*single, *LEADING) and dim not in each.dims]
        array = each.expand_dims({dim: cube.sizes.get(dim, 1) for dim in lost}) if lost else each
        variables[name] = array.variable.transpose(*usual, ..., missing_dims="ignore")
    return xr.Dataset(variables, {**cube.coords.variables, **coordinates}, cube.attrs)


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
    beside["unit"] = extra_coordinates(cube)
    return [name for dim in dims for name in (dim, *beside.get(dim, ()))]
