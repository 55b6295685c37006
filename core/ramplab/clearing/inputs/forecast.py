"""What a window expects of the intervals after its first."""

import warnings
from typing import Literal

import numpy as np
from pydantic import Field

from ramplab.arrays import Floats, Ints
from ramplab.cases.model import Case, Network
from ramplab.clearing.inputs.forecast_error import ErrorModel
from ramplab.clearing.inputs.forecast_issues import DEMAND, Issues
from ramplab.components import Options
from ramplab.errors import RamplabWarning

Source = Literal["case", "perfect", "persistence"]


class ForecastOptions(Options):
    """What earlier windows expect of demand, wind and solar."""

    demand: Source = Field(default="case", title="Demand forecast")
    """The demand forecast. `case` takes the case's own, and is perfect if it has none. `persistence` expects
    demand to stay as it is now."""
    error: float = Field(0.0, ge=0, le=1, title="Forecast error (share of demand)")
    """Random error in the demand forecast: its standard deviation an hour ahead, as a share of demand."""
    intermittent: Source = Field(default="case", title="Wind and solar forecast")
    """The forecast of wind and solar maximums, with the same choices as `demand`."""
    intermittent_error: float = Field(0.0, ge=0, le=1, title="Error in wind and solar (share)")
    """Random error added to the wind and solar forecasts: its standard deviation an hour ahead, as a share of
    the unit's maximum at the time."""
    seed: int = Field(0, ge=0, title="Draw of the forecast")
    """Chooses the draw of the random errors. Every method and horizon sees the same draw."""

    def normalised(self) -> "ForecastOptions":
        """These options, without a seed that nothing uses, so that equal forecasts compare equal."""
        return self if self.error or self.intermittent_error else self.model_copy(update={"seed": 0})


class Forecaster:
    """Forecasts as a pure function of the case, the options and the issue time."""

    def __init__(self, case: Case, options: ForecastOptions) -> None:
        self._case, self._options = case, options
        self._issues = Issues(case.issued_forecasts, case.clock.count)
        self._warned = False
        self._demand_issued = options.demand == "case" and DEMAND in self._issues.series
        column_mw = case.forecast_mw if options.demand == "case" else None
        self._has_column = column_mw is not None
        self._expected_mw = case.demand_mw if column_mw is None else column_mw
        minutes = case.clock.interval_minutes
        self._demand_error = ErrorModel(options.error, options.seed, ["demand"], minutes)

        self._intermittent = np.flatnonzero(case.units.intermittent)
        groups = [f"group {case.units.group[unit]}" for unit in self._intermittent]
        self._unit_error = ErrorModel(options.intermittent_error, options.seed, groups, minutes)
        issued_units = self._issues.series[self._issues.series != DEMAND]
        self._issued_units = issued_units if options.intermittent == "case" else issued_units[:0]
        imperfect = options.intermittent == "persistence" or options.intermittent_error > 0
        self._perfect_units = not len(self._issued_units) and not (imperfect and len(self._intermittent))
        self._capacity_mw = np.zeros(len(case.units))
        np.maximum.at(self._capacity_mw, case.offers.unit, _largest_size_mw(case))

    def demand_mw(self, issued: int, indices: Ints) -> Floats:
        """Total demand at `indices`, as seen from the binding interval `issued`, which may be negative.

        An interval at or before `issued` has its actual value.
        """
        actual_mw, leads = self._case.demand_mw, indices - issued
        if self._options.demand == "persistence":
            demand_mw = np.full(len(indices), actual_mw[max(issued, 0)])
        elif self._demand_issued and self._has_column:
            issued_mw = self._issues.latest(issued, indices, np.array([DEMAND]))[:, 0]
            demand_mw = np.where(np.isnan(issued_mw), self._expected_mw[indices], issued_mw)
        elif self._demand_issued:
            demand_mw = self._held(issued, indices, np.array([DEMAND]), actual_mw[[max(issued, 0)]])[:, 0]
        else:
            demand_mw = self._expected_mw[indices]
        if self._options.error:
            demand_mw = demand_mw * self._demand_error.factor(issued, leads)[:, 0]
        return np.where(leads > 0, demand_mw, actual_mw[indices])

    def bus_pattern_mw(self, network: Network, issued: int, indices: Ints) -> Floats:
        """[interval, bus]: how the forecast is spread. One of the total alone keeps the present one."""
        if self._options.demand == "persistence" or (self._demand_issued and not self._has_column):
            return np.tile(network.demand_mw[max(issued, 0)], (len(indices), 1))
        return (network.forecast_mw if self._has_column else network.demand_mw)[indices]

    def max_mw(self, issued: int, indices: Ints, actual_mw: Floats) -> Floats:
        """Each unit's maximum as seen from `issued`, given the true [interval, unit] at `indices`.

        Returns `actual_mw` itself where the forecast is perfect.
        """
        if self._perfect_units or indices.max() <= issued:
            return actual_mw
        max_mw, leads = actual_mw.copy(), indices - issued
        now = max(issued, 0)
        now_mw = actual_mw[0] if indices[0] == now else self._case.max_mw.at(range(now, now + 1))[0]
        if self._options.intermittent == "persistence":
            max_mw[:, self._intermittent] = now_mw[self._intermittent]
        elif len(units := self._issued_units):
            max_mw[:, units] = self._held(issued, indices, units, now_mw[units])
        if self._options.intermittent_error:
            max_mw[:, self._intermittent] *= self._unit_error.factor(issued, leads)
        return np.where(leads[:, None] > 0, np.minimum(max_mw, self._capacity_mw), actual_mw)

    def _held(self, issued: int, indices: Ints, series: Ints, now_mw: Floats) -> Floats:
        """The latest issued forecasts. An interval that has none yet repeats the interval before it."""
        found_mw = self._issues.latest(issued, indices, series)
        missing = np.isnan(found_mw) & (indices > issued)[:, None]
        if not missing.any():
            return found_mw
        self._warn_of_gap()
        first = max(issued + 1, 0)
        run_mw = np.vstack([now_mw, self._issues.latest(issued, np.arange(first, indices.max() + 1), series)])
        last_given = np.maximum.accumulate(np.where(np.isnan(run_mw), 0, np.arange(len(run_mw))[:, None]))
        return np.take_along_axis(run_mw, last_given[np.maximum(indices - first + 1, 0)], axis=0)

    def _warn_of_gap(self) -> None:
        if not self._warned:
            self._warned = True
            warnings.warn(
                "The case's forecasts by issue time do not cover every window. Where none had been issued "
                "for an interval, the window repeats its value for the interval before.",
                RamplabWarning,
                stacklevel=2,
            )


def _largest_size_mw(case: Case) -> Floats:
    """How far from zero each block ever reaches. No forecast exceeds what the unit offers."""
    is_load = case.units.is_load[case.offers.unit]
    return np.where(is_load, case.offers.from_mw.scaled(-1).largest(), case.offers.to_mw.largest())
