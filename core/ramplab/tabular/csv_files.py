"""Splitting CSV and TSV files into cells, a piece at a time, so that time and memory grow linearly."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ramplab import size_caps
from ramplab.errors import InputError
from ramplab.size_caps import check_limit
from ramplab.tabular.cells import TEXT, Cells, Grid, unescape
from ramplab.tabular.encodings import find_encoding
from ramplab.tabular.headers import HEAD_ROWS, HeaderSearch
from ramplab.tabular.parse_numbers import marks_shown

_DELIMITERS = ",;\t|"
_PIECE_CHARS = 1 << 22
_LARGE_BYTES = 1 << 18
_SPARE_COLUMNS = 2
# Before 3.1, pandas could miss a float's last digit unless asked not to.
_EXACT = {"float_precision": "round_trip"} if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1) else {}


def read_delimited(
    path: Path,
    search: HeaderSearch,
    encoding: str | None,
    decimal: str | None,
    max_rows: int,
    *,
    in_case: bool = True,
) -> Grid:
    remedy = "Save it as UTF-8" + (', or set encoding = "…" in case.toml' if in_case else "")
    encoding = find_encoding(path, encoding, remedy=remedy)
    try:
        lines = _count_lines(path, encoding, max_rows)
        with path.open(encoding=encoding) as file:
            head = [line.lstrip("\ufeff") for line in islice(file, HEAD_ROWS)]
        delimiter, rows, index, header_lines = _split_head(head, search, path)
        header, sample = rows[index], rows[index + 1 :]
        check_limit(len(header), size_caps.MAX_COLUMNS, str(path), "columns")
        check_limit(len(header) * lines, size_caps.MAX_VALUES, str(path), "cells", "Study a shorter period.")
        body = _Body(path, encoding, delimiter, header_lines, index + 2, len(header) + _SPARE_COLUMNS)
        shown = marks_shown([np.array([cell for row in sample for cell in row], TEXT)])
        marks = {decimal} if decimal else shown or ({"."} if delimiter == "," else set())
        columns = None
        if path.stat().st_size > _LARGE_BYTES and len(marks) == 1 and delimiter not in marks:
            columns = body.read_quickly(sample, *marks)
        columns = columns or body.read()
    except UnicodeError:
        raise InputError(f"{path}: this is not text in {encoding}. {remedy}.") from None
    return Grid(rows[:index], header + [""] * _SPARE_COLUMNS, columns, index + 2, delimiter, frozenset(shown))


def _count_lines(path: Path, encoding: str, max_rows: int) -> int:
    lines = 0
    with path.open(encoding=encoding) as file:
        while piece := file.read(size_caps.MAX_LINE_BYTES):
            if "\0" in piece:
                row = lines + piece.count("\n", 0, piece.index("\0")) + 1
                raise InputError(
                    f"{path}, row {row}: it holds a NUL, so it is not plain text. Save it as CSV or as .xlsx."
                )
            if len(piece) == size_caps.MAX_LINE_BYTES and "\n" not in piece:
                raise InputError(
                    f"{path}, row {lines + 1}: a line is past the limit of {len(piece):,} bytes."
                )
            lines += piece.count("\n")
            if lines > max_rows:
                raise InputError(f"{path}: it has over {max_rows:,} rows, past the limit for this table.")
    return lines


def _split_head(head: list[str], search: HeaderSearch, path: Path) -> tuple[str, list[list[str]], int, int]:
    """The delimiter, the first rows, the header's index, and the number of lines down to its end."""
    if not "".join(head).strip():
        raise InputError(f"{path}: the file is empty. It needs a header and at least one row.")
    stated = re.fullmatch(r'"?sep=(.)"?\s*', head[0], re.IGNORECASE)
    choices = []
    for delimiter in stated[1] if stated and stated[1] in _DELIMITERS else _DELIMITERS:
        reader = csv.reader(head, delimiter=delimiter, skipinitialspace=True)
        with suppress(csv.Error):
            split = [([unescape(cell) for cell in row], reader.line_num) for row in reader]
            rows = [row for row, _ in split]
            index, (hits, width) = search.find(rows)
            cells = len(rows[index])
            choices.append(((hits, min(width, cells), cells), delimiter, rows, index, split[index][1]))
    if not choices:
        raise InputError(f"{path}: a cell near the top is too long. Look for a quote that is never closed.")
    return max(choices, key=lambda choice: choice[0])[1:]


@dataclass(frozen=True)
class _Body:
    """The rows under the header."""

    path: Path
    encoding: str
    delimiter: str
    header_lines: int
    first_row: int
    width: int
    mark: str = "."
    numeric: Collection[int] = ()
    """The columns to read as numbers, and not as text."""

    def read_quickly(self, sample: list[list[str]], mark: str) -> list[Cells] | None:
        """Read columns that start with plain numbers straight into floats; None if one then holds text."""
        plain = re.compile(rf"-?\d*(?:\{mark}\d+)?(?:[eE][-+]?\d+)?")
        numeric = {
            column
            for column in range(self.width - _SPARE_COLUMNS)
            if any(cells := [row[column] for row in sample if column < len(row)])
            and all(map(plain.fullmatch, cells))
        }
        try:
            columns = replace(self, mark=mark, numeric=numeric).read()
        except ValueError:
            return None
        return [
            replace(cells, reread=partial(self.read_one, column)) if column in numeric else cells
            for column, cells in enumerate(columns)
        ]

    def read_one(self, column: int) -> Cells:
        return self.read([column])[0]

    def read(self, wanted: list[int] | None = None) -> list[Cells]:
        counts = dict.fromkeys(wanted or range(self.width), 0)
        codes: dict[int, list[Any]] = {column: [np.zeros(0, np.uint8)] for column in counts}
        values = {column: [np.zeros(0, float if column in self.numeric else TEXT)] for column in counts}
        rows = 0
        for piece in self._pieces():
            cells = self._split(piece, self.first_row + rows)
            clean = str.strip if piece.isascii() and "'" not in piece and "=" not in piece else unescape
            for column, count in counts.items():
                found, distinct = pd.factorize(cells[column], use_na_sentinel=column not in self.numeric)
                counts[column] += len(distinct)
                codes[column].append((found + count).astype(np.min_scalar_type(counts[column])))
                as_text = column not in self.numeric
                values[column].append(
                    np.array([*map(clean, distinct.tolist())], TEXT) if as_text else distinct
                )
            rows += len(cells[0])
        joined = (
            (np.concatenate(codes.pop(column)), np.concatenate(values.pop(column))) for column in counts
        )
        return [Cells(at, None, each) if each.dtype == float else Cells(at, each) for at, each in joined]

    def _pieces(self) -> Iterator[str]:
        """Whole lines, never ending inside a quoted cell."""
        with self.path.open(encoding=self.encoding) as file:
            for _ in range(self.header_lines):
                file.readline()
            while piece := file.read(_PIECE_CHARS) + file.readline():
                parts, quotes = [piece], piece.count('"')
                while quotes % 2 and len(parts) < HEAD_ROWS and (line := file.readline()):
                    parts.append(line)
                    quotes += line.count('"')
                # The end-of-file mark of old programs, and the fence of a table copied from Markdown.
                yield "".join(parts).rstrip("\x1a").removesuffix("```\n").removesuffix("```")

    def _split(self, piece: str, first_row: int) -> list[Any]:
        # A first line of full width stops pandas from taking a long row's first cells for an index.
        source = io.BytesIO((self.delimiter.join("0" * self.width) + "\n" + piece).encode())
        try:
            frame = pd.read_csv(
                source,
                sep=self.delimiter,
                header=None,
                dtype={column: float if column in self.numeric else object for column in range(self.width)},
                decimal=self.mark,
                keep_default_na=False,
                na_values={column: [""] for column in self.numeric},
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
                **_EXACT,
            )
        except pd.errors.ParserError as error:
            if "out of memory" in str(error):
                raise MemoryError from None
            if self.numeric:
                raise
            return self._split_ragged(piece, first_row)
        return [series.to_numpy()[1:] for _, series in frame.items()]

    def _split_ragged(self, piece: str, first_row: int) -> list[Any]:
        """The slow way, for rows with many trailing separators, and to say which row is broken."""
        rows: list[list[str]] = []
        try:
            for row in csv.reader(
                io.StringIO(piece), delimiter=self.delimiter, skipinitialspace=True, strict=True
            ):
                if any(map(str.strip, row[self.width :])):
                    raise InputError(
                        f"{self.path}, row {first_row + len(rows)}: it has more cells than the header. "
                        f"Put quotes around any cell that holds {self.delimiter!r}."
                    )
                rows.append(row[: self.width] + [""] * (self.width - len(row)))
        except csv.Error:
            raise InputError(
                f'{self.path}, row {first_row + len(rows)}: a quote (") is never closed. '
                "Close it or remove it."
            ) from None
        return list(np.array(rows, dtype=object).reshape(-1, self.width).T)
