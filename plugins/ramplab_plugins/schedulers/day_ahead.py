"""The scheduler that clears each day once, before it begins."""

import numpy as np

from ramplab import Clearing, Floats, Market, MinimumRule, Prices, Scheduler, hookimpl


class DayAhead(Scheduler):
    """Clears each day once, hour by hour, on the forecast made before the day began.

    An hour has its mean forecast demand and availability, and the offers of its first interval. Every
    interval of the hour gets the hour's schedule and prices, cut to the unit's maximum in that interval. Its
    reserve is cut first. In a case with commitment data it is the commitment's own schedule, at its marginal
    prices with every unit held on or off.

    **Source.** The day-ahead schedule behind the margin assurance in *MIO Pricing in New York* (2005).

    **Limits.** Demand moves within the hour and this schedule does not, so as a dispatch it
    shows the difference as shortage or surplus, and reports no flows.
    """

    name = "day-ahead"
    follows_day_ahead = True

    minimum: MinimumRule = "enforce"
    """How minimum outputs are treated: `ignore`, `enforce` or `while-needed`."""

    _hours: dict[int, tuple[Floats, Prices, Floats | None]] = {}

    def clear(self, market: Market) -> Clearing:
        clock = market.case.clock
        hour = int(clock.hour[market.index])
        if "commitment" in market.case.features:
            self._hours = {hour: market.day_ahead()}
        elif hour not in self._hours:
            hours = range(hour, clock.hour[clock.days[clock.day[market.index]][-1]] + 1)
            day = market.clear_ahead([clock.hours[each] for each in hours], minimum=self.minimum)
            reserve_mw = day.reserve_plan_mw
            self._hours = {
                each: (day.plan_mw[step], day.prices(step), None if reserve_mw is None else reserve_mw[step])
                for step, each in enumerate(hours)
            }
        output_mw, prices, reserve_mw = self._hours[hour]
        units, (max_mw,) = market.case.units, market.case.max_mw.at(range(market.index, market.index + 1))
        mw = np.minimum(output_mw * units.sign, max_mw)
        if reserve_mw is not None and (reserves := market.case.reserves):
            derated = mw < output_mw * units.sign
            toward_zero = np.where(units.sign > 0, "down", "up")
            needs_room = np.array(reserves.direction) != toward_zero[:, None]
            wanted_mw = (reserve_mw * needs_room).sum(axis=1)
            kept = np.divide(max_mw - mw, wanted_mw, out=np.ones_like(mw), where=wanted_mw > max_mw - mw)
            reserve_mw = reserve_mw * np.where(needs_room, kept[:, None], 1.0) * ~derated[:, None]
        return market.record(mw * units.sign, prices, reserve_mw)


@hookimpl
def ramplab_schedulers() -> list[type[Scheduler]]:
    return [DayAhead]
