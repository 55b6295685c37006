"""Energy that carries over from step to step: stores, and limits per day."""

import cvxpy as cp
import numpy as np

from ramplab.arrays import Floats
from ramplab.clearing.inputs.system import System
from ramplab.clearing.model.family import Shortcut, family
from ramplab.clearing.model.formulation import Formulation, Role, membership
from ramplab.clearing.window import Window


def _directed_mw(model: Formulation) -> tuple[cp.Expression, cp.Expression]:
    """What each unit delivers and what it draws, as [step, unit]."""
    offers, count = model.case.offers, len(model.case.units)
    delivers = offers.to_mw.largest() > 0
    return (
        model.block_mw @ membership(offers.unit, count, delivers),
        -model.block_mw @ membership(offers.unit, count, ~delivers),
    )


@family(
    used_by=lambda case: case.units.is_storage.any(),
    allows=(Shortcut.PADDING,),
    restricts=lambda case, sells: case.units.is_storage,
)
def stored_energy(model: Formulation) -> None:
    """A store is never below empty or above full. What is left in it at the window's end has no value."""
    units = model.case.units
    stores = np.flatnonzero(units.is_storage)
    delivered_mw, drawn_mw = _directed_mw(model)
    gain_mw = drawn_mw[:, stores] @ np.diag(units.efficiency[stores]) - delivered_mw[:, stores]
    start_mwh = model.parameter(lambda window: window.start.stored_mwh[stores], len(stores))
    stored_mwh = start_mwh + model.running_mwh(gain_mw)
    model.mark(Role.CARRIED, "empty", stored_mwh >= 0)
    full_mwh = np.broadcast_to(units.storage_mwh[stores], stored_mwh.shape)
    model.mark(Role.CARRIED, "full", stored_mwh <= full_mwh)


def _days_begin(system: System, window: Window) -> tuple[int, ...]:
    """The steps that are the window's first of their day."""
    return tuple(np.flatnonzero(np.diff(system.case.clock.day[window.indices], prepend=-1)).tolist())


@family(
    used_by=lambda case: np.isfinite(case.units.daily_energy_mwh).any(),
    applies=_days_begin,
    allows=(Shortcut.PADDING,),
    restricts=lambda case, sells: np.isfinite(case.units.daily_energy_mwh),
)
def daily_energy(model: Formulation) -> None:
    """A unit's energy in each day is within its limit. For a load, that is what it consumes."""
    units, begins = model.case.units, model.form
    first_day = np.searchsorted(begins, np.arange(len(model.minutes)), "right") == 1
    limited = np.flatnonzero(np.isfinite(units.daily_energy_mwh))

    def left_mwh(window: Window) -> Floats:
        used_mwh = np.outer(first_day[: len(window)], window.start.used_mwh[limited])
        return np.maximum(units.daily_energy_mwh[limited] - used_mwh, 0.0)

    delivered_mw, drawn_mw = _directed_mw(model)
    counted_mw = delivered_mw[:, limited] + drawn_mw[:, limited] @ np.diag(units.is_load[limited] * 1.0)
    model.constrain(
        "daily energy", model.running_mwh(counted_mw, begins) <= model.parameter(left_mwh, len(limited))
    )
