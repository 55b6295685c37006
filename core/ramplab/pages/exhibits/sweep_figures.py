"""Figures across the scenarios of a sweep. The options not on the axis keep the scope's values."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ramplab.arrays import TOLERANCE_PRICE, Floats
from ramplab.errors import InputError, require
from ramplab.pages.exhibits.result import Result, in_words, listed
from ramplab.pages.exhibits.scope import NothingToShow, Scope
from ramplab.pages.exhibits.time_figures import MOST_TOGETHER
from ramplab.pages.kit.chart_data import Axis, Figure, Series, View, titled
from ramplab.pages.kit.format_numbers import digits_for, shown_scale
from ramplab.results.scorecard import SEED

_MOST_MARKED = 16


def varied(result: Result) -> list[str]:
    """The swept options worth an axis: the seed only if there is no other."""
    keys = [key for key, values in result.sweep.items() if len(values) > 1]
    return [key for key in keys if key != SEED] or keys


def _along(scope: Scope, against: Any) -> tuple[str, Axis, Any, list[list[int]]]:
    """A swept option, its axis and values, and the scenarios at each value."""
    if not varied(scope.result):
        raise NothingToShow("this study has no sweep.")
    key = require(against or varied(scope.result)[0], scope.result.sweep, "swept option")
    values = scope.result.sweep[key]
    is_numeric = all(type(value) in (int, float) for value in values)
    values = sorted(values) if is_numeric else values
    scenarios = [scope.result.over_seeds(scope.scenario, {key: value}) for value in values]
    if is_numeric:
        return key, Axis(scope.result.words(key)), values, scenarios
    return key, Axis(scope.result.words(key), "category"), [in_words(value) for value in values], scenarios


def _lowered(words: str) -> str:
    return words[:1].lower() + words[1:]


def _held(scope: Scope, key: str) -> str:
    others = scope.result.describe(scope.scenario, without=(key, SEED))
    return f" Other options: {others}." if others else ""


def _line(scope: Scope, method: str, x: Any, y: Floats, ends: Sequence[Floats] = ()) -> Series:
    line = Series(method, "line", scope.palette[method], y, x, markers=len(y) <= _MOST_MARKED)
    has_band = len(ends) and (ends[1] - ends[0] > TOLERANCE_PRICE).any()
    return replace(line, low=ends[0], high=ends[1]) if has_band else line


def sensitivity(
    scope: Scope, *, metric: Any = None, against: Any = None, difference: bool | None = None
) -> Figure:
    """Metrics against a swept option, with confidence intervals over seeds."""
    result = scope.result
    key, x_axis, x, scenarios = _along(scope, against)
    columns = [result.column(name) for name in listed(metric)] if metric else result.headline
    seeds = len(scenarios[0])
    others = [method for method in scope.methods if method != result.baseline]
    wanted = bool(others) and (seeds > 1 if difference is None else difference)
    names = [column.name for column in columns]
    paired = [result.differences(names, each, result.baseline) for each in scenarios] if others else []

    views = []
    for column in columns:
        series, difference = [], wanted or (bool(others) and result.is_relative(column))
        for method in others if difference else scope.methods:
            if difference:
                rows = np.array([each[column.name, method] for each in paired]).T
            else:
                rows = np.array([[result.measured(column.name, each, method).mean() for each in scenarios]])
            y, *ends = rows * shown_scale(column.units)
            series.append(_line(scope, method, x, y, ends))
        what = f"{column.title}, less that of {result.baseline}" if difference else column.title
        digits = digits_for(np.ravel([np.asarray(each.y) for each in series]), column.units)
        y_axis = Axis(titled(what, column.units), digits=digits, zero=difference)
        panels = len(series) > MOST_TOGETHER if len(series) > 1 else None
        views.append(View(x_axis, y_axis, series, column.title, panels=panels))
    caption = f"Means over {seeds} forecast seeds." if seeds > 1 else ""
    if wanted and seeds > 1:
        caption += " Shading is the paired 95% confidence interval."
    return Figure(
        f"Sensitivity to {_lowered(result.words(key))}",
        views,
        (caption + _held(scope, key)).strip(),
        "Metric",
    )


def sweep(scope: Scope, *, variable: str = "price", against: Any = None, **labels: Any) -> Figure:
    """A variable of the cube against a swept option or another variable, such as the price curve through
    scarcity. It takes labels as `value` does.
    """
    result = scope.result
    by_variable = against in result.cube.data_vars
    key, x_axis, x = "", Axis(), None
    scenarios = [[scope.scenario]]
    if varied(result) or not by_variable:
        key, x_axis, x, scenarios = _along(scope, None if by_variable else against)

    def points(name: str, method: str) -> Floats:
        """A mean for each value of the option or, without a sweep, a value for each interval."""
        dims = result.cube[name].dims if name != variable else labels
        own = {dim: label for dim, label in labels.items() if dim in dims}
        arrays = [[result.variable(name, each, method, own) for each in seeds] for seeds in scenarios]
        if left := [str(dim) for dim in arrays[0][0].dims if dim != "interval"]:
            raise InputError(f"{name} has a value for each {left[0]}. Choose one with {left[0]}=.")
        if not key:
            return np.ravel(arrays[0][0].values)
        return np.array([np.mean([array.values.mean() for array in seeds]) for seeds in arrays])

    series = []
    for method in scope.methods:
        ends = [f"{variable}_{end}" for end in ("low", "high") if f"{variable}_{end}" in result.cube]
        y, *band = (points(name, method) for name in (variable, *ends))
        if by_variable:
            x = points(against, method)
            order = np.argsort(x, kind="stable")
            x, y, band = x[order], y[order], [each[order] for each in band]
        series.append(_line(scope, method, x, y, band))
    if by_variable:
        x_axis = Axis(_variable_title(result, against))
    panels = False if len(series) > 1 else None
    view = View(x_axis, Axis(_variable_title(result, variable)), series, panels=panels, whole_band=False)
    caption = "Means over the intervals." if key and result.count > 1 and "interval" not in labels else ""
    across = _short_name(result, against).lower() if by_variable else _lowered(result.words(key))
    title = f"{_short_name(result, variable)} against {across}"
    return Figure(title, [view], (caption + _held(scope, key)).strip())


def _short_name(result: Result, variable: str) -> str:
    return str(result.cube[variable].attrs["long_name"]).partition(",")[0]


def _variable_title(result: Result, variable: str) -> str:
    return titled(_short_name(result, variable), result.cube[variable].attrs["units"])
