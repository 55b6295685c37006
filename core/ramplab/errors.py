"""The failures that users see as a message rather than a traceback."""

import difflib
from collections.abc import Iterable
from typing import Any


class RamplabError(Exception):
    """A failure with a message fit for a user. The command line exits 1."""


class InputError(RamplabError):
    """Bad input, with every problem found. The command line exits 2.

    Each problem says where it is (file, row, column), what is wrong and what to do.
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class SolveError(RamplabError):
    """A solver gave no optimal solution."""

    index: int | None = None
    """The interval, from 0."""
    window: Any = None
    """The `Window` that could not be cleared."""


class PluginError(RamplabError):
    """A plugin failed. The message names it and holds its own traceback."""

    index: int | None = None
    """The interval, from 0."""


class RamplabWarning(UserWarning):
    """Something that a reader of the results must know, such as a shortage or an assumption."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists the first few."""
    names = sorted(known)
    by_folded = {each.casefold(): each for each in names}
    if close := difflib.get_close_matches(name.casefold(), by_folded, n=1):
        return f"Did you mean {by_folded[close[0]]!r}?"
    if not names:
        return "There are none to choose from."
    return f"Choose from: {', '.join(names[:20])}{', …' if len(names) > 20 else ''}."


def require(name: Any, known: Iterable[str], what: str) -> str:
    """The name, if it is one of those known."""
    known = list(known)
    if not isinstance(name, str) or name not in known:
        raise InputError(f"there is no {what} {name!r}. {suggestion(str(name), known)}")
    return name
