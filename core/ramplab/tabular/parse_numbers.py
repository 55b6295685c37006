"""Numbers as people write them: `$1,200.50`, `(822.70)`, `1.200,5`, `1 200`."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from decimal import Decimal

import numpy as np

from ramplab.arrays import Floats
from ramplab.tabular.cells import Texts

_CURRENCY = r"(?:(?:US|CA|C|A|AU|NZ)?\$|[€£¥]|USD|CAD|EUR|GBP|AUD)"
_DRESSED = re.compile(
    rf"(?P<before>[-+(\s]*{_CURRENCY}?[-+(\s]*)(?P<digits>[.,]?\d(?:[\d.,'’\s]*[\d.,])?)"
    rf"(?P<power>[eE][-+]?\d{{1,3}})?(?P<after>[)\s]*(?:{_CURRENCY}|%)?[-)\s]*)"
)
_MINUS = str.maketrans("−–‑‒", "----")
_ACCOUNTING_ZERO = re.compile(rf"{_CURRENCY}\s*-|-\s*{_CURRENCY}")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SHAPES = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}'’\s]\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}})(?:{point}\d*)?"
    )
    for mark, point, group in ((".", r"\.", ","), (",", ",", r"\."))
}
_SAMPLE = 2_000
_LONGEST = 64


class AmbiguousNumberError(ValueError):
    """A number such as 1,234, with nothing to say whether the mark is decimal."""


def parse_number(text: str, mark: str | None, *, strict: bool = False) -> float:
    """Read one cell. `mark` settles 1,234 and 1.234; with `strict` it is the only decimal mark allowed."""
    text = text.translate(_MINUS).removeprefix("'")
    if text.casefold() in ("inf", "infinity", "∞", "-inf"):
        return -np.inf if text[0] == "-" else np.inf
    if _ACCOUNTING_ZERO.fullmatch(text):
        return 0.0
    if len(text) > _LONGEST or not (parts := _DRESSED.fullmatch(text)):
        raise ValueError(text)
    signs = re.sub(r"[^-+()]", "", f"{parts['before']}{parts['after']}")
    if signs not in ("", "+", "-", "()"):
        raise ValueError(text)
    digits, power = parts["digits"], parts["power"] or ""
    if _EITHER.fullmatch(digits) and not power:
        if mark is None:
            raise AmbiguousNumberError(text)
    elif not strict:
        mark = next((each for each, shape in _SHAPES.items() if shape.fullmatch(digits)), ".")
    assert mark is not None or power
    if not _SHAPES[mark or "."].fullmatch(digits):
        raise ValueError(text)
    number = Decimal(re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".") + power)
    if "%" in parts["after"]:
        number /= 100
    return float(-number if signs in ("-", "()") else number)


def marks_shown(columns: Iterable[Texts]) -> set[str]:
    """The decimal marks that some cell shows beyond doubt."""
    shown = set()
    for values in columns:
        for sign in ".,":
            for text in values[np.flatnonzero(np.strings.find(values, sign) >= 0)[:_SAMPLE]].tolist():
                parts = _DRESSED.fullmatch(text.translate(_MINUS)) if len(text) <= _LONGEST else None
                if parts and not _EITHER.fullmatch(parts["digits"]):
                    fits = [mark for mark, shape in _SHAPES.items() if shape.fullmatch(parts["digits"])]
                    if len(fits) == 1:
                        shown.add(fits[0])
                        break
    return shown


def parse_numbers(
    values: Texts, find_mark: Callable[[bool], str | None], *, strict: bool
) -> tuple[Floats, dict[int, ValueError]]:
    """Read many cells, giving NaN for a blank, and the failures by position.

    `find_mark` gives the table's decimal mark, told whether these cells hold a comma.
    """
    has = {sign: bool((np.strings.find(values, sign) >= 0).any()) for sign in ".,_%"}
    mark = find_mark(has[","]) if has["."] or has[","] else "."
    filled = values != ""
    numbers = np.full(len(values), np.nan)
    if mark and not has["_"] and not has["," if mark == "." else "."]:
        with suppress(ValueError):
            plain = values[filled]
            numbers[filled] = (plain if mark == "." else np.strings.replace(plain, ",", ".")).astype(float)
    failures = {}
    for position in np.flatnonzero(filled & ~np.isfinite(numbers)).tolist():
        try:
            numbers[position] = parse_number(str(values[position]), mark, strict=strict)
        except ValueError as error:
            numbers[position] = np.nan
            failures[position] = error.with_traceback(None)
    return numbers, failures
