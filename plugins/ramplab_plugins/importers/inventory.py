"""An importer's list of all that its source can hold, so that nothing is ignored unawares."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ramplab import Bools, InputError, Table
from ramplab_plugins.importers.sources import listed


@dataclass(frozen=True)
class Unsupported:
    """Something that a case has no place for. It is named wherever it is not blank or at its default."""

    default: float | str = ""
    refused: bool = False
    """Whether it stops the import. Otherwise a note names it."""
    remedy: str = ""
    """A sentence to end the message with."""


@dataclass(frozen=True)
class Inventory:
    """The attributes of one kind of component, or the parts of a source. Case and spacing do not count."""

    used: Collection[str] = ()
    harmless: Collection[str] = ()
    """These cannot change a price: labels, results, and the inputs of other kinds of study."""
    unsupported: Mapping[str, Unsupported] = field(default_factory=dict)
    unknown: Unsupported = Unsupported()
    """What to do about any other."""

    @property
    def names(self) -> set[str]:
        return {*self.used, *self.harmless, *self.unsupported}

    def rule(self, name: str) -> Unsupported | None:
        """None for what is used or harmless."""
        if _key(name) in map(_key, [*self.used, *self.harmless]):
            return None
        return next((rule for own, rule in self.unsupported.items() if _key(own) == _key(name)), self.unknown)


@dataclass
class Account:
    """Gathers all that an import cannot carry over. `close` refuses, or else adds the notes."""

    notes: list[str]
    consequence: str = "prices may differ from the source's"
    leave_out: Collection[str] | None = None
    """What the user lets go with a note, if the importer has the flag `--leave-out`."""
    _refusals: list[str] = field(default_factory=list)
    _unknown: dict[str, list[str]] = field(default_factory=dict)

    def columns(self, inventory: Inventory, table: Table, members: Sequence[str], kind: str) -> None:
        """Account for each column of a table whose rows are `members`, of a `kind` such as "generators"."""
        for column in table.columns:
            if (rule := inventory.rule(column)) and (
                rows := np.flatnonzero(in_use(table, column, rule))
            ).size:
                where = table.where(rows[0], column)
                self.add(inventory, column, where, [members[row] for row in rows.tolist()], kind)

    def parts(self, inventory: Inventory, present: Iterable[str], where: str, kind: str) -> None:
        """Account for the files, fields or keys that a source has."""
        for name in present:
            self.add(inventory, name, where, (), kind)

    def add(self, inventory: Inventory, name: str, where: str, members: Sequence[str], kind: str) -> None:
        """Account for one attribute that these members have set. `where` cites the user's file."""
        rule = inventory.rule(name)
        if rule is inventory.unknown and not rule.refused:
            self._unknown.setdefault(kind, []).append(name)
        elif rule is not None:
            self.report(rule, name, where, f"the {name} of {listed(members)}" if len(members) else name)

    def report(self, rule: Unsupported, name: str, where: str, what: str) -> None:
        """Refuse or note `what`, a phrase that holds the `name`."""
        if rule.refused and _key(name) not in map(_key, self.leave_out or ()):
            flag = "" if self.leave_out is None else f"To import the rest anyway, pass --leave-out {name}."
            problem = f"{where}: {what} cannot be imported, and without it {self.consequence}."
            self._refusals.append(" ".join(filter(None, [problem, rule.remedy, flag])))
        else:
            self.notes.append(f"Left out {what}, so {self.consequence}. {rule.remedy}".strip())

    def close(self) -> None:
        if self._refusals:
            raise InputError(*dict.fromkeys(self._refusals))
        for kind, names in self._unknown.items():
            self.notes.append(f"Left out as unknown, in {kind}: {', '.join(dict.fromkeys(names))}.")


def in_use(table: Table, column: str, rule: Unsupported) -> Bools:
    """The rows where a column is neither blank nor at its default."""
    unset = ("", "nan", "na", "n/a", str(rule.default).casefold())
    rows = np.array([cell.casefold() not in unset for cell in table.text(column)], bool)
    if isinstance(rule.default, bool):
        rows[rows] = table.select(rows).flags(column) != rule.default
    elif not isinstance(rule.default, str):
        rows[rows] = table.select(rows).numbers(column) != rule.default
    return rows


def words(text: str) -> list[str]:
    """For a long list of names that have no spaces."""
    return text.split()


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())
