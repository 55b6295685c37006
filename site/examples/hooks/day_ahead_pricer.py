import ramplab


class QuickUnits(ramplab.DayAheadPricer):
    """Lets units with a short minimum run be partly on, and holds the others as committed."""

    name = "quick-units"

    def price(self, day: ramplab.DayAhead) -> list[ramplab.Prices]:
        is_quick = day.case.units.min_up_hours <= 2
        return day.relaxation(least_on=day.on & ~is_quick, most_on=day.on).prices


@ramplab.hookimpl
def ramplab_day_ahead_pricers():
    return [QuickUnits]


METHOD = ramplab.Method(name="quick-units", day_ahead="quick-units", pricer="marginal", settlements=["bpcg"])
