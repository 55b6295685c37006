"""The rows that people put around their data: footnotes and totals."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ramplab.arrays import Bools, Floats
from ramplab.problems import listed, quoted, warn
from ramplab.tabular.headers import TOTAL, header_key
from ramplab.tabular.parse_dates import parse_stamps
from ramplab.tabular.table import Table

_LAST_ROWS = 1_000
_YEAR = r"(19|20)\d\d\W?"
_LABEL = re.compile(r"(\w+ )?(sources?|(foot)?notes?|nb|remarks?|quelle|fuente)( \d+)?\s*:", re.IGNORECASE)
_MARK = re.compile(r"[*†‡§#©¹²³]|//|[(\[]?(\d\d?|[a-z])[)\]]\s|\d\d?\.\s+[^\W\d]")
MAYBE_TOTAL = re.compile(rf"{TOTAL.pattern}|^(all|overall|[Σ∑])(?!\w)|(?-i:[a-z]Total)$", re.IGNORECASE)
_PLAIN_TOTAL = re.compile(r"(grand|sum)?total[se]?|.*(sub|sous)total.*|sum|average|gesamt|(zwischen)?summe")


def _has_numbers(table: Table, row: int, but: str = "") -> bool:
    cells = (table.cells(header).at(row) for header in table.columns[1:])
    return any(re.fullmatch(r"[\W\d]*\d\W*", cell) and not re.fullmatch(but, cell) for cell in cells)


def _is_named(name: str, table: Table) -> bool:
    """Whether a table has data about this name, and not only the same footnote."""
    for place, cells in enumerate(map(table.cells, table.columns)):
        found = np.asarray(cells.text is not None and (cells.text == name)[cells.codes])
        if found.any() and (place or _has_numbers(table, int(found.argmax()))):
            return True
    return name in table.columns


def drop_footnotes(table: Table, others: Sequence[Table], *, names_suffice: bool = False) -> None:
    """Skip plain footnotes with a warning, and report a line of words that may be one.

    A name that other tables use is no footnote. With `names_suffice`, a row needs nothing but its name.
    """
    if len(table) < 2 or table.cells(table.columns[0]).text is None:
        return
    skipped = max(len(table) - _LAST_ROWS, 0)
    last = table.select(np.arange(len(table)) >= skipped)
    first = last.cells(last.columns[0])
    is_words = np.isnan(parse_stamps(first.values, "day-first").wall_s)
    is_words &= np.isnan(parse_stamps(first.values, "month-first").wall_s)
    alone = np.sum([~last.cells(header).blank for header in last.columns], axis=0) == 1
    apart = np.diff(last.row_numbers, prepend=last.row_numbers[0]) > 1
    notes: dict[int, str] = {}
    for row in np.flatnonzero(is_words[first.codes]).tolist():
        text = first.at(row)[:500]
        words, marked = len(re.findall(r"[^\W\d]{2,}", text)), _MARK.match(text)
        if not _LABEL.match(text) or _has_numbers(last, row, but=_YEAR):
            if not words or not (alone[row] or marked) or _has_numbers(last, row):
                continue
            if not (marked or " " in text) or any(_is_named(text, other) for other in others):
                continue
            if not marked and not (row - 1 in notes or (apart[row] and words > 2)):
                if names_suffice or TOTAL.search(text):
                    continue
                remedy = "If it is a footnote or a heading, start it with *. Otherwise fill in the row."
                table.problem(skipped + row, None, f"{quoted(text)} is alone in its row. {remedy}")
                text = ""
        notes[row] = text
    if skipping := [text for text in notes.values() if text]:
        warn(f"{table.name}: skipped as footnotes: {listed(skipping)}.")
    table.keep(~np.isin(np.arange(len(table)) - skipped, list(notes)))
    for header in table.columns if notes else ():
        if header.startswith("unnamed ") and table.cells(header).blank.all():
            table.forget(header)


def find_totals(names: Sequence[str], labels: Iterable[str], amounts: Floats) -> tuple[Bools, Bools]:
    """The rows that are totals of others, and those that only sound so. `amounts` is [row, column].

    A name such as `Coal Total` or `Total Energies 1` is a total only if the rows that it would cover add up
    to it: those between it and the next total either way, all of them, or those with the rest of its name.
    """
    named = np.array([bool(MAYBE_TOTAL.search(name)) for name in names], bool)
    certain, sounds = np.zeros((2, len(names)), bool)
    described = [f"{name} {label}".casefold() for name, label in zip(names, labels, strict=True)]
    section = np.cumsum(named)
    for row in np.flatnonzero(named).tolist() if not named.all() else ():
        topic = header_key(re.sub("(?i)^all |total$", "", TOTAL.sub("", names[row])))
        alike = ~named & [bool(topic) and topic in header_key(each) for each in described]
        sounds[row] = alike.any() or bool(MAYBE_TOTAL.search(re.split(r"[\W_]+(?=\w)", names[row])[-1]))
        above, below = (~named & (section == section[row] - back) for back in (1, 0))
        column = np.nan_to_num(amounts[:, np.nan_to_num(amounts[row]).argmax()])
        sums = [column[rows].sum() for rows in (above, below, ~named) if rows.sum() > 1]
        if sounds[row]:
            sums += [column[alike].sum(), *np.cumsum(column[above][::-1])]
        adds_up = column[row] > 0 and np.isclose(sums, column[row], rtol=0.005).any()
        certain[row] = adds_up or bool(_PLAIN_TOTAL.fullmatch(header_key(names[row])))
    return certain, sounds & ~certain
