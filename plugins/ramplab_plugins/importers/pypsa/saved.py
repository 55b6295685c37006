"""A network as PyPSA saves it, in a folder of CSV files or in one netCDF file."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ramplab import Bools, Floats, InputError, Table, read_table
from ramplab_plugins.importers.sources import listed

MAY_DIFFER = ", so prices may differ from PyPSA's."
MAX_VALUES = 50_000_000
"""In one series of a netCDF file, which may unpack to far more than its size."""
Opener = Callable[[str, str | None], Table | None]
"""Gives a component's table, or that of one of its series, if the network has it."""


def _folder_opener(folder: Path) -> Opener:
    def open_table(component: str, attribute: str | None) -> Table | None:
        path = folder / (f"{component}-{attribute}.csv" if attribute else f"{component}.csv")
        return read_table(path, titles=False) if path.is_file() else None

    return open_table


def _netcdf_opener(path: Path) -> Opener:
    import xarray as xr

    try:
        with xr.open_dataset(path, engine="netcdf4") as lazy:
            if large := [name for name, each in lazy.variables.items() if each.size > MAX_VALUES]:
                raise InputError(f"{path}: {large[0]} is past the limit of {MAX_VALUES:,} values.")
            data = lazy.load()
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{path}: this is not a netCDF file ({error}). Give the folder of `export_to_csv_folder`, or the "
            "file of `export_to_netcdf`."
        ) from None

    def open_table(component: str, attribute: str | None) -> Table | None:
        index = component if component == "snapshots" else f"{component}_i"
        if component == "network":
            frame = pd.DataFrame([{k.removeprefix("network_"): str(v) for k, v in data.attrs.items()}])
        elif attribute and (name := f"{component}_t_{attribute}") in data:
            frame = pd.DataFrame(data[name].to_pandas()).reset_index(drop=True).reset_index(names="")
        elif not attribute and index in data.coords:
            columns = {
                str(name).removeprefix(f"{component}_"): each.to_numpy()
                for name, each in data.data_vars.items()
                if each.dims == (index,)
            }
            frame = pd.DataFrame({"name": data[index].to_numpy(), **columns})
        else:
            return None
        return Table.from_frame(
            f"{path}, {component}{'-' + attribute if attribute else ''}", frame, decimal="."
        )

    return open_table


class Saved:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.open = _folder_opener(path) if path.is_dir() else _netcdf_opener(path)
        if self.open("buses", None) is None:
            raise InputError(f"{path}: there are no buses, so this is not a network that PyPSA saved.")
        self.snapshots = self.open("snapshots", None)
        self.count = 1 if self.snapshots is None else len(self.snapshots)

    def attribute(self, name: str) -> str:
        table = self.open("network", None)
        return "" if table is None or name not in table or not len(table) else str(table.text(name)[0])

    def component(self, name: str) -> "Component":
        """The active members of a list such as `generators`."""
        table = self.open(name, None)
        every = Component(self, name, table or Table.from_frame(name, pd.DataFrame({"name": []})))
        for attribute in {"bus", "bus0", "bus1"}.intersection(every.table.columns):
            every.table.problem(every.text(attribute) == "", attribute, "the cell is blank. Name a bus.")
        return every.select(every.flags("active", default=True))


@dataclass(frozen=True)
class Component:
    """PyPSA saves only the attributes that differ from their defaults."""

    network: Saved
    list_name: str
    table: Table

    def __len__(self) -> int:
        return len(self.table)

    @property
    def names(self) -> pd.Index:
        return pd.Index(self.table.text("name" if "name" in self.table else self.table.columns[0]), dtype=str)

    def select(self, rows: Bools) -> "Component":
        return replace(self, table=self.table.select(rows))

    def text(self, attribute: str) -> pd.Index:
        return pd.Index(
            self.table.text(attribute) if attribute in self.table else [""] * len(self), dtype=str
        )

    def flags(self, attribute: str, *, default: bool = False) -> Bools:
        return (
            self.table.flags(attribute, blank=default)
            if attribute in self.table
            else np.full(len(self), default)
        )

    def static(self, attribute: str, default: float) -> Floats:
        if attribute not in self.table:
            return np.full(len(self), float(default))
        return self.table.numbers(attribute, blank=default)

    def series(self, attribute: str, default: float) -> Floats:
        """[snapshot, member]: its series where it has one, and otherwise its static value."""
        static = self.static(attribute, default)
        table = self.network.open(self.list_name, attribute)
        if table is None:
            return np.broadcast_to(static, (self.network.count, len(self)))
        if len(table) != self.network.count:
            raise InputError(f"{table.name}: it has {len(table)} rows, for {self.network.count} snapshots.")
        labels = table.text(table.columns[0])
        if all(label.isdigit() for label in labels):
            table.problem(
                np.diff(labels.astype(int), prepend=-1) <= 0, None, "it is out of the snapshots' order."
            )
        values = np.tile(static, (len(table), 1))
        given = set(table.columns[1:])
        for member, name in enumerate(self.names):
            if name in given:
                values[:, member] = table.numbers(name, blank=default if np.isnan(default) else None)
        return values

    def capacity(self, attribute: str, notes: list[str]) -> Floats:
        """The nominal rating, or the optimised one for a member that is extendable."""
        nominal, extendable = self.static(attribute, 0), self.flags(f"{attribute}_extendable")
        if not extendable.any():
            return nominal
        chosen = f"{attribute}_opt" if f"{attribute}_opt" in self.table else attribute
        notes.append(f"Extendable {self.list_name} are fixed at {chosen}, and prices hold no capital cost.")
        return np.where(extendable, self.static(chosen, 0), nominal)

    def note_unread(self, defaults: dict[str, float], notes: list[str]) -> None:
        """Say which of these attributes are in use, since the case has no place for them."""
        for attribute, default in defaults.items():
            used = ~np.isclose(self.series(attribute, default), default, equal_nan=True).all(axis=0)
            if used.any():
                notes.append(f"Left out the {attribute} of {listed(self.names[used])}{MAY_DIFFER}")
