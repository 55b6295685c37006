"""The attributes of PyPSA's committable generators, as the columns by which ramplab commits them."""

import numpy as np

from ramplab import TOLERANCE_MW, Bools, Floats
from ramplab_plugins.importers.inventory import Unsupported
from ramplab_plugins.importers.pypsa.saved import MAY_DIFFER, Component

_COSTS = {"start_up_cost": "start_cost", "stand_by_cost": "no_load_cost"}
_SWITCHES = {"start_up": ("start_limit_mw", "up"), "shut_down": ("stop_limit_mw", "down")}


def commitment_columns(
    component: Component, committed: Bools, size_mw: Floats, minimum_mw: Floats, hours: float
) -> dict[str, Floats]:
    """By member, with NaN for one that ramplab does not commit.

    `minimum_mw` is each one's least minimum while on, and `hours` the length of a snapshot.
    """
    columns = {}
    for attribute, column in _COSTS.items():
        costs = component.series(attribute, 0)
        component.leave_out(costs.any(axis=0) & ~committed, attribute, Unsupported(0))
        varies = committed & (np.ptp(costs, axis=0) > 0)
        component.note(varies, f"The {attribute} of {{}} is its mean, so {MAY_DIFFER}.")
        columns[column] = np.where(varies, costs.mean(axis=0), costs[0])
    if not committed.any():
        return {}
    size_mw = np.where(committed, size_mw, np.nan)
    for switch, (column, way) in _SWITCHES.items():
        attribute = f"ramp_limit_{switch}"
        share = component.static(attribute, np.nan)
        columns[column] = share * size_mw
        component.problem(
            columns[column] < minimum_mw - TOLERANCE_MW,
            attribute,
            f"its {attribute} is below its p_min_pu, so it could never {switch.replace('_', ' ')}. Raise it.",
        )
        # PyPSA's row for a rise also applies at a stop, and its row for a fall at a start.
        gap = np.nan_to_num(share, nan=1) - component.series(f"ramp_limit_{way}", np.nan).min(axis=0)
        component.note(
            gap * size_mw > minimum_mw + TOLERANCE_MW,
            f"As it {'stops' if way == 'up' else 'starts'}, PyPSA holds {{}} to at least its {attribute} "
            f"less its ramp_limit_{way}. A case does not, so {MAY_DIFFER}.",
        )
    up, down = (component.static(f"min_{way}_time", 0) for way in ("up", "down"))
    on, off = component.static("up_time_before", 1), component.static("down_time_before", 0)
    # With no time before either way, a unit is off and free to start.
    before = np.where(off > 0, -off, np.where(on > 0, on, -np.maximum(down, 1)))
    columns |= {"min_up_hours": up * hours, "min_down_hours": down * hours, "initial_hours": before * hours}
    component.note(
        committed & (hours < 1),
        f"These are committed by the hour, and ramp to their minimum, so {MAY_DIFFER}: {{}}.",
    )
    return {column: np.where(committed, values, np.nan) for column, values in columns.items()}
