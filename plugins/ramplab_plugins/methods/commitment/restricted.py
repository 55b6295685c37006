"""Marginal prices with the commitment held as it is."""

from ramplab import DayAhead, DayAheadPricer, Method, Prices, Use, hookimpl

RESTRICTED = Method(
    name="restricted",
    title="Restricted",
    question="Should the price pay for starting a unit?",
    day_ahead="restricted",
    pricer=Use("marginal", per_bus=True),
    settlements=[Use("make-whole", period="day")],
    description="""\
Settles the day-ahead schedule at its marginal prices, with every unit held on or off as committed.
Differences in real time are settled at the marginal price of each bus, and a unit that loses over the day is
made whole.

**Example.** A runs up to 100 MW at $20. B runs 40 to 50 MW at $50, and costs $600 to start. For one hour of
120 MW, B runs 40 MW and A runs 80. A is marginal, so the price is $20, and B is paid $1,800 to make it whole.

**Source.** O'Neill, Sotkiewicz, Hobbs, Rothkopf and Stewart (2005), as others have transcribed it. Their
payment to each unit can be negative; this pays only losses.

**Limits.** Start and no-load costs are recovered only from margins and the make-whole. The price depends on
which commitment within the gap was found. In a case without commitment data, the day-ahead price is the
marginal price of the hourly forecast.
""",
)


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
    return [RESTRICTED]
