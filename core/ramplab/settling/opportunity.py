"""Lost opportunity: what each unit gave up, at the prices it was paid, by following the dispatch."""

import numpy as np

from ramplab.arrays import Floats
from ramplab.clearing.options import MarketOptions
from ramplab.clearing.records import Schedule
from ramplab.settling.best_path import Limits, best_path
from ramplab.settling.ledger import Ledger


def lost_opportunity(ledger: Ledger, options: MarketOptions) -> Floats:
    """Dollars by unit for the day."""
    best_mw = best_path(ledger.offers, ledger.price, _limits(ledger.dispatch), ledger.dispatch_mw)
    gain = ledger.operating_profit(ledger.price, best_mw) - ledger.operating_profit(
        ledger.price, ledger.dispatch_mw
    )
    lost: Floats = gain.sum(axis=0)
    return lost


def _limits(dispatch: Schedule) -> Limits:
    """The dispatch's limits, each widened wherever the dispatch went past it."""
    output_mw, start_mw = dispatch.output_mw, dispatch.start.output_mw
    floor_mw, ceiling_mw = (
        np.minimum(dispatch.floor_mw, output_mw),
        np.maximum(dispatch.ceiling_mw, output_mw),
    )
    move_mw = np.diff(output_mw, axis=0, prepend=start_mw[None])
    rise_mw, fall_mw = np.fmax(dispatch.ramp_up_mw, move_mw), np.fmax(dispatch.ramp_down_mw, -move_mw)
    floor_mw[0] = np.fmax(floor_mw[0], start_mw - fall_mw[0])
    ceiling_mw[0] = np.fmin(ceiling_mw[0], start_mw + rise_mw[0])
    span_mw = ceiling_mw.max(axis=0) - floor_mw.min(axis=0)
    return Limits(floor_mw, ceiling_mw, np.minimum(rise_mw, span_mw), np.minimum(fall_mw, span_mw))
