"""The one statement of the clearing problem: a function for each family of constraints."""

from ramplab.clearing.inputs.options import MarketOptions
from ramplab.clearing.model.families import energy, interties, network, ramp, reserve, storage
from ramplab.clearing.model.formulation import Formulation
from ramplab.clearing.power_flow import Grid


def state(model: Formulation, options: MarketOptions, grid: Grid | None) -> None:
    """Add every family that the window uses."""
    injection_mw = energy.balance(model)
    ramp.ramp_limits(model)
    storage.stored_energy(model)
    storage.daily_energy(model)
    if model.shape.reserve:
        reserve.reserve(model, options.reserve.shared_ramp)
    if grid is not None and model.shape.limits:
        network.flow_limits(model, grid, injection_mw)
    if model.shape.intertie_limits:
        interties.intertie_limits(model)
