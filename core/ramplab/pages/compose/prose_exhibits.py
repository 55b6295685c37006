"""Places a result's figures and tables on a page."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from markupsafe import Markup

from ramplab.errors import InputError, require, suggestion
from ramplab.pages.compose.page import Page
from ramplab.pages.exhibits.catalogue import FIGURES, OVER_SEEDS, TABLES
from ramplab.pages.exhibits.disagreements import explanation, widest
from ramplab.pages.exhibits.result import Result
from ramplab.pages.exhibits.scope import Scope
from ramplab.pages.kit.chart_data import Figure
from ramplab.pages.kit.escaping import escape
from ramplab.pages.kit.palette import Palette
from ramplab.pages.kit.table_data import Table
from ramplab.results.scorecard import SEED
from ramplab.study.options import dotted

_COMMON = ("methods", "scenario", "title", "caption")


class Placer:
    """Figures and tables of one result. If the page has its selector, they follow it."""

    def __init__(
        self,
        page: Page,
        result: Result,
        palette: Palette,
        mark: Callable[[str], Markup],
        opening: int | None = None,
    ) -> None:
        self._page, self._result, self._palette, self._mark = page, result, palette, mark
        self._opening = opening

    def scope(self, scenario: int, methods: Any = None) -> Scope:
        return Scope(self._result, scenario, self._result.chosen(methods), self._palette, self._mark)

    def figure(self, name: str, **arguments: Any) -> Markup:
        return self._named("figure", FIGURES, name, arguments)

    def table(self, name: str, **arguments: Any) -> Markup:
        return self._named("table", TABLES, name, arguments)

    def explanation(self, interval: int, **arguments: Any) -> Markup:
        return self._place(explanation, self._is_live(arguments), interval=interval, **arguments)

    def widest(self) -> Markup:
        return self._place(widest, self._is_live({}))

    def _is_live(self, arguments: Mapping[str, Any]) -> bool:
        return self._opening is not None and not arguments.get("scenario") and bool(self._result.sweep)

    def _named(self, kind: str, known: Mapping[str, Callable[..., Any]], name: str, arguments: Any) -> Markup:
        build = known[require(name, known, f"{kind} called")]
        _check(f"the {kind} {name!r}", build, arguments)
        return self._place(build, self._is_live(arguments), **arguments)

    def _place(
        self,
        build: Callable[..., Figure | Table],
        live: bool,
        *,
        methods: Any = None,
        scenario: Any = None,
        title: str = "",
        caption: str | None = None,
        **arguments: Any,
    ) -> Markup:
        def make(index: int) -> Figure | Table:
            shown = build(self.scope(index, methods), **arguments)
            said = shown.caption if caption is None else caption
            if self._result.sweep and not live and build not in (FIGURES["sensitivity"], FIGURES["sweep"]):
                ignored = [SEED] if build in OVER_SEEDS else []
                if described := self._result.describe(index, without=ignored):
                    said = escape(said) + f" Scenario: {described}."
            return replace(shown, title=title or shown.title, caption=said)

        self._result.matching(scenario)
        setting = self._result.setting(self._opening or 0) | dotted(scenario or {})
        return self._page.place(make(self._result.matching(setting)[0]), make if live else None)


def _check(what: str, build: Callable[..., Any], arguments: Mapping[str, Any]) -> None:
    _, *parameters = inspect.signature(build).parameters.values()
    named = {each.name: each for each in parameters if each.kind is each.KEYWORD_ONLY}
    for name in arguments:
        if name not in (*named, *_COMMON) and len(named) == len(parameters):
            raise InputError(f"{what} takes no {name}=. {suggestion(name, [*named, *_COMMON])}")
    for name, each in named.items():
        if each.default is each.empty and name not in arguments:
            raise InputError(f"{what} needs {name}=.")
