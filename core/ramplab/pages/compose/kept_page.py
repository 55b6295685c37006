"""The pages of a study that is too long to solve with its site, from its daily summary."""

from contextlib import suppress
from functools import partial
from typing import Any

from markupsafe import Markup

from ramplab.evidence.daily import DailySummary
from ramplab.pages.compose.find_results import Source
from ramplab.pages.compose.page_set import Cover, PageSet
from ramplab.pages.compose.site_context import Site
from ramplab.pages.exhibits import day_exhibits
from ramplab.pages.exhibits.day_exhibits import Days
from ramplab.pages.exhibits.result import in_words
from ramplab.pages.exhibits.scope import NothingToShow
from ramplab.plugins.registry import Registry
from ramplab.problems import Problems
from ramplab.results.scorecard import SEED
from ramplab.study.options import dotted, option_title
from ramplab.wording import counted


class KeptPage(PageSet):
    def __init__(self, site: Site, source: Source, path: str) -> None:
        super().__init__(site, source, path)
        assert source.kept
        self._kept = kept = source.kept
        self._quoted.append(kept)
        first = {key: value for key, value in kept.record.scenarios[0].setting.items() if key != SEED}
        self._setting, problems = first | dotted(self._settings.scenario), Problems()
        with problems.at(f"{source.prose.where}, scenario"):
            summary = DailySummary(kept.record, self._setting)
        problems.raise_any()
        mark = partial(site.kept_mark, self._page, kept)
        self._days = Days(summary, source.title, kept.methods, mark, site.palette)

    def _cover(self) -> Cover:
        study, facts = self._kept.study, [counted(len(self._kept.methods), "method"), self._days.span]
        registry = Registry()
        facts += [
            f"{option_title(key, registry)} = {in_words(value)}" for key, value in self._setting.items()
        ]
        return Cover(study.title, study.question, study.finding, " · ".join(facts))

    def _names(self) -> dict[str, Any]:
        return self._site.names_of_kept(self._page, self._kept)

    def _figure(self) -> list[Markup]:
        with suppress(NothingToShow):
            return [self._page.place(day_exhibits.estimates([self._days], "mean_price"))]
        return []

    def _table(self) -> list[Markup]:
        with suppress(NothingToShow):
            return [self._page.place(day_exhibits.differences(self._days))]
        return []
