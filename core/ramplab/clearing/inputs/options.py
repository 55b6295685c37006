"""The options that shape every clearing of a run."""

from typing import Literal

from pydantic import Field

from ramplab.clearing.inputs.forecast import ForecastOptions
from ramplab.components import Options


class ReserveOptions(Options):
    """How reserve is cleared."""

    shared_ramp: bool = Field(default=True, title="Reserve shares ramp")
    """Energy and reserve share a unit's ramp: the shares of the two limits in use add up to at most one."""


class NetworkOptions(Options):
    """How the network is modelled."""

    losses: bool = Field(default=False, title="Losses")
    """Model the losses of each branch: resistance × flow²."""


class RampOptions(Options):
    """Where a unit ramps from, and what gives way."""

    from_meter: bool = False
    """Start each interval from the meter, for each unit that has a reading, and not from the schedule."""
    beats_capacity: bool = False
    """A unit that cannot ramp down to its maximum stays above it, as far as its offers reach."""


class MarketOptions(Options):
    """Options of the whole run. A nested field is set by a dotted key, such as `forecast.error`."""

    solver: Literal["highs", "clarabel"] = "highs"
    """`highs` is the fast path. `clarabel` solves every window through cvxpy, as a cross-check."""
    at_step: Literal["last-mw", "next-mw"] = Field(default="last-mw", title="Price at a step")
    """Which end of the range is the price when demand falls exactly on a step of the supply curve."""
    forecast: ForecastOptions = ForecastOptions()
    reserve: ReserveOptions = ReserveOptions()
    network: NetworkOptions = NetworkOptions()
    ramp: RampOptions = RampOptions()
