"""Finite sizes for units that a source leaves unlimited."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ramplab import Floats
from ramplab_plugins.importers.sources import listed

_HUGE_MW = 1e8
"""Sources write 10⁹ or infinity for no limit."""
LARGEST = 1e9
"""Of any number in a case."""


@dataclass(frozen=True)
class Ample:
    """Sizes that stand for no limit."""

    reach_mw: float
    """Peak demand and every limited unit together."""

    @classmethod
    def beside(cls, peak_mw: float, sizes_mw: Floats) -> Self:
        sizes_mw = np.abs(sizes_mw)
        return cls(min(max(peak_mw + sizes_mw[sizes_mw < _HUGE_MW].sum(), 1.0), LARGEST))

    def size_mw(self, *, curved: bool) -> float:
        """A curved cost is split into equal blocks, which must lie where the unit could run."""
        return self.reach_mw if curved else min(max(10 * self.reach_mw, 1e6), LARGEST)

    def cut(self, mw: Floats, *, curved: bool = False) -> Floats:
        size_mw = self.size_mw(curved=curved)
        return np.where(np.abs(mw) < _HUGE_MW, mw, np.clip(mw, -size_mw, size_mw))

    def note(self, units: list[str]) -> list[str]:
        said = (
            f"The size of {listed(units)} is infinite or nearly so, and became "
            f"{self.size_mw(curved=False):,.0f} MW, or {self.reach_mw:,.0f} MW under a quadratic cost."
        )
        return [said] if units else []
