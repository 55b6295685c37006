"""Extended marginal prices: those of the commitment's linear relaxation."""

from typing import Literal

from pydantic import Field

from ramplab import DayAhead, DayAheadPricer, Method, Prices, Use, hookimpl

ELMP = Method(
    name="elmp",
    title="Extended LMP",
    question="Should the price pay for starting a unit?",
    day_ahead="elmp",
    pricer="fast-start",
    settlements=[Use("make-whole", period="day")],
    description="""\
Settles the day-ahead schedule at the prices of a run in which units may be partly on, so that start and
no-load costs enter the price. Differences in real time are settled at `fast-start` prices, and a unit that
loses over the day is made whole.

**Example.** A runs up to 100 MW at $20. B runs 40 to 50 MW at $50, and costs $600 to start. For one hour of
120 MW, B runs 40 MW and A runs 80. In the pricing run B gives the last 20 MW, at $50 + $600 ÷ 50 = $62. B is
paid $120 to make it whole.

**Source.** Gribik, Hogan and Pope (2007), and Hua and Baldick (2017), as others have transcribed them. It is
no one operator's rule.

**Limits.** The price depends on who is relaxed and on how blocks and ramps are written: see the options. Lost
opportunity is not paid. In a case without commitment data, the day-ahead price is the marginal price of the
hourly forecast.
""",
)


class Elmp(DayAheadPricer):
    """The marginal prices of the day-ahead problem when a unit may be partly on.

    A unit that is partly on bears that share of its start and no-load costs, so they enter the price.
    Quantities stay those of the commitment.

    **Source.** Gribik, Hogan and Pope (2007); Hua and Baldick (2017).

    **Limits.** The price depends on how the problem is written, which is what the options choose. With the
    defaults it is the convex hull price if no ramp binds and each unit has one start cost.
    """

    name = "elmp"

    who: Literal["all", "online", "fast-start"] = "all"
    """Who may be partly on: every unit, each unit in the hours that it runs, or only fast-start units."""
    blocks: Literal["scaled", "unscaled"] = "scaled"
    """Whether each offer block shrinks with the share that is on, or only the unit's total does."""
    ramp_rows: Literal["tight", "pglib", "textbook"] = "tight"
    """How ramp, start and stop limits are written. All allow the same whole schedules."""
    fast_start_hours: float = Field(1.0, ge=0)
    """The longest notice, and the longest minimum run, of a fast-start unit."""

    def price(self, day: DayAhead) -> list[Prices]:
        units, hours = day.case.units, self.fast_start_hours
        is_fast = (units.notice_minutes <= 60 * hours) & (units.min_up_hours <= hours)
        is_free = is_fast | (self.who != "fast-start")
        return day.relaxation(
            least_on=day.on & ~is_free,
            most_on=day.on | (is_free & (self.who != "online")),
            scaled_blocks=self.blocks == "scaled",
            ramp_rows=self.ramp_rows,
        ).prices


@hookimpl
def ramplab_day_ahead_pricers() -> list[type[DayAheadPricer]]:
    return [Elmp]


@hookimpl
def ramplab_methods() -> list[Method]:
    return [ELMP]
