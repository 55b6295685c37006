"""Finding a table's header, and matching its spellings."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import TypeAlias

Recogniser: TypeAlias = Callable[[str], bool]
"""Whether a cell is a header that the table may have."""

HEAD_ROWS = 100
"""The header must be among this many rows at the top."""


def header_key(text: str) -> str:
    """A header without its letter case, spacing and punctuation: `Ramp (MW/min)` is `rampmwpermin`."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("/", "per").replace("%", "percent")
    return re.sub(r"[\W_]", "", re.sub("[$€£]", "usd", text))


def find_header(rows: Sequence[Sequence[str]], known: Recogniser | None) -> tuple[int, tuple[int, int]]:
    """The header's index among the first rows, and a score by which to compare ways of splitting them.

    It is the widest row of those with the most known headers, or else the first as wide as most rows are.
    """
    widths = [sum(map(bool, row)) for row in rows]
    if known:
        hits = [sum(known(cell) for cell in set(row) if cell) for row in rows]
        if any(hits):
            # A row of data can hold known words too, such as a unit's name or its kind.
            scores = list(zip(hits, widths, strict=True))
            index = next(
                i for i, score in enumerate(scores) if score == max(scores) or score[0] >= max(2, score[1])
            )
            return index, scores[index]
    filled = sorted(width for width in widths if width)
    usual = filled[len(filled) // 2] if filled else 0
    index = next((i for i, width in enumerate(widths) if width and width >= usual - (usual > 2)), 0)
    return index, (0, usual)
