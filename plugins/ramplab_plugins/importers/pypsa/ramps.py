"""PyPSA's limits on each move, which change as a unit starts and stops, as one ramp rate each way."""

from typing import NamedTuple

import numpy as np

from ramplab import TOLERANCE_MW, Floats


class Ramped(NamedTuple):
    low_mw: Floats
    high_mw: Floats
    up_mw: float
    down_mw: float
    is_exact: bool


def one_rate(
    low_mw: Floats,
    high_mw: Floats,
    off: Floats,
    up_mw: Floats,
    down_mw: Floats,
    usual_mw: tuple[float, float],
) -> Ramped:
    """The limit on a move to or from `off` is a bound on output. The rate then has to allow that move.

    Args:
        low_mw: The least output, before the first snapshot and then in each.
        high_mw: The greatest.
        off: 1 where the unit is off, for the same times.
        up_mw: The largest rise into each snapshot.
        down_mw: The largest fall.
        usual_mw: The largest rise and fall while the unit runs.
    """
    low, high = low_mw.copy(), high_mw.copy()
    _narrow(low, high, up_mw, down_mw, forward=np.flatnonzero(off[:-1]), backward=np.flatnonzero(off[1:]))
    ramped = _rates(low, high, off, up_mw, down_mw, usual_mw)
    if not ramped.is_exact:
        # The rate is too loose, so let the bounds hold all that they can of the true one.
        steps = np.arange(len(up_mw))
        _narrow(low, high, up_mw, down_mw, forward=steps, backward=steps[::-1])
        ramped = _rates(low, high, off, up_mw, down_mw, usual_mw)
    return ramped


def _narrow(
    low: Floats, high: Floats, up_mw: Floats, down_mw: Floats, forward: np.ndarray, backward: np.ndarray
) -> None:
    for steps, source, rise_mw, fall_mw in ((forward, 0, up_mw, down_mw), (backward, 1, down_mw, up_mw)):
        for step in steps:
            given, other = step + source, step + 1 - source
            high[other] = max(low[other], min(high[other], high[given] + rise_mw[step]))
            low[other] = min(high[other], max(low[other], low[given] - fall_mw[step]))


def _rates(
    low: Floats, high: Floats, off: Floats, up_mw: Floats, down_mw: Floats, usual_mw: tuple[float, float]
) -> Ramped:
    # A unit that is off on either side of the first move has it in its bounds, and needs no rate for it.
    moves = slice(1 if off[:2].any() or np.isinf(high[0]) else 0, None)
    rates, is_exact = [], True
    for limit_mw, span_mw, usual in zip(
        (up_mw, down_mw), (high[1:] - low[:-1], high[:-1] - low[1:]), usual_mw, strict=True
    ):
        allowed_mw = np.minimum(limit_mw, span_mw)[moves]
        rates.append(max(usual, allowed_mw.max(initial=0)))
        is_exact &= bool((np.minimum(rates[-1], span_mw[moves]) <= allowed_mw + TOLERANCE_MW).all())
    return Ramped(low[1:], high[1:], rates[0], rates[1], is_exact)
