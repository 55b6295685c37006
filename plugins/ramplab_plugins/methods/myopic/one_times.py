"""1X: the marginal price of a schedule at real ramp rates, with no look-ahead."""

from ramplab import Method, Use, hookimpl

ONE_TIMES = Method(
    name="1x",
    title="One times ramp (1X)",
    question="How fast should the price assume that units ramp?",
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


@hookimpl
def ramplab_methods() -> list[Method]:
    return [ONE_TIMES]
