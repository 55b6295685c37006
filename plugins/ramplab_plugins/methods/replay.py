"""The method that settles what was recorded."""

from ramplab import Method, Use

RECORDED = Method(
    name="recorded",
    title="Recorded outcome",
    market=Use("recorded", schedule="market"),
    dispatch=Use("recorded", schedule="dispatch"),
    pricer="marginal",
    settlements=["cmsc"],
    description="""\
Settles schedules and prices that come with the case, rather than solving for them.

It reads the recorded schedules called `market` and `dispatch`, and the prices of `market`.

**Source.** The settlement examples of *Issue 31 – MIO Pricing Methodology: Pricing Example*.

**Limits.** It needs the `recorded` and `recorded_prices` tables, and covers energy on one node.
""",
)
