"""What the importers of system operators' demand reports share: a period, repeats and gaps."""

import datetime as dt

import numpy as np
import pandas as pd
from pydantic import Field

from ramplab import Floats, Importer, InputError, Table
from ramplab_plugins.importers.sources import counted, listed

LONGEST_FILL = pd.Timedelta(hours=6)
LONGEST_PERIOD = pd.Timedelta(days=3660)
FIVE_MINUTES = pd.Timedelta(minutes=5)


class DemandImporter(Importer):
    """Makes a `demand` table from readings at regular times."""

    start: dt.date | None = Field(None, ge=dt.date(1900, 1, 1), le=dt.date(2200, 1, 1))
    """The first day to keep, as YYYY-MM-DD. By default, the files' first reading."""
    days: int | None = Field(None, ge=1, le=LONGEST_PERIOD.days)
    """How many days to keep. By default, up to the files' last reading."""
    fill_gaps: bool = False
    """Fill gaps of up to six hours with a straight line, in place of refusing them."""

    def period(self, times: pd.DatetimeIndex, step: pd.Timedelta) -> pd.DatetimeIndex:
        """The times asked for, out of those that the files span."""
        if times.empty:
            raise InputError("The files hold no readings of demand.")
        first = pd.Timestamp(self.start, tz=times.tz) if self.start else times[0]
        last = first + pd.DateOffset(days=self.days) - step if self.days else times[-1]
        covered = f"the files cover {_text(times[0])} to {_text(times[-1] + step)}"
        if first < times[0] or last > times[-1] or last < first:
            raise InputError(
                f"--start and --days reach outside the data: {covered}. Choose days within that."
            )
        if last - first > LONGEST_PERIOD:
            raise InputError(f"A case holds ten years at most, and {covered}. Check them, or set --days.")
        return pd.date_range(first, last, freq=step)

    def complete(self, mw: pd.Series, period: pd.DatetimeIndex, notes: list[str]) -> pd.Series:
        """The readings, with one for every time of the period. They may hold times outside it too."""
        missing = period.difference(mw.index)
        if missing.empty:
            return mw
        positions, firsts, counts = np.unique(
            mw.index.searchsorted(missing), return_index=True, return_counts=True
        )
        gaps = [f"{_text(missing[i])} ({counted(n, 'reading')})" for i, n in zip(firsts, counts, strict=True)]
        if not self.fill_gaps:
            raise InputError(
                f"Demand is missing from {listed(gaps)}. Add the missing data, choose other days with "
                "--start and --days, or pass --fill-gaps to interpolate."
            )
        for position, gap in zip(positions, gaps, strict=True):
            sides = mw.index[max(position - 1, 0) : position + 1]
            if len(sides) < 2 or sides[1] - sides[0] > LONGEST_FILL + period.freq:
                raise InputError(
                    f"Demand is missing from {gap}. --fill-gaps needs readings on both sides, "
                    "and fills six hours at most. Add the missing data, or choose other days."
                )
        notes.append(f"Filled missing demand with a straight line, from {listed(gaps)}.")
        return mw.reindex(mw.index.union(missing)).interpolate("time")


def readings_of(table: Table, times: pd.DatetimeIndex, mw: Floats) -> pd.DataFrame:
    """A row for each of a table's, which `place` can trace back to it."""
    source = np.empty(len(table), object)
    source.fill(table)
    return pd.DataFrame(
        {"time": times, "mw": mw, "file": table.name, "table": source, "row": range(len(table))}
    )


def place(reading: pd.Series, column: str | None = None) -> str:
    return str(reading["table"].where(reading["row"], column))


def without_repeats(readings: pd.DataFrame, keys: list[str], needed: pd.DatetimeIndex) -> pd.DataFrame:
    """One row for each key. Rows that disagree are refused at a needed time, and otherwise dropped."""
    distinct = readings.drop_duplicates([*keys, "mw"]).sort_values(keys, kind="stable")
    clashing = distinct.duplicated(keys, keep=False)
    if len(clashes := distinct[clashing & distinct["time"].isin(needed)]):
        one, other = clashes.iloc[0], clashes.iloc[1]
        raise InputError(
            f"Demand at {_text(one['time'])} is {one['mw']:.10g} MW in {place(one)}, but {other['mw']:.10g} "
            f"MW in {place(other)}. Keep one of them."
        )
    return distinct[~clashing]


def _text(time: pd.Timestamp) -> str:
    return f"{time:%Y-%m-%d %H:%M %Z}"
