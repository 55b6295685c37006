"""The demand-weighted average of the dispatch's bus prices."""

from ramplab import Method, Use, hookimpl

NODAL_AVERAGE = Method(
    name="nodal-average",
    title="Average of bus prices",
    question="Over what time and area should one price hold?",
    pricer=Use("marginal", per_bus=False),
    settlements=["make-whole"],
    description="""\
Charges everyone the demand-weighted average of the real dispatch's bus prices.

Units that run at a loss at that price are made whole. On one node the price equals New York's.

**Source.** *Fundamentals of Pricing in the IMO-Administered Markets* (2004).

**Limits.** A cheap unit behind a full line sees a price that invites it to run more than it may.
""",
)


@hookimpl
def ramplab_methods() -> list[Method]:
    return [NODAL_AVERAGE]
