"""12X: the marginal price of a schedule that ramps twelve times too fast."""

from ramplab import Method, Use, hookimpl

TWELVE_TIMES = Method(
    name="12x",
    title="Twelve times ramp (12X)",
    question="How fast should the price assume that units ramp?",
    market=Use("myopic", ramp_multiplier=12, ramp_limits=True),
    pricer="marginal",
    settlements=["cmsc"],
    default=True,
    description="""\
Sets the price as if every unit could ramp twelve times faster than it can.

With five-minute intervals that is an hour's movement in each one, so ramp hardly ever reaches the price.
Units follow the real dispatch, and congestion credits restore the profit that the market schedule would
have given them. Ontario priced this way when the papers were written.

**Source.** *Background Information on Price Calculation Methods* (2006).

**Limits.** The price gives no reward for being quick, and the cost of ramping is hidden in uplift.
""",
)


@hookimpl
def ramplab_methods() -> list[Method]:
    return [TWELVE_TIMES]
