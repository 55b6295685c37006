"""Random forecast errors that depend on nothing but the seed, the issue time and the target."""

import hashlib
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ramplab.arrays import Floats, Ints

MEMORY_MINUTES = 480.0
"""The time over which a shock fades to 1/e. A day ahead, the error is about twice that of an hour ahead."""

_BLOCK = 1024
_LARGEST_EXPONENT = 200.0


class ErrorModel:
    """Each interval brings one shock, which fades slowly. A forecast misses the shocks that are yet to come.

    So the error grows with lead time, and two windows in a row differ by just one shock. Series with the same
    name share their shocks.
    """

    def __init__(self, hour_ahead: float, seed: int, series: Sequence[str], interval_minutes: float) -> None:
        self._seed = seed
        self._names = tuple(sorted(set(series)))
        self._columns = np.array([self._names.index(name) for name in series], dtype=np.intp)
        rate = interval_minutes / MEMORY_MINUTES
        share_of_variance = math.expm1(-2 * rate) / math.expm1(-2 * 60 / MEMORY_MINUTES)
        self._shock_size = hour_ahead * math.sqrt(share_of_variance)
        steps = min(max(int(_LARGEST_EXPONENT / rate), 1), _BLOCK)
        self._growth = np.exp(rate * np.arange(1, steps + 1))[:, None]

    def factor(self, issued: int, leads: Ints) -> Floats:
        """[lead, series]: what multiplies the forecast. Never negative, and 1 at a lead of 0 or less."""
        furthest = max(int(leads.max()), 0)
        missed = np.zeros((furthest + 1, len(self._names)))
        for done in range(0, furthest, len(self._growth)):
            growth = self._growth[: furthest - done]
            shocks = self._shocks(issued + 1 + done, len(growth))
            missed[done + 1 : done + 1 + len(growth)] = (
                missed[done] + (shocks * growth).cumsum(axis=0)
            ) / growth
        factor = np.maximum(1 + self._shock_size * missed[np.maximum(leads, 0)], 0.0)
        return factor[:, self._columns]

    def _shocks(self, first: int, count: int) -> Floats:
        block, offset = divmod(first, _BLOCK)
        shocks = _block(self._seed, self._names, block)[offset : offset + count]
        if len(shocks) == count:
            return shocks
        return np.vstack([shocks, self._shocks(first + len(shocks), count - len(shocks))])


@lru_cache(maxsize=16)
def _block(seed: int, names: tuple[str, ...], block: int) -> Floats:
    """[interval, name]. Each block has a stream of its own, so a run can start anywhere."""
    shocks = np.empty((_BLOCK, len(names)))
    for column, name in enumerate(names):
        key = hashlib.sha256(f"{seed} {block} {name}".encode()).digest()
        # Unlike Generator's, RandomState's streams are frozen: a seed gives the same draw under any NumPy.
        shocks[:, column] = np.random.RandomState(np.frombuffer(key, "<u4")).standard_normal(_BLOCK)
    return shocks
