"""A saved PyPSA network, and its lists of components."""

import re
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ramplab import TOLERANCE_MW, Bools, Floats, InputError, Table, suggestion
from ramplab_plugins.importers.inventory import Account, Unsupported, in_use
from ramplab_plugins.importers.pypsa.attributes import ATTRIBUTES, PARTS, VERSION
from ramplab_plugins.importers.pypsa.files import Files, Folder, NetCdf, Part
from ramplab_plugins.importers.sources import listed

MAY_DIFFER = "prices may differ from PyPSA's"
_BLANKS = ("NaN", "nan", "NA", "N/A", "n/a")
_SOLVER_NOISE_MW = 1e-3
"""How far below zero a solver may leave a size."""


class Saved:
    def __init__(self, path: Path, account: Account) -> None:
        self.path, self.account, self.notes = path, account, account.notes
        self.files: Files = Folder(path) if path.is_dir() else NetCdf(path)
        self.table = cache(self.files.table)
        if Part("buses") not in self.files.parts:
            raise InputError(f"{path}: there are no buses, so this is not a network that PyPSA saved.")
        self.snapshots = self.open("snapshots")
        self.count = 1 if self.snapshots is None else len(self.snapshots)
        self.version = tuple(map(int, re.findall(r"\d+", self._own("pypsa_version"))[:2])) or VERSION
        self.is_solved = self._own("objective").lower() not in ("", "nan")

    def open(self, component: str, attribute: str = "") -> Table | None:
        part = Part(component, attribute)
        return self.table(part) if part in self.files.parts else None

    def _own(self, name: str) -> str:
        table = self.open("network")
        return "" if table is None or name not in table or not len(table) else str(table.text(name)[0])

    def component(self, name: str) -> "Component":
        """The active members of a list such as `generators`."""
        table = self.open(name)
        every = Component(
            self, name, table or Table.from_frame(f"{self.path}, {name}", pd.DataFrame({"name": []}))
        )
        every.problem(every.names == "", "name", "the cell is blank. Give a name.")
        every.problem(every.names.duplicated(), "name", "an earlier row has this name. Rename one.")
        return every.select(every.flags("active", default=True))

    def account_for_parts(self) -> None:
        """Name each list of components that is not read, and each series that has no such list."""
        if self.version > VERSION:
            known = ".".join(map(str, VERSION))
            self.notes.append(f"A PyPSA newer than {known} saved this. If anything is unknown, {MAY_DIFFER}.")
        for name in dict.fromkeys(part.component for part in self.files.parts):
            if name not in PARTS.unsupported:
                self.account.add(PARTS, name, str(self.path), (), "the network")
            elif len(members := self.component(name).names):
                what = f"the {name.replace('_', ' ')} {listed(members)}"
                self.account.report(PARTS.unsupported[name], name, str(self.path), what)
        for part in self.files.parts:
            if part.component in ATTRIBUTES and Part(part.component) not in self.files.parts:
                raise InputError(
                    f"{self.path}: it has the {part.attribute} of {part.component}, but no table of "
                    f"{part.component}. Save the network again."
                )


@dataclass(frozen=True)
class Component:
    """PyPSA saves only the attributes that differ from their defaults."""

    network: Saved
    list_name: str
    table: Table

    def __len__(self) -> int:
        return len(self.table)

    @cached_property
    def names(self) -> pd.Index:
        return _names(self.table)

    @property
    def origins(self) -> list[str]:
        return [self.table.where(row) for row in range(len(self))]

    def select(self, rows: Bools) -> "Component":
        return replace(self, table=self.table.select(rows))

    def has(self, attribute: str) -> bool:
        return attribute in self.table or Part(self.list_name, attribute) in self.network.files.parts

    def problem(self, rows: ArrayLike, attribute: str, message: str) -> None:
        self.table.problem(np.asarray(rows), attribute if attribute in self.table else None, message)

    def note(self, rows: Bools, sentence: str) -> None:
        """Add a note about these members, whose names take the place of `{}`."""
        if rows.any():
            self.network.notes.append(sentence.format(listed(self.names[rows])))

    def leave_out(self, rows: ArrayLike, attribute: str, rule: Unsupported) -> None:
        """Refuse or note an attribute that is read, where these members use it in a way that is not."""
        if (rows := np.asarray(rows)).any():
            what = f"the {attribute} of {listed(self.names[rows])}"
            self.network.account.report(rule, attribute, self.table.where(int(rows.argmax())), what)

    def text(self, attribute: str) -> pd.Index:
        return pd.Index(
            self.table.text(attribute) if attribute in self.table else [""] * len(self), dtype=str
        )

    def flags(self, attribute: str, *, default: bool = False) -> Bools:
        if attribute not in self.table:
            return np.full(len(self), default)
        return self.table.flags(attribute, blank=default)

    def static(self, attribute: str, default: float) -> Floats:
        if attribute not in self.table:
            return np.full(len(self), float(default))
        return self.table.numbers(attribute, blank=default, missing=_BLANKS)

    def series(self, attribute: str, default: float, *, static: bool = True) -> Floats:
        """[snapshot, member]: its series where it has one, and otherwise its static value."""
        own = self.static(attribute, default) if static else np.full(len(self), default)
        table = self.network.open(self.list_name, attribute)
        if table is None:
            return np.broadcast_to(own, (self.network.count, len(self)))
        self._check_series(table)
        values, given = np.tile(own, (len(table), 1)), set(table.columns[1:])
        for member, name in enumerate(self.names):
            if name in given:
                blank = default if np.isnan(default) else None
                values[:, member] = table.numbers(name, blank=blank, missing=_BLANKS)
        return values

    def _check_series(self, table: Table) -> None:
        snapshots, first = self.network.snapshots, table.columns[0]
        if len(table) != self.network.count:
            raise InputError(f"{table.name}: it has {len(table)} rows, for {self.network.count} snapshots.")
        if first in self.names and first not in ("name", "snapshot"):
            raise InputError(
                f"{table.name}: the first column must label the snapshots. Add one before {first!r}."
            )
        labels = table.text(first)
        if all(label.isdigit() for label in labels):
            table.problem(
                np.diff(labels.astype(int), prepend=-1) <= 0, None, "it is out of the snapshots' order."
            )
        elif snapshots is not None:
            own = snapshots.text("snapshot" if "snapshot" in snapshots else snapshots.columns[0])
            table.problem(
                (labels != own) & pd.Index(labels).isin(own), None, "it is out of the snapshots' order."
            )

    def curves(self, attribute: str, along: str) -> dict[str, tuple[Floats, Floats]]:
        """By member: its breakpoints, and the attribute's value between each and the next."""
        part = Part(self.list_name, attribute, piecewise=True)
        if part not in self.network.files.parts:
            return {}
        where, columns = self.network.files.curves(part)
        found = {}
        for name in self.names.intersection([name for name, _ in columns]):
            x, y = (columns.get((name, each), np.zeros(1)) for each in (along, attribute))
            if np.isnan(x).all() and np.isnan(y).all():
                continue
            if not np.array_equal(np.isnan(x), np.isnan(y)) or not np.nanmin(x) <= 0 < 1 <= np.nanmax(x):
                raise InputError(f"{where}: {name} needs pairs of {along} and {attribute}, from 0 up to 1.")
            order = np.argsort(x, kind="stable")[: np.count_nonzero(~np.isnan(x))]
            wide = np.diff(x[order]) > 0
            found[name] = np.unique(x[order]), y[order][1:][wide]
            if (np.diff(found[name][1]) < 0).any():
                raise InputError(
                    f"{where}: the {attribute} of {name} falls as its output rises. Offers cannot fall, so "
                    "make the cost curve convex."
                )
        return found

    def capacity(self, attribute: str) -> Floats:
        """The nominal rating, or the optimised one for a member that is extendable."""
        nominal, extendable = self.static(attribute, 0), self.flags(f"{attribute}_extendable")
        chosen = f"{attribute}_opt" if self.is_sized(attribute) else attribute
        size = self.static(chosen, 0)
        if chosen == attribute:
            size = size.clip(self.static(f"{attribute}_min", 0), self.static(f"{attribute}_max", np.inf))
            fixed = self.static(f"{attribute}_set", np.nan)
            size = np.where(np.isnan(fixed), size, fixed)
        self.note(
            extendable,
            f"Extendable {self.list_name} are fixed at {chosen}, and prices hold no capital cost: {{}}.",
        )
        size = np.where(extendable, size, nominal)
        self.problem(size < -_SOLVER_NOISE_MW, attribute, f"its {attribute} is below zero. Correct it.")
        return np.where(size < TOLERANCE_MW, 0.0, size)

    def is_sized(self, attribute: str) -> bool:
        """A solution that builds nothing leaves no column of sizes."""
        return f"{attribute}_opt" in self.table or self.network.is_solved

    def account_for(self) -> None:
        """Name each attribute that is set and not read, and each series that belongs to no member."""
        network, inventory = self.network, ATTRIBUTES[self.list_name]
        parts = [part for part in network.files.parts if part.component == self.list_name and part.attribute]
        labelled = 0 if "name" in self.table else 1
        for attribute in dict.fromkeys([*self.table.columns[labelled:], *(part.attribute for part in parts)]):
            if not len(self) or (rule := inventory.rule(attribute)) is None:
                continue
            if not isinstance(rule.default, str | bool):
                rows = ~np.isclose(self.series(attribute, rule.default), rule.default, equal_nan=True).all(
                    axis=0
                )
            elif attribute in self.table:
                rows = in_use(self.table, attribute, rule)
            else:
                rows = np.ones(len(self), bool)
            if rows.any():
                where = self.table.where(int(rows.argmax()))
                network.account.add(inventory, attribute, where, list(self.names[rows]), self.list_name)
        for part in parts:
            if part.attribute in inventory.used and part.attribute != "state_of_charge":
                self._account_for_strays(part)

    def _account_for_strays(self, part: Part) -> None:
        """PyPSA ignores a series or a curve whose name is no member's."""
        files = self.network.files
        if part.piecewise:
            where, columns = files.curves(part)
            given = pd.Index([name for name, _ in columns])
        else:
            table = self.network.table(part)
            where, given = table.name, pd.Index(table.columns[1:])
        names = _names(self.network.table(Part(self.list_name)))
        lacking = {name.casefold(): name for name in names.difference(given)}
        for stray in (strays := given.difference(names)):
            if meant := lacking.get(stray.casefold()):
                raise InputError(f"{where}: {stray!r} is {meant!r} in {self.list_name}. Spell them alike.")
        if len(strays):
            hint = suggestion(strays[0], names)
            self.network.notes.append(
                f"Left out {listed(strays)} of {Path(where).name}, for want of a row. {hint}"
            )


def _names(table: Table) -> pd.Index:
    return pd.Index(table.text("name" if "name" in table else table.columns[0]), dtype=str)
