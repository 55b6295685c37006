"""The rule of Australia's National Electricity Market."""

from ramplab import Method, Use, hookimpl

NEM = Method(
    name="nem",
    title="Australia's NEM",
    question="What did a real market do?",
    dispatch=Use("myopic", ramp_multiplier=1, ramp_limits=True, start_from="schedule"),
    pricer=Use("marginal", per_bus=True),
    options={"ramp.from_meter": True, "ramp.beats_capacity": True},
    description="""\
Dispatches one interval at a time, from each unit's meter, and pays the marginal price of each bus.

There are no side payments. A unit that cannot ramp down to its maximum stays above it. A unit with no reading
starts from its last dispatch.

**Example.** A offers at $20 and ramps 1 MW a minute, and B offers at $50. Demand is 100 MW. A was dispatched
to 100 MW, but its meter reads 90. So it can reach only 95, and B sets the price at $50.

**Source.** The Australian Energy Market Operator's dispatch, without frequency-control services.

**Limits.** It has its own dispatch. Since that restarts from the meter, a change of rule or offer shows for
one step only, and its ramp is not the path on which lost opportunity is found. To let effects build up,
make a variant with `ramp.from_meter = false`.
""",
)


@hookimpl
def ramplab_methods() -> list[Method]:
    return [NEM]
