"""Zonal prices: one for each of the network's areas, with credits for the redispatch."""

from ramplab import Method, Use, hookimpl

ZONAL = Method(
    name="zonal",
    title="Zonal prices",
    question="Over what time and area should one price hold?",
    market=Use("myopic", ramp_multiplier=1, ramp_limits=True),
    areas=True,
    pricer=Use("marginal", per_bus=True),
    settlements=["cmsc"],
    description="""\
Clears the market on the network's areas, each with one price, and pays credits for the redispatch.

The market schedule is that of `1x`, with trade between two areas limited to the sum of the limits of the
branches that join them. It sees no line within an area. Units follow the real dispatch, and congestion
credits restore the profit of their market schedules. Buses with no `area` make up one area. In a case with
one area, or no network, the method is `1x`, and says so in a warning.

**Example.** North offers at $10, and is joined to South by a 60 MW line. South needs 100 MW, and offers at
$30 and $50. So prices are $10 and $30. A line within South lets the $30 unit give only 25 of its 40 MW. The
$50 unit is redispatched for 15 MW, and is credited $300 an hour.

**Source.** The design of European markets, with Ontario's credits. It follows no one market's rules.

**Limits.** The limits between areas ignore reactances and contingencies, so they are generous: real operators
offer less. Like `1x`, the price can spike for want of ramp; a variant with `market = "mio"` looks ahead.
""",
)


@hookimpl
def ramplab_methods() -> list[Method]:
    return [ZONAL]
