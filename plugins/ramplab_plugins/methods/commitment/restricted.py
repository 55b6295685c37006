"""Marginal prices with the commitment held as it is."""

from ramplab import DayAhead, DayAheadPricer, Method, Prices, Use, hookimpl


class Restricted(DayAheadPricer):
    """The marginal prices of the day-ahead dispatch, with every unit held on or off as committed.

    **Source.** O'Neill, Sotkiewicz, Hobbs, Rothkopf and Stewart (2005), who call them IP prices.

    **Limits.** No start or no-load cost is ever in the price. It depends on which commitment within the gap
    was found, and its range is often wide, since committed units sit at their limits.
    """

    name = "restricted"

    def price(self, day: DayAhead) -> list[Prices]:
        return day.relaxation(least_on=day.on, most_on=day.on).prices


@hookimpl
def ramplab_day_ahead_pricers() -> list[type[DayAheadPricer]]:
    return [Restricted]


@hookimpl
def ramplab_methods() -> list[Method]:
    return [
        Method(
            name="restricted",
            title="Restricted",
            day_ahead="restricted",
            pricer=Use("marginal", per_bus=True),
            settlements=[Use("make-whole", period="day")],
            description="Two settlements, with day-ahead prices at a fixed commitment and a daily make-whole.",
        )
    ]
