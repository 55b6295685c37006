"""Figures of who pays and who gains."""

from collections.abc import Mapping, Sequence

import numpy as np

from ramplab.arrays import TOLERANCE_PRICE, Floats
from ramplab.pages.charts import Axis, Figure, Series, View, titled
from ramplab.pages.numbers import digits_for, shown_scale
from ramplab.pages.palette import FAINT, Look, fills
from ramplab.pages.reading import Column
from ramplab.pages.scope import NothingToShow, Scope

_CENT = 0.005


def _bars(
    scope: Scope, dollars: Mapping[str, Floats], colours: Mapping[str, str], axis: Axis, label: str
) -> View:
    series = [Series(name, "bar", Look(colours[name]), values) for name, values in dollars.items()]
    return View(axis, Axis(type="category", categories=scope.methods), series, label)


def _dollar_axis(what: str, values: Floats) -> Axis:
    return Axis(titled(what, "$"), digits=digits_for(values.ravel(), "$"))


def _measured(scope: Scope, column: Column) -> Floats:
    return np.array([scope.measured(column.name, method) for method in scope.methods]) * shown_scale(
        column.units
    )


def _by_key(scope: Scope, metric: str) -> dict[str, Floats]:
    """[method] for each key of a metric."""
    columns = scope.result.columns.values()
    return {each.key or each.title: _measured(scope, each) for each in columns if each.metric == metric}


def bill(scope: Scope) -> Figure:
    energy = _by_key(scope, "energy-price")
    if not energy:
        raise NothingToShow("demand takes no energy in this study.")
    uplifts = _by_key(scope, "uplift") | _by_key(scope, "reserve-uplift")
    colours = fills(uplifts) | dict.fromkeys(energy, FAINT)
    paid = {name: uplift for name, uplift in uplifts.items() if (np.abs(uplift) > TOLERANCE_PRICE).any()}
    views = [_bars(scope, energy | paid, colours, Axis("Paid by demand ($/MWh)"), "Whole bill")]
    if paid:
        views.append(_bars(scope, paid, colours, Axis("Uplift ($/MWh)"), "Uplift only"))
    caption = (
        "Energy at the method's price, and the uplift that funds each credit. The total is on the right."
    )
    return Figure("The consumer's bill", views, caption)


def profit(scope: Scope) -> Figure:
    names, members = scope.groups()
    baseline = scope.result.baseline
    dollars = np.array([scope.read("total_profit", method) for method in scope.methods]) @ members
    shown = {"Total": ("Profit", dollars)}
    if list(scope.methods) != [baseline]:
        change = dollars - scope.read("total_profit", baseline) @ members
        shown[f"Against {baseline}"] = (f"Profit less that under {baseline}", change)
    views = [
        _bars(scope, dict(zip(names, values.T, strict=True)), fills(names), _dollar_axis(what, values), label)
        for label, (what, values) in shown.items()
    ]
    return Figure(
        "Profit by group", views, "Revenue and credits less offered cost. The total is on the right."
    )


def credit_parts(scope: Scope) -> dict[str, tuple[Floats, dict[str, Floats]]]:
    """For each settlement that reports parts: its dollars by method, and each part's."""
    scope.need("credit_part", "credit that reports its parts")
    by_label = _by_key(scope, "credit-part")
    found = {}
    for name, total in _by_key(scope, "credit").items():
        own = {
            label.removeprefix(f"{name}."): each
            for label, each in by_label.items()
            if label.startswith(f"{name}.")
        }
        if own and any(name in scope.result.settlements_of(method) for method in scope.methods):
            found[name] = total, own
    if not found:
        raise NothingToShow("none of these methods has a credit that reports its parts.")
    return found


def parts(scope: Scope) -> Figure:
    views = []
    for name, (total, own) in credit_parts(scope).items():
        axis = _dollar_axis(name, np.array(list(own.values())))
        for split in reversed(_splits(total, own)):
            label = f"{name}: {' and '.join(split)}"
            views.append(_bars(scope, {part: own[part] for part in split}, fills(split), axis, label))
    title = "What the credits pay for" + (f" ({views[0].label})" if len(views) == 1 else "")
    return Figure(
        title, views, "Each credit, split into the parts that it reports. The total is on the right.", "Split"
    )


def _splits(total: Floats, own: Mapping[str, Floats]) -> Sequence[Sequence[str]]:
    """Runs of parts that each add up to the credit. Parts that overlap are never stacked."""
    names = list(own)
    for size in range(2, len(names) + 1):
        runs = [names[first : first + size] for first in range(0, len(names), size)]
        if all(np.allclose(sum(own[name] for name in run), total, atol=_CENT) for run in runs):
            return runs
    return [[name] for name in names]


def _metric_axis(column: Column, values: Floats) -> Axis:
    return Axis(titled(column.title, column.units), digits=digits_for(values, column.units))


def tradeoff(scope: Scope, *, x: str = "", y: str = "") -> Figure:
    usual = ("lost_opportunity", "all_in_price")
    if len(scope.methods) < 2 or not (x or y or set(usual) <= set(scope.result.columns)):
        raise NothingToShow("this figure needs two methods and two metrics.")
    across, up = scope.result.column(x or usual[0]), scope.result.column(y or usual[1])
    xs, ys = _measured(scope, across), _measured(scope, up)
    series = [
        Series(method, "point", scope.palette[method], ys[at : at + 1], xs[at : at + 1])
        for at, method in enumerate(scope.methods)
    ]
    view = View(_metric_axis(across, xs), _metric_axis(up, ys), series)
    if x or y:
        return Figure(f"{up.title} against {across.title.lower()}", [view])
    caption = (
        "Lost opportunity is what units give up, before credits, by following the dispatch at the method's prices. "
        "Towards the lower left, consumers pay less and units have less reason to disobey."
    )
    return Figure("Cost to consumers against the incentive to disobey", [view], caption)


def metric(scope: Scope, *, metric: str) -> Figure:
    column = scope.result.column(metric)
    values = _measured(scope, column)
    own = np.where(np.eye(len(values), dtype=bool), values, np.nan)
    colours = {method: scope.palette[method].colour for method in scope.methods}
    by_method = dict(zip(scope.methods, own, strict=True))
    return Figure(column.title, [_bars(scope, by_method, colours, _metric_axis(column, values), "")])
