import ramplab


class PeakRamp(ramplab.Scheduler):
    """Uses real ramp rates when demand is high, and twelve times those otherwise."""

    name = "peak-ramp"

    peak_mw: float = 180.0
    """The demand from which real ramp rates apply."""

    def clear(self, market: ramplab.Market) -> ramplab.Clearing:
        is_peak = market.case.demand_mw[market.index] >= self.peak_mw
        return market.clear(ramp_multiplier=1 if is_peak else 12)


@ramplab.hookimpl
def ramplab_schedulers():
    return [PeakRamp]


METHOD = ramplab.Method(name="peak-ramp", market="peak-ramp", pricer="marginal", settlements=["cmsc"])
