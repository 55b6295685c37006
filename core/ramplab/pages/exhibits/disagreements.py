"""The intervals where methods disagree most, and why each price is what it is."""

import math
from collections.abc import Sequence

import numpy as np

from ramplab.clearing.pricing.explanation import Explanation, Slice
from ramplab.errors import InputError
from ramplab.explaining.api import explain
from ramplab.pages.exhibits.scope import Scope
from ramplab.pages.exhibits.time_axis import when
from ramplab.pages.exhibits.time_figures import has_spikes, price_spread
from ramplab.pages.kit.chart_data import Axis, Figure, Note, Series, View
from ramplab.pages.kit.format_numbers import HALF_CENT, with_units
from ramplab.pages.kit.palette import FAINT, MUTED, Look
from ramplab.problems import warn

_SHOWN = 3
_MOST_SLICES = 50
_STATES = {
    "must-run": ("Cannot back down", "fill-plum"),
    "scheduled": ("Running", "fill-blue"),
    "spare": ("Spare", "fill-sand"),
    "out-of-reach": ("Out of reach", FAINT),
}


def widest_intervals(scope: Scope) -> list[int]:
    """By number, the widest first. In a long case they are an hour apart, so each is its own event."""
    spread = np.round(price_spread(scope), 6)
    per_hour = math.ceil(1 / scope.result.interval_hours)
    apart = per_hour if len(spread) > 2 * _SHOWN * per_hour else 1
    found: list[int] = []
    while len(found) < _SHOWN and spread.max() > HALF_CENT:
        index = int(spread.argmax())
        found.append(scope.result.number(index))
        spread[max(0, index - apart + 1) : index + apart] = 0
    return found


def widest(scope: Scope) -> Figure:
    """The interval in which methods disagree most, which differs from scenario to scenario."""
    if intervals := widest_intervals(scope):
        return explanation(scope, interval=intervals[0])
    return Figure("Every method gives the same prices", [], "In this scenario they agree to within a cent.")


def explanation(scope: Scope, *, interval: int) -> Figure:
    window = scope.result.window([interval])
    prices = {method: float(scope.read("price", method, window)[0]) for method in scope.methods}
    methods = sorted(scope.methods, key=lambda method: -prices[method])
    views, notes, cropped = [], [], False
    for method, found in zip(methods, _explain(scope, interval, methods), strict=True):
        label = f"{method} {with_units(prices[method], '$', 2)}"
        headline = f"Why {method} gives {with_units(prices[method], '$/MWh')}"
        slices = [] if isinstance(found, str) else _in_order(found)
        shown = _near(slices, found.demand_mw) if isinstance(found, Explanation) else range(0)
        cropped |= len(shown) < len(slices)
        series = [] if isinstance(found, str) else _stack(slices, shown, found.demand_mw)
        series.append(Series("Price", "rule", scope.palette[method], y=[prices[method]]))
        is_spiky = has_spikes([prices[method], *(slices[at].price for at in shown)])
        axis = Axis("Offer ($/MWh)", zero=True, spiky=len(slices) > _MOST_SLICES if is_spiky else None)
        views.append(View(Axis("Supply (MW)"), axis, series, label, scope.palette[method]))
        notes.append(_note(headline, found))
    spread = max(prices.values()) - min(prices.values())
    title = ", ".join(filter(None, [f"Interval {interval}", when(scope.result, window.start)]))
    title += f": prices differ by {with_units(spread, '$/MWh')}" if spread > HALF_CENT else ""
    said = ["Choose a method to see the supply stack as it saw it."] if len(methods) > 1 else []
    said.append(
        "Output that cannot be backed down in time comes first, and what cannot be reached comes last."
    )
    if cropped:
        said.append("Only the offers nearest to demand are shown.")
    return Figure(title, views, " ".join(said), notes=notes)


def _explain(scope: Scope, interval: int, methods: Sequence[str]) -> Sequence[Explanation | str]:
    """Each method's explanation, or why there is none, as when a result folder comes without its plugin."""
    try:
        found = explain(scope.result.folder, interval, methods, scope.scenario, scope.result.plugins)
    except InputError as error:
        if len(methods) > 1:
            return [each for method in methods for each in _explain(scope, interval, [method])]
        warn(f"The price of {methods[0]} is not explained. {' '.join(error.problems)}")
        return ["The interval could not be solved again when this page was made, so there is no explanation."]
    return sorted(found, key=lambda each: methods.index(each.method))


def _note(headline: str, found: Explanation | str) -> Note:
    if isinstance(found, str):
        return Note(headline, [found])
    amounts = [(with_units(part.price, "$", 2), part.label) for part in found.parts]
    total = (with_units(found.price, "$", 2), "The price, per MWh")
    return Note(headline, found.lines, [*amounts, total] if len(amounts) > 1 else [])


def _in_order(found: Explanation) -> list[Slice]:
    """As the clearing met them. Demand ends where the running ones do."""
    return sorted(found.stack, key=lambda each: list(_STATES).index(each.state))


def _near(slices: Sequence[Slice], demand_mw: float) -> range:
    if len(slices) <= _MOST_SLICES:
        return range(len(slices))
    at = int(np.searchsorted(np.cumsum([each.mw for each in slices]), demand_mw))
    return range(max(0, at - _MOST_SLICES // 2), min(len(slices), at + _MOST_SLICES // 2))


def _stack(slices: Sequence[Slice], shown: range, demand_mw: float) -> list[Series]:
    mw, price = np.array([each.mw for each in slices]), np.array([each.price for each in slices])
    starts_mw, series = np.cumsum(mw) - mw, []
    for state, (name, colour) in _STATES.items():
        if own := [at for at in shown if slices[at].state == state]:
            labels = [slices[at].unit for at in own]
            series.append(
                Series(name, "block", Look(colour), price[own], starts_mw[own], width=mw[own], labels=labels)
            )
    return [*series, Series("Demand", "rule", Look(MUTED, "dot"), x=[demand_mw])]
