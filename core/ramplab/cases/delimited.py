"""Splitting CSV and TSV files into cells, a piece at a time, so that time and memory grow linearly."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd

from ramplab.cases import limits
from ramplab.cases.cells import TEXT, Cells, Grid, unescape
from ramplab.cases.headers import HEAD_ROWS, Recogniser, find_header
from ramplab.cases.limits import check_limit
from ramplab.cases.text import find_encoding
from ramplab.errors import InputError

_DELIMITERS = ",;\t|"
_PIECE_CHARS = 1 << 22
_SPARE_COLUMNS = 2


def read_delimited(path: Path, known: Recogniser | None, encoding: str | None, max_rows: int) -> Grid:
    encoding = find_encoding(path, encoding, remedy='Save it as UTF-8, or set encoding = "…" in case.toml,')
    try:
        with path.open(encoding=encoding) as file:
            _check_size(file, path, max_rows)
            file.seek(0)
            head = [line.lstrip("\ufeff") for line in islice(file, HEAD_ROWS)]
            delimiter, rows, header_lines = _split_head(head, known, path)
            header = rows.pop()
            check_limit(len(header), limits.MAX_COLUMNS, str(path), "columns")
            file.seek(0)
            for _ in range(header_lines):
                file.readline()
            columns = _read_body(file, path, delimiter, len(header), len(rows) + 2)
    except UnicodeError:
        raise InputError(
            f'{path}: this is not text in {encoding}. Save it as UTF-8, or set encoding = "…" in case.toml.'
        ) from None
    return Grid(rows, header + [""] * (len(columns) - len(header)), columns, len(rows) + 2, delimiter)


def _check_size(file: TextIO, path: Path, max_rows: int) -> None:
    lines = 0
    while piece := file.read(limits.MAX_LINE_BYTES):
        if "\0" in piece:
            raise InputError(f"{path}: this is not a text table. Save it as CSV or as an .xlsx workbook.")
        if len(piece) == limits.MAX_LINE_BYTES and "\n" not in piece:
            raise InputError(
                f"{path}, row {lines + 1}: a line is past the limit of {len(piece):,} characters."
            )
        lines += piece.count("\n")
        if lines > max_rows:
            raise InputError(f"{path}: it has more rows than the limit of {max_rows:,}.")


def _split_head(head: list[str], known: Recogniser | None, path: Path) -> tuple[str, list[list[str]], int]:
    """The delimiter, the rows down to the header, and the number of lines they take."""
    if not "".join(head).strip():
        raise InputError(f"{path}: the file is empty. It needs a header and at least one row.")
    stated = re.fullmatch(r'"?sep=(.)"?\s*', head[0], re.IGNORECASE)
    choices = []
    for delimiter in stated[1] if stated else _DELIMITERS:
        reader = csv.reader(head, delimiter=delimiter, skipinitialspace=True)
        try:
            split = [([unescape(cell) for cell in row], reader.line_num) for row in reader]
        except csv.Error:
            continue
        rows = [row for row, _ in split]
        index, score = find_header(rows, known)
        choices.append(
            ((score[0], min(score[1], len(rows[index]))), delimiter, rows[: index + 1], split[index][1])
        )
    if not choices:
        raise InputError(f"{path}: a cell near the top is too long. Look for a quote that is never closed.")
    return max(choices, key=lambda choice: choice[0])[1:]


def _pieces(file: TextIO) -> Iterator[str]:
    """Whole lines, never ending inside a quoted cell."""
    while piece := file.read(_PIECE_CHARS) + file.readline():
        parts, quotes = [piece], piece.count('"')
        while quotes % 2 and len(parts) < HEAD_ROWS and (line := file.readline()):
            parts.append(line)
            quotes += line.count('"')
        yield "".join(parts).rstrip("\x1a")


def _read_body(file: TextIO, path: Path, delimiter: str, width: int, first_row: int) -> list[Cells]:
    width += _SPARE_COLUMNS
    codes: list[list[Any]] = [[np.zeros(0, np.int32)] for _ in range(width)]
    values: list[list[Any]] = [[np.zeros(0, TEXT)] for _ in range(width)]
    counts, rows = [0] * width, 0
    for piece in _pieces(file):
        check_limit(
            (rows + piece.count("\n")) * (width - _SPARE_COLUMNS), limits.MAX_VALUES, str(path), "cells"
        )
        cells = _split_piece(piece, path, delimiter, width, first_row + rows)
        clean = str.strip if piece.isascii() and "'" not in piece and "=" not in piece else unescape
        for column in range(width):
            found, distinct = pd.factorize(cells[column])
            kind = np.min_scalar_type(counts[column] + len(distinct))
            codes[column].append((found + counts[column]).astype(kind))
            values[column].append(np.array(list(map(clean, distinct.tolist())), TEXT))
            counts[column] += len(distinct)
        rows += len(cells[0])
    return [
        Cells(
            np.concatenate(codes.pop(0), dtype=np.min_scalar_type(count), casting="unsafe"),
            np.concatenate(values.pop(0)),
        )
        for count in counts
    ]


def _split_piece(piece: str, path: Path, delimiter: str, width: int, first_row: int) -> list[Any]:
    # A full-width first line stops pandas from taking a long row's first cells for an index.
    source = io.BytesIO((delimiter.join(["x"] * width) + "\n" + piece).encode())
    try:
        frame = pd.read_csv(
            source,
            sep=delimiter,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except pd.errors.ParserError:
        return _split_ragged(piece, path, delimiter, width, first_row)
    return list(frame.to_numpy().T[:, 1:])


def _split_ragged(piece: str, path: Path, delimiter: str, width: int, first_row: int) -> list[Any]:
    """The slow way, for rows with many trailing separators, and to say which row is broken."""
    rows: list[list[str]] = []
    try:
        for row in csv.reader(io.StringIO(piece), delimiter=delimiter, skipinitialspace=True, strict=True):
            if any(map(str.strip, row[width:])):
                raise InputError(
                    f"{path}, row {first_row + len(rows)}: it has more cells than the header. "
                    f"Put quotes around any cell that holds {delimiter!r}."
                )
            rows.append(row[:width] + [""] * (width - len(row)))
    except csv.Error:
        raise InputError(
            f'{path}, row {first_row + len(rows)}: a quote (") is never closed. Close it or remove it.'
        ) from None
    return list(np.array(rows, dtype=object).reshape(-1, width).T)
