"""Five-minute values that keep each hour's mean."""

import numpy as np

from ramplab import Bools, Floats
from ramplab_plugins.importers.sources import interpolated

STEPS = 12
_ABRUPT_SHARE = 0.15
"""Of the higher hour. Ontario's steepest hours of 2017 and 2025 changed by 12%."""
_LEVEL_SHARE = 0.005
"""Of a change. Hours that differ by less are level beside it."""
_NEAR_HOURS = 4


def within_hours(means: Floats) -> Floats:
    """A smooth curve, which rounds each peak. Beside an abrupt change it would ring, so it is monotone."""
    changes = np.diff(means)
    if not (abrupt := _abrupt(means, changes)).any():
        return _smooth(means)
    jumps = np.cumsum(np.append(0.0, changes * _widened(abrupt, 1)))
    near = _widened(np.append(abrupt, False) | np.append(False, abrupt), _NEAR_HOURS - 1)
    return np.where(near.repeat(STEPS), _monotone(means), _smooth(means - jumps) + jumps.repeat(STEPS))


def _abrupt(means: Floats, changes: Floats) -> Bools:
    """The changes that are very large, or that have level hours on one side or on both."""
    size = np.abs(changes)
    padded = np.concatenate([[np.inf, 0.0], size, [0.0, np.inf]])
    earlier, before, after, later = (padded[shift : shift + len(size)] for shift in (0, 1, 3, 4))
    beside = np.minimum.reduce(
        [np.maximum(earlier, before), np.maximum(before, after), np.maximum(after, later)]
    )
    return np.asarray(
        (size > _ABRUPT_SHARE * np.maximum(means[:-1], means[1:])) | (beside < _LEVEL_SHARE * size)
    )


def _widened(marked: Bools, reach: int) -> Bools:
    return np.convolve(marked, np.ones(2 * reach + 1))[reach:-reach] > 0


def _smooth(means: Floats) -> Floats:
    knots = means.copy()
    # Each pass at least halves the error in the hours' means.
    for _ in range(30):
        knots += means - interpolated(knots, STEPS).reshape(-1, STEPS).mean(axis=1)
    return interpolated(knots, STEPS)


def _monotone(means: Floats) -> Floats:
    """Never beyond an hour's neighbours. So an hour that is a peak or a trough is level."""
    changes = np.pad(np.diff(means), 1)
    into, out = changes[:-1], changes[1:]
    slope = np.divide(into * out, into + out, out=np.zeros(len(means)), where=into * out > 0)
    # Two hours meet nearer to the mean of the flatter one.
    both = slope[:-1] + slope[1:]
    meet = means[:-1] + changes[1:-1] * np.divide(slope[:-1], both, out=np.zeros(len(both)), where=both != 0)
    first = np.where(slope == 0, means, np.append(means[0], meet))
    last = np.where(slope == 0, means, np.append(meet, means[-1]))
    share = np.divide(means - first, last - first, out=np.full(len(means), 0.5), where=last != first)[:, None]
    # A power of time from 0 to 1 has any mean up to a half. Above that, it is turned end for end.
    low = np.maximum(np.minimum(share, 1 - share), 1e-12)
    rise = np.diff(low * np.linspace(0, 1, STEPS + 1) ** (1 / low)) * STEPS
    rise = np.where(share > 0.5, 1 - rise[:, ::-1], rise)
    return np.asarray(first[:, None] + (last - first)[:, None] * rise).ravel()
