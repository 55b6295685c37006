"""What every window of one schedule shares."""

from functools import cached_property

from ramplab.cases.model import Case
from ramplab.clearing.inputs.forecast import Forecaster
from ramplab.clearing.inputs.options import MarketOptions, NetworkOptions
from ramplab.clearing.power_flow import Grid, Limit


class System:
    """A case under the options of a run."""

    def __init__(self, case: Case, options: MarketOptions, *, areas: bool = False) -> None:
        self.case, self.areas, self.has_losses = case, areas, options.network.losses
        # A schedule on areas has no flows to find losses from. It is given the dispatch's.
        self.options = options.model_copy(update={"network": NetworkOptions()}) if areas else options
        self.watched: tuple[Limit, ...] = ()
        """The network limits that any window has reached so far."""

    @cached_property
    def forecaster(self) -> Forecaster:
        return Forecaster(self.case, self.options.forecast)

    @cached_property
    def grid(self) -> Grid:
        assert self.case.network is not None
        return Grid(self.case.network)
