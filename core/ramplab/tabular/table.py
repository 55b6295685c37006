"""The one reader of users' tables."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ramplab import size_caps
from ramplab.arrays import Bools, Floats
from ramplab.errors import InputError, suggestion
from ramplab.paths import user_path
from ramplab.problems import Problems
from ramplab.tabular.cells import Grid
from ramplab.tabular.csv_files import read_delimited
from ramplab.tabular.encodings import check_file
from ramplab.tabular.excel_files import Workbook, is_workbook
from ramplab.tabular.headers import HeaderSearch, header_key
from ramplab.tabular.sheet import Sheet

_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "x", "vrai", "oui", "wahr", "ja"), 1),
    **dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "faux", "non", "falsch", "nein"), 0),
}


class Table(Sheet):
    """The rows under a header, without the blank ones. Columns are found whatever their case and spacing.

    A bad cell raises `InputError`, naming its file, row and column. Inside `with table:` the problems
    are gathered, and raised together at the end.
    """

    def text(self, column: str) -> NDArray[Any]:
        """Each cell as typed, without its padding; empty text for a blank."""
        cells = self.cells(column).verbatim()
        return np.asarray(cells.values.astype(object)[cells.codes])

    def flags(self, column: str, *, blank: bool = False) -> Bools:
        """Each cell as true or false; yes, no, 1 and 0 will do."""
        cells = self.cells(column)
        found = [_FLAGS.get(text.casefold(), -1) if text else int(blank) for text in cells.values.tolist()]
        flags = np.array(found, dtype=int)[cells.codes]
        self.bad_cells(flags < 0, column, "is neither true nor false.")
        return np.asarray(flags > 0)

    def numbers(self, column: str, *, blank: float | None = None, missing: Collection[str] = ()) -> Floats:
        """Each cell as a number. A blank, or a word in `missing`, is `blank`, or a problem without one."""
        return np.take(self.distinct_numbers(column, blank, missing), self.cells(column).codes)

    def dates(self, column: str) -> pd.DatetimeIndex:
        """Each cell as the date and time that it shows, in no zone."""
        return pd.to_datetime(self.stamps(column)[0], unit="s")

    def times(
        self, column: str, *, timezone: str = "UTC", series: str | None = None, zone_column: str | None = None
    ) -> pd.DatetimeIndex:
        """Each cell as a moment in UTC.

        A stamp with no offset of its own, and none in `zone_column`, is read in `timezone`. An hour that
        repeats is told apart by row order, within each value of the column `series`.
        """
        wall_s, offset_s = self.stamps(column)
        if zone_column:
            offset_s = self.zone_offsets(zone_column)
        groups = pd.factorize(self.text(series))[0] if series else np.zeros(len(self), np.intp)
        return pd.to_datetime(self.moments(column, wall_s, offset_s, timezone, groups), unit="s", utc=True)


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
    """A file's name for messages, and its cells. Of a workbook: the sheet named, or the first to fit."""
    check_file(path, size_caps.MAX_FILE_BYTES)
    if not is_workbook(path):
        return str(path), read_delimited(path, search, encoding, decimal, max_rows, in_case=in_case)
    book = Workbook(path)
    matches = [name for name in book.sheets if sheet is None or header_key(name) == header_key(sheet)]
    if not matches:
        raise InputError(f"{path}: there is no sheet {sheet!r}. {suggestion(sheet or '', book.sheets)}")
    grids = (book.named_grid(name, search) for name in matches)
    headed = (each for each in grids if search.known and any(map(search.known, each[1].header)))
    return next(headed, None) or book.named_grid(matches[0], search)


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
        sheet: The sheet of a workbook; by default, the first with any of `columns`.
        titles: Whether to look past title rows. Without it, the first row is the header.
        decimal: The decimal mark, for a file whose numbers leave it in doubt.
        date_order: How to read 01/02/2024, for a file whose dates leave it in doubt.
        encoding: The code page of a file that is not Unicode.
    """
    keys = {header_key(column) for column in columns}
    search = HeaderSearch(lambda cell: header_key(cell) in keys, titles)
    name, grid = read_grid(
        user_path(path), search, encoding, decimal, size_caps.MAX_ROWS, sheet, in_case=False
    )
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
