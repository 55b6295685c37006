"""Each unit's limits, and whatever else varies, over time, from `units`, `availability` and the profiles."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Floats
from ramplab.cases.read.checked_table import Rows
from ramplab.cases.read.headings import IGNORE, PROFILE, known_unit
from ramplab.cases.read.period import Timeline
from ramplab.cases.read.units import Fleet, above_maximum
from ramplab.cases.schema import REMARKS
from ramplab.cases.stepped_column import Series, all_starts
from ramplab.errors import suggestion
from ramplab.problems import SHOWN, listed, quoted, warn
from ramplab.tabular.headers import header_key


@dataclass(frozen=True, eq=False)
class Overrides:
    """By unit: the values that replace its own for a time, NaN where its own holds, and their table."""

    series: dict[int, Series] = field(default_factory=dict)
    source: dict[int, Rows] = field(default_factory=dict)

    def add(self, rows: Rows, unit: int, name: str, series: Series) -> None:
        if unit in self.series:
            rows.complain(
                f"{quoted(name)} also gets this limit from {self.source[unit].name}. Keep one of the two."
            )
        self.series[unit], self.source[unit] = series, rows

    def over(self, unit: int, own: float) -> Series:
        if unit not in self.series:
            return Series.constant(own)
        given = self.series[unit]
        blank = np.isnan(given.values)
        return Series(given.starts, np.where(blank, own, given.values)) if blank.any() else given


def read_availability(
    rows: Rows, fleet: Fleet, timeline: Timeline, overrides: Mapping[str, Overrides]
) -> None:
    """`overrides` has an entry for each column."""
    unit = rows.index("unit", fleet.names, "units")
    position = timeline.place(rows, unit)
    if not any(column in rows for column in overrides) and rows.sound(*overrides):
        rows.complain("there is no column 'max_mw' or 'min_mw', nor a ramp rate. Add one.", "max_mw")
    given = {column: rows.given(column) for column in overrides}
    min_mw, max_mw = given["min_mw"], given["max_mw"]
    if (above := min_mw > max_mw).any():
        names = rows.text("unit")
        rows.fault(above, "min_mw", lambda row: above_maximum(names[row], min_mw[row], max_mw[row]))
        given["min_mw"] = np.where(above, np.nan, min_mw)
    for each, at in rows.groups(unit, position):
        for column, values in given.items():
            if not np.isnan(values[at]).all():
                overrides[column].add(
                    rows, each, fleet.units.name[each], Series.held(position[at], values[at])
                )


def profile_step(position: Floats) -> int:
    """The intervals for which each row of a profile holds: the commonest distance between rows."""
    steps, counts = np.unique(np.diff(np.unique(position[~np.isnan(position)])), return_counts=True)
    return int(steps[counts.argmax()]) if len(steps) else 1


def read_profiles(
    rows: Rows, position: Floats, fleet: Fleet, timeline: Timeline, overrides: Overrides
) -> None:
    step = profile_step(position)
    if timeline.known and rows.sound("interval") and rows.settings.period == "same":
        first, last = position.min(), position.max()
        if first != 0 or not last < timeline.count <= last + step:
            timeline.other_period(rows, first, last + step - 1)
        elif (position % step).any():
            step = 1
    order = np.concatenate(
        [at for _, at in rows.groups(np.zeros(len(rows), np.intp), position)] or [np.zeros(0, int)]
    )
    position = position[order]
    first = -(int(-position[0]) % step) if len(position) and position[0] < 0 else 0
    starts = np.arange(first, timeline.count, step).clip(0)
    for header, (unit, stated) in _profile_columns(rows, fleet).items():
        values = rows.checked(header, PROFILE, stated)[order]
        values = timeline.complete(rows, position, values, f" for {quoted(header)}", header, step)
        overrides.add(rows, unit, fleet.units.name[unit], Series(starts, values))
        rows.table.forget(header)  # A year of cells is as large as the series made from it.


def _profile_columns(rows: Rows, fleet: Fleet) -> dict[str, tuple[int, str]]:
    index = {name: unit for unit, name in enumerate(fleet.names or ())}
    found, unknown = {}, []
    for header in rows.further if fleet.names else ():
        stated = re.fullmatch(r"(.*\S)\s*[(\[]\s*([kmg]w)\s*[)\]]", header[:500], re.IGNORECASE)
        name, unit = (header, "") if header in index or not stated else (stated[1], stated[2])
        alike = [name] if name in index else [each for each in index if each.casefold() == name.casefold()]
        if len(alike) == 1:
            found[header] = (index[alike[0]], known_unit(PROFILE, unit) or "")
        elif header_key(header) not in REMARKS:
            unknown.append(header)
    for header in unknown[:SHOWN]:
        hint = suggestion(header[:100], index)
        rows.complain(f"the column {quoted(header)} is not in units. {hint} {IGNORE}", "max_mw")
    if len(unknown) > SHOWN:
        rows.complain(f"{len(unknown) - SHOWN:,} more columns are not in units.")
    return found


def minimums(fleet: Fleet, low: Overrides, maximums: list[Series], timeline: Timeline) -> list[Series]:
    """Each unit's minimum. Its own gives way to an outage or a derate; one stated for that time does not."""
    found, lowered = [], []
    for unit, (name, top) in enumerate(zip(fleet.units.name, maximums, strict=True)):
        own_mw = fleet.min_mw[unit]
        floor = low.over(unit, own_mw)
        rows = low.source.get(unit, fleet.rows)
        if not floor.values.any():
            found.append(Series.constant(0.0))
            continue
        if fleet.units.is_storage[unit]:
            rows.complain(f"{quoted(name)} is storage, which has no minimum. Clear its min_mw.")
        starts = all_starts([floor, top])
        floor_mw, top_mw = floor.at(starts), top.at(starts)
        above = floor_mw > top_mw + TOLERANCE_MW
        stated = above & ~np.isnan(low.over(unit, np.nan).at(starts))
        if stated.any():
            at = stated.argmax()
            rows.complain(above_maximum(name, floor_mw[at], top_mw[at], f", at {timeline.label(starts[at])}"))
        elif len(starts) == 1 and above[0] and top_mw[0] > 0 and np.isnan(fleet.max_mw[unit]):
            fleet.rows.fault(unit, "min_mw", above_maximum(name, own_mw, top_mw[0]))
        elif (above & (top_mw > 0)).any() and not own_mw > fleet.max_mw[unit]:
            lowered.append(name)
        found.append(Series(starts, np.minimum(floor_mw, top_mw)).compact())
    if lowered:
        warn(
            f"The maximum of {listed(lowered)} falls below the min_mw in units, so the minimum falls with it."
        )
    return found
