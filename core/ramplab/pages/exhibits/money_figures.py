"""Figures of who pays and who gains."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from operator import or_

import numpy as np

from ramplab.arrays import TOLERANCE_PRICE, Floats
from ramplab.pages.exhibits.result import Column
from ramplab.pages.exhibits.scope import NothingToShow, Scope, is_small
from ramplab.pages.kit.chart_data import Axis, Figure, Series, View, titled
from ramplab.pages.kit.format_numbers import HALF_CENT, digits_for, shown_scale
from ramplab.pages.kit.palette import FAINT, Look, fills


def _bars(
    methods: Sequence[str], amounts: Mapping[str, Floats], colours: Mapping[str, str], axis: Axis, label: str
) -> View:
    series = [Series(name, "bar", Look(colours[name]), values) for name, values in amounts.items()]
    drawn = [each for each in series if (np.abs(amounts[each.name]) > TOLERANCE_PRICE).any()]
    return View(axis, Axis(type="category", categories=methods), drawn or series, label)


def _dollar_axis(what: str, values: Floats) -> Axis:
    return Axis(titled(what, "$"), digits=digits_for(values.ravel(), "$"))


def _measured(scope: Scope, column: Column) -> Floats:
    scale = shown_scale(column.units)
    return np.array([scale * scope.measured(column.name, method) for method in scope.methods])


def _bill(scope: Scope) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """[method] for each part of the bill: energy, and the uplifts. A bill that lacks a part is blank."""
    energy, uplifts = (
        {each.key or each.title: _measured(scope, each) for each in scope.result.playing(role)}
        for role in ("energy", "uplift")
    )
    blank = np.isnan([*energy.values(), *uplifts.values()]).any(axis=0)
    for values in (*energy.values(), *uplifts.values()):
        values[blank] = np.nan
    return energy, uplifts


def bill(scope: Scope) -> Figure:
    """What demand pays: energy and each uplift."""
    energy, uplifts = _bill(scope)
    if not energy:
        raise NothingToShow("demand takes no energy in this study.")
    colours, baseline = fills(uplifts) | dict.fromkeys(energy, FAINT), scope.result.baseline
    views = [_bars(scope.methods, energy | uplifts, colours, Axis("Paid by demand ($/MWh)"), "Whole bill")]
    if uplifts:
        views.append(_bars(scope.methods, uplifts, colours, Axis("Uplift ($/MWh)"), "Uplift only"))
    if list(scope.methods) != [baseline]:
        base = or_(*_bill(replace(scope, methods=[baseline])))
        change = {name: each - base[name] for name, each in (energy | uplifts).items()}
        axis = Axis(f"Paid by demand, less that under {baseline} ($/MWh)")
        views.append(_bars(scope.methods, change, colours, axis, f"Against {baseline}"))
    caption = (
        "Energy at the method's price, and the uplift that funds each credit. The total is on the right."
    )
    return Figure("The consumer's bill", views, caption)


def profit(scope: Scope) -> Figure:
    """Profit by group."""
    names, members = scope.groups()
    baseline = scope.result.baseline
    dollars = np.array([scope.read("total_profit", method) for method in scope.methods]) @ members
    shown = [("Total", "Profit", dollars)]
    if list(scope.methods) != [baseline]:
        change = dollars - scope.read("total_profit", baseline) @ members
        # In a real system the totals dwarf the differences.
        place = len(shown) if is_small(scope.result) else 0
        shown.insert(place, (f"Against {baseline}", f"Profit less that under {baseline}", change))
    views = [
        _bars(
            scope.methods,
            dict(zip(names, values.T, strict=True)),
            fills(names),
            _dollar_axis(what, values),
            label,
        )
        for label, what, values in shown
    ]
    return Figure("Profit by group", views, "Revenue and credits less true cost. The total is on the right.")


def credit_parts(scope: Scope) -> dict[str, tuple[Floats, dict[str, Floats]]]:
    """For each settlement that reports parts: its dollars by method, and each part's."""
    scope.need("credit_part", "credit that reports its parts")

    def totals(variable: str, dim: str) -> dict[str, Floats]:
        dollars = np.array([scope.read(variable, method).sum(axis=1) for method in scope.methods])
        return dict(zip(scope.result.labels(dim), dollars.T, strict=True))

    by_label, found = totals("credit_part", "part"), {}
    for name, total in totals("credit_total", "settlement").items():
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
    """Each credit that reports parts, such as CMSC due to congestion and due to ramp."""
    views = []
    for name, (total, own) in credit_parts(scope).items():
        dollars = np.array(list(own.values()))
        paid = np.flatnonzero((np.abs(dollars) > HALF_CENT).any(axis=0))
        methods, axis = [scope.methods[at] for at in paid.tolist()], _dollar_axis(name, dollars)
        for split in reversed(_splits(total, own) if methods else []):
            amounts = {part: own[part][paid] for part in split}
            views.append(_bars(methods, amounts, fills(split), axis, f"{name}: {' and '.join(split)}"))
    caption = "A credit's parts, under the methods that pay it. The total is on the right."
    return Figure("What the credits pay for", views, caption if views else "Nothing is paid.", "Split")


def _splits(total: Floats, own: Mapping[str, Floats]) -> Sequence[Sequence[str]]:
    """Runs of parts that each add up to the credit. Parts that overlap are never stacked."""
    names = list(own)
    for size in range(2, len(names) + 1):
        runs = [names[first : first + size] for first in range(0, len(names), size)]
        if all(np.allclose(sum(own[name] for name in run), total, atol=HALF_CENT) for run in runs):
            return runs
    return [[name] for name in names]


def _metric_axis(column: Column, values: Floats) -> Axis:
    return Axis(titled(column.title, column.units), digits=digits_for(values, column.units))


def tradeoff(scope: Scope, *, x: str = "", y: str = "") -> Figure:
    """What demand pays against lost opportunity."""
    across, up = (
        scope.result.column(name) if name else next(iter(scope.result.playing(role)), None)
        for name, role in ((x, "incentive"), (y, "bill"))
    )
    if len(scope.methods) < 2 or not across or not up:
        raise NothingToShow("this figure needs two methods and two metrics.")
    xs, ys = _measured(scope, across), _measured(scope, up)
    series = [
        Series(method, "point", scope.palette[method], ys[at : at + 1], xs[at : at + 1])
        for at, method in enumerate(scope.methods)
    ]
    view = View(_metric_axis(across, xs), _metric_axis(up, ys), series)
    if x or y:
        return Figure(f"{up.title} against {across.title.lower()}", [view])
    caption = (
        f"{across.title} is what units give up, before credits, by following the dispatch. "
        "Towards the lower left, consumers pay less and units have less reason to disobey."
    )
    return Figure("Cost to consumers against the incentive to disobey", [view], caption)


def metric(scope: Scope, *, metric: str) -> Figure:
    """One metric, a bar per method."""
    column = scope.result.column(metric)
    values = _measured(scope, column)
    own = np.where(np.eye(len(values), dtype=bool), values, np.nan)
    colours = {method: scope.palette[method].colour for method in scope.methods}
    by_method = dict(zip(scope.methods, own, strict=True))
    return Figure(column.title, [_bars(scope.methods, by_method, colours, _metric_axis(column, values), "")])
