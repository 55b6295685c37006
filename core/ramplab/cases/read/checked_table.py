"""A table read by its schema: checked columns, and problems that do not stop the reading."""

import difflib
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ramplab.arrays import Bools, Floats, Ints
from ramplab.cases.schema import REMARKS, UNITS, Column, Schema
from ramplab.cases.settings import Settings
from ramplab.errors import suggestion
from ramplab.problems import SHOWN, Problems, quoted, warn
from ramplab.tabular.cells import SHEET_ERRORS, Cells
from ramplab.tabular.headers import header_key
from ramplab.tabular.table import Table

_PIECE_ROWS = 1 << 20
_ABSOLUTE = ("MW", "MWh", "MW/min", "$/MWh", "minutes")


def _rows_by_key(key: Ints) -> Iterator[tuple[int, Ints]]:
    """Grouped a piece at a time, since sorting millions of rows at once takes several times their memory."""
    parts = defaultdict(list)
    for first in range(0, len(key), _PIECE_ROWS):
        piece = pd.Series(key[first : first + _PIECE_ROWS])
        for each, rows in piece.groupby(piece).indices.items():
            parts[int(each)].append((rows + first).astype(np.int32))
    for each in sorted(parts.keys() - {-1}):
        yield each, np.concatenate(parts.pop(each), dtype=np.intp)


class Rows:
    """A bad cell reads as a blank and marks its column faulty, so that no other problem follows from it."""

    def __init__(self, table: Table, schema: Schema, settings: Settings, problems: Problems) -> None:
        self.table, self.schema, self.settings, self.problems = table, schema, settings, problems
        self.name = table.name
        self.headers: dict[str, str] = {}
        self.stated_units: dict[str, str] = {}
        self.further: list[str] = []
        """The headers that are not the schema's."""
        self.gaps = 0
        """How many of its series have had a gap reported."""
        self._faulty: set[str] = set()
        table._problems = problems
        self._match_headers()

    def _match_headers(self) -> None:
        ignored = {header_key(header) for header in self.settings.ignore_columns}
        for header in self.table.columns[self._has_row_counter() :]:
            match = self.schema.match(header)
            if header_key(header) in ignored or (header_key(header) in REMARKS and not self.schema.wide):
                continue
            if match is None or (self.schema.wide and match[0].name in self.headers):
                self.further.append(header)
            elif (name := match[0].name) in self.headers:
                self.complain(
                    f"the columns {quoted(self.headers[name])} and {quoted(header)} both mean {name}. "
                    "Remove one, or list it under ignore_columns in case.toml."
                )
            else:
                self.headers[name], self.stated_units[name] = header, match[1]
        if not self.schema.wide:
            self._report_unknown()
        for column in self.schema.own:
            if column.required and column.name not in self.headers:
                self.complain(f"there is no column {column.name!r}. Add it. {column.help}", column.name)

    def _has_row_counter(self) -> bool:
        """Whether the first column has no header and counts the rows, as pandas and R save a table."""
        if self.table.columns[:1] != ("unnamed 1",):
            return False
        cells = self.table._column("unnamed 1")
        numbers = np.asarray(pd.to_numeric(cells.values.astype(object), errors="coerce"), float)[cells.codes]
        return any(np.array_equal(numbers, np.arange(len(self)) + first) for first in (0, 1))

    def _report_unknown(self) -> None:
        known = {
            header_key(header): column for column in self.schema.columns.values() for header in column.headers
        }
        for header in self.further[:SHOWN]:
            stem = header_key(re.sub(r"[(\[].*", "", header)[:100])
            close = difflib.get_close_matches(stem, known, n=1)
            if header.startswith("unnamed "):
                hint = (
                    "Its cells have no header: give it one, or put quotes around cells that hold a separator."
                )
            elif stem in known:
                units = ", ".join(list(UNITS.get(known[stem].quantity, ["none"]))[:4])
                hint = f"Did you mean {known[stem].name!r}? The units it can state include: {units}."
            else:
                hint = (
                    f"Did you mean {known[close[0]].name!r}?"
                    if close
                    else suggestion("", self.schema.columns)
                )
            self.complain(
                f"{quoted(header)} is not a column of {self.schema.name}. {hint} "
                "To leave it out, list it under ignore_columns in case.toml.",
                known[close[0]].name if close else "",
            )
        if len(self.further) > SHOWN:
            self.complain(f"{len(self.further) - SHOWN:,} more columns are unknown.")

    def __len__(self) -> int:
        return len(self.table)

    def __contains__(self, column: str) -> bool:
        return column in self.headers

    def sound(self, *columns: str) -> bool:
        """Whether these columns have had no problem."""
        return self._faulty.isdisjoint(columns)

    def distrust(self, column: str) -> None:
        self._faulty.add(column)

    def complain(self, message: str, column: str = "") -> None:
        """Report a problem with the table as a whole."""
        self._faulty.add(column)
        self.problems.append(f"{self.name}: {message}")

    def fault(self, rows: ArrayLike, column: str, message: str | Callable[[int], str]) -> None:
        """Report a problem with some rows."""
        before = len(self.problems)
        self.table.problem(
            rows, self.headers.get(column, column if column in self.further else None), message
        )
        if len(self.problems) > before:
            self._faulty.add(column)

    def cell(self, row: int, column: str) -> str:
        """A cell as typed, for a message."""
        return quoted(self.cells(column).at(row))

    def cells(self, column: str) -> Cells:
        return self.table._column(self.headers.get(column, column))

    def number(self, column: str, blank: float = np.nan) -> Floats:
        """A column in our units, within its range. Do not write to the result."""
        if column not in self:
            return np.broadcast_to(blank, len(self))
        return self.checked(column, self.schema.columns[column], self.factor(column), blank)

    def factor(self, column: str) -> tuple[float, float]:
        """What to multiply and divide by, for the unit in a column's header."""
        unit = self.stated_units[column]
        if unit == "%":
            # Cells that a spreadsheet shows as percentages already hold fractions.
            cells = self.cells(column).values.tolist()
            if all(not text or "%" in text or re.fullmatch(r"0?[.,]\d+|[01]", text) for text in cells):
                return (1, 1)
        return UNITS.get(self.schema.columns[column].quantity, {}).get(unit, (1, 1))

    def checked(
        self, column: str, spec: Column, factor: tuple[float, float] = (1, 1), blank: float = np.nan
    ) -> Floats:
        """A column's numbers, by the rules of `spec`."""
        codes, before = self.cells(column).codes, len(self.problems)
        numbers = self.table._distinct_numbers(
            self.headers.get(column, column), None if spec.required else np.nan
        )
        if len(self.problems) > before:
            self._faulty.add(column)
        empty = np.isnan(numbers)
        numbers = numbers * factor[0] / factor[1]
        remedy = "Leave it blank for no limit." if spec.unlimited else "Give a smaller number."
        beyond = (np.abs(numbers) > spec.high) & ~(spec.unlimited & (numbers == np.inf))
        # 40% of a unit's capacity would otherwise be read as 0.4 MW.
        percent = np.zeros_like(empty)
        if spec.quantity in _ABSOLUTE and (text := self.cells(column).text) is not None:
            percent = (np.strings.find(text, "%") >= 0) & ~empty
        for bad, message in (
            (percent, f"is a percentage. Give it in {spec.quantity}."),
            (numbers < spec.low, f"is below {spec.low:g}. Give {spec.low:g} or more."),
            (beyond & (numbers >= spec.low), f"is past the limit of {spec.high:,.0f}. {remedy}"),
            (spec.whole & (numbers > np.floor(numbers)), "is not a whole number. Correct it."),
        ):
            if bad.any():
                self._fault_cells(bad[codes], column, message)
                numbers[bad] = np.nan
        numbers[empty] = blank
        return np.asarray(numbers[codes])

    def _fault_cells(self, rows: Bools, column: str, message: str) -> None:
        self.fault(rows, column, lambda row: f"{self.cell(row, column)} {message}")

    def distinct(self, column: str) -> tuple[Ints, list[str]]:
        """Each row's index into the column's distinct texts, and those texts in order of appearance."""
        if column not in self:
            return np.zeros(len(self), np.intp), [""]
        cells = self.cells(column).verbatim()
        codes, names = pd.factorize(cells.values.astype(object))
        if self.schema.columns[column].required:
            self.fault(cells.blank, column, "the cell is blank. Fill it in, or remove the row.")
        if (broken := np.array([name in SHEET_ERRORS for name in names], bool)).any():
            self.table._bad_cells(
                broken[codes][cells.codes], self.headers[column], "is a formula's error. Correct the formula."
            )
            self.distrust(column)
            names = np.where(broken, "", names)
        return codes.astype(np.int16 if len(names) < 2**14 else np.int32)[cells.codes], list(names)

    def text(self, column: str) -> list[str]:
        codes, names = self.distinct(column)
        return [names[code] for code in codes.tolist()]

    def names(self, column: str) -> tuple[str, ...]:
        """The column that names each row."""
        names = self.text(column)
        self.fault(
            pd.Index(names).duplicated() & np.array([bool(name) for name in names], bool),
            column,
            lambda row: (
                f"{quoted(names[row])} is also on row {self.table._row_numbers[names.index(names[row])]}. "
                "Rename or remove one."
            ),
        )
        self.refuse_totals(column)
        return tuple(names)

    def refuse_totals(self, column: str) -> None:
        last = len(self) - 1
        if (
            last
            and column in self
            and header_key(self.cells(column).at(last)) in ("total", "totals", "grandtotal")
        ):
            self.fault(last, column, "this looks like a row of totals. Remove it, or rename it.")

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
            self._faulty.add(column)
            return np.full(len(self), -1)
        position = {name: index for index, name in enumerate(known)} | {"": -1}
        index = np.array([position.get(name, -2) for name in names], np.int16)[codes]
        unknown = np.flatnonzero(index == -2)
        self.fault(
            unknown[~pd.Index(codes[unknown]).duplicated()],
            column,
            lambda row: (
                f"{self.cell(row, column)} is not in {table}. "
                + (
                    suggestion(names[codes[row]][:100], known)
                    if known
                    else f"Add a table of {table}, or clear the cell."
                )
            ),
        )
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
        clocks = (
            ", set timezone if the clocks went back"
            if {"time", "time_ending", "date"} & set(self.headers)
            else ""
        )
        self.fault(
            later,
            "duplicates",
            lambda row: (
                f"this duplicates the interval of row {self.table._row_numbers[earlier[later == row][0]]}. "
                f'Remove one{clocks}, or set duplicates = "first" or "last" in case.toml.'
            ),
        )
