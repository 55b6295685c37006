"""Gathering what is wrong with some input, so that a user sees all of it at once."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from ramplab.errors import InputError, RamplabWarning
from ramplab.wording import few

SHOWN = 10
"""Problems of one kind listed before the rest are only counted."""


class Problems(list[str]):
    """Messages, each saying where, what is wrong and what to do."""

    def __init__(self, found: Iterable[str] = ()) -> None:
        super().__init__(found)
        self._added: set[tuple[str, str]] = set()
        self._within = ""

    def add(self, where: str, problem: str) -> None:
        """Note a problem once. One with no place of its own takes that of the first block it shows in."""
        if (where, problem) not in self._added:
            self._added.add((where, problem))
            self.append(f"{place}: {problem}" if (place := where or self._within) else problem)

    @contextmanager
    def at(self, where: str = "") -> Iterator[None]:
        """Add the problems of an `InputError` from the block, and go on after the block."""
        outer, self._within = self._within, where or self._within
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                self.add(where, problem)
        finally:
            self._within = outer

    caught = at

    def raise_any(self) -> None:
        if self:
            raise InputError(*dict.fromkeys(self))


def warn(message: str) -> None:
    warnings.warn(message, RamplabWarning, stacklevel=2)


def quoted(text: object) -> str:
    """A user's text, cut short and with its control characters spelt out."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:60] + "…")


def listed(names: Sequence[str], most: int = 5) -> str:
    return few(map(quoted, names), most)
