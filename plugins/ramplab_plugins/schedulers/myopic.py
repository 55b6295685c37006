"""The scheduler that sees one interval at a time."""

import math
from typing import Literal

from pydantic import Field

from ramplab import Clearing, Market, MinimumRule, Scheduler, hookimpl


class Myopic(Scheduler):
    """Clears one interval at a time, at least cost, with no view of the next.

    Each unit can move by its ramp rate × the interval's minutes × `ramp_multiplier`.

    **Source.** *Background Information on Price Calculation Methods* (2006).

    **Limits.** It cannot prepare for a rise in demand or a fall in capacity, and it spends stored or limited
    energy as soon as the price beats the unit's offer. With a multiplier above 1, units could not follow it.
    """

    name = "myopic"

    ramp_multiplier: float = Field(1.0, gt=0, le=1e6, title="Ramp multiplier")
    """How many times faster than their real rates units are assumed to ramp."""
    ramp_limits: bool = True
    """False lifts ramp limits altogether."""
    minimum: MinimumRule = Field(default="ignore", title="Minimums in myopic schedules")
    """How minimum outputs are treated: `ignore`, `enforce` or `while-needed`."""
    start_from: Literal["schedule", "dispatch"] = "schedule"
    """Whether each interval starts from this schedule's last one, or from the dispatch's."""

    @property
    def follows_dispatch(self) -> bool:
        return self.start_from == "dispatch"

    def clear(self, market: Market) -> Clearing:
        return market.clear(
            ramp_multiplier=self.ramp_multiplier if self.ramp_limits else math.inf,
            minimum=self.minimum,
            start=market.dispatch_state if self.follows_dispatch else None,
        )


@hookimpl
def ramplab_schedulers() -> list[type[Scheduler]]:
    return [Myopic]
