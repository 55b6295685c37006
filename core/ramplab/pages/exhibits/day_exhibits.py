"""Tables and a figure of differences that are paired by day."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any

import numpy as np
from markupsafe import Markup

from ramplab.errors import InputError, require
from ramplab.evidence.daily import DailySummary, has_enough_days
from ramplab.evidence.estimate import Estimate
from ramplab.evidence.measures import MEASURES, PARTS
from ramplab.pages.exhibits.result import listed
from ramplab.pages.exhibits.scope import NothingToShow, Scope
from ramplab.pages.kit.chart_data import Axis, Figure, Series, View, titled
from ramplab.pages.kit.format_numbers import bare, digits_for, with_units
from ramplab.pages.kit.palette import Palette
from ramplab.pages.kit.table_data import Cell, Row, Table
from ramplab.results.scorecard import SEED
from ramplab.wording import counted

_METHOD = Cell("Method", words=True)


@dataclass(frozen=True)
class Days:
    """Some methods in one scenario of a daily summary."""

    summary: DailySummary
    title: str
    methods: Sequence[str]
    mark: Callable[[str], Markup]
    palette: Palette

    def only(self, methods: Any) -> "Days":
        named = self.methods if methods is None else listed(methods)
        return replace(
            self, methods=[require(each, self.methods, "method in this study called") for each in named]
        )

    @property
    def baseline(self) -> str:
        return self.summary.record.baseline

    @property
    def others(self) -> list[str]:
        if not (others := [each for each in self.methods if each != self.baseline]):
            raise NothingToShow("this needs a method besides the baseline.")
        return others

    @property
    def span(self) -> str:
        count = len(self.summary.days)
        return counted(count, "day" if count == self.summary.record.days_in_case else "sampled day")


def of_scope(build: Callable[..., Table]) -> Callable[..., Table]:
    """The same table, for a result."""

    @wraps(build)
    def built(scope: Scope, **arguments: Any) -> Table:
        result = scope.result
        if not has_enough_days(result.cube) or not result.playing("bill"):
            raise NothingToShow("this table needs a week or more, solved by this release.")
        setting = {key: value for key, value in result.setting(scope.scenario).items() if key != SEED}
        return build(
            Days(result.days(setting), result.title, scope.methods, scope.mark, scope.palette), **arguments
        )

    return built


def _signed(value: float, units: str) -> str:
    return bare(value, units, digits_for([value], units) if units == "$/MWh" else 0, signed=True)


def _ends(found: Estimate) -> str:
    return f"{_signed(found.low, found.units)} to {_signed(found.high, found.units)}"


def differences(days: Days, *, measure: str = "mean_price") -> Table:
    """Differences from the baseline, with a confidence interval, the median day and the share from spikes."""
    rows = []
    for method in days.others:
        found = days.summary.difference(measure, method)
        cells = [_signed(found.mean, found.units), _ends(found), _signed(found.median_day, found.units)]
        rows.append(Row(days.mark(method), [*map(Cell, cells), Cell(bare(found.spike_share, "share", 0))]))
    own = MEASURES[measure]
    head = [Cell(each, own.units) for each in ("Mean difference", "95% interval", "Median day")]
    level = with_units(days.summary.mean(measure, days.baseline), own.units)
    caption = (
        f"Under {days.baseline} it is {level}, over {days.span}. The interval is paired by day. Spikes are "
        "the 1% of intervals that differ most."
    )
    title = f"{own.title}, less that under {days.baseline}"
    return Table(title, [_METHOD, *head, Cell("From spikes", "% of the gap")], rows, caption)


def like_for_like(days: Days) -> Table:
    """What demand pays for the price, for ramp and for a guarantee that every rule is given."""
    summary, rows, units = days.summary, [], "$/MWh"
    for method in days.methods:
        found = summary.difference("like_for_like_price", method)
        cells = [Cell(bare(summary.mean(name, method), units)) for name in (*PARTS, "like_for_like_price")]
        cells.append(Cell(_signed(found.mean, units), _ends(found)) if method != days.baseline else Cell(""))
        paid = summary.difference("all_in_price", method).mean
        rows.append(Row(days.mark(method), [*cells, Cell(_signed(paid, units) * (method != days.baseline))]))
    titles = [
        *(each.title for each in PARTS.values()),
        "In all",
        f"Against {days.baseline}",
        "The same, as paid",
    ]
    caption = (
        f"Over {days.span}. The guarantee is what it takes to leave no unit with a loss over a day, whether "
        "the rule pays it or not. The last column counts only what each rule does pay."
    )
    return Table(
        "Cost to demand, like for like", [_METHOD, *(Cell(each, units) for each in titles)], rows, caption
    )


def claims(rows: Sequence[Sequence[Any]], systems: Sequence[Days]) -> Table:
    laid = []
    for row in rows:
        if len(row) not in (4, 5):
            raise InputError(
                f'a claim is [words, measure, method, "above", "below" or "closest", rivals], not {row!r}.'
            )
        words, measure, method, expected, *rivals = row
        cells = []
        for days in systems:
            verdict, found = days.summary.judge(measure, method, expected, listed(*rivals) if rivals else ())
            size = f"{_signed(found.mean, found.units)} ({_ends(found)})"
            cells.append(Cell(verdict.capitalize(), size, words=True))
        laid.append(Row(words, cells, MEASURES[measure].units + ", nearer than the next" * bool(rivals)))
    head = [Cell("Claim", words=True), *(Cell(days.title, days.span, words=True) for days in systems)]
    caption = (
        "Each has its size and 95% interval. A claim is undecided unless the whole interval is on one side."
    )
    return Table("The claims", head, laid, caption)


def estimates(systems: Sequence[Days], measure: str) -> Figure:
    own, views = MEASURES[require(measure, MEASURES, "daily measure called")], []
    for days in systems:
        series = []
        for method in days.others:
            found = days.summary.difference(measure, method)
            mean, median, low, high = np.array([[found.mean], [found.median_day], [found.low], [found.high]])
            series.append(Series(method, "estimate", days.palette[method], mean, median, low, high))
        across = Axis(titled(f"{own.title}, less that under {days.baseline}", own.units))
        views.append(View(across, Axis(type="category", categories=days.others), series, days.title))
    caption = "Dots are means, with 95% intervals paired by day. A diamond marks the median day."
    return Figure(f"{own.title} against {systems[0].baseline}", views, caption, "System")
