"""The one statement of the clearing problem."""

from ramplab.clearing.model.families import (
    areas,
    backing,
    constraints,
    energy,
    interties,
    links,
    network,
    ramp,
    reserve,
    storage,
)

FAMILIES = [
    energy.balance,
    ramp.ramp_limits,
    storage.stored_energy,
    storage.daily_energy,
    reserve.requirements,
    reserve.unit_limits,
    backing.energy_behind_reserve,
    network.flow_limits,
    links.link_limits,
    constraints.constraint_limits,
    areas.border_limits,
    interties.intertie_limits,
]
