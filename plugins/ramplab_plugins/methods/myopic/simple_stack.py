"""The simple stack: the price where demand meets the offers."""

from ramplab import Method, Use, hookimpl

SIMPLE_STACK = Method(
    name="simple-stack",
    title="Simple stack",
    question="How fast should the price assume that units ramp?",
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


@hookimpl
def ramplab_methods() -> list[Method]:
    return [SIMPLE_STACK]
