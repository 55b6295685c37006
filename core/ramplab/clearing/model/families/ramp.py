"""Units move no faster than they can."""

import numpy as np

from ramplab.arrays import Ints
from ramplab.clearing.model.family import Shortcut, family
from ramplab.clearing.model.formulation import Formulation
from ramplab.clearing.ramping import Ramps


@family(
    applies=lambda system, window: len(window.minutes) > 1 and ("own" if window.own_ramps else "usual"),
    allows=(Shortcut.PADDING,),
    restricts=lambda case, sells: False,
)
def ramp_limits(model: Formulation) -> None:
    """Limits between steps, for units slow enough to meet them. The first step's limits are bounds."""
    ramps = Ramps.of(model.case, tuple(model.minutes), model.ramp_multiplier)
    for name, sign, step_mw in (("ramp_up_mw", 1, ramps.up_mw), ("ramp_down_mw", -1, ramps.down_mw)):
        if len(slow := np.flatnonzero((step_mw < ramps.span_mw).any(axis=0) | (model.form == "own"))):
            _limit(model, name, sign, slow)


def _limit(model: Formulation, name: str, sign: int, slow: Ints) -> None:
    limit_mw = model.parameter(lambda window: getattr(window, name).take(slow, axis=1), len(slow))
    model.constrain(name, sign * model.change(model.output_mw[:, slow])[1:] <= limit_mw[1:], ramp=True)
