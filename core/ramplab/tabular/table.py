"""The one reader of users' tables."""

from collections.abc import Callable, Collection, Sequence
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ramplab import size_caps
from ramplab.arrays import Bools, Floats, Ints
from ramplab.errors import InputError, suggestion
from ramplab.problems import SHOWN, Problems, quoted
from ramplab.tabular import parse_dates
from ramplab.tabular.cells import UNCALCULATED, Cells, Grid, as_text
from ramplab.tabular.csv_files import read_delimited
from ramplab.tabular.encodings import check_file
from ramplab.tabular.excel_files import Workbook, is_workbook
from ramplab.tabular.headers import HeaderSearch, header_key
from ramplab.tabular.parse_numbers import AmbiguousNumberError, marks_shown, parse_numbers

_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "x", "vrai", "oui", "wahr", "ja"), 1),
    **dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "faux", "non", "falsch", "nein"), 0),
}


class Table:
    """The rows under a header, without the blank ones. Columns are found whatever their case and spacing.

    A bad cell raises `InputError`, naming its file, row and column. Inside `with table:` the problems
    are gathered, and raised together at the end.
    """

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
        self._problems: Problems | None = None
        filled = np.zeros(len(grid.columns[0].codes) if grid.columns else 0, bool)
        self._cells: dict[str, Cells] = {}
        for position, (header, cells) in enumerate(zip(grid.header, grid.columns, strict=True), 1):
            used = ~cells.blank
            filled |= used
            if header in self._cells:
                raise InputError(f"{name}: two columns are headed {quoted(header)}. Rename or remove one.")
            if header or used.any():
                self._cells[header or f"unnamed {position}"] = cells
        self.columns = tuple(self._cells)
        self._by_key = {header_key(header): header for header in reversed(self.columns)}
        self._row_numbers: range | Ints = range(grid.first_row, grid.first_row + len(filled))
        self._keep(filled & ~self._repeats_header())

    @classmethod
    def from_frame(cls, name: str, frame: pd.DataFrame, **options: Any) -> Self:
        """A DataFrame as a table. Its rows are numbered from 1."""
        columns = [Cells.from_series(series) for _, series in frame.items()]
        return cls(name, Grid([], [as_text(header) for header in frame.columns], columns, 1), **options)

    def _repeats_header(self) -> Bools:
        """Files that were joined end to end repeat their header."""
        repeats = np.full(len(self._row_numbers), len(self._cells) > 1)
        for header, cells in self._cells.items():
            if repeats.any():
                repeats &= False if cells.text is None else (cells.text == header)[cells.codes]
        return repeats

    def _keep(self, rows: Bools) -> None:
        if not rows.all():
            kept, numbers = np.flatnonzero(rows), self._row_numbers
            self._row_numbers = kept + numbers.start if isinstance(numbers, range) else numbers[kept]
            self._cells = {header: cells.take(rows) for header, cells in self._cells.items()}

    def __len__(self) -> int:
        return len(self._row_numbers)

    def __contains__(self, column: str) -> bool:
        return column in self._cells or header_key(column) in self._by_key

    def __enter__(self) -> Self:
        self._problems = Problems()
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        problems, self._problems = self._problems or Problems(), None
        if isinstance(error, InputError):
            problems.extend(error.problems)
        problems.raise_any()

    def select(self, rows: Bools) -> Self:
        """The rows where the mask is true. They keep their numbers."""
        selected = copy(self)
        selected._keep(np.asarray(rows, bool))
        return selected

    def where(self, row: int, column: str | None = None) -> str:
        """The place of a row, given by its index, as a user would look for it."""
        place = f"{self.name}, row {self._row_numbers[row]}"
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
        if self._problems is None:
            found.raise_any()
        else:
            self._problems.extend(found)

    def _column(self, column: str) -> Cells:
        if column not in self:
            raise InputError(
                f"{self.name}: there is no column {column!r}. {suggestion(column, self.columns)}"
            )
        return self._cells[column if column in self._cells else self._by_key[header_key(column)]]

    def _remedy(self, mend: str, setting: str) -> str:
        """Only a table of a case has a case.toml to set things in."""
        return f"{mend}, or set {setting} in case.toml." if self._in_case else f"{mend}."

    def _bad_cells(self, rows: ArrayLike, column: str, message: str) -> None:
        def complaint(row: int) -> str:
            if (cell := self._column(column).at(row)) == UNCALCULATED:
                return f"this is {cell}. Open the workbook in a spreadsheet program, and save it."
            return f"{quoted(cell)} {message}"

        self.problem(rows, column, complaint)

    def text(self, column: str) -> NDArray[Any]:
        """Each cell as typed, without its padding; empty text for a blank."""
        cells = self._column(column).verbatim()
        return np.asarray(cells.values.astype(object)[cells.codes])

    def flags(self, column: str, *, blank: bool = False) -> Bools:
        """Each cell as true or false; yes, no, 1 and 0 will do."""
        cells = self._column(column)
        found = [_FLAGS.get(text.casefold(), -1) if text else int(blank) for text in cells.values.tolist()]
        flags = np.array(found, dtype=int)[cells.codes]
        self._bad_cells(flags < 0, column, "is neither true nor false.")
        return np.asarray(flags > 0)

    def numbers(self, column: str, *, blank: float | None = None, missing: Collection[str] = ()) -> Floats:
        """Each cell as a number. A blank, or a word in `missing`, is `blank`, or a problem without one."""
        return np.take(self._distinct_numbers(column, blank, missing), self._column(column).codes)

    def _distinct_numbers(self, column: str, blank: float | None, missing: Collection[str] = ()) -> Floats:
        cells = self._column(column)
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
            self._bad_cells((state == 2)[cells.codes], column, f"is not a number{rule}. Correct it.")
            self._bad_cells(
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

    def _stamps(self, column: str) -> tuple[Floats, Floats]:
        """Each row's seconds on its own clock, and that clock's offset from UTC if it gives one."""
        cells = self._column(column)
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
        self._bad_cells(
            (np.isnan(read.wall_s) & ~read.doubtful)[cells.codes] & ~cells.blank,
            column,
            f"is not a date and time{order}. Write it as 2024-12-31 23:55.",
        )
        return read.wall_s[cells.codes], read.offset_s[cells.codes]

    def _zone_offsets(self, column: str) -> Floats:
        cells = self._column(column)
        offset_s = np.array([parse_dates.parse_clock(f"0:00 {zone}")[1] for zone in cells.values.tolist()])
        self._bad_cells(np.isnan(offset_s)[cells.codes], column, "is not a zone such as EST or -05:00.")
        return np.asarray(offset_s[cells.codes])

    def _moments(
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
        self._bad_cells(
            ~np.isnan(local_s) & np.isnan(early_s),
            column,
            f"has a time that clocks in {timezone} skip. {fixed}",
        )
        self._bad_cells(
            ~np.isnan(early_s) & np.isnan(moments_s),
            column,
            f"has a time that clocks in {timezone} show twice. Add its offset, as in 01:30-04:00. {fixed}",
        )
        return np.where(np.isnan(offset_s), moments_s, wall_s - offset_s)

    def dates(self, column: str) -> pd.DatetimeIndex:
        """Each cell as the date and time that it shows, in no zone."""
        return pd.to_datetime(self._stamps(column)[0], unit="s")

    def times(
        self, column: str, *, timezone: str = "UTC", series: str | None = None, zone_column: str | None = None
    ) -> pd.DatetimeIndex:
        """Each cell as a moment in UTC.

        A stamp with no offset of its own, and none in `zone_column`, is read in `timezone`. An hour that
        repeats is told apart by row order, within each value of the column `series`.
        """
        wall_s, offset_s = self._stamps(column)
        if zone_column:
            offset_s = self._zone_offsets(zone_column)
        groups = pd.factorize(self.text(series))[0] if series else np.zeros(len(self), np.intp)
        return pd.to_datetime(self._moments(column, wall_s, offset_s, timezone, groups), unit="s", utc=True)


def read_grid(
    path: Path,
    search: HeaderSearch,
    encoding: str | None,
    decimal: str | None,
    max_rows: int,
    sheet: str | None = None,
    *,
    in_case: bool = True,
) -> tuple[str, Grid]:
    """A file's name for messages, and its cells. Of a workbook, one sheet: the first, unless it is named."""
    check_file(path, size_caps.MAX_FILE_BYTES)
    if not is_workbook(path):
        return str(path), read_delimited(path, search, encoding, decimal, max_rows, in_case=in_case)
    book = Workbook(path)
    matches = [name for name in book.sheets if sheet is None or header_key(name) == header_key(sheet)]
    if not matches:
        raise InputError(f"{path}: there is no sheet {sheet!r}. {suggestion(sheet or '', book.sheets)}")
    return book.where(matches[0]), book.grid(matches[0], search)


def read_table(
    path: str | Path,
    columns: Sequence[str] = (),
    *,
    sheet: str | None = None,
    titles: bool = True,
    decimal: Literal[".", ","] | None = None,
    date_order: Literal["day-first", "month-first"] | None = None,
    encoding: str | None = None,
) -> Table:
    """Read a CSV file, a TSV file or a sheet of a workbook, as people save them.

    Args:
        path: The file.
        columns: Headers that it must have. They also find the header under any title rows.
        sheet: The sheet of a workbook; the first by default.
        titles: Whether to look past title rows. Without it, the first row is the header.
        decimal: The decimal mark, for a file whose numbers leave it in doubt.
        date_order: How to read 01/02/2024, for a file whose dates leave it in doubt.
        encoding: The code page of a file that is not Unicode.
    """
    keys = {header_key(column) for column in columns}
    search = HeaderSearch(lambda cell: header_key(cell) in keys, titles)
    name, grid = read_grid(Path(path), search, encoding, decimal, size_caps.MAX_ROWS, sheet, in_case=False)
    table = Table(name, grid, decimal, date_order, in_case=False)
    Problems(
        f"{table.name}: there is no column {column!r}. {suggestion(column, table.columns)}"
        for column in columns
        if column not in table
    ).raise_any()
    return table


def as_frame(name: str, table: Any) -> pd.DataFrame:
    """A table from Python as a DataFrame, with a named index, or one of times, as a column."""
    try:
        frame = pd.DataFrame(table)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: this is not a table ({error}). Give a DataFrame.") from None
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None and "time" not in frame:
        frame = frame.rename_axis("time")
    named = [level for level in frame.index.names if level is not None and level not in frame]
    return frame.reset_index(named) if named else frame


def zone_of(demand: pd.DataFrame | None) -> str | None:
    zones = [getattr(dtype, "tz", None) for dtype in (() if demand is None else demand.dtypes)]
    return next((str(zone) for zone in zones if zone is not None and "(" not in str(zone)), None)
