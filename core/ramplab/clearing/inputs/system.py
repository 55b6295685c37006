"""What every window of one schedule shares."""

from functools import cached_property

import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.model import Case, joined
from ramplab.clearing.inputs.equations import Equations
from ramplab.clearing.inputs.forecast import Forecaster
from ramplab.clearing.inputs.options import MarketOptions, NetworkOptions
from ramplab.clearing.power_flow import Grid, Limit


class System:
    """A case under the options of a run."""

    def __init__(self, case: Case, options: MarketOptions, *, areas: bool = False) -> None:
        self.case, self.areas, self.has_losses = case, areas, has_losses(case, options)
        # A schedule on areas has no flows to find losses from. It is given the dispatch's.
        self.options = options.model_copy(update={"network": NetworkOptions()}) if areas else options
        self.watched: tuple[Limit, ...] = ()
        """The network limits that any window of the day has reached so far."""
        self.enforced: tuple[tuple[int, int], ...] = ()
        """Likewise the constraints, each with the side that was reached: 0 for below and 1 for above."""

    @cached_property
    def forecaster(self) -> Forecaster:
        return Forecaster(self.case, self.options.forecast)

    @cached_property
    def grid(self) -> Grid:
        assert self.case.network is not None
        return Grid(self.case.network)

    @cached_property
    def equations(self) -> Equations:
        return Equations(self.case)

    @cached_property
    def in_island(self) -> Floats:
        """[bus, island], in order of their first bus by name. Only links carry energy between islands."""
        network = self.case.network
        assert network is not None
        island = network.island
        if self.areas:
            first = np.array([network.area.index(area) for area in network.area])
            ends = np.append(network.from_bus, first), np.append(network.to_bus, np.arange(len(first)))
            island = joined(len(first), *ends)
        return np.equal.outer(island, list(dict.fromkeys(island[np.argsort(network.bus)]))) * 1.0


def has_losses(case: Case, options: MarketOptions) -> bool:
    return bool(case.network and (options.network.losses or (case.links and case.links.are_lossy)))
