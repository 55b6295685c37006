"""The uniform prices that leave the least uplift."""

from ramplab import DayAhead, DayAheadPricer, Method, Prices, Use, hookimpl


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
    return [
        Method(
            name="convex-hull",
            title="Convex hull",
            day_ahead="convex-hull",
            pricer=Use("marginal", per_bus=True),
            settlements=[Use("make-whole", period="day")],
            description="Two settlements, with convex hull day-ahead prices and a daily make-whole.",
        )
    ]
