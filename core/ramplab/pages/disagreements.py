"""The intervals where methods disagree most, and why each price is what it is."""

import math

import numpy as np

from ramplab.pages.grids import Table
from ramplab.pages.interval_tables import prices
from ramplab.pages.scope import Scope
from ramplab.pages.time_figures import price_spread

_SHOWN = 3
_CENT = 0.005


def widest_intervals(scope: Scope) -> list[int]:
    """By number, the widest first. In a long case they are an hour apart, so that each is a different event."""
    spread = np.round(price_spread(scope), 6)
    per_hour = math.ceil(1 / scope.result.interval_hours)
    apart = per_hour if len(spread) > 2 * _SHOWN * per_hour else 1
    found: list[int] = []
    while len(found) < _SHOWN and spread.max() > _CENT:
        index = int(spread.argmax())
        found.append(index + 1)
        spread[max(0, index - apart + 1) : index + apart] = 0
    return found


def explanation(scope: Scope, *, interval: int) -> Table:
    return prices(scope, intervals=[interval])
