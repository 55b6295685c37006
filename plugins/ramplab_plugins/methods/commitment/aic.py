"""Average incremental cost: prices at which no run that could have been avoided loses money."""

from typing import Literal

import numpy as np
from pydantic import Field

from ramplab import Bools, DayAhead, DayAheadPricer, Method, Prices, Use, hookimpl

_LOSS_DOLLARS = 1e-4

AIC = Method(
    name="aic",
    title="Average incremental cost",
    question="Should the price pay for starting a unit?",
    day_ahead="aic",
    pricer=Use("marginal", per_bus=True),
    settlements=[Use("make-whole", period="day")],
    description="""\
Settles the day-ahead schedule at prices that cover the start and no-load costs of each run on the MW that it
really gives. Differences in real time are settled at the marginal price of each bus, and a unit that loses
over the day is made whole.

**Example.** A runs up to 100 MW at $20. B runs 40 to 50 MW at $50, and costs $600 to start. For one hour of
120 MW, B runs 40 MW and A runs 80. The price is $50 + $600 ÷ 40 = $65, and B breaks even. A gives up $900,
and B $150.

**Source.** Chen, O'Neill and Whitman (2020), as others have transcribed it.

**Limits.** A short run at low output can set a very high price for all demand. Lost opportunity is not paid.
In a case without commitment data, the day-ahead price is the marginal price of the hourly forecast.
""",
)


class Aic(DayAheadPricer):
    """Convex hull prices, once each run that loses money at restricted prices is capped at its output.

    What was off stays off. A capped run spreads its start and no-load costs over the MW that it really
    gives, so the price covers them.

    **Source.** Chen, O'Neill and Whitman (2020), as others have transcribed it.

    **Limits.** Lost opportunity remains, and can be large. So does the loss of hours in which a unit had to
    stay on, and of a run that pays only with the hours past midnight.
    """

    name = "aic"

    variant: Literal["whole-run", "cap"] = "whole-run"
    """Whether a losing run is taken whole or not at all, or any part of it may be."""
    epsilon_mw: float = Field(0.001, ge=0)
    """How far above its output a losing run is capped. At 0 the price often has no upper end."""

    def price(self, day: DayAhead) -> list[Prices]:
        loses = _losing_runs(day)
        continues = np.zeros_like(loses)
        continues[1:] = loses[1:] & loses[:-1]
        return day.convex_hull(
            most_on=day.on,
            ceiling_mw=np.where(loses, day.plan_mw + self.epsilon_mw, np.inf),
            joined=continues & (self.variant == "whole-run"),
        ).prices


def _losing_runs(day: DayAhead) -> Bools:
    """[step, unit]: the steps of each run that loses money at restricted prices, once it is free to end."""
    avoidable = day.on & ~day.held_on
    profit = day.profit(day.relaxation(least_on=day.on, most_on=day.on).prices) * avoidable
    run, loses = day.starts.cumsum(axis=0), np.zeros_like(day.on)
    for unit in np.flatnonzero(day.case.units.is_committed):
        loses[:, unit] = np.bincount(run[:, unit], profit[:, unit])[run[:, unit]] < -_LOSS_DOLLARS
    return loses & avoidable


@hookimpl
def ramplab_day_ahead_pricers() -> list[type[DayAheadPricer]]:
    return [Aic]


@hookimpl
def ramplab_methods() -> list[Method]:
    return [AIC]
