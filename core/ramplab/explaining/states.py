"""Recovers from a cube where a schedule stood before any interval."""

from dataclasses import replace

import numpy as np
import xarray as xr

from ramplab.arrays import Floats
from ramplab.cases.model import Case
from ramplab.clearing.schedule import State
from ramplab.clearing.state import initial_state, state_through


class SavedSchedule:
    """One schedule of a result, given as its MW by interval and unit. Only what is asked for is read."""

    def __init__(self, case: Case, mw: xr.DataArray) -> None:
        self._case, self._mw = case, mw.transpose("interval", "unit").variable
        self._day_starts = [initial_state(case)]

    def output_mw(self, start: int, stop: int) -> Floats:
        return np.asarray(self._mw[start:stop].values * self._case.units.sign + 0.0)

    def state_before(self, index: int) -> State:
        case, starts = self._case, self._day_starts
        day, days = int(case.clock.day[index]), case.clock.days
        first = days[day].start
        if day and "storage" not in case.features:
            return self._through(
                replace(starts[0], output_mw=self.output_mw(first - 1, first)[0]), first, index
            )
        # The cube keeps only the dispatch's stored energy, and a market schedule has its own.
        for earlier in days[len(starts) - 1 : day]:
            starts.append(self._through(starts[-1], earlier.start, earlier.stop))
        return self._through(starts[day], first, index)

    def _through(self, state: State, start: int, stop: int) -> State:
        return state_through(self._case, state, start, self.output_mw(start, stop))
