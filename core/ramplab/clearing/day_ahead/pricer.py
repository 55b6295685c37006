"""The component that prices a day-ahead commitment."""

from abc import abstractmethod
from collections.abc import Sequence

from ramplab.clearing.day_ahead.schedule import DayAhead
from ramplab.clearing.prices import Prices
from ramplab.components import Component


class DayAheadPricer(Component):
    """Reads each day's commitment in turn and prices its steps."""

    kind = "day-ahead pricer"

    @abstractmethod
    def price(self, day: DayAhead) -> Sequence[Prices]:
        """The prices of every step of `day.window`, in $/MWh and before the cap."""
