"""3X: the marginal price of a schedule that ramps three times too fast."""

from ramplab import Method, Use, hookimpl

THREE_TIMES = Method(
    name="3x",
    title="Three times ramp (3X)",
    question="How fast should the price assume that units ramp?",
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


@hookimpl
def ramplab_methods() -> list[Method]:
    return [THREE_TIMES]
