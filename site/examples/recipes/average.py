import ramplab


class QuarterHour(ramplab.Pricer):
    """Everyone is settled at the quarter hour's mean price, weighted by demand."""

    name = "quarter-hour"
    restate_minutes = 15

    def price(self, clearing: ramplab.Clearing) -> ramplab.Prices:
        return clearing.prices()

    def restate(self, period: ramplab.Period) -> float:
        price, demand_mw = period.capped.price, period.case.demand_mw[period.indices]
        return price @ demand_mw / demand_mw.sum() if demand_mw.sum() > 0 else price.mean()
