"""Methods that keep the 12X price and pay for ramp on the side."""

from ramplab import Method, Use

RCSC = Method(
    name="rcsc",
    title="12X with a ramp credit (RCSC)",
    market=Use("myopic", ramp_multiplier=12, ramp_limits=True),
    pricer="marginal",
    settlements=["cmsc", "rcsc"],
    default=True,
    description="""\
Keeps the 12X price, and pays units that move to help at the price that real ramp rates would give.

The credit covers each interval's dispatched move, so it pays for ramp that is delivered.

**Source.** An untitled 2006 discussion paper on the Ramp Constrained Settlement Credit.

**Limits.** Consumers pay the credit as uplift, which they cannot see coming or avoid.
""",
)

AMPCO = Method(
    name="ampco",
    title="12X with AMPCO's ramp payment",
    market=Use("myopic", ramp_multiplier=12, ramp_limits=True),
    pricer="marginal",
    settlements=["cmsc", "ampco"],
    description="""\
Keeps the 12X price, and pays generators for their change in schedule since ramp became scarce.

An event lasts while the ramp-limited price differs from the 12X price.

**Source.** AMPCO's proposal, as described in an untitled 2006 discussion paper on the Ramp Constrained
Settlement Credit.

**Limits.** It pays on the market schedule, so for ramp that may never be delivered, and pays early movers
more than late ones.
""",
)
