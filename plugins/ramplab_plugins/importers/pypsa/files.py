"""The tables that PyPSA saves, in a folder of CSV files or in one netCDF file."""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
import pandas as pd

from ramplab import Floats, InputError, Table, read_table

MAX_VALUES = 50_000_000
"""In one series of a netCDF file, which may unpack to far more than its size."""
SEVERAL = "it has investment periods or scenarios. Save a network with just one."
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


class Part(NamedTuple):
    """A component's table, or else the series or the curves of one of its attributes."""

    component: str
    attribute: str = ""
    piecewise: bool = False


class Files(Protocol):
    @property
    def parts(self) -> list[Part]: ...

    def table(self, part: Part) -> Table: ...

    def curves(self, part: Part) -> tuple[str, dict[tuple[str, str], Floats]]:
        """Their place, and the breakpoints by member and attribute, ending in NaN where a curve is short."""


class Folder:
    def __init__(self, folder: Path) -> None:
        self._paths: dict[Part, Path] = {}
        for path in sorted(folder.iterdir()):
            if path.suffix.lower() in _SUFFIXES and path.name[0] not in ".~" and path.is_file():
                stem = path.stem.lower().removesuffix(".csv")
                component, _, attribute = stem.removesuffix("-pw").partition("-")
                part = Part(component, attribute, stem.endswith("-pw"))
                if part not in self._paths or path.name == f"{stem}.csv":
                    self._paths[part] = path
        self.parts = list(self._paths)

    def table(self, part: Part) -> Table:
        if not part.attribute and part.component != "snapshots":
            with suppress(InputError):
                return read_table(self._paths[part], ["name"])
        table = read_table(self._paths[part], titles=False)
        is_title = len(table.columns) < 2 or table.columns[1].startswith("unnamed ")
        return read_table(self._paths[part]) if is_title else table

    def curves(self, part: Part) -> tuple[str, dict[tuple[str, str], Floats]]:
        table = read_table(self._paths[part], ["breakpoint"])
        names, attributes = [[""], [""], *filter(any, table.titles)][-2:]
        labels = [label for label in zip(names[1:], attributes[1:], strict=False) if any(label)]
        if not labels or len(set(labels)) != len(table.columns) - 1:
            raise InputError(
                f"{table.name}: each column needs a name and an attribute above it, as PyPSA saves them."
            )
        columns = (table.numbers(column, blank=np.nan) for column in table.columns[1:])
        return table.name, dict(zip(labels, columns, strict=True))


class NetCdf:
    def __init__(self, path: Path) -> None:
        import xarray as xr

        self._path = path
        try:
            with xr.open_dataset(path, engine="netcdf4") as lazy:
                if large := [name for name, each in lazy.variables.items() if each.size > MAX_VALUES]:
                    raise InputError(f"{path}: {large[0]} is past the limit of {MAX_VALUES:,} values.")
                self._data = lazy.load()
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"{path}: this is not a netCDF file ({error}). Give the folder of `export_to_csv_folder`, or "
                "the file of `export_to_netcdf`."
            ) from None
        if "scenario" in self._data.dims:
            raise InputError(f"{path}: {SEVERAL}")
        self._names = {Part("network"): ""}
        for name in map(str, self._data.data_vars):
            found = re.fullmatch(r"(\w+?)_(t|pw)_(.+)", name)
            if found and f"{name}_i" in self._data.dims:
                self._names[Part(found[1], found[3], found[2] == "pw")] = name
        for name in map(str, self._data.coords):
            if name == "snapshots" or (name.endswith("_i") and not re.search("_(t|pw)_", name)):
                self._names[Part(name.removesuffix("_i"))] = name
        self.parts = list(self._names)

    def table(self, part: Part) -> Table:
        name = self._names[part]
        if part.component == "network":
            frame = pd.DataFrame([{k.removeprefix("network_"): str(v) for k, v in self._data.attrs.items()}])
        elif part.attribute:
            series = self._data[name].transpose(..., f"{name}_i")
            frame = pd.DataFrame(series.to_pandas()).reset_index(drop=True).reset_index(names="")
        else:
            columns = {
                str(key).removeprefix(f"{part.component}_"): each.to_numpy()
                for key, each in self._data.data_vars.items()
                if each.dims == (name,)
            }
            frame = pd.DataFrame({"name": self._data[name].to_numpy(), **columns})
        return Table.from_frame(self._where(part), frame, decimal=".")

    def curves(self, part: Part) -> tuple[str, dict[tuple[str, str], Floats]]:
        name = self._names[part]
        frame = self._data[name].stack(label=(f"{name}_i", f"{name}_attr_i")).to_pandas()
        return self._where(part), {
            label: values.to_numpy(float) for label, values in pd.DataFrame(frame).items()
        }

    def _where(self, part: Part) -> str:
        return (
            f"{self._path}, {'-'.join(filter(None, [part.component, part.attribute, 'pw' * part.piecewise]))}"
        )
