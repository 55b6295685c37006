"""PyPSA's storage units."""

from dataclasses import replace

import numpy as np

from ramplab import TOLERANCE_MW, Bools, Floats
from ramplab_plugins.importers.inventory import Unsupported
from ramplab_plugins.importers.pypsa.saved import MAY_DIFFER, Component
from ramplab_plugins.importers.pypsa.units import Cost, Member, Units, read_members, times
from ramplab_plugins.importers.sizes import LARGEST

_TURNED = Unsupported(refused=True, remedy="Give it a sign above zero.")
_PARTLY_SET = Unsupported(
    refused=True, remedy="Fix it in every snapshot, with no cost below zero, or in none."
)
_POWER_FLOW_ONLY = Unsupported(remedy="Before PyPSA 1.0, it does not fix a storage unit's output.")


class Storage:
    """Energy is counted as it would leave the store, so that one efficiency stands for both."""

    def __init__(self, component: Component) -> None:
        p_nom = component.capacity("p_nom")
        component.note(p_nom == 0, "Left out storage with no capacity: {}.")
        self.component = component = component.select(p_nom > 0)
        self.p_nom, sign = p_nom[p_nom > 0], component.static("sign", 1)
        component.leave_out(sign <= 0, "sign", _TURNED)
        self.scale = np.where(sign > 0, sign, 1.0)
        high = times(component.series("p_max_pu", 1), self.p_nom)
        self.members = read_members(
            component, "p_dispatch_pu", self.p_nom, self.scale, np.zeros_like(high), high
        )
        shares = component.series("p_min_pu", -1)
        component.problem(
            (shares > 0).any(axis=0),
            "p_min_pu",
            "its p_min_pu is above zero, which PyPSA cannot solve. Correct it.",
        )
        component.note(
            np.ptp(shares, axis=0) > 0, f"The p_min_pu of {{}} is its nearest to zero, so {MAY_DIFFER}."
        )
        self.charge_mw = times(abs(shares.max(axis=0)), self.p_nom) * self.scale

    def add_to(self, units: Units, interval_minutes: float) -> None:
        component = self.component
        storing, dispatching = (self._mean(f"efficiency_{way}") for way in ("store", "dispatch"))
        component.problem(
            dispatching <= 0, "efficiency_dispatch", "its efficiency_dispatch must be above zero."
        )
        per_mwh = dispatching * self.scale
        storage_mwh = np.minimum(times(component.static("max_hours", 1), self.p_nom) * per_mwh, LARGEST)
        initial_mwh = self._initial() * per_mwh
        component.note(
            initial_mwh > storage_mwh + TOLERANCE_MW,
            f"The state_of_charge_initial of {{}} is cut to what it holds, so {MAY_DIFFER}.",
        )
        set_mw = component.series("p_set", np.nan) * self.scale
        is_set = self._is_set(set_mw)
        gain_mwh = np.where(set_mw > 0, -set_mw, -set_mw * storing * dispatching) * interval_minutes / 60
        refilled = component.flags("cyclic_state_of_charge") | component.series("inflow", 0).any(axis=0)
        emptied = (initial_mwh + gain_mwh.cumsum(axis=0) < -TOLERANCE_MW).any(axis=0)
        component.problem(
            is_set & emptied & ~refilled, "p_set", "its p_set needs more energy than it has. Lower it."
        )
        charge_mw = units.ample.cut(self.charge_mw)
        for index, member in enumerate(self.members):
            if is_set[index]:
                _add_fixed(units, replace(member, low_mw=set_mw[:, index], high_mw=set_mw[:, index]))
                continue
            stores = storing[index] != 0
            units.add(
                member,
                "storage",
                charge_mw=charge_mw[index] * stores,
                # PyPSA's cost is on discharge alone.
                charge_price=0.0 if member.cost.price.min() < 0 and charge_mw[index] * stores else np.nan,
                storage_mwh=storage_mwh[index],
                initial_mwh=initial_mwh[index].clip(0, storage_mwh[index]),
                efficiency=storing[index] * dispatching[index] if stores else 1.0,
            )
            if charge_mw[index] and not stores:
                # It can still draw power, though none is stored.
                units.add(_free(replace(member, low_mw=member.low_mw - charge_mw[index])), "load")

    def _mean(self, attribute: str) -> Floats:
        values = self.component.series(attribute, 1)
        varies = np.ptp(values, axis=0) > 0
        self.component.note(varies, f"The {attribute} of {{}} is its mean, so {MAY_DIFFER}.")
        return np.asarray(np.where(varies, values.mean(axis=0), values[0]))

    def _initial(self) -> Floats:
        component, cyclic = self.component, self.component.flags("cyclic_state_of_charge")
        initial = component.static("state_of_charge_initial", 0)
        if cyclic.any():
            initial[cyclic] = np.nan_to_num(component.select(cyclic).series("state_of_charge", np.nan)[-1])
        component.note(
            cyclic,
            "Cyclic storage (cyclic_state_of_charge) starts as the saved solution ends, or empty, and need "
            f"not refill, so {MAY_DIFFER}: {{}}.",
        )
        return initial

    def _is_set(self, set_mw: Floats) -> Bools:
        """The members whose output is given throughout."""
        component, given = self.component, ~np.isnan(set_mw)
        if component.network.version < (1,):
            component.leave_out(np.nan_to_num(set_mw).any(axis=0), "p_set", _POWER_FLOW_ONLY)
            return np.zeros(len(component), bool)
        # Paid to discharge, it would charge and discharge at once around its set point.
        paid = np.array([member.cost.price.min() < 0 for member in self.members], bool)
        is_set = given.all(axis=0) & ~paid
        component.leave_out(given.any(axis=0) & ~is_set, "p_set", _PARTLY_SET)
        component.note(is_set, "Storage with a p_set became a generator or a load, fixed at that: {}.")
        return np.asarray(is_set)


def _add_fixed(units: Units, member: Member) -> None:
    if (member.high_mw > 0).any():
        units.add(member, "generator")
    if (member.low_mw < 0).any():
        units.add(_free(member), "load")


def _free(member: Member) -> Member:
    zero = np.zeros(len(member.low_mw))
    return replace(member, cost=Cost(np.zeros(0), zero[:, None], zero))
