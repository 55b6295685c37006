"""Figures of links, and of prices against those that a real market published."""

from functools import partial
from typing import Any

import numpy as np

from ramplab.arrays import Floats
from ramplab.pages.exhibits.scope import NothingToShow, Scope, alike
from ramplab.pages.exhibits.time_axis import Timeline
from ramplab.pages.exhibits.time_figures import price_axis
from ramplab.pages.kit.chart_data import Axis, Figure, Series, View
from ramplab.pages.kit.palette import INK, Look
from ramplab.wording import few

_MOST_VIEWS = 12


def published(scope: Scope, *, intervals: Any = None) -> Figure:
    """Each method against a real market's prices."""
    scope.need("published_price", "published prices")
    timeline = Timeline(scope.result, scope.result.window(intervals))
    buses = scope.result.labels("bus")
    name = "bus_price" if 0 < len(buses) <= _MOST_VIEWS else "price"
    theirs = _means(scope, timeline, f"published_{name}", scope.methods[0])
    ours = {method: _means(scope, timeline, name, method) for method in scope.methods}
    views = []
    for column in np.flatnonzero(~np.isnan(theirs).all(axis=0)):
        series = [Series(each, "step", scope.palette[each], price[:, column]) for each, price in ours.items()]
        series.append(Series("Published", "step", Look(INK), theirs[:, column]))
        label, panels = buses[column] if name != "price" else "", len(ours) > 1 or None
        views.append(
            View(timeline.axis, price_axis(series), series, label, panels=panels, behind="Published")
        )
    if not views:
        raise NothingToShow("no price was published for these intervals.")
    caption = "The published prices steer no method."
    caption += " Side by side, they are the grey line." * (len(ours) > 1)
    caption += f" Lines are means per {timeline.period}." if timeline.gathered else ""
    return Figure("Against the published price", views, caption, "Bus")


def links(scope: Scope, *, intervals: Any = None) -> Figure:
    """Flows on the twelve busiest links."""
    scope.need("link_mw", "links")
    timeline, labels = Timeline(scope.result, scope.result.window(intervals)), scope.result.labels
    flows = [(each, _means(scope, timeline, "link_mw", each)) for each in scope.methods]
    if not (groups := list(alike((each, mw) for each, mw in flows if not np.isnan(mw).all()))):
        raise NothingToShow("none of these methods was dispatched on the links.")
    views = [
        View(
            timeline.axis,
            Axis(f"Flow from {labels('link_from')[link]} to {labels('link_to')[link]} (MW)", digits=1),
            [
                Series(few(methods, 3), "step", scope.palette[methods[0]], mw[:, link])
                for methods, mw in groups
            ],
            labels("link")[link],
        )
        for link in np.argsort(-np.abs(groups[0][1]).mean(axis=0), kind="stable")[:_MOST_VIEWS]
    ]
    said = ["Methods with the same dispatch share a line."] * (len(scope.methods) > 1)
    said += [f"These are the {_MOST_VIEWS} busiest links."] * (len(labels("link")) > _MOST_VIEWS)
    said += [f"Lines are means per {timeline.period}."] * timeline.gathered
    return Figure("Flows on links", views, " ".join(said), "Link")


def _means(scope: Scope, timeline: Timeline, name: str, method: str) -> Floats:
    """[point, column]"""
    mean = timeline.gather(partial(scope.read, name, method))[0]
    return mean.reshape(len(mean), -1)
