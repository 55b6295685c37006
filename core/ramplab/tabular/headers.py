"""Finding a table's header, and matching its spellings."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass

HEAD_ROWS = 100
"""The header must be among this many rows at the top."""
_TOTAL_WORDS = "(sub|sous|grand)?[- _]?total[se]?|sum|average|(zwischen)?summe|somme|gesamt"
TOTAL = re.compile(rf"(?<![^\W_])({_TOTAL_WORDS})(?![^\W_])", re.IGNORECASE)
TOTAL_ROW = "looks like a row of totals. Remove the row."


def header_key(text: str) -> str:
    """A header without its letter case, spacing and punctuation: `Ramp (MW/min)` is `rampmwpermin`."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("/", "per").replace("%", "percent")
    return re.sub(r"[\W_]", "", re.sub("[$€£]", "usd", text).replace("¢", "cents"))


@dataclass(frozen=True)
class HeaderSearch:
    known: Callable[[str], bool] | None = None
    """Whether a cell is a header that the table may have."""
    titles: bool = True
    """Whether other rows may stand above the header."""

    def find(self, rows: Sequence[Sequence[str]]) -> tuple[int, tuple[int, int]]:
        """The header's index among the first rows, and a score by which to compare ways of splitting them.

        It is the widest row of those with the most known headers, or else the first as wide as most are.
        """
        rows = rows if self.titles else rows[:1]
        widths = [max((place for place, cell in enumerate(row, 1) if cell), default=0) for row in rows]
        hits = [sum(map(self.known, filter(None, set(row)))) for row in rows] if self.known else []
        if any(hits):
            scores = list(zip(hits, widths, strict=True))
            best = max(scores)
            # A row of data can hold known words too, so a row of nothing else is the header at once.
            index = next(i for i, score in enumerate(scores) if score == best or score[0] >= max(2, score[1]))
            return index, scores[index]
        filled = sorted(filter(None, widths))
        usual = filled[len(filled) // 2] if filled else 0
        index = next((i for i, width in enumerate(widths) if width and width >= usual - (usual > 2)), 0)
        return index, (0, usual)
