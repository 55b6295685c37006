"""Figures of prices and schedules through time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ramplab.arrays import TOLERANCE_MW, TOLERANCE_PRICE, Floats
from ramplab.pages.exhibits.scope import FEW_INTERVALS, NothingToShow, Scope, alike
from ramplab.pages.exhibits.time_axis import MOST_POINTS, Timeline, when
from ramplab.pages.kit.chart_data import Axis, Figure, Series, View
from ramplab.pages.kit.palette import INK, Look, fills
from ramplab.wording import few

MOST_TOGETHER = 7
_OVERLAID = 4
_NEARLY = 0.005
"""Prices are nearly the same if on average they differ by this share of their size."""
_MOST_BUSES = 8
_SPIKE = 8
"""Prices this many times the usual ones flatten a linear scale."""


def has_spikes(prices: Floats | Sequence[float]) -> bool:
    sizes = np.abs(np.nan_to_num(prices))
    return bool(sizes.max() > _SPIKE * max(float(np.median(sizes)), 10.0))


def price_axis(series: Sequence[Series]) -> Axis:
    """An axis that starts compressed where spikes would hide the usual prices."""
    prices = [np.asarray(each.y, dtype=float) for each in series]
    is_few = len(prices[0]) <= FEW_INTERVALS
    return Axis(
        "Price ($/MWh)", zero=is_few, spiky=not is_few if has_spikes(np.concatenate(prices)) else None
    )


def prices(scope: Scope, *, intervals: Any = None, panels: bool | None = None) -> Figure:
    """Price over time, with the range shaded on a step. Past 900 intervals: each period's mean, lowest and
    highest.
    """
    timeline = Timeline(scope.result, scope.result.window(intervals))
    views = [_price_view(scope, timeline, "price", panels=panels)]
    caption = _price_caption(timeline, views)
    if timeline.gathered and len(scope.methods) > 1:
        day = _widest_day(scope, timeline.window)
        name = when(scope.result, day.start, clock=False) or f"from interval {scope.result.number(day.start)}"
        closer = _price_view(scope, Timeline(scope.result, day), "price", panels=panels)
        views = [replace(views[0], label="Whole period"), replace(closer, label=name)]
        caption += " The day shown apart is the one on which the methods differ most."
    return Figure("Prices over time", views, caption)


def day_ahead(scope: Scope, *, intervals: Any = None) -> Figure:
    """Day-ahead prices, for the methods that have them."""
    scope.need("day_ahead_price", "day-ahead price")
    methods = [each for each in scope.methods if not np.isnan(scope.read("day_ahead_price", each)).all()]
    if not methods:
        raise NothingToShow("none of these methods has a day-ahead price.")
    timeline = Timeline(scope.result, scope.result.window(intervals))
    view = _price_view(replace(scope, methods=methods), timeline, "day_ahead_price")
    return Figure("Day-ahead prices", [view], _price_caption(timeline, [view]))


def reserve(scope: Scope, *, intervals: Any = None) -> Figure:
    """Reserve prices."""
    scope.need("reserve_price", "reserve")
    timeline = Timeline(scope.result, scope.result.window(intervals))
    views = [
        replace(_price_view(scope, timeline, "reserve_price", column=column), label=name)
        for column, name in enumerate(scope.result.labels("reserve"))
    ]
    views.sort(key=lambda view: -np.sum([np.asarray(each.y) for each in view.series]))
    views = [replace(view, y=replace(view.y, zero=True)) for view in views]
    title = "Reserve prices" if len(views) > 1 else f"Reserve price: {views[0].label}"
    return Figure(title, views, _price_caption(timeline, views), "Class")


def _price_view(
    scope: Scope, timeline: Timeline, variable: str, *, column: int | None = None, panels: bool | None = None
) -> View:
    def read(name: str, method: str, window: range) -> Floats:
        values = scope.read(name, method, window)
        return values if column is None else values[:, column]

    series = []
    for method in scope.methods:
        price, low, high = timeline.gather(partial(read, variable, method))
        if not timeline.gathered:
            low, high = (read(f"{variable}_{end}", method, timeline.window) for end in ("low", "high"))
        line = Series(method, "step", scope.palette[method], price)
        series.append(replace(line, low=low, high=high) if (high - low > TOLERANCE_PRICE).any() else line)
    series = in_panels(series, scope.result.baseline)
    if panels is None:
        crowded = timeline.gathered or len(series) > MOST_TOGETHER
        panels = len(series) > 2 and (crowded or len(timeline.window) <= FEW_INTERVALS)
    extremes = [replace(each, y=each.high) for each in series if timeline.gathered and each.high is not None]
    return View(
        timeline.axis,
        price_axis([*series, *extremes]),
        series,
        panels=bool(panels) if len(series) > 1 else None,
        behind=scope.result.baseline,
        whole_band=timeline.gathered,
    )


def in_panels(series: Sequence[Series], baseline: str) -> list[Series]:
    """Prices that are nearly the same share a panel. Of a crowd, only a few unlike ones are overlaid."""
    prices = {each.name: np.nan_to_num(np.asarray(each.y, float)) for each in series}
    near = _NEARLY * np.median([np.abs(each).mean() for each in prices.values()]) + TOLERANCE_PRICE
    leaders: dict[str, str] = {}
    for name, own in prices.items():
        alike = (each for each in leaders.values() if np.abs(own - prices[each]).mean() <= near)
        leaders[name] = next(alike, name)
    order = list(dict.fromkeys(leaders.values()))
    shown = [baseline, *order[:_OVERLAID]] if len(series) > MOST_TOGETHER and len(order) > 1 else list(prices)
    return [
        replace(each, panel=order.index(leaders[each.name]), muted=each.name not in shown or None)
        for each in series
    ]


def _price_caption(timeline: Timeline, views: Sequence[View]) -> str:
    said = []
    if timeline.gathered:
        said.append(f"Lines are means per {timeline.period}, shaded from the lowest price to the highest.")
    elif any(each.low is not None for view in views for each in view.series):
        said.append(
            "Shading marks a step in the supply curve, from what the last MW saves to what the next "
            "would cost; it may run off the scale."
        )
    if views[0].panels is not None and views[0].behind in [each.name for each in views[0].series]:
        said.append(f"Side by side, like prices share a panel, and the grey line is {views[0].behind}.")
    if views[0].panels is not None:
        said.append("Choose names to show or hide them.")
    return " ".join(said)


def price_spread(scope: Scope, window: range | None = None) -> Floats:
    """[interval]: the highest method's price less the lowest's."""
    return np.asarray(np.ptp([scope.read("price", method, window) for method in scope.methods], axis=0))


def _widest_day(scope: Scope, window: range) -> range:
    days = scope.result.cube["day"].values[window.start : window.stop]
    chosen = np.flatnonzero(
        days == np.bincount(days, price_spread(scope, window))[days[0] :].argmax() + days[0]
    )
    return window[chosen[0] : chosen[-1] + 1]


def duration(scope: Scope) -> Figure:
    """Price duration curves."""
    count = scope.result.count
    if count < 2:
        raise NothingToShow("a duration curve needs more than one interval.")
    ranks = np.arange(count)
    if count > MOST_POINTS:
        tail = np.geomspace(1, count / 2, MOST_POINTS // 6).astype(int) - 1
        ranks = np.unique(
            [*tail, *np.linspace(0, count - 1, MOST_POINTS // 3).astype(int), *count - 1 - tail]
        )
    # Each price holds from its own share of the intervals to the next.
    edges = np.column_stack([ranks, ranks + 1]).ravel() if count <= FEW_INTERVALS else ranks + 0.5
    series = []
    for method in scope.methods:
        price = np.sort(scope.read("price", method))[::-1][ranks]
        held = np.repeat(price, len(edges) // len(ranks))
        series.append(Series(method, "line", scope.palette[method], held, 100 * edges / count))
    view = View(
        Axis("Share of intervals (%)"),
        price_axis(series),
        in_panels(series, scope.result.baseline),
        panels=count <= FEW_INTERVALS and len(series) > 2 if len(series) > 1 else None,
        behind=scope.result.baseline,
    )
    return Figure(
        "How often prices are high or low",
        [view],
        "Price duration curves: every interval's price, from the highest to the lowest.",
    )


def dispatch(scope: Scope, *, intervals: Any = None) -> Figure:
    """Dispatch by group against demand."""
    timeline = Timeline(scope.result, scope.result.window(intervals))
    names, members = scope.groups()
    signs = scope.signs()

    def by_group(method: str, window: range) -> Floats:
        return _both_ways(scope.read("dispatch_mw", method, window) * signs, members)

    views = []
    for methods, mw in alike((each, timeline.gather(partial(by_group, each))[0]) for each in scope.methods):
        mean, _, peak = timeline.gather(partial(scope.read, "demand_mw", methods[0]))
        demand = [Series("Fixed demand", "step" if len(mean) <= FEW_INTERVALS else "line", Look(INK), mean)]
        if timeline.gathered:
            demand.append(Series("Peak demand", "line", Look(INK, "dot"), peak))
        series = [*_areas(names, mw), *demand]
        views.append(View(timeline.axis, Axis("Power (MW)", digits=1), series, _label(methods)))
    said = ["What units are told to produce."]
    if (signs < 0).any() or "storage" in scope.result.labels("unit_kind"):
        said.append("Dispatchable loads and charging are below zero.")
    if len(views) == 1 and len(scope.methods) > 1:
        said.append("It is the same under every method.")
    return Figure("Dispatch against demand", views, " ".join([*said, *_means(timeline)]), "Method")


def schedules(scope: Scope, *, intervals: Any = None) -> Figure:
    """The dispatch less the market schedule, by group."""
    timeline = Timeline(scope.result, scope.result.window(intervals))
    names, members = scope.groups()
    signs = scope.signs()

    def by_group(method: str, window: range) -> Floats:
        gap_mw = scope.read("dispatch_mw", method, window) - scope.read("market_mw", method, window)
        return _both_ways(gap_mw * signs, members)

    views = []
    said = [
        "Above zero, units are dispatched for more than the market schedule gives them; below zero, for less."
    ]
    for methods, mw in alike((each, timeline.gather(partial(by_group, each))[0]) for each in scope.methods):
        if series := _areas(names, mw):
            axis = Axis("Dispatch less market schedule (MW)", digits=1)
            views.append(View(timeline.axis, axis, series, _label(methods)))
        else:
            which = "any method" if len(methods) == len(scope.methods) > 1 else ", ".join(methods)
            said.append(f"The two do not differ under {which}.")
    title = "Market schedule against dispatch" + (f": {views[0].label}" if len(views) == 1 else "")
    return Figure(title, views, " ".join([*said, *_means(timeline)] if views else said[1:]), "Method")


def _label(methods: Sequence[str]) -> str:
    """For methods that share a chart. A fourth name takes as little room as a count."""
    return few(methods, 4 if len(methods) == 4 else 3)


def _both_ways(output_mw: Floats, members: Floats) -> Floats:
    """[interval, way, group]: the sum of the units above zero, and of those below."""
    return np.stack([np.maximum(output_mw, 0) @ members, np.minimum(output_mw, 0) @ members], axis=1)


def _areas(names: Sequence[str], mw: Floats) -> list[Series]:
    """Stacked with the steadiest group lowest, so that the others are easy to read."""
    colours = fills(names)
    size = np.abs(mw).sum(axis=1)
    order = np.argsort(size.std(axis=0) / (size.mean(axis=0) + TOLERANCE_MW), kind="stable")
    return [
        Series(names[group], "area", Look(colours[names[group]]), mw[:, way, group])
        for group in (order if len(mw) > FEW_INTERVALS else range(len(names)))
        for way in (0, 1)
        if np.abs(mw[:, way, group]).max() > TOLERANCE_MW
    ]


def _means(timeline: Timeline) -> list[str]:
    return [f"Areas are the means of each {timeline.period}."] if timeline.gathered else []


def buses(scope: Scope, *, intervals: Any = None) -> Figure:
    """Bus prices."""
    scope.need("bus_price", "network")
    timeline = Timeline(scope.result, scope.result.window(intervals))
    is_few = len(scope.result.labels("bus")) <= _MOST_BUSES
    places = scope.result.labels("bus" if is_few else "area")
    places = places if 1 < len(places) <= _MOST_BUSES else []

    def columns(method: str, window: range) -> Floats:
        by_bus = scope.read("bus_price", method, window)
        apart = by_bus if is_few else scope.read("area_price", method, window) if places else by_bus[:, :0]
        return np.column_stack(
            [scope.read("price", method, window), by_bus.min(axis=1), by_bus.max(axis=1), apart]
        )

    views, colours = [], fills(places)
    for methods, (mean, lowest, highest) in alike(
        (each, np.array(timeline.gather(partial(columns, each)))) for each in scope.methods
    ):
        if (mean[:, 2] - mean[:, 1] > TOLERANCE_PRICE).any():
            whole = Series(
                "Demand-weighted", "step", Look(INK), mean[:, 0], low=lowest[:, 1], high=highest[:, 2]
            )
            series = [whole] + [
                Series(f"{'Bus' if is_few else 'Area'} {name}", "step", Look(colours[name]), mean[:, 3 + at])
                for at, name in enumerate(places)
            ]
            axis = price_axis([*series, replace(whole, y=whole.high), replace(whole, y=whole.low)])
            views.append(View(timeline.axis, axis, series, _label(methods)))
    if not views:
        return Figure("Bus prices", [], "Every bus has the same price, under each of these methods.")
    caption = "Shading runs from the lowest bus price to the highest. Methods with one price are left out."
    title = "Bus prices" + (f": {views[0].label}" if len(views) == 1 else "")
    return Figure(title, views, caption, "Method")
