"""Which days of a long case a sample holds."""

import numpy as np

from ramplab.arrays import Ints


def draw_days(days_in_case: int, count: int, seed: int) -> Ints:
    """One day, from 0, out of each of `count` runs of days whose lengths differ by at most one."""
    edges = np.arange(count + 1) * days_in_case // count
    # NumPy keeps the streams of this generator the same from release to release.
    return np.asarray(np.random.RandomState(seed).randint(edges[:-1], edges[1:], dtype=np.int64))
