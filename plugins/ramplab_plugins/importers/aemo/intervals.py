"""The intervals of the case, and AEMO's rows laid out over them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ramplab import Bools, Floats, InputError, Ints
from ramplab_plugins.importers.aemo import period
from ramplab_plugins.importers.aemo.period import STEP_S, written
from ramplab_plugins.importers.aemo.reading import Download
from ramplab_plugins.importers.sources import counted

_NEEDED = {
    "BIDDAYOFFER_D": "the prices offered",
    "BIDPEROFFER_D": "the MW offered",
    "DUDETAILSUMMARY": "each unit's region and loss factor",
    "DISPATCHREGIONSUM": "demand",
}


@dataclass(frozen=True, eq=False)
class Laid:
    """A table's rows by [interval, name]."""

    rows: pd.DataFrame
    index: Ints
    """Into the rows; −1 where there is none."""

    @property
    def given(self) -> Bools:
        return self.index >= 0

    def __getitem__(self, column: str) -> Floats:
        """NaN where there is no row."""
        return np.asarray(np.append(self.rows[column].to_numpy(float), np.nan)[self.index])

    def at(self, mask: ArrayLike) -> pd.DataFrame:
        """The rows behind some cells, once each."""
        return self.rows.iloc[np.unique(self.index[np.logical_and(mask, self.given)])]

    def firsts(self) -> pd.DataFrame:
        """Each name's earliest row. Every name must have one."""
        return self.rows.iloc[self.index[self.given.argmax(axis=0), np.arange(self.index.shape[1])]]


@dataclass(frozen=True, eq=False)
class Intervals:
    end_s: Floats

    @classmethod
    def covered(cls, download: Download, offers: pd.DataFrame, notes: list[str]) -> Self:
        """Those asked for, or else those that the offers, the demand and the meters share."""
        if absent := [name for name in _NEEDED if name not in download.seen]:
            raise InputError(
                *(f"No source has {name}, which gives {_NEEDED[name]}. Add it." for name in absent)
            )
        span, (first_s, last_s) = download.span, download.demand_covers
        covers = (
            f" Demand covers {written(first_s - STEP_S)} to {written(last_s)}." if first_s <= last_s else ""
        )
        times = {"BIDPEROFFER_D": offers["INTERVAL_DATETIME"]} | {
            name: download[name]["SETTLEMENTDATE"]
            for name in ("DISPATCHREGIONSUM", "DISPATCHLOAD")
            if name in download.seen
        }
        remedy = f"Add the files, or choose a period with --start and --end.{covers}"
        if empty := [name for name, each in times.items() if each.empty]:
            asked = " and ".join(
                f"{word} {written(each)}"
                for word, each in (("after", span.start_s), ("up to", span.end_s))
                if np.isfinite(each)
            )
            raise InputError(f"There are no rows {asked or 'at all'} in {', '.join(empty)}. {remedy}")
        firsts, lasts = ([end(each) for each in times.values()] for end in (np.min, np.max))
        first_s = span.start_s + STEP_S if np.isfinite(span.start_s) else max(firsts)
        last_s = span.end_s if np.isfinite(span.end_s) else min(lasts)
        spans = "; ".join(
            f"{name} covers {written(first - STEP_S)} to {written(last)}"
            for name, first, last in zip(times, firsts, lasts, strict=True)
        )
        if last_s < first_s:
            raise InputError(f"The tables share no interval: {spans}. Give files of the same period.")
        period.check_length(last_s - first_s + STEP_S)
        intervals = cls(np.arange(first_s, last_s + 1, STEP_S))
        gaps = {name: ~np.isin(intervals.end_s, each.unique()) for name, each in times.items()}
        if lacking := [f"{name} lacks {intervals.named(gap)}." for name, gap in gaps.items() if gap.any()]:
            raise InputError(*lacking, remedy)
        if (np.isinf(span.start_s) and min(firsts) < first_s) or (
            np.isinf(span.end_s) and max(lasts) > last_s
        ):
            notes.append(f"The case is the period that the tables share: {spans}.")
        return intervals

    def __len__(self) -> int:
        return len(self.end_s)

    def named(self, flags: ArrayLike) -> str:
        which = np.asarray(flags, bool)
        first = f"the interval ending {written(self.end_s[which.argmax()])}"
        return first if which.sum() == 1 else f"{first}, and {counted(which.sum() - 1, 'other')}"

    def lay(self, rows: pd.DataFrame, key: str, names: Sequence[str], time: str = "SETTLEMENTDATE") -> Laid:
        """Rows that each belong to an interval. Of two for one cell, the later in the table is taken."""
        step = ((rows[time].to_numpy() - self.end_s[0]) // STEP_S).astype(np.intp)
        place = pd.Index(names).get_indexer(rows[key])
        kept = np.flatnonzero((step >= 0) & (step < len(self)) & (place >= 0))
        index = np.full((len(self), len(names)), -1, np.intp)
        np.maximum.at(index, (step[kept], place[kept]), kept)
        return Laid(rows, index)

    def in_force(
        self, rows: pd.DataFrame, key: str, names: Sequence[str], since: str = "EFFECTIVEDATE"
    ) -> Laid:
        """Rows that stand until they are replaced: the latest version as each interval starts."""
        rows = rows.sort_values([each for each in (since, "VERSIONNO") if each in rows], kind="stable")
        groups, since_s = rows.groupby(key).indices, rows[since].to_numpy()
        index = np.full((len(self), len(names)), -1, np.intp)
        for place, name in enumerate(names):
            if (own := groups.get(name)) is not None:
                index[:, place] = np.append(-1, own)[since_s[own].searchsorted(self.end_s - STEP_S, "right")]
        return Laid(rows, index)

    def table(self, label: str, names: Sequence[str], columns: Mapping[str, Floats]) -> pd.DataFrame:
        """Arrays of [interval, name] as a table of the case, with a row only where something changes."""
        step, place = np.nonzero(changed(*columns.values()))
        table = {"interval": step + 1, label: np.array(names, object)[place]}
        return pd.DataFrame(table | {name: values[step, place] for name, values in columns.items()})

    def series(self, regions: Sequence[str], column: str, values: Floats) -> pd.DataFrame:
        """An array of [interval, region] as a table, with the time at which each interval starts."""
        starts = pd.to_datetime((self.end_s - STEP_S).astype(np.int64), unit="s").repeat(len(regions))
        bus = {"bus": np.tile(regions, len(self))} if len(regions) > 1 else {}
        return pd.DataFrame({"time": starts, **bus, column: values.ravel()})


def changed(*arrays: Floats) -> Bools:
    """[interval, name]: the first interval, and those that differ from the one before in any array."""
    found = np.zeros(arrays[0].shape[:2], bool)
    found[0] = True
    for each in arrays:
        differs = (each[1:] != each[:-1]) & ~(np.isnan(each[1:]) & np.isnan(each[:-1]))
        found[1:] |= differs.any(axis=tuple(range(2, each.ndim)))
    return found


def first_given(*arrays: Floats | float) -> Floats:
    """In each cell, the value of the first array that is not NaN there."""
    found = np.asarray(arrays[0], float)
    for each in arrays[1:]:
        found = np.where(np.isnan(found), each, found)
    return found
