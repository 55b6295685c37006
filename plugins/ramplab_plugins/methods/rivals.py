"""Methods proposed or adopted since the Ontario debate."""

from ramplab import Method, Use

TLMP = Method(
    name="tlmp",
    title="Temporal prices (TLMP)",
    pricer="temporal",
    description="""\
Pays each unit its own price, which includes what its ramping is worth, and needs no side payment.

Demand pays the marginal price of the real dispatch.

**Source.** Guo, Chen and Tong, *Pricing Multi-Interval Dispatch under Uncertainty*.

**Limits.** Two units at one bus can be paid differently for the same energy, and the operator's books carry
the difference.
""",
)

PRICE_PRESERVING = Method(
    name="price-preserving",
    title="Price-preserving",
    pricer="price-preserving",
    settlements=["make-whole"],
    description="""\
Prices the real dispatch while remembering what units gave up in the intervals just past.

With a perfect forecast, rolling prices then support the whole plan. Any loss left is made whole.

**Source.** Hogan, *Electricity Market Design: Optimization and Market Equilibrium*.

**Limits.** Forecast error still leaves units with a reason to disobey.
""",
)

FLEX_RAMP = Method(
    name="flex-ramp",
    title="Flexible ramp product",
    dispatch=Use("myopic", ramp_multiplier=1, ramp_limits=True, start_from="schedule"),
    products=["flex-ramp"],
    pricer=Use("marginal", per_bus=True),
    settlements=["ramp-award", "make-whole"],
    description="""\
Dispatches one interval at a time, and buys the ability to ramp into the next as a separate product.

Units are paid for energy and for their ramp awards, and any loss left is made whole.

**Source.** The flexible ramping products of the Californian and Midcontinent markets, simplified.

**Limits.** It has its own dispatch, so its costs differ from the other methods' for physical reasons too.
That dispatch follows `myopic.minimum`, which ignores minimum outputs unless it is set.
""",
)
