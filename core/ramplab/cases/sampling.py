"""Which days of a long case a sample holds."""

from typing import NamedTuple

import numpy as np

from ramplab.arrays import Ints


class Sample(NamedTuple):
    days: tuple[int, ...]
    """From 0, and rising."""
    warm_up_days: int

    @property
    def spans(self) -> tuple[range, ...]:
        """Each day, after those that warm it up. One that begins where the last stopped goes on from it."""
        earlier = (-1, *self.days[:-1])
        return tuple(
            range(max(day - self.warm_up_days, last + 1), day + 1)
            for last, day in zip(earlier, self.days, strict=True)
        )

    def first_solved(self, day: int) -> int:
        """The day from whose free start one of its days follows."""
        solved = {each for span in self.spans for each in span}
        while day - 1 in solved:
            day -= 1
        return day


def draw_days(days_in_case: int, count: int, seed: int) -> Ints:
    """One day, from 0, out of each of `count` runs of days whose lengths differ by at most one."""
    edges = np.arange(count + 1) * days_in_case // count
    # NumPy keeps the streams of this generator the same from release to release.
    return np.asarray(np.random.RandomState(seed).randint(edges[:-1], edges[1:], dtype=np.int64))
