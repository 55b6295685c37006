"""A table's cells under their headers: where each is, what it holds, and what is wrong with it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ramplab.arrays import Bools, Floats, Ints
from ramplab.errors import InputError, suggestion
from ramplab.problems import SHOWN, Problems, quoted
from ramplab.tabular import parse_dates
from ramplab.tabular.cells import UNCALCULATED, Cells, Grid, as_text
from ramplab.tabular.headers import TOTAL, TOTAL_ROW, header_key
from ramplab.tabular.parse_numbers import AmbiguousNumberError, marks_shown, parse_numbers


class Sheet:
    """What `Table` is built on, and what the reader of cases uses of it."""

    name: str
    """The file, and the sheet if it has one."""
    columns: tuple[str, ...]
    """The headers, as typed."""
    titles: list[list[str]]
    """The rows above the header."""

    def __init__(
        self,
        name: str,
        grid: Grid,
        decimal: str | None = None,
        date_order: parse_dates.DateOrder | None = None,
        *,
        in_case: bool = True,
    ) -> None:
        self._in_case = in_case
        self.name, self.titles = name, grid.titles
        self._decimal, self._date_order, self._delimiter = decimal, date_order, grid.delimiter
        self._first_marks = grid.marks
        self.problems: Problems | None = None
        filled = np.zeros(len(grid.columns[0].codes) if grid.columns else 0, bool)
        self._cells: dict[str, Cells] = {}
        for position, (header, cells) in enumerate(zip(grid.header, grid.columns, strict=True), 1):
            used = ~cells.blank
            filled |= used
            if header in self._cells:
                raise InputError(f"{name}: two columns are headed {quoted(header)}. Rename or remove one.")
            if header or used.any():
                self._cells[header or f"unnamed {position}"] = cells
        self._head(self._cells)
        self._header = grid.header
        self.row_numbers: range | Ints = range(grid.first_row, grid.first_row + len(filled))
        self.keep(filled & ~self._repeats_header())

    @classmethod
    def from_frame(cls, name: str, frame: pd.DataFrame, **options: Any) -> Self:
        """A DataFrame as a table. Its rows are numbered from 1."""
        columns = [Cells.from_series(series) for _, series in frame.items()]
        return cls(name, Grid([], [as_text(header) for header in frame.columns], columns, 1), **options)

    def _head(self, cells: dict[str, Cells]) -> None:
        self._cells, self.columns = cells, tuple(cells)
        self._by_key = {header_key(header): header for header in reversed(self.columns)}

    def above(self) -> list[dict[str, str]]:
        """The rows above the header, with each cell under the header of its column."""
        return [dict(zip(self._header, row, strict=False)) for row in self.titles]

    def _repeats_header(self) -> Bools:
        """Files that were joined end to end repeat their header."""
        repeats = np.full(len(self.row_numbers), len(self._cells) > 1)
        for header, cells in self._cells.items():
            if repeats.any():
                repeats &= False if cells.text is None else (cells.text == header)[cells.codes]
        return repeats

    def keep(self, rows: Bools) -> None:
        if not rows.all():
            kept, numbers = np.flatnonzero(rows), self.row_numbers
            self.row_numbers = kept + numbers.start if isinstance(numbers, range) else numbers[kept]
            self._cells = {header: cells.take(rows) for header, cells in self._cells.items()}

    def forget(self, column: str) -> None:
        del self._cells[column]
        self.columns = tuple(self._cells)

    def stack(self, groups: Mapping[str, Sequence[str]]) -> None:
        """Turn each group of as many columns into one, so that a row becomes a row for each of them."""
        rows = np.repeat(np.arange(len(self)), len(next(iter(groups.values()))))
        cells = {
            name: Cells.interleaved([self._cells.pop(each) for each in group])
            for name, group in groups.items()
        }
        self._head({header: each.take(rows) for header, each in self._cells.items()} | cells)
        self.row_numbers = np.asarray(self.row_numbers)[rows]

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, column: str) -> bool:
        return column in self._cells or header_key(column) in self._by_key

    def __enter__(self) -> Self:
        self.problems = Problems()
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        problems, self.problems = self.problems or Problems(), None
        if isinstance(error, InputError):
            problems.extend(error.problems)
        problems.raise_any()

    def select(self, rows: Bools) -> Self:
        """The rows where the mask is true. They keep their numbers."""
        selected = copy(self)
        selected.keep(np.asarray(rows, bool))
        return selected

    def where(self, row: int, column: str | None = None) -> str:
        """The place of a row, given by its index, as a user would look for it."""
        place = f"{self.name}, row {self.row_numbers[row]}"
        return place if column is None else f"{place}, column {quoted(column)}"

    def problem(self, rows: ArrayLike, column: str | None, message: str | Callable[[int], str]) -> None:
        """Report what is wrong with some rows, given as a mask or as indices. No rows, no problem."""
        rows = np.atleast_1d(rows)
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        found = Problems(
            f"{self.where(row, column)}: {message if isinstance(message, str) else message(row)}"
            for row in rows[:SHOWN].tolist()
        )
        if len(rows) > SHOWN:
            found.append(f"{self.name}: {len(rows) - SHOWN:,} more rows have the same problem.")
        if self.problems is None:
            found.raise_any()
        else:
            self.problems.extend(found)

    def cells(self, column: str) -> Cells:
        if column not in self:
            raise InputError(
                f"{self.name}: there is no column {column!r}. {suggestion(column, self.columns)}"
            )
        return self._cells[column if column in self._cells else self._by_key[header_key(column)]]

    def _remedy(self, mend: str, setting: str) -> str:
        """Only a table of a case has a case.toml to set things in."""
        return f"{mend}, or set {setting} in case.toml." if self._in_case else f"{mend}."

    def bad_cells(self, rows: ArrayLike, column: str, message: str) -> None:
        def complaint(row: int) -> str:
            if (cell := self.cells(column).at(row)) == UNCALCULATED:
                return f"this is {cell}. Open the workbook in a spreadsheet program, and save it."
            return f"{quoted(cell)} {TOTAL_ROW if TOTAL.search(cell) else message}"

        self.problem(rows, column, complaint)

    def distinct_numbers(self, column: str, blank: float | None, missing: Collection[str] = ()) -> Floats:
        cells = self.cells(column)
        failures: dict[int, ValueError] = {}
        if cells.text is None:
            assert cells.typed is not None
            numbers = cells.typed.copy()
        else:
            text = cells.text if cells.typed is None else np.where(np.isnan(cells.typed), cells.text, "")
            for word in missing:
                text = np.where(text == word, "", text)
            numbers, failures = parse_numbers(text, self._find_mark, strict=self._decimal is not None)
            numbers = numbers if cells.typed is None else np.fmax(numbers, cells.typed)
        state = np.isnan(numbers).astype(np.int8)
        for position, error in failures.items():
            state[position] = 3 if isinstance(error, AmbiguousNumberError) else 2
        if blank is not None:
            numbers[state == 1], state[state == 1] = blank, 0
        if state.any():
            self.problem((state == 1)[cells.codes], column, "the cell is blank. Give a number.")
            rule = f" with decimal = {self._decimal!r}" if self._decimal else ""
            self.bad_cells((state == 2)[cells.codes], column, f"is not a number{rule}. Correct it.")
            self.bad_cells(
                np.flatnonzero((state == 3)[cells.codes])[:1],
                column,
                "could have a decimal mark or a thousands separator. "
                + self._remedy("Save the numbers without separators", 'decimal = "." or decimal = ","'),
            )
        return numbers

    @cached_property
    def _marks(self) -> set[str]:
        return set(self._first_marks) | marks_shown(
            cells.text if cells.typed is None else cells.text[np.isnan(cells.typed)]
            for cells in self._cells.values()
            if cells.text is not None
        )

    def _find_mark(self, has_comma: bool) -> str | None:
        if self._decimal:
            return self._decimal
        if self._marks:
            return next(iter(self._marks)) if len(self._marks) == 1 else None
        return "." if self._delimiter == "," or not (self._delimiter or has_comma) else None

    def stamps(self, column: str) -> tuple[Floats, Floats]:
        """Each row's seconds on its own clock, and that clock's offset from UTC if it gives one."""
        cells = self.cells(column)
        read = parse_dates.parse_stamps(cells.values, self._date_order)
        self.problem(cells.blank, column, "the cell is blank. Give a date.")
        self.problem(
            np.flatnonzero(read.doubtful[cells.codes])[:1],
            column,
            lambda row: (
                f"{quoted(cells.at(row))} could have the day or the month first. "
                + self._remedy("Write dates as 2024-12-31", 'date_order = "day-first" or "month-first"')
            ),
        )
        order = f" with date_order = {self._date_order!r}" if self._date_order else ""
        self.bad_cells(
            (np.isnan(read.wall_s) & ~read.doubtful)[cells.codes] & ~cells.blank,
            column,
            f"is not a date and time{order}. Write it as 2024-12-31 23:55.",
        )
        return read.wall_s[cells.codes], read.offset_s[cells.codes]

    def zone_offsets(self, column: str) -> Floats:
        cells = self.cells(column)
        offset_s = np.array([parse_dates.parse_clock(f"0:00 {zone}")[1] for zone in cells.values.tolist()])
        self.bad_cells(np.isnan(offset_s)[cells.codes], column, "is not a zone such as EST or -05:00.")
        return np.asarray(offset_s[cells.codes])

    def moments(
        self,
        column: str,
        wall_s: Floats,
        offset_s: Floats,
        timezone: str,
        series: Ints,
        distinct: bool = True,
    ) -> Floats:
        """Seconds since 1970 in UTC, reading stamps without an offset on the zone's clocks."""
        local_s = np.where(np.isnan(offset_s), wall_s, np.nan)
        if np.isnan(local_s).all():
            return wall_s - offset_s
        early_s, late_s = parse_dates.readings_in_zone(local_s, timezone)
        moments_s = parse_dates.settle_repeats(early_s, late_s, series, distinct=distinct)
        fixed = (
            "If the times keep standard time all year, set a fixed timezone in case.toml, "
            'such as "UTC-05:00".'
            if self._in_case
            else "If the times keep standard time all year, give each its offset."
        )
        self.bad_cells(
            ~np.isnan(local_s) & np.isnan(early_s),
            column,
            f"has a time that clocks in {timezone} skip. {fixed}",
        )
        self.bad_cells(
            ~np.isnan(early_s) & np.isnan(moments_s),
            column,
            f"has a time that clocks in {timezone} show twice. Add its offset, as in 01:30-04:00. {fixed}",
        )
        return np.where(np.isnan(offset_s), moments_s, wall_s - offset_s)
