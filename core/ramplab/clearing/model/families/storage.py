"""Energy that carries over from step to step: stores, and limits per day."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Floats
from ramplab.clearing.inputs.system import System
from ramplab.clearing.model.family import Shortcut, family
from ramplab.clearing.model.formulation import Formulation, Role, membership
from ramplab.clearing.window import Window


def _directed_mw(model: Formulation) -> tuple[cp.Expression, cp.Expression]:
    """What each unit delivers and what it draws, as [step, unit]."""
    offers, count = model.case.offers, len(model.case.units)
    return (
        model.block_mw @ membership(offers.unit, count, ~model.is_bid),
        -model.block_mw @ membership(offers.unit, count, model.is_bid),
    )


@family(
    used_by=lambda case: case.units.is_storage.any(),
    allows=(Shortcut.PADDING,),
    restricts=lambda case, sells: case.units.is_storage,
)
def stored_energy(model: Formulation) -> None:
    """A store is never below empty or above full. What is left in it at the window's end has no value."""
    units, (_, end_mwh) = model.case.units, model.part(stored_mwh)
    model.mark(Role.CARRIED, "empty", end_mwh >= 0)
    model.mark(
        Role.CARRIED, "full", end_mwh <= np.broadcast_to(units.storage_mwh[units.is_storage], end_mwh.shape)
    )


def stored_mwh(model: Formulation) -> tuple[cp.Expression, cp.Expression]:
    """[step, store]: what is in store at each step's start, and at its end."""
    units, (delivered_mw, drawn_mw) = model.case.units, _directed_mw(model)
    stores = np.flatnonzero(units.is_storage)
    gain_mw = drawn_mw[:, stores] @ sp.diags_array(units.efficiency[stores]) - delivered_mw[:, stores]
    first_mwh = model.parameter(lambda window: window.start.stored_mwh[stores], len(stores))
    end_mwh = first_mwh + model.running_mwh(gain_mw)
    return end_mwh - sp.diags_array(model.minutes / 60) @ gain_mw, end_mwh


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
    model.constrain("daily energy", model.part(left_today_mwh) >= 0)


def left_today_mwh(model: Formulation) -> cp.Expression:
    """[step, limited unit]: what is left of the day's energy at each step's end."""
    units, begins = model.case.units, model.form
    first_day = np.searchsorted(begins, np.arange(len(model.minutes)), "right") == 1
    limited = np.flatnonzero(np.isfinite(units.daily_energy_mwh))

    def allowed_mwh(window: Window) -> Floats:
        used_mwh = np.outer(first_day[: len(window)], window.start.used_mwh[limited])
        return np.maximum(units.daily_energy_mwh[limited] - used_mwh, 0.0)

    delivered_mw, drawn_mw = _directed_mw(model)
    counted_mw = delivered_mw[:, limited] + drawn_mw[:, limited] @ sp.diags_array(
        units.is_load[limited] * 1.0
    )
    return model.parameter(allowed_mwh, len(limited)) - model.running_mwh(counted_mw, begins)
