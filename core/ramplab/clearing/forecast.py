"""What a window expects of the intervals after its first."""

from ramplab.arrays import Floats, Ints
from ramplab.cases.model import Case
from ramplab.plugins.components import Options


class ForecastOptions(Options):
    """What earlier windows expect of demand, wind and solar."""


class Forecaster:
    """Forecasts as a pure function of the case, the options and the issue time."""

    def __init__(self, case: Case, options: ForecastOptions) -> None:
        self._case = case

    def demand_mw(self, issued: int, indices: Ints) -> Floats:
        """Total demand at `indices`, as seen from the binding interval `issued`, which may be negative.

        An interval at or before `issued` has its actual value.
        """
        case = self._case
        expected = case.demand_mw if case.forecast_mw is None else case.forecast_mw
        demand_mw = expected[indices]
        known = indices <= issued
        demand_mw[known] = case.demand_mw[indices[known]]
        return demand_mw

    def max_mw(self, issued: int, indices: Ints, actual_mw: Floats) -> Floats:
        """Each unit's maximum as seen from `issued`, given the true [interval, unit] at `indices`.

        Returns `actual_mw` itself where the forecast is perfect.
        """
        return actual_mw
