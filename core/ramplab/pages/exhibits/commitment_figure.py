"""The figure of who is on and when, and the gap that the commitment reached."""

from dataclasses import replace
from typing import Any

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Bools, Floats
from ramplab.pages.exhibits.scope import NothingToShow, Scope
from ramplab.pages.exhibits.time_axis import Timeline
from ramplab.pages.kit.chart_data import Axis, Figure, Series, View
from ramplab.pages.kit.palette import INK, Look, fills
from ramplab.wording import counted

_MOST_ROWS = 80
_MOST_HOURS = 14 * 24


def gap_reached(gaps: Floats) -> str:
    """In words, for the worst day."""
    if np.isnan(gaps).any():
        return "commitment gap unknown"
    return f"commitment gap at most {np.ceil(round(1e5 * gaps.max(), 6)) / 1e3 + 0.0:g}%"


def commitment(scope: Scope, *, intervals: Any = None) -> Figure:
    """Who is on and when, with the gap reached. At most 80 units and, by default, the first two weeks."""
    result, method = scope.result, scope.methods[0]
    scope.need("committed", "commitment")
    asked = result.window(intervals)
    window = asked if intervals else asked[: max(1, round(_MOST_HOURS / result.interval_hours))]
    case, (groups, members) = result.case, scope.groups()
    on = (scope.read("committed", method, window) > 0) & case.units.is_committed
    if not on.any():
        raise NothingToShow("no unit that ramplab commits is ever on.")
    # A unit with a minimum is on a day ahead only if it has MW then.
    late = on & (scope.read("day_ahead_mw", method, window) <= TOLERANCE_MW) & (case.min_mw.at(window) > 0)
    running, group = np.flatnonzero(on.any(axis=0)), members.argmax(axis=1)
    shown = running[np.lexsort((-case.max_mw.largest()[running], on[:, running].min(axis=0)))[:_MOST_ROWS]]
    shown = shown[np.lexsort((shown, -on.sum(axis=0)[shown], group[shown]))]
    names, colours = [case.units.name[unit] for unit in shown], fills(groups)
    timeline = Timeline(result, window)
    axis = timeline.axis
    assert axis.start is not None and axis.step is not None
    step = axis.step / timeline.size
    first = axis.start - (0.5 if axis.type == "interval" else 0)

    def spans(name: str, colour: str, rows: Bools) -> Series:
        edges = np.diff(rows.T[shown].astype(int), prepend=0, append=0)
        (row, start), (_, stop) = np.nonzero(edges > 0), np.nonzero(edges < 0)
        labels = [
            f"{names[at]}: {n * result.interval_hours:.3g} h" for at, n in zip(row, stop - start, strict=True)
        ]
        return Series(
            name,
            "span",
            Look(colour),
            row.astype(float),
            first + start * step,
            width=(stop - start) * step,
            labels=labels,
        )

    series = [spans(name, colours[name], on & ~late & (group == at)) for at, name in enumerate(groups)]
    series.append(spans("Started within the day", INK, late))
    said = [f"Every method shares it, with a {gap_reached(scope.read('commitment_gap', method))}."]
    if idle := int(case.units.is_committed.sum()) - len(running):
        said.append(f"Not shown: {counted(idle, 'unit')} that never ran.")
    if len(shown) < len(running):
        said.append(
            f"Of the {len(running):,} that ran, these are the largest that start or stop, then the rest."
        )
    if len(window) < len(asked):
        said.append("These are the first two weeks.")
    x = replace(axis, start=first, step=step, end=first + len(window) * step)
    view = View(x, Axis("Unit", "category", categories=names), [each for each in series if each.labels])
    return Figure("Who is on and when", [view], " ".join(said))
