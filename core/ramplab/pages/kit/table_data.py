"""What a table shows, as plain data. `templates/table.html` lays it out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ramplab.pages.kit.format_numbers import bare, digits_for


@dataclass(frozen=True)
class Cell:
    text: str
    below: str = ""
    """A smaller second line: a heading's unit, or a number's range or difference."""
    words: bool = False
    """Whether it is set as words, from the left, rather than as a number."""


@dataclass(frozen=True)
class Row:
    label: str
    cells: Sequence[Cell] = ()
    """A row with none is a heading for the rows below."""
    below: str = ""
    strong: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    head: Sequence[Cell]
    rows: Sequence[Row]
    caption: str = ""


def number_cells(values: Iterable[float], units: str, digits: int | None = None) -> list[Cell]:
    """Numbers with the same decimals."""
    numbers = [float(value) for value in values]
    digits = digits_for(numbers, units) if digits is None else digits
    return [Cell(bare(value, units, digits)) for value in numbers]
