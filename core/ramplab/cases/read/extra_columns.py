"""A user's own columns of `units`, which ramplab carries and never interprets."""

import re
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ramplab.cases.model import ExtraColumns
from ramplab.cases.read.checked_table import Rows
from ramplab.problems import quoted, warn
from ramplab.size_caps import MAX_EXTRA_CHARACTERS
from ramplab.tabular.cells import SHEET_ERRORS
from ramplab.tabular.parse_numbers import parse_number

_CODE = re.compile(r"0\d+$")
"""Such as 007, which would lose its zeros as a number."""


def read_extra(rows: Rows) -> ExtraColumns:
    return ExtraColumns({name: _numbers_or_text(rows, header) for name, header in rows.extra.items()})


def _numbers_or_text(rows: Rows, header: str) -> NDArray[Any]:
    table, texts = rows.table, rows.table.text(header)
    table.bad_cells(
        [each in SHEET_ERRORS for each in texts], header, "is a formula's error. Correct the formula."
    )
    too_long = f"is past the limit of {MAX_EXTRA_CHARACTERS:,} characters. Shorten it."
    table.bad_cells([len(each) > MAX_EXTRA_CHARACTERS for each in texts], header, too_long)
    kinds = [_is_number(each) if each else None for each in texts]
    if False not in kinds:
        return table.numbers(header, blank=np.nan)
    row, count = kinds.index(False), Counter(kinds)
    if count[True] >= count[False] and not _CODE.match(texts[row]):
        warn(
            f"{table.where(row, header)}: {quoted(texts[row])} is not a number, so the whole column is read "
            "as text. If it holds numbers, correct or clear the cell."
        )
    return np.array([each[:MAX_EXTRA_CHARACTERS] for each in texts], str)


def _is_number(text: str) -> bool:
    try:
        parse_number(text, ".")
    except ValueError:
        return False
    return not _CODE.match(text)
