"""The pages of a study that has been solved, with the standard figures."""

import math
from contextlib import suppress
from itertools import product
from typing import Any

from markupsafe import Markup

from ramplab.errors import require
from ramplab.pages.compose.find_results import Source
from ramplab.pages.compose.page_set import DATA, PAGES, Cover, PageSet
from ramplab.pages.compose.site_context import Site
from ramplab.pages.exhibits.catalogue import FIGURES, STANDARD, TABLES
from ramplab.pages.exhibits.commitment_figure import gap_reached
from ramplab.pages.exhibits.disagreements import widest_intervals
from ramplab.pages.exhibits.result import in_words
from ramplab.pages.exhibits.scope import FEW_INTERVALS, NothingToShow, is_small
from ramplab.pages.exhibits.sweep_figures import varied
from ramplab.pages.exhibits.time_axis import when
from ramplab.pages.kit.escaping import render
from ramplab.pages.kit.format_numbers import bare, with_units
from ramplab.pages.kit.markup import one_paragraph, prepare
from ramplab.problems import Problems
from ramplab.results.sampled import sample_size
from ramplab.results.scorecard import SEED
from ramplab.results.variables import recorded
from ramplab.wording import counted

MOST_SCENARIOS = 100
"""In the selector. Each is a file of its own, which takes time to make."""
PARTS = ("disagreements", "downloads", "details")
"""What prose can omit, besides figures and tables."""


class StudyPage(PageSet):
    def __init__(self, site: Site, source: Source, path: str) -> None:
        super().__init__(site, source, path)
        problems = Problems()
        for name in self._settings.omit:
            with problems.at(f"{source.prose.where}, omit"):
                require(name, [*FIGURES, *TABLES, *PARTS], "part to omit called")
        problems.raise_any()
        self._result = source.result()
        with problems.at(f"{source.prose.where}, scenario"):
            self._opening = self._result.matching(self._settings.scenario)[0]
        problems.raise_any()
        self._placer = site.placer(self._page, self._result, self._opening)
        self._quoted.append(self._result)
        for name in self._result.methods:
            site.method(self._result, name)

    def _cover(self) -> Cover:
        result = self._result
        stated, warnings = (
            (result.study["question"], result.study["finding"]),
            recorded(result.cube, "warnings"),
        )
        return Cover(result.title, *stated, self._about(), self._meanings(), warnings)

    def _names(self) -> dict[str, Any]:
        return self._site.names_of(self._page, self._result, self._placer)

    def _figure(self) -> list[Markup]:
        panels = None if self._result.count <= FEW_INTERVALS else False
        return self._standard("figure", "prices", panels=panels) or self._standard("figure", "bill")

    def _table(self) -> list[Markup]:
        return self._standard("table", "by-day") or self._standard("table", "scorecard")

    def _meanings(self) -> Markup:
        site, result = self._site, self._result
        return render(
            "meanings.md",
            methods=[
                (site.mark(self._page, result, name), site.method(result, name).description.gist)
                for name in result.methods
            ],
            columns=[(column.title, self._definition(column.metric)) for column in result.headline],
        )

    def _standard(self, kind: str, *names: str, **arguments: Any) -> list[Markup]:
        """Those that the author has not omitted, and that the result has something for."""
        blocks = []
        for name in names:
            if name not in self._settings.omit:
                with suppress(NothingToShow):
                    blocks.append(getattr(self._placer, kind)(name, **arguments))
        return blocks

    def _sections(self) -> dict[str, dict[str, list[Markup]]]:
        """The standard figures and tables, by page and heading."""
        result = self._result
        if "details" in self._settings.omit:
            return {}
        pages = {
            name: {title: [block for each in STANDARD.get(title, []) for block in self._standard(*each)]}
            for name, (_, title) in PAGES.items()
            if title in STANDARD
        }
        pages["prices"]["Where the methods disagree most"] = self._disagreements()
        for key in varied(result):
            pages["sensitivity"]["Sensitivity"] += self._standard("figure", "sensitivity", against=key)
        in_full = ("units", "prices", "schedules", "credits") if is_small(result) else ()
        return pages | {DATA: {"Full tables": self._standard("table", *in_full, "metrics")}}

    def _disagreements(self) -> list[Markup]:
        if "disagreements" in self._settings.omit:
            return []
        if self._offered():
            return [self._placer.widest()] if len(self._result.methods) > 1 else []
        intervals = widest_intervals(self._placer.scope(self._opening))
        return [
            self._placer.explanation(each, caption=None if each == intervals[0] else "") for each in intervals
        ]

    def _offered(self) -> list[str]:
        """The swept options in the selector. Seeds are the first to go from a large sweep."""
        sweep = self._result.sweep
        keys = sorted((key for key in sweep if len(sweep[key]) > 1), key=lambda key: key == SEED)
        while math.prod(len(sweep[key]) for key in keys) > MOST_SCENARIOS:
            keys.pop()
        return keys

    def _held(self) -> str:
        single = [key for key, values in self._result.sweep.items() if len(values) == 1]
        return self._result.describe(self._opening, without=[*self._offered(), *single])

    def _selector(self) -> tuple[Markup, dict[str, int]]:
        result, keys = self._result, self._offered()
        if not keys:
            return Markup(), {}
        setting = result.setting(self._opening)
        chosen = [result.sweep[key].index(setting[key]) for key in keys]
        scenarios = {}
        for places in (chosen, *product(*(range(len(result.sweep[key])) for key in keys))):
            changed = {key: result.sweep[key][place] for key, place in zip(keys, places, strict=True)}
            scenarios["-".join(map(str, places))] = result.matching(setting | changed)[0]
        labels = [[in_words(value) for value in result.sweep[key]] for key in keys]
        choices = zip(keys, map(result.words, keys), labels, chosen, strict=True)
        return render("selector.html", choices=choices, held=self._held()), scenarios

    def _about(self) -> str:
        cube = self._result.cube
        nouns = [("methodology", "method"), ("unit", "unit"), ("bus", "bus"), ("scenario", "scenario")]
        facts = [counted(cube.sizes[dim], noun) for dim, noun in nouns if cube.sizes.get(dim, 0) > 1]
        span = f"{counted(self._result.count, 'interval')} of {bare(cube.attrs['interval_minutes'])} minutes"
        start = when(self._result, 0, clock=False)
        gap = [gap_reached(cube["commitment_gap"][:, 0].values)] if "committed" in cube else []
        return " · ".join([*facts, sample_size(cube) or span + (start and f" from {start}"), *gap])

    def _plain_finding(self) -> str:
        """For a study whose author states none."""
        result = self._result
        if not (bill := result.playing("bill")):
            return ""
        seeds = result.over_seeds(self._opening)
        paid = {name: float(result.measured(bill[0].name, seeds, name).mean()) for name in result.methods}
        if any(map(math.isnan, paid.values())):
            return ""
        least, most = min(paid, key=paid.__getitem__), max(paid, key=paid.__getitem__)
        amounts = {name: with_units(paid[name], "$", 2) for name in (least, most)}
        described = result.describe(self._opening, without=[SEED])
        return str(
            render("finding.md", least=least, most=most, amounts=amounts, methods=paid, scenario=described)
        )

    def _definition(self, metric: str) -> Markup:
        return one_paragraph(prepare(self._result.component("metric", metric)["doc"]))
