"""What the pages of one site share, and the names that their prose can use."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeAlias

from markupsafe import Markup

from ramplab.errors import InputError, require
from ramplab.evidence.daily import DailySummary
from ramplab.pages.compose.kept import Kept
from ramplab.pages.compose.method_text import Description, recorded_description
from ramplab.pages.compose.page import Page
from ramplab.pages.compose.prose_days import across_studies, by_day
from ramplab.pages.compose.prose_exhibits import Placer
from ramplab.pages.compose.prose_numbers import Quotes
from ramplab.pages.exhibits.metric_tables import beside
from ramplab.pages.exhibits.result import Result
from ramplab.pages.kit.escaping import escape, slug
from ramplab.pages.kit.markup import as_block, protect
from ramplab.pages.kit.palette import Palette
from ramplab.problems import warn
from ramplab.study.find_case import CaseUnavailable

Further: TypeAlias = Callable[[str, Mapping[str, Any], str], Result | Kept]
_NEED_A_RESULT = {
    "metric",
    "difference",
    "ranked",
    "value",
    "values",
    "swept",
    "figure",
    "table",
    "explanation",
    "intervals",
    "interval_minutes",
    "units",
}


@dataclass(frozen=True)
class MethodEntry:
    """A method that has a page."""

    description: Description
    path: str
    result: Result | None
    """The first to use it; None for one that is listed because it is installed."""


@dataclass
class Site:
    root: Path
    palette: Palette
    paths: set[str] = field(default_factory=set)
    """The pages that prose can link to."""
    methods: dict[str, MethodEntry] = field(default_factory=dict)
    missing: list[str] = field(default_factory=list)
    """The studies that could not be run, for want of their data."""
    _used: dict[tuple[Result, str], MethodEntry] = field(default_factory=dict)

    def add(self, method: Description, result: Result | None) -> MethodEntry:
        """Two studies may mean different things by one name, and then each meaning has its own page."""
        # A built-in is the same method whichever release's plugin held it.
        plugin = "" if method.plugin.startswith("ramplab-") else method.plugin
        meaning = repr([method.name, plugin, method.text, *method.lineage])
        if meaning not in self.methods:
            taken = any(entry.description.name == method.name for entry in self.methods.values())
            path = f"methods/{slug(meaning if taken else method.name)}/index.md"
            self.methods[meaning] = MethodEntry(method, path, result)
            self.palette.keep(method.name)
        return self.methods[meaning]

    def method(self, result: Result, name: str) -> MethodEntry:
        if (result, name) not in self._used:
            self._used[result, name] = self.add(recorded_description(result, name), result)
        return self._used[result, name]

    def exemplify(self, entry: MethodEntry, example: Result) -> None:
        """Have a worked example link to the page that it is on, even if the method has changed since."""
        self._used[example, entry.description.name] = entry

    def methods_and_variants(self) -> tuple[list[MethodEntry], list[MethodEntry]]:
        variants = [entry for entry in self.methods.values() if entry.description.lineage]
        return [entry for entry in self.methods.values() if entry not in variants], variants

    def swatch(self, name: str) -> Markup:
        look = self.palette[name]
        return Markup(f'<span class="rl-swatch rl-{look.dash}" style="color:var(--rl-{look.colour})"></span>')

    def mark(self, page: Page, result: Result, name: str) -> Markup:
        """A method's name with its colour, linked to its page."""
        return self.link(page, self.method(result, *result.chosen([name])))

    def link(self, page: Page, entry: MethodEntry) -> Markup:
        name = entry.description.name
        return Markup(
            f'<a class="rl-method" href="{page.href(entry.path)}">{self.swatch(name)}{escape(name)}</a>'
        )

    def kept_mark(self, page: Page, kept: Kept, name: str) -> Markup:
        """A summary describes no method, so only one whose page is on the site is linked."""
        require(name, kept.methods, "method in this study called")
        known = (
            each for each in self.methods.values() if each.description.name == name and each.result is None
        )
        if name not in kept.record.study["variants"] and (entry := next(known, None)):
            return self.link(page, entry)
        return Markup(f'<span class="rl-method">{self.swatch(name)}{escape(name)}</span>')

    def names_of_kept(self, page: Page, kept: Kept) -> dict[str, Any]:
        mark = partial(self.kept_mark, page, kept)
        return {
            "by_day": by_day(page, partial(DailySummary, kept.record), mark, self.palette),
            "method": lambda name: protect(mark(name)),
            "methods": kept.methods,
            "baseline": kept.record.baseline,
        }

    def placer(self, page: Page, result: Result, opening: int | None = None) -> Placer:
        return Placer(page, result, self.palette, partial(self.mark, page, result), opening)

    def names_of(self, page: Page, result: Result, placer: Placer) -> dict[str, Any]:
        """What prose can call and read of one result."""
        quotes = Quotes(result)
        return {
            "metric": quotes.metric,
            "difference": quotes.difference,
            "ranked": quotes.ranked,
            "value": quotes.value,
            "values": quotes.values,
            "swept": quotes.swept,
            "by_day": by_day(page, result.days, partial(self.mark, page, result), self.palette),
            "figure": as_block(placer.figure),
            "table": as_block(placer.table),
            "explanation": as_block(placer.explanation),
            "method": lambda name: protect(self.mark(page, result, name)),
            "methods": list(result.methods),
            "baseline": result.baseline,
            "intervals": result.count,
            "interval_minutes": result.cube.attrs["interval_minutes"],
            "units": result.labels("unit"),
        }

    def page_names(self, page: Page, further: Further) -> dict[str, Any]:
        """What any prose can call. `further` finds a study from its name, options and case."""

        def study(
            name: str = "", *, set: Any = None, case: str = "", optional: bool = False
        ) -> SimpleNamespace | None:
            if not isinstance(set or {}, Mapping):
                raise InputError(f'set is a mapping such as {{"an.option": 6}}, not {set!r}.')
            try:
                result = further(name, set or {}, case)
            except CaseUnavailable as error:
                if not optional:
                    raise
                self.missing.append(name or case)
                warn(f"{page.path} is without {name or case}. {error}")
                return None
            if isinstance(result, Kept):
                return _Unsolved(
                    lambda: self._in_full(page, result.solve()), **self.names_of_kept(page, result)
                )
            return self._in_full(page, result)

        def link(target: str, text: str) -> Markup:
            if target.partition("#")[0] not in self.paths:
                return protect(text)
            return protect(Markup('<a href="{}">{}</a>').format(page.href(target), escape(text)))

        return {
            "study": study,
            "link": link,
            **across_studies(page),
            "beside": as_block(lambda rows, **more: page.place(beside(rows, **more))),
        }

    def _in_full(self, page: Page, result: Result) -> SimpleNamespace:
        return SimpleNamespace(**self.names_of(page, result, self.placer(page, result)))


class _Unsolved(SimpleNamespace):
    """A study with a kept summary, which is solved only if prose asks for what that lacks."""

    def __init__(self, solve: Callable[[], SimpleNamespace], **names: Any) -> None:
        super().__init__(_solve=solve, **names)

    def __getattr__(self, name: str) -> Any:
        if name not in _NEED_A_RESULT:
            raise AttributeError(name)
        return getattr(self._solve(), name)
