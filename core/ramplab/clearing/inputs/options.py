"""The options that shape every clearing of a run."""

from typing import Literal

from ramplab.clearing.inputs.forecast import ForecastOptions
from ramplab.components import Options


class ReserveOptions(Options):
    """How reserve is cleared."""

    shared_ramp: bool = True
    """Energy and reserve share a unit's ramp: the shares of the two limits in use add up to at most one."""


class NetworkOptions(Options):
    """How the network is modelled."""

    losses: bool = False
    """Model the losses of each branch: resistance × flow²."""


class MarketOptions(Options):
    """Options of the whole run. A nested field is set by a dotted key, such as `forecast.error`."""

    solver: Literal["highs", "clarabel"] = "highs"
    """`highs` is the fast path. `clarabel` solves every window through cvxpy, as a cross-check."""
    at_step: Literal["last-mw", "next-mw"] = "last-mw"
    """Which end of the range is the price when demand falls exactly on a step of the supply curve."""
    forecast: ForecastOptions = ForecastOptions()
    reserve: ReserveOptions = ReserveOptions()
    network: NetworkOptions = NetworkOptions()
