"""The uniform prices that leave the least uplift."""

from ramplab import DayAhead, DayAheadPricer, Method, Prices, Use, hookimpl

CONVEX_HULL = Method(
    name="convex-hull",
    title="Convex hull",
    question="Should the price pay for starting a unit?",
    day_ahead="convex-hull",
    pricer=Use("marginal", per_bus=True),
    settlements=[Use("make-whole", period="day")],
    description="""\
Settles the day-ahead schedule at the uniform prices that leave the least lost opportunity and revenue
shortfall. Differences in real time are settled at the marginal price of each bus, and a unit that loses over
the day is made whole.

**Example.** A runs up to 100 MW at $20. B runs 40 to 50 MW at $50, and costs $600 to start. For one hour of
120 MW, B runs 40 MW and A runs 80. The price is $62, at which B would break even on 50 MW. B is paid $120 to
make it whole, and A gives up $840.

**Source.** Gribik, Hogan and Pope (2007), as others have transcribed it.

**Limits.** A unit that is off can set the price. The rule makes lost opportunity least, but only losses are
paid, and those can be more than under other rules. In a case without commitment data, the day-ahead price is
the marginal price of the hourly forecast.
""",
)


class ConvexHull(DayAheadPricer):
    """The marginal prices of the day-ahead problem when a unit may run any mix of its whole schedules.

    No other prices leave less lost opportunity and revenue shortfall in all. They are exact, as are the ends
    of their ranges, and do not depend on the commitment that was found.

    **Source.** Gribik, Hogan and Pope (2007).

    **Limits.** A unit that is off, or a line that is not full, can set the price. It need not remove
    make-whole payments, and it depends on how far the window looks ahead.
    """

    name = "convex-hull"

    def price(self, day: DayAhead) -> list[Prices]:
        return day.convex_hull().prices


@hookimpl
def ramplab_day_ahead_pricers() -> list[type[DayAheadPricer]]:
    return [ConvexHull]


@hookimpl
def ramplab_methods() -> list[Method]:
    return [CONVEX_HULL]
