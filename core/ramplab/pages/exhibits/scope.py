"""What a figure or a table is made from."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from ramplab.arrays import TOLERANCE_MW, Floats
from ramplab.errors import InputError
from ramplab.pages.exhibits.result import Result
from ramplab.pages.kit.palette import Palette

FEW_INTERVALS = 24
_FEW_UNITS = 12
_MOST_GROUPS = 11


class NothingToShow(InputError):
    """The result has nothing for this figure or table. It is left out, unless an author asked for it."""


@dataclass(frozen=True)
class Scope:
    """Some methods in one scenario of a result."""

    result: Result
    scenario: int
    methods: Sequence[str]
    palette: Palette
    mark: Callable[[str], Markup]
    """A method's name with its colour, linked to its page."""

    def read(self, name: str, method: str, window: range | None = None) -> Floats:
        return self.result.read(name, self.scenario, method, window)

    def measured(self, column: str, method: str) -> float:
        return float(self.result.measured(column, [self.scenario], method)[0])

    def need(self, variable: str, what: str) -> None:
        if variable not in self.result.cube or not self.result.cube[variable].size:
            raise NothingToShow(f"this study has no {what}.")

    def groups(self) -> tuple[list[str], Floats]:
        """The groups to chart, and [unit, group] of 1 for a member. A few ungrouped units stand alone."""
        units, groups = self.result.labels("unit"), self.result.labels("unit_group")
        kinds = self.result.labels("unit_kind")
        names = [group or kind for group, kind in zip(groups, kinds, strict=True)]
        if (names == kinds or len(set(names)) == 1) and len(units) <= _MOST_GROUPS:
            names = units
        distinct = list(dict.fromkeys(names))
        members = np.array(names)[:, None] == np.array(distinct)
        if len(distinct) <= _MOST_GROUPS:
            return distinct, members.astype(float)
        sample = range(min(self.result.count, 2016))
        size = (
            np.abs(self.result.read("dispatch_mw", 0, self.result.methods[0], sample)).sum(axis=0) @ members
        )
        kept = np.sort(np.argsort(-size, kind="stable")[: _MOST_GROUPS - 1])
        rest = f"{len(distinct) - len(kept)} others"
        merged = np.column_stack([members[:, kept], ~members[:, kept].any(axis=1)])
        return [*(distinct[at] for at in kept), rest], merged.astype(float)

    def signs(self) -> Floats:
        """[unit]: turns the cube's MW into output."""
        return np.array([-1.0 if kind == "load" else 1.0 for kind in self.result.labels("unit_kind")])


def is_small(result: Result) -> bool:
    """Whether every interval and unit can be shown."""
    return result.count <= FEW_INTERVALS and result.cube.sizes["unit"] <= _FEW_UNITS


def alike(values: Iterable[tuple[str, Floats]]) -> list[tuple[list[str], Floats]]:
    """Gather the methods whose values are the same."""
    found: list[tuple[list[str], Floats]] = []
    for method, value in values:
        for methods, first in found:
            if np.allclose(value, first, rtol=0, atol=TOLERANCE_MW, equal_nan=True):
                methods.append(method)
                break
        else:
            found.append(([method], value))
    return found
