"""Streams one of AEMO's CSV files, a block at a time, keeping only the rows and columns that are needed.

A row starts with C (a comment), I (the header of the next table) or D (data).
"""

import csv
import io
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ramplab import Floats, InputError, Ints, Table
from ramplab_plugins.importers.aemo.layouts import TEXTS, TIMES, Layout, table_name
from ramplab_plugins.importers.aemo.period import OFFSET_S

BLOCK_CHARACTERS = 1 << 22
_LONGEST_ROW = 1_000_000
_NOT_DATA = re.compile(r'\n"?[CI]"? *([,;\t|])[^\n]*')
_DATA = re.compile(r'\n"?D"? *[,;\t|]')
_NEVER = "2999"
"""The year in which a row that is still in force ends."""
_AEMO_DATE = re.compile(r"\d{4}/\d\d/\d\d \d\d:\d\d:\d\d")


@dataclass(frozen=True)
class Header:
    file: str
    row: int
    cells: list[str]
    separator: str
    issued: str
    """When AEMO made the file, as text that sorts; empty if it does not say."""
    is_alone: bool
    """Whether the file is a monthly archive, which holds one table."""

    @property
    def table(self) -> str:
        return table_name(*[*self.cells, "", ""][1:3])


@dataclass(frozen=True)
class Run:
    """Rows of data under one header. Each has a line break before it."""

    header: Header
    first_row: int
    text: str

    def lacks(self, column: str, days: Collection[str]) -> bool:
        """Whether it is plain, without parsing, that no row is of these days."""
        first = next(csv.reader([self.text[1:5000].partition("\n")[0]], delimiter=self.header.separator), [])
        stamp = dict(zip(self.header.cells, first, strict=False)).get(column, "")
        return bool(_AEMO_DATE.fullmatch(stamp)) and not any(day in self.text for day in days)


class Report:
    """Iterating gives its runs of rows. After that, `headers` and `is_whole` describe it."""

    def __init__(self, name: str, stream: IO[str]) -> None:
        self.name, self._stream = name, stream
        self.headers: list[Header] = []
        self.is_whole = True
        """False if it begins as AEMO's files do, and does not end so."""
        self.is_estimate = False
        """Whether its first row says that its figures are not AEMO's."""
        self.is_foreign = True
        self._issued, self._is_alone = "", False

    def __iter__(self) -> Iterator[Run]:
        row = 1
        for block in self._blocks():
            position = 0
            for mark in [*_NOT_DATA.finditer(block), None]:
                text = block[position : mark.start() if mark else None]
                if text and self.headers:
                    yield Run(self.headers[-1], row, text)
                elif stray := _DATA.search(text):
                    row += text.count("\n", 0, stray.start())
                    raise InputError(
                        f"{self.name}, row {row}: data comes before any I row. Restore the header."
                    )
                row += text.count("\n")
                if mark:
                    self._take(mark[0][1:], mark[1], row)
                    row, position = row + 1, mark.end()
            if self.is_foreign:
                return

    def _blocks(self) -> Iterator[str]:
        """Whole rows, each with a line break before it. A quoted cell may hold line breaks of its own."""
        rest = "\n"
        while more := self._stream.read(BLOCK_CHARACTERS):
            text = rest + more
            if len(more) < BLOCK_CHARACTERS:
                rest = text
                break
            cut = max(text.rfind(f"\n{mark}") for mark in ("D,", "D;", "D\t", "D|", '"D"'))
            cut = cut if cut > 0 else text.rfind("\n")
            yield text[:cut]
            if len(rest := text[cut:]) > _LONGEST_ROW:
                raise InputError(
                    f"{self.name}: a row is over {_LONGEST_ROW:,} characters. Download it again."
                )
        yield rest.rstrip("\x1a\n")

    def _take(self, line: str, separator: str, row: int) -> None:
        cells = [cell.strip().upper() for cell in next(csv.reader([line[:100_000]], delimiter=separator))]
        self.is_foreign = False
        while not cells[-1]:
            cells.pop()
        if cells[0] == "I":
            self.headers.append(Header(self.name, row, cells, separator, self._issued, self._is_alone))
        elif cells[1:2] == ["ESTIMATED"]:
            self.is_estimate = True
        elif cells[1:2] == ["END OF REPORT"]:
            self.is_whole = True
        elif _AEMO_DATE.fullmatch(issued := " ".join(cells[5:7])):
            self._issued, self._is_alone, self.is_whole = issued, cells[2].startswith("DVD_"), False


def parse(run: Run, layout: Layout) -> Table:
    """The layout's columns of these rows, numbered as in the file."""
    header = run.header
    if missing := [column for column in layout.filled if column not in header.cells]:
        raise InputError(
            f"{header.file}, row {header.row}: {layout.name} has no column {', '.join(missing)}. "
            "Give the file as AEMO publishes it."
        )
    if twice := [column for column in layout.columns if header.cells.count(column) > 1]:
        raise InputError(f"{header.file}, row {header.row}: two columns are headed {twice[0]}. Remove one.")
    data, rows = _regular(run)
    names = {place: name for place, name in enumerate(header.cells) if name in layout.columns}
    frame = pd.read_csv(
        io.BytesIO(data),
        sep=header.separator,
        names=range(len(header.cells)),
        usecols=[0, 1, 2, *names],
        dtype={place: "category" for place in names if names[place] in TEXTS + TIMES},
        keep_default_na=False,
        na_values={place: [""] for place in names},
        low_memory=False,
        float_precision="round_trip",
    )
    if len(frame) != len(rows):
        raise InputError(
            f"{header.file}, after row {run.first_row}: a quotation mark is not closed. Correct it."
        )
    for place, expected in enumerate(["D", *header.cells[1:3]]):
        if odd := [each for each in frame[place].unique() if str(each).strip().upper() != expected]:
            raise InputError(
                f"{header.file}, row {rows[(frame[place] == odd[0]).argmax()]}: this is not a D row of "
                f"{layout.name}, which row {header.row} heads. Restore the order of the rows."
            )
    table = Table.from_frame(header.file, frame[[0, *names]].rename(columns=names), in_case=False)
    table.row_numbers = rows
    return table


def _regular(run: Run) -> tuple[bytes, Ints]:
    """The rows that are not blank, and their numbers. pandas would fill out a short row without a word."""
    data, separator, width = run.text.encode(), run.header.separator.encode(), len(run.header.cells)
    codes = np.frombuffer(data, np.uint8)
    quotes, breaks, marks = (np.flatnonzero(codes == ord(each)) for each in (b'"', b"\n", separator))
    rows = np.flatnonzero(np.searchsorted(quotes, breaks) % 2 == 0)
    marks = marks[np.searchsorted(quotes, marks) % 2 == 0] if len(quotes) else marks
    edges, rows = np.append(breaks[rows], len(data)), rows + run.first_row
    counts = np.diff(np.searchsorted(marks, edges)) + 1
    if (counts == width).all() and b"\n" + separator not in data:
        return data, rows
    kept = {}
    for row, start, stop, count in zip(rows.tolist(), edges, edges[1:], counts.tolist(), strict=False):
        if (line := data[start:stop]).strip(b' \n"' + separator):
            if count < width or not line.endswith(spare := separator * (count - width)):
                raise InputError(
                    f"{run.header.file}, row {row}: it has {count} cells, and its header, in row "
                    f"{run.header.row}, has {width}. Correct it, or download the file again."
                )
            kept[row] = line.removesuffix(spare)
    return b"".join(kept.values()), np.array(list(kept), np.intp)


def seconds(table: Table, column: str) -> Floats:
    """A column of times on the market's clock, as seconds since 1970. NaN for a blank, or no such column."""
    found = np.full(len(table), np.nan)
    if column not in table:
        return found
    cells = pd.Series(table.text(column), dtype=object)
    blanks = [each for each in cells.unique() if not each or _NEVER in each]
    if (given := ~cells.isin(blanks).to_numpy()).any():
        wall_s, offset_s = table.select(given).stamps(column)
        found[given] = wall_s + np.nan_to_num(OFFSET_S - offset_s)
    return found


def typed(table: Table, layout: Layout) -> pd.DataFrame:
    """The columns that the table has, as text, seconds or numbers, and each row's number."""
    columns: dict[str, ArrayLike] = {"row": np.asarray(table.row_numbers, np.int32)}
    with table:
        for name in (each for each in layout.columns if each in table):
            if name in TEXTS + TIMES and name in layout.filled:
                table.problem(table.text(name) == "", name, "the cell is blank. Fill it in.")
            if name in TEXTS + TIMES:
                columns[name] = table.text(name) if name in TEXTS else seconds(table, name)
            else:
                columns[name] = table.numbers(name, blank=None if name in layout.filled else np.nan)
                table.bad_cells(np.isinf(columns[name]), name, "is not a finite number. Correct it.")
    return pd.DataFrame(columns)
