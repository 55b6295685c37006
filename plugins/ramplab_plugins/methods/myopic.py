"""Methods that price one interval at a time."""

from ramplab import Method, Use

TWELVE_TIMES = Method(
    name="12x",
    title="Twelve times ramp (12X)",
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

ONE_TIMES = Method(
    name="1x",
    title="One times ramp (1X)",
    market=Use("myopic", ramp_multiplier=1, ramp_limits=True),
    pricer="marginal",
    settlements=["cmsc"],
    default=True,
    description="""\
Sets the price from real ramp rates, one interval at a time, with no look-ahead.

When cheap units cannot keep up, a dearer and quicker one sets the price. Congestion credits settle the
difference from the real dispatch.

**Source.** *Background Information on Price Calculation Methods* (2006).

**Limits.** The price spikes for shortages of ramp that the look-ahead dispatch has in fact avoided.
""",
)

THREE_TIMES = Method(
    name="3x",
    title="Three times ramp (3X)",
    market=Use("myopic", ramp_multiplier=3, ramp_limits=True),
    pricer="marginal",
    settlements=["cmsc"],
    description="""\
Sets the price as if every unit could ramp three times faster than it can.

This is the middle course that Ontario eventually took.

**Source.** The 12X method of *Background Information on Price Calculation Methods* (2006), with another
multiplier.

**Limits.** The multiplier has no physical meaning. It keeps some of the spikes of 1X and some of the uplift
of 12X.
""",
)

SIMPLE_STACK = Method(
    name="simple-stack",
    title="Simple stack",
    market=Use("myopic", ramp_limits=False),
    reserve=False,
    pricer="marginal",
    settlements=["cmsc"],
    description="""\
Sets the price where demand meets the stack of offers, ignoring ramp, reserve and the network.

Congestion credits settle every difference from the real dispatch, the cost of reserve included.

**Source.** *Fundamentals of Pricing in the IMO-Administered Markets* (2004).

**Limits.** Reserve has no price, and scarcity of anything but capacity never shows.
""",
)
