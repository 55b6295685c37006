# --8<-- [start:pricer]
from pydantic import Field

import ramplab


class EarlyWarning(ramplab.Pricer):
    r"""Moves the price part of the way to the one planned for the next interval.

    $$p = (1 - w)\,p_{\text{now}} + w\,p_{\text{next}}$$
    """

    name = "my-rule"

    weight: float = Field(0.5, ge=0, le=1)
    """The weight on the next interval's planned price."""

    def price(self, clearing: ramplab.Clearing) -> float:
        now = clearing.prices().price
        if len(clearing.window) == 1:  # The case's last interval has no next.
            return now
        return (1 - self.weight) * now + self.weight * clearing.prices(step=1).price
        # --8<-- [end:pricer]


# --8<-- [start:method]
METHOD = ramplab.Method(
    name="my-rule",
    title="Early warning",
    description="Lets the price rise or fall one interval before demand does, and repays any loss.",
    market="mio",
    pricer="my-rule",
    settlements=["cmsc", "make-whole"],
)
# --8<-- [end:method]
