"""A clearing whose schedule was given rather than solved."""

from typing import Any

import numpy as np

from ramplab.arrays import Floats
from ramplab.clearing.prices import Prices, Range
from ramplab.clearing.solve.clearing import Clearer, Clearing, Move
from ramplab.clearing.window import Window
from ramplab.errors import InputError


class GivenClearing(Clearing):
    """Whatever the schedule leaves of demand is shortage or surplus. The limits widen to hold it."""

    def __init__(
        self,
        engine: Clearer,
        window: Window,
        plan_mw: Floats,
        prices: Prices | None,
        reserve_mw: Floats | None,
    ) -> None:
        rise_mw = np.diff(plan_mw, axis=0, prepend=window.start.output_mw[None])
        window.ramp_up_mw, window.ramp_down_mw = (
            np.fmax(window.ramp_up_mw, rise_mw),
            np.fmax(window.ramp_down_mw, -rise_mw),
        )
        window.floor_mw, window.ceiling_mw = (
            np.minimum(window.floor_mw, plan_mw),
            np.maximum(window.ceiling_mw, plan_mw),
        )
        window.lowest_mw, window.highest_mw = (
            np.minimum(window.lowest_mw, plan_mw),
            np.maximum(window.highest_mw, plan_mw),
        )
        missing_mw = (window.demand_mw + window.loss_mw - plan_mw.sum(axis=1)).round(9)[:, None]
        super().__init__(engine, window, plan_mw, np.maximum(missing_mw, 0.0), np.maximum(-missing_mw, 0.0))
        self.reported = self._given = (
            {} if reserve_mw is None else {"reserve_mw": np.array([reserve_mw], float)}
        )
        self.given_prices = prices

    def report(self, name: str) -> Any:
        return self._given.get(name)

    def prices(self, step: int = 0, *, per_bus: bool = False) -> Prices:
        if self.given_prices is None or step != 0:
            raise InputError(
                f"Interval {self.index + 1}: a schedule that is given rather than solved has no "
                "marginal price of its own. Add its prices to the case's recorded_prices table, or use a "
                "pricer that re-clears."
            )
        return self.given_prices if per_bus else self.given_prices.replace(buses=None)

    def energy_prices(self, step: int = 0) -> Prices:
        return self.prices(step)

    def price_range(self, step: int = 0) -> Range:
        prices = self.prices(step)
        return Range(*(prices.price if end is None else end for end in (prices.low, prices.high)))

    def margin(self, step: int = 0) -> list[Move]:
        return [Move("given", step, 0, 1.0, self.prices(step).price)]
