"""A table read by its schema: checked columns, and problems that do not stop the reading."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ramplab.arrays import Bools, Floats, Ints
from ramplab.cases.columns import UNITS, Column
from ramplab.cases.read.headings import Headings
from ramplab.errors import suggestion
from ramplab.problems import SHOWN, listed, quoted, warn
from ramplab.tabular.cells import SHEET_ERRORS, Cells
from ramplab.tabular.headers import TOTAL, TOTAL_ROW
from ramplab.tabular.margins import MAYBE_TOTAL, find_totals

_PIECE_ROWS = 1 << 20
_FRACTION = re.compile(r"|.*%.*|0?[.,]\d+|[01]")


def _rows_by_key(key: Ints) -> Iterator[tuple[int, Ints]]:
    """Grouped a piece at a time, since sorting millions of rows at once takes several times their memory."""
    parts = defaultdict(list)
    for first in range(0, len(key), _PIECE_ROWS):
        piece = pd.Series(key[first : first + _PIECE_ROWS])
        for each, rows in piece.groupby(piece).indices.items():
            parts[int(each)].append((rows + first).astype(np.int32))
    for each in sorted(parts.keys() - {-1}):
        yield each, np.concatenate(parts.pop(each), dtype=np.intp)


class Rows(Headings):
    """A bad cell reads as a blank, and marks its column."""

    gaps = 0
    """How many of its series have had a gap reported."""
    clocks_may_repeat: Bools | None = None
    """[row]: whether its time, which has no zone, is one at which some clocks go back."""

    def fault(self, rows: ArrayLike, column: str, message: str | Callable[[int], str]) -> None:
        """Report a problem with some rows."""
        before = len(self.problems)
        self.table.problem(
            rows, self.headers.get(column, column if column in self.further else None), message
        )
        if len(self.problems) > before:
            self.distrust(column)

    def cell(self, row: int, column: str) -> str:
        """A cell as typed, for a message."""
        return quoted(self.cells(column).at(row))

    def cells(self, column: str) -> Cells:
        return self.table.cells(self.headers.get(column, column))

    def number(self, column: str) -> Floats:
        """A column in our units, within its range, with blanks as it declares. Do not write to it."""
        spec, given = self.schema.columns[column], self.given(column)
        blank = self.number(spec.like) if spec.like in self.schema.columns else spec.blank
        return given if np.isnan(blank).all() else np.where(np.isnan(given), blank, given)

    def given(self, column: str) -> Floats:
        """The same, with NaN for a blank."""
        if column not in self:
            return np.broadcast_to(np.nan, len(self))
        numbers = self.checked(column, self.schema.columns[column])
        if self.stated_units[self.headers[column]].startswith("%/"):
            max_mw = self.given("max_mw") if self.schema.name == "units" else np.nan
            message = "a percentage needs a max_mw beside it in units. Add one, or give the rate in MW/min."
            self.fault(~np.isnan(numbers) & np.isnan(max_mw), column, message)
            return np.multiply(numbers, max_mw, out=numbers, where=np.isfinite(numbers))
        return numbers

    def price(self, column: str) -> Floats:
        price, cap = self.given(column), self.settings.price_cap
        remedy = "Correct it, or raise price_cap in case.toml."
        self.fault(
            np.abs(price) > cap,
            column,
            lambda row: f"{price[row]:g} is beyond the price cap of ±{cap:g}. {remedy}",
        )
        return price

    def flags(self, column: str) -> Floats:
        """1 for true, 0 for false, and NaN for a blank."""
        if column not in self:
            return np.full(len(self), np.nan)
        return np.where(self.cells(column).blank, np.nan, self.table.flags(self.headers[column]))

    def checked(self, column: str, spec: Column, unit: str = "") -> Floats:
        """A column's numbers, by the rules of `spec`, from the unit that it states."""
        cells, header, before = self.cells(column), self.headers.get(column, column), len(self.problems)
        numbers = self.table.distinct_numbers(header, None if spec.required else np.nan)
        if len(self.problems) > before:
            self.distrust(column)
        unit = unit or self.stated_units.get(header, "")
        # A cell such as 40% already holds a fraction, and would otherwise be read as 0.4 MW.
        percent = np.zeros(len(numbers), bool)
        if spec.quantity in UNITS and cells.text is not None:
            percent = (np.strings.find(cells.text, "%") >= 0) & ~np.isnan(numbers)
        fractions = unit == "%" and all(map(_FRACTION.fullmatch, cells.values.tolist()))
        if "%" in unit and not fractions:
            numbers = np.where(percent, numbers, numbers / 100)
        times, over = UNITS.get(spec.quantity, {}).get(unit, (1, 1))
        numbers, unlimited = numbers * times / over, spec.blank == np.inf
        remedy = "Leave it blank for no limit." if unlimited else "Give a smaller number."
        beyond = (np.abs(numbers) > spec.high) & ~(unlimited & (numbers == np.inf))
        percent &= spec.quantity not in ("share", "pu") and "%" not in unit
        for bad, message in (
            (percent, f"is a percentage. Give it in {spec.quantity}."),
            (numbers < spec.low, f"is below {spec.low:g}. Give {spec.low:g} or more."),
            (beyond & (numbers >= spec.low), f"is past the limit of {spec.high:,.0f}. {remedy}"),
            (spec.whole & (numbers > np.floor(numbers)), "is not a whole number. Correct it."),
        ):
            if bad.any():
                self.fault_cells(bad[cells.codes], column, message)
                numbers[bad] = np.nan
        return np.asarray(numbers[cells.codes])

    def fault_cells(self, rows: Bools, column: str, message: str) -> None:
        """Report a problem that starts with the cell as typed."""
        self.table.bad_cells(rows, self.headers.get(column, column), message)
        if rows.any():
            self.distrust(column)

    def distinct(self, column: str) -> tuple[Ints, list[str]]:
        """Each row's index into the column's distinct texts, and those texts in order of appearance."""
        if column not in self:
            return np.zeros(len(self), np.intp), [""]
        cells = self.cells(column).verbatim()
        codes, names = pd.factorize(cells.values.astype(object))
        if self.schema.columns[column].required:
            self.fault(cells.blank, column, "the cell is blank. Fill it in, or remove the row.")
        if (broken := np.array([name in SHEET_ERRORS for name in names], bool)).any():
            self.fault_cells(broken[codes][cells.codes], column, "is a formula's error. Correct the formula.")
            names = np.where(broken, "", names)
        return codes.astype(np.int16 if len(names) < 2**14 else np.int32)[cells.codes], list(names)

    def text(self, column: str) -> list[str]:
        codes, names = self.distinct(column)
        return [names[code] for code in codes.tolist()]

    def names(self, column: str) -> tuple[str, ...]:
        """The column that names each row. Where rows say when, a name may have several."""
        if self.schema.timing != "none":
            return tuple(filter(None, self.distinct(column)[1]))
        names = self.text(column)
        self.fault(
            pd.Index(names).duplicated() & np.array([bool(name) for name in names], bool),
            column,
            lambda row: (
                f"{quoted(names[row])} is also on row {self.table.row_numbers[names.index(names[row])]}. "
                "Rename or remove one."
            ),
        )
        return tuple(names)

    def check_totals(self, column: str, real: Iterable[str]) -> None:
        """A total among a column's names would be one more unit, or the same demand twice."""
        codes, names = self.distinct(column)
        if self.settings.totals == "keep" or not any(map(MAYBE_TOTAL.search, names)):
            return
        amounts = [np.zeros(len(names))]
        for spec in self.schema.own:
            if spec.name in self and spec.quantity in ("MW", "MW/min", "share"):
                numbers = self.checked(spec.name, replace(spec, required=False))
                amounts.append(np.bincount(codes, np.nan_to_num(numbers, posinf=0)).astype(float))
        first = np.unique(codes, return_index=True)[1]
        groups = np.array(self.text("group"), object)[first] if "group" in self else [""] * len(names)
        unused = ~np.isin(names, list(real))
        is_total, sounds_total = (each & unused for each in find_totals(names, groups, np.array(amounts).T))
        keep = 'If it is real, rename it, or set totals = "keep" in case.toml.'
        self.fault(first[is_total], column, lambda row: f"{self.cell(row, column)} {TOTAL_ROW} {keep}")
        if doubtful := [names[each] for each in np.flatnonzero(sounds_total)]:
            why = "since other rows do not add up to it. If it is a total, remove it."
            warn(f"{self.name}: {listed(doubtful)} is read as data, {why}")

    def choice(self, column: str, allowed: Sequence[str]) -> Ints:
        """Each row's index into the allowed words, in any letter case; −1 for a blank."""
        codes, words = self.distinct(column)
        found = [allowed.index(word.casefold()) if word.casefold() in allowed else -1 for word in words]
        index = np.array(found, np.intp)[codes]
        self.fault(
            (index < 0) & np.array([bool(word) for word in words], bool)[codes],
            column,
            lambda row: f"{self.cell(row, column)} is not a {column}. Choose from: {', '.join(allowed)}.",
        )
        return index

    def index(self, column: str, known: Sequence[str] | None, table: str) -> Ints:
        """Each row's index into the names of another table; −1 for a blank. `known` is None if unreadable."""
        codes, names = self.distinct(column)
        if known is None:
            self.distrust(column)
            return np.full(len(self), -1)
        position = {name: index for index, name in enumerate(known)} | {"": -1}
        # pandas writes bus 1 as 1.0 in a column that has blanks.
        position = {f"{name}.0": index for name, index in position.items() if name.isdigit()} | position
        index = np.array([position.get(name, -2) for name in names], np.int16)[codes]
        unknown = np.flatnonzero(index == -2)

        def complaint(row: int) -> str:
            name = names[codes[row]][:100]
            hint = suggestion(name, known) if known else f"Add a table of {table}, or clear the cell."
            total = f" It {TOTAL_ROW}" if TOTAL.search(name) and not hint.startswith("Did") else ""
            return f"{self.cell(row, column)} is not in {table}.{total or ' ' + hint}"

        self.fault(unknown[~pd.Index(codes[unknown]).duplicated()], column, complaint)
        return np.maximum(index, -1)

    def groups(self, key: Ints, position: Floats, *, distinct: bool = True) -> Iterator[tuple[int, Ints]]:
        """Each key's rows in order of position, without those that have no key or no position.

        With `distinct`, two rows at one position are a duplicate.
        """
        dropped, earlier = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)]
        for each, rows in _rows_by_key(key):
            rows = rows[~np.isnan(position[rows])]
            rows = rows[np.argsort(position[rows], kind="stable")]
            if distinct and (same := np.diff(position[rows]) == 0).any():
                dropped.append(rows[1:][same])
                earlier.append(rows[:-1][same])
                rows = rows[self._kept(same)]
            if len(rows):
                yield each, rows
        self._report_duplicates(np.concatenate(dropped), np.concatenate(earlier))

    def without_duplicates(self, rows: Ints, same_as_next: Bools) -> Ints:
        """Rows in order, less those that repeat a neighbour."""
        self._report_duplicates(rows[1:][same_as_next], rows[:-1][same_as_next])
        return rows[self._kept(same_as_next)] if len(rows) else rows

    def _kept(self, same_as_next: Bools) -> Bools:
        last = self.settings.duplicates == "last"
        return np.append(~same_as_next, True) if last else np.append(True, ~same_as_next)

    def _report_duplicates(self, later: Ints, earlier: Ints) -> None:
        if not len(later):
            return
        if self.settings.duplicates != "refuse":
            warn(
                f"{self.name}: kept the {self.settings.duplicates} of each set of duplicates, "
                f"dropping {len(later):,} rows."
            )
            return
        clocks = "" if self.clocks_may_repeat is None else ", set timezone if the clocks went back"
        remedy = f'Remove one{clocks}, or set duplicates = "first" or "last" in case.toml.'
        if self.clocks_may_repeat is not None and self.clocks_may_repeat[later].all():
            remedy = "If the clocks went back then, set timezone in case.toml. Otherwise correct one."
        first = dict(zip(later[:SHOWN].tolist(), earlier[:SHOWN].tolist(), strict=True))
        numbers = self.table.row_numbers
        self.fault(
            later,
            "duplicates",
            lambda row: f"this duplicates the interval of row {numbers[first[row]]}. {remedy}",
        )
