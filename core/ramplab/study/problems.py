"""Gathers what is wrong with a study, so that all of it is reported at once."""

from collections.abc import Iterator
from contextlib import contextmanager

from ramplab.errors import InputError


class Problems:
    """The problems found so far, each once, in the order found."""

    def __init__(self) -> None:
        self._found: dict[tuple[str, str], str] = {}
        self._within = ""

    def __iter__(self) -> Iterator[str]:
        return iter(self._found.values())

    def add(self, where: str, problem: str) -> None:
        """Note a problem. One with no place of its own takes that of the first block in which it shows."""
        place = where or self._within
        self._found.setdefault((where, problem), f"{place}: {problem}" if place else problem)

    @contextmanager
    def at(self, where: str = "") -> Iterator[None]:
        """Note an `InputError` from the block, and go on after the block."""
        outer, self._within = self._within, where or self._within
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                self.add(where, problem)
        finally:
            self._within = outer

    def raise_any(self) -> None:
        if self._found:
            raise InputError(*self)
