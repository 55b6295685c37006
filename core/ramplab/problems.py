"""Gathering what is wrong with some input, so that a user sees all of it at once."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ramplab.errors import InputError, RamplabWarning
from ramplab.wording import few

SHOWN = 10
"""Problems of one kind listed before the rest are only counted."""


class Problems(list[str]):
    """Messages, each saying where, what is wrong and what to do."""

    @contextmanager
    def caught(self) -> Iterator[None]:
        """Add the problems of an `InputError` from the block, and go on."""
        try:
            yield
        except InputError as error:
            self.extend(error.problems)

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
