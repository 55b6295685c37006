"""Recovers from a cube where a schedule stood before any interval."""

from functools import cached_property

import numpy as np
import xarray as xr

from ramplab.arrays import Floats
from ramplab.cases.model import Case
from ramplab.clearing.schedule import State
from ramplab.clearing.state import counted_mwh, initial_state, stored_gain_mwh

_INTERVALS_AT_ONCE = 2016


class SavedSchedule:
    """One schedule of a result, given as its MW by interval and unit. Only what is asked for is read."""

    def __init__(self, case: Case, mw: xr.DataArray) -> None:
        self._case, self._mw = case, mw.transpose("interval", "unit").variable

    def output_mw(self, start: int, stop: int) -> Floats:
        return np.asarray(self._mw[start:stop].values * self._case.units.sign + 0.0)

    def state_before(self, index: int) -> State:
        case, initial = self._case, initial_state(self._case)
        if not index:
            return initial
        stored_mwh, used_mwh = initial.stored_mwh.copy(), initial.used_mwh
        if "storage" in case.features:
            stored_mwh[case.units.is_storage] = self._stored_mwh[index - 1]
        if "energy limits" in case.features:
            today = case.clock.days[case.clock.day[index]]
            used_mwh = counted_mwh(case, self.output_mw(today.start, index)).sum(axis=0)
        return State(self.output_mw(index - 1, index)[0], stored_mwh, used_mwh)

    @cached_property
    def _stored_mwh(self) -> Floats:
        """[interval, storage unit]. The cube keeps only the dispatch's, and a market schedule has its own."""
        case, stores = self._case, self._case.units.is_storage
        level_mwh, full_mwh, levels = case.units.initial_mwh[stores], case.units.storage_mwh[stores], []
        for start in range(0, case.clock.count, _INTERVALS_AT_ONCE):
            for gain_mwh in stored_gain_mwh(case, self.output_mw(start, start + _INTERVALS_AT_ONCE))[
                :, stores
            ]:
                levels.append(level_mwh := np.minimum(np.maximum(level_mwh + gain_mwh, 0.0), full_mwh))
        return np.array(levels)
