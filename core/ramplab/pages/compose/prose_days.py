"""What prose can say of a study's days."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from markupsafe import Markup

from ramplab.errors import InputError, require
from ramplab.evidence.daily import DailySummary
from ramplab.evidence.measures import MEASURES
from ramplab.pages.compose.page import Page
from ramplab.pages.exhibits import day_exhibits
from ramplab.pages.exhibits.day_exhibits import Days
from ramplab.pages.exhibits.result import listed
from ramplab.pages.kit.format_numbers import Difference, Quantity
from ramplab.pages.kit.markup import as_block
from ramplab.pages.kit.palette import Palette
from ramplab.study.options import dotted

_TABLES = {"by-day": day_exhibits.differences, "like-for-like": day_exhibits.like_for_like}


class DayDifference(Difference):
    median_day: Quantity
    spike_share: Quantity


class DayQuotes:
    """One scenario's days, as `by_day` gives them."""

    def __init__(self, page: Page, days: Days) -> None:
        self._page, self._days, self._summary = page, days, days.summary
        self.title, self.count = days.title, len(days.summary.days)
        self.table = as_block(self._table)

    def mean(self, measure: str, method: str) -> Quantity:
        return Quantity(self._summary.mean(measure, method), MEASURES[measure].units)

    def difference(self, measure: str, method: str, *, baseline: str = "") -> DayDifference:
        found = self._summary.difference(measure, method, baseline)
        quoted = DayDifference.of(found.mean, found.low, found.high, found.units)
        quoted.median_day = Quantity(found.median_day, found.units)
        quoted.spike_share = Quantity(found.spike_share, "share")
        return quoted

    def verdict(self, measure: str, method: str, expected: str = "above", rivals: Any = ()) -> str:
        return self._summary.judge(measure, method, expected, listed(rivals))[0]

    def coverage(self, measure: str, method: str, days: int) -> Quantity:
        return Quantity(self._summary.coverage(measure, method, days), "share")

    def _table(self, name: str, *, methods: Any = None, title: str = "", **arguments: Any) -> Markup:
        table = _TABLES[require(name, _TABLES, "table of days called")](self._days.only(methods), **arguments)
        return self._page.place(replace(table, title=title or table.title))


def by_day(
    page: Page, summary: Callable[[Any], DailySummary], mark: Callable[[str], Markup], palette: Palette
) -> Callable[..., DayQuotes]:
    def chosen(title: str = "", *, scenario: Any = None) -> DayQuotes:
        found = summary(dotted(scenario or {}))
        return DayQuotes(page, Days(found, title or found.record.case_name, found.methods, mark, palette))

    return chosen


def across_studies(page: Page) -> dict[str, Callable[..., Markup]]:
    """The calls that take several results of `by_day`."""

    def unwrapped(systems: Any, methods: Any = None) -> list[Days]:
        if not (given := listed(systems)) or not all(isinstance(each, DayQuotes) for each in given):
            raise InputError("give a list of what by_day() returns.")
        return [each._days.only(methods) for each in given]  # noqa: SLF001

    def claims(rows: Any, systems: Any, *, title: str = "") -> Markup:
        table = day_exhibits.claims([listed(row) for row in rows], unwrapped(systems))
        return page.place(replace(table, title=title or table.title))

    def estimates(
        systems: Any, *, measure: str = "mean_price", methods: Any = None, title: str = ""
    ) -> Markup:
        figure = day_exhibits.estimates(unwrapped(systems, methods), measure)
        return page.place(replace(figure, title=title or figure.title))

    return {"claims": as_block(claims), "estimates": as_block(estimates)}
