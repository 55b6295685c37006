import ramplab


class NoStops(ramplab.Committer):
    """Commits at least cost, then keeps each unit on from its first hour to its last."""

    name = "no-stops"

    def commit(self, problem: ramplab.DayAheadProblem, mip_gap: float) -> ramplab.DayAhead:
        on = problem.solve(mip_gap).on
        has_run, will_run = on.cumsum(axis=0) > 0, on[::-1].cumsum(axis=0)[::-1] > 0
        never_out = (problem.window.ceiling_mw > 0).all(axis=0)
        return problem.fix(on | (has_run & will_run & never_out))


@ramplab.hookimpl
def ramplab_committers():
    return [NoStops]
