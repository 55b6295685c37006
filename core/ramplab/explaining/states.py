"""Recovers from a cube where a schedule stood before any interval."""

from dataclasses import replace

import numpy as np
import xarray as xr

from ramplab.arrays import Floats
from ramplab.cases.model import Case
from ramplab.cases.sampling import Sample
from ramplab.clearing.inputs.commitment import Runs
from ramplab.clearing.prices import Prices
from ramplab.clearing.schedule import Commitment, State
from ramplab.clearing.sequence.commit_day import carried
from ramplab.clearing.state import free_state, initial_state, state_through


class SavedSchedule:
    """One schedule of a result, given as its MW by interval and unit. Only what is asked for is read."""

    def __init__(self, case: Case, mw: xr.DataArray, sample: Sample | None = None) -> None:
        self._sample, self._numbers = sample, mw["interval"].values
        self._case, self._mw = case, mw.transpose("interval", "unit").variable
        self._day_starts = [initial_state(case)]

    def output_mw(self, start: int, stop: int) -> Floats:
        row = int(self._numbers.searchsorted(start + 1))
        return np.asarray(self._mw[row : row + stop - start].values * self._case.units.sign + 0.0)

    def earliest(self, index: int) -> int | None:
        """Where a sampled day's warm-up began. The cube lacks the days between, so a replay begins there."""
        clock = self._case.clock
        return self._sample and clock.days[self._sample.first_solved(int(clock.day[index]))].start

    def state_before(self, index: int) -> State:
        case, starts = self._case, self._day_starts
        if self._sample and index:
            return free_state(case)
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


class SavedCommitment:
    """The commitment that one method of a result followed. It is read, and never solved again."""

    def __init__(self, case: Case, cube: xr.Dataset) -> None:
        self._case, self._cube = case, cube
        self._befores = [(case.units.hours_before, carried(case, case.clock.days[0], None).start_cost_before)]

    def of_day(self, day: int, *, planned: bool = False) -> Commitment:
        """With `planned`, its own prices stand for the day-ahead marginal ones, which are not kept."""
        case, days = self._case, self._case.clock.days
        for earlier in range(len(self._befores) - 1, day):
            self._befores.append(Runs(case, self.of_day(earlier)).before(days[earlier].stop))
        today, tomorrow = days[day], days[day + 1] if day + 1 < len(days) else range(0)
        called, provisional = self._read("called_in", today), self._read("provisional_called_in", tomorrow)
        called = np.nan_to_num(np.vstack([called, provisional]) - 1, nan=np.inf)
        commitment = Commitment(today.start, called, *self._befores[day], called[:0])
        if not planned:
            return commitment
        output_mw = self._read("day_ahead_mw", today) * case.units.sign
        prices = map(Prices, *(self._read(f"price{end}", today).tolist() for end in ("", "_low", "_high")))
        reserve_mw = (
            self._read("market_reserve_mw", today) if case.reserves else output_mw[..., None][..., :0]
        )
        return replace(commitment, planned=tuple(zip(output_mw, prices, reserve_mw, strict=True)))

    def _read(self, name: str, rows: range) -> Floats:
        return np.asarray(self._cube[name].variable[rows.start : rows.stop].values, float)
