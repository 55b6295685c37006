"""The committer that finds the cheapest commitment."""

from pydantic import Field

from ramplab import Committer, DayAhead, DayAheadProblem, hookimpl


class LeastCost(Committer):
    """Commits units hour by hour at least cost, to within `mip_gap`, on the forecast made before the day.

    It weighs start costs by tier, no-load, minimum times, start and stop limits, ramp, reserve, storage and
    the network.

    **Source.** The tight formulation of Knueven, Ostrowski and Watson, solved by HiGHS.

    **Limits.** It sees neither moves within the hour nor the energy of start and stop paths.
    """

    name = "commitment"
    default_committer = True

    time_limit_seconds: float = Field(600.0, gt=0)
    """The longest search for one day. After it the best commitment found is used, with a warning."""

    def commit(self, problem: DayAheadProblem, mip_gap: float) -> DayAhead:
        return problem.solve(mip_gap, self.time_limit_seconds)


@hookimpl
def ramplab_committers() -> list[type[Committer]]:
    return [LeastCost]
