"""Reserve is only as good as the energy behind it."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Bools
from ramplab.cases.model import Case
from ramplab.clearing.model.families.reserve import ReserveOffers, is_cleared, is_offered
from ramplab.clearing.model.families.storage import left_today_mwh, stored_mwh
from ramplab.clearing.model.family import Shortcut, family
from ramplab.clearing.model.formulation import Formulation
from ramplab.clearing.state import carries_energy


def _is_needed(case: Case) -> bool:
    return carries_energy(case) and is_offered(case)


@family(
    used_by=_is_needed, applies=is_cleared, allows=(Shortcut.PADDING,), restricts=lambda case, sells: sells
)
def energy_behind_reserve(model: Formulation) -> None:
    """A unit can keep up its reserve for each class's minutes, whenever in the step it is called."""
    units, offers = model.case.units, model.part(ReserveOffers)
    minutes = offers.reserves.minutes[offers.reserves.offer_reserve]
    hours = np.where(np.isfinite(minutes), minutes / 60, model.case.clock.interval_hours)
    up, down = offers.moves(1), offers.moves(-1)

    def back(name: str, called: Bools, holders: Bools, available_mwh: cp.Expression) -> None:
        """`available_mwh` has a column for each of the `holders`."""
        if len(backed := offers.units(called & holders[offers.reserves.offer_unit])):
            columns = np.flatnonzero(holders).searchsorted(backed)
            model.constrain(name, offers.by_unit(called * hours)[:, backed] <= available_mwh[:, columns])

    if (stores := units.is_storage).any():
        for end, level_mwh in zip(("start", "end"), model.part(stored_mwh), strict=True):
            room_mwh = np.broadcast_to(units.storage_mwh[stores], level_mwh.shape) - level_mwh
            back(f"energy at the {end}", up, stores, level_mwh)
            back(f"room at the {end}", down, stores, room_mwh @ sp.diags_array(1 / units.efficiency[stores]))
    if (limited := np.isfinite(units.daily_energy_mwh)).any():
        uses_more = np.where(units.is_load[offers.reserves.offer_unit], down, up)
        back("energy left today", uses_more, limited, model.part(left_today_mwh))
