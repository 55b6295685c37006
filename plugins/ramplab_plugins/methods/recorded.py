"""Settles schedules and prices that come with the case."""

from ramplab import Case, Clearing, InputError, Market, Method, Scheduler, Use, hookimpl, suggestion

RECORDED = Method(
    name="recorded",
    title="Recorded outcome",
    question="What did a real market do?",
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


class Recorded(Scheduler):
    """Replays a schedule from the case's `recorded` table, so that a real or drawn outcome can be settled.

    Its marginal prices are those in the `recorded_prices` table. Its plan for the next interval is what
    was recorded there, so a pricer that re-clears works on it too.

    **Source.** The drawn schedules of *Issue 31 – MIO Pricing Methodology: Pricing Example*.

    **Limits.** It holds energy only, on one node. It is not checked against the units' limits, and whatever
    it leaves of demand is shortage or surplus.
    """

    name = "recorded"
    unsupported = ("reserve", "network", "interties", "commitment")

    schedule: str = "dispatch"
    """Which of the recorded schedules to replay."""

    def check(self, case: Case) -> None:
        if self.schedule not in case.recordings:
            raise InputError(
                f"recorded.schedule: the case's `recorded` table has no schedule called {self.schedule!r}. "
                + suggestion(self.schedule, case.recordings)
            )

    def clear(self, market: Market) -> Clearing:
        recording, index = market.case.recordings[self.schedule], market.index
        price = None if recording.price is None else float(recording.price[index])
        return market.record(recording.mw[index : index + 2] * market.case.units.sign, price)


@hookimpl
def ramplab_schedulers() -> list[type[Scheduler]]:
    return [Recorded]


@hookimpl
def ramplab_methods() -> list[Method]:
    return [RECORDED]
