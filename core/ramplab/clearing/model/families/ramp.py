"""Units move no faster than they can."""

import numpy as np

from ramplab.arrays import Ints
from ramplab.clearing.model.family import Shortcut, family
from ramplab.clearing.model.formulation import Formulation
from ramplab.clearing.ramping import slowest_mw_per_min, span_mw


@family(
    applies=lambda system, window: len(window.minutes) > 1 and ("own" if window.own_ramps else "usual"),
    allows=(Shortcut.PADDING,),
    restricts=lambda case, sells: False,
)
def ramp_limits(model: Formulation) -> None:
    """Limits between steps, for units slow enough to meet them. The first step's limits are bounds."""
    (up, down), minutes = slowest_mw_per_min(model.case), model.minutes.min()
    for name, sign, rate in (("ramp_up_mw", 1, up), ("ramp_down_mw", -1, down)):
        with np.errstate(invalid="ignore"):
            is_slow = minutes * rate * model.ramp_multiplier < span_mw(model.case)
        if len(slow := np.flatnonzero(is_slow | (model.form == "own"))):
            _limit(model, name, sign, slow)


def _limit(model: Formulation, name: str, sign: int, slow: Ints) -> None:
    limit_mw = model.parameter(lambda window: getattr(window, name).take(slow, axis=1), len(slow))
    model.constrain(name, sign * model.change(model.output_mw[:, slow])[1:] <= limit_mw[1:], ramp=True)
