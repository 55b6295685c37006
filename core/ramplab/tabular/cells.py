"""A table's columns, each stored as codes into its distinct values, so that a value is parsed once."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ramplab.arrays import Floats

Texts: TypeAlias = NDArray[Any]
TEXT = np.dtypes.StringDType()
FORMULA_LIKE = re.compile(r"^'*[-=+@]|(?<=[;\t\n])'*[-=+@](?=[^;\t\n]*[;\t\n])")
"""At a cell's start, or between two marks at which a spreadsheet in another locale would cut the cell."""
UNCALCULATED = "a formula that was never calculated"
SHEET_ERRORS = frozenset(
    {UNCALCULATED, "#N/A", "#REF!", "#NAME?", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!"}
)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


class Percentage(float):
    """A fraction that a sheet shows as a percentage. It is not the same cell as the plain number."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Percentage) and float(self) == float(other)

    __hash__ = float.__hash__


def shows_percent(format_id: int, code: str) -> bool:
    """Whether a sheet's number format, built in or with this code, shows a fraction as a percentage."""
    return format_id in (9, 10) or "%" in re.sub(r'"[^"]*"|[\\_*].', "", code.replace("\0", ""))


@dataclass
class Findings:
    """What a sheet's values alone do not show, by row and column from 0."""

    faults: dict[tuple[int, int], str] = field(default_factory=dict)
    percentages: list[tuple[int, int]] = field(default_factory=list)


def tidy(text: str) -> str:
    """Text without its padding, with accents composed so that one name has one spelling."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text).translate(_INVISIBLE).replace("\xa0", " ").strip()


def unescape(text: str) -> str:
    """A CSV cell without what keeps a spreadsheet from reading it as a formula or a number."""
    text = tidy(text)
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        return text[2:-1]
    return FORMULA_LIKE.sub(lambda found: found[0].removeprefix("'"), text) if "'" in text else text


def as_text(value: object) -> str:
    """A typed cell as a person would have written it."""
    if isinstance(value, str):
        return tidy(value)
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, Percentage):
        return f"{100 * value:g}%"
    if isinstance(value, float | np.floating):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, dt.datetime | dt.date | dt.time):
        return value.isoformat()
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)


@dataclass(frozen=True, eq=False)
class Cells:
    """One column."""

    codes: NDArray[np.integer[Any]]
    """[row]: index into the values, which may repeat."""
    text: Texts | None
    """[value], trimmed; None where every value is a typed number."""
    typed: Floats | None = None
    """[value]: the number where a workbook or a DataFrame held one, otherwise NaN."""
    reread: "Callable[[], Cells] | None" = None
    """Gives the text of a file's column that was read as numbers, in case it holds names such as 007."""

    @classmethod
    def from_values(cls, values: Sequence[object] | NDArray[Any]) -> "Cells":
        """From the cells of a sheet or a DataFrame, which may be of any type."""
        codes, distinct = pd.factorize(np.asarray(values, dtype=object), use_na_sentinel=False)
        typed = [
            each if isinstance(each, int | float | np.number) and not isinstance(each, bool) else np.nan
            for each in distinct
        ]
        return cls(codes, np.array([as_text(each) for each in distinct], TEXT), np.array(typed, float))

    @classmethod
    def from_series(cls, series: pd.Series) -> "Cells":
        if series.dtype.kind in "iuf":
            codes, distinct = pd.factorize(series.to_numpy(float, na_value=np.nan), use_na_sentinel=False)
            return cls(codes.astype(np.int32), None, distinct)
        codes, distinct = pd.factorize(series, use_na_sentinel=False)
        if series.dtype.kind == "M":
            zone = "naive" if distinct.tz is None else "UTC"
            moments = (distinct if distinct.tz is None else distinct.tz_convert(None)).to_numpy()
            text = np.datetime_as_string(moments, unit="ms", timezone=zone)  # type: ignore[call-overload]
            return cls(codes, np.where(distinct.isna(), "", text).astype(TEXT))
        inner = cls.from_values(distinct.to_numpy(object))
        return cls(inner.codes[codes].astype(np.int32), inner.text, inner.typed)

    @classmethod
    def interleaved(cls, parts: "Sequence[Cells]") -> "Cells":
        """The first row of each part, then the second of each, and so on."""
        texts = [part.values for part in parts]
        firsts = np.cumsum([0, *map(len, texts[:-1])])
        typed = [np.full(len(part.values), np.nan) if part.typed is None else part.typed for part in parts]
        codes = np.column_stack([part.codes for part in parts]) + firsts
        return cls(codes.ravel(), np.concatenate(texts), np.concatenate(typed))

    @property
    def values(self) -> Texts:
        """[value], as text."""
        if self.text is not None:
            return self.text
        assert self.typed is not None
        return np.array([as_text(each) for each in self.typed.tolist()], TEXT)

    @property
    def blank(self) -> NDArray[np.bool_]:
        """[row]"""
        empty = np.isnan(self.typed) if self.text is None and self.typed is not None else self.values == ""
        return np.asarray(empty[self.codes])

    def verbatim(self) -> "Cells":
        return self.reread() if self.reread else self

    def at(self, row: int) -> str:
        if self.text is None and self.typed is not None:
            return as_text(self.typed[self.codes[row]])
        return str(self.values[self.codes[row]])

    def take(self, rows: NDArray[Any] | slice) -> "Cells":
        """These rows, without the values that only other rows used."""
        codes, reread = self.codes[rows], self.reread
        used = np.zeros(int(self.codes.max(initial=0)) + bool(len(self.codes)), bool)
        used[codes] = True
        return Cells(
            (np.cumsum(used, dtype=np.int32) - 1)[codes],
            None if self.text is None else self.text[used],
            None if self.typed is None else self.typed[used],
            reread and (lambda: reread().take(rows)),
        )


@dataclass(frozen=True, eq=False)
class Grid:
    """A file or a sheet, split into cells."""

    titles: list[list[str]]
    header: list[str]
    columns: list[Cells]
    first_row: int
    """The number, from 1, of the row under the header."""
    delimiter: str = ""
    """Empty for a sheet or a DataFrame."""
    marks: frozenset[str] = frozenset()
    """Decimal marks that its first rows show."""
