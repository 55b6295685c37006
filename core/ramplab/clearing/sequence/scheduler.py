"""The component that decides which window to clear in each interval."""

from abc import abstractmethod
from typing import Any, ClassVar

from ramplab.clearing.sequence.market import Market
from ramplab.clearing.solve.clearing import Clearing
from ramplab.components import Component


class Scheduler(Component):
    """Turns a case into a stream of clearings, one per interval."""

    kind = "scheduler"
    default_dispatch: ClassVar[bool] = False
    """Whether it makes the dispatch when neither the method nor the study names a scheduler."""
    follows_dispatch: ClassVar[Any] = False
    """Whether it reads `market.dispatch_state`, so that the dispatch is solved first. May be a property."""
    follows_day_ahead: ClassVar[bool] = False
    """Whether it reads `market.day_ahead()` in a case with commitment data."""

    @abstractmethod
    def clear(self, market: Market) -> Clearing:
        """Clear the interval `market.index`. The market then moves on from the result."""
