"""A study's page: its question, finding and scorecard, its author's sections, then the standard ones."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import product
from typing import Any
from urllib.parse import unquote

from markupsafe import Markup

from ramplab.errors import InputError
from ramplab.pages.compose.downloads import write_downloads
from ramplab.pages.compose.find_results import Source
from ramplab.pages.compose.page import Card, Page
from ramplab.pages.compose.prose import Prose
from ramplab.pages.compose.site_context import Site
from ramplab.pages.exhibits.catalogue import FIGURES, TABLES
from ramplab.pages.exhibits.commitment_figure import gap_reached
from ramplab.pages.exhibits.disagreements import widest_intervals
from ramplab.pages.exhibits.result import Result
from ramplab.errors import require
from ramplab.pages.exhibits.scope import NothingToShow, is_small
from ramplab.pages.exhibits.sweep_figures import varied
from ramplab.pages.exhibits.time_axis import when
from ramplab.pages.kit.escaping import render
from ramplab.pages.kit.format_numbers import bare, with_units
from ramplab.pages.kit.markup import one_paragraph, plain, prepare, split_at_heading, without_code
from ramplab.pages.kit.sanitise import inert_svg
from ramplab.problems import Problems
from ramplab.results.scorecard import SEED
from ramplab.results.variables import recorded
from ramplab.study.options import spelt
from ramplab.wording import counted

MOST_SCENARIOS = 100
"""In the selector. Each is a file of its own, which takes time to make."""
_MOST_RUNS = 200
_IMAGE = re.compile(r"!\[[^\]]*\]\(<?([^)\s>:]+\.(?:png|jpe?g|gif|svg|webp))[>\s)]", re.IGNORECASE)


class StudyPage:
    def __init__(self, site: Site, source: Source, path: str) -> None:
        self._site, self._source, self._page = site, source, Page(site.root, path)
        self._settings = source.prose.settings
        problems = Problems()
        for name in self._settings.omit:
            with problems.at(f"{source.prose.where}, omit"):
                require(name, [*FIGURES, *TABLES, "disagreements", "downloads"], "part to omit called")
        problems.raise_any()
        self._result = source.result()
        with problems.at(f"{source.prose.where}, scenario"):
            self._opening = self._result.matching(self._settings.scenario)[0]
        problems.raise_any()
        self._placer = site.placer(self._page, self._result, self._opening)
        self._quoted = [self._result]
        for name in self._result.methods:
            site.method(self._result, name)

    def write(self) -> Card:
        """Write the page, and return its card for the gallery."""
        result, page = self._result, self._page
        names = self._site.names_of(page, result, self._placer) | self._site.page_names(page, self._further)
        stated = Prose.read(result.study["finding"], f"{result.name}, finding").render(names)
        prose = self._source.prose.render(names)
        self._copy_images(prose)
        finding, sections = split_at_heading(prose)
        finding = f"{stated}\n\n{finding}".strip() or self._plain_finding()
        selector, scenarios = self._selector()
        markdown = render(
            "study.md",
            title=result.title,
            question=result.study["question"],
            about=self._about(),
            finding=Markup(finding),
            selector=selector,
            held=self._held(),
            scorecard=self._standard("table", "scorecard", "differences"),
            warnings=recorded(result.cube, "warnings"),
            methods=[
                (self._site.mark(page, result, name), self._site.method(result, name).description.gist)
                for name in result.methods
            ],
            columns=[(column.title, self._definition(column.metric)) for column in result.headline],
            prose=Markup(sections),
            sections={heading: blocks for heading, blocks in self._sections().items() if blocks},
            runs=[self._run(each, position) for position, each in enumerate(self._quoted)],
            credits=list(dict.fromkeys(filter(None, (each.cube.attrs["credit"] for each in self._quoted)))),
            notes=recorded(result.cube, "notes"),
            versions=_versions(result),
        )
        page.write(self._settings.label or result.title, markdown, scenarios)
        return Card(result.title, plain(one_paragraph(finding)), self._about())

    def _further(self, name: str, options: Mapping[str, Any], case: str) -> Result:
        result = self._source.further(name, options, case)
        if result not in self._quoted:
            self._quoted.append(result)
        if len(self._quoted) > _MOST_RUNS:
            raise InputError(f"a page quotes at most {_MOST_RUNS} runs. Put the values in a [sweep].")
        return result

    def _standard(self, kind: str, *names: str, **arguments: Any) -> list[Markup]:
        """Those that the author has neither placed nor omitted, and that the result has something for."""
        place, placed, blocks = getattr(self._placer, kind), set(self._placer.placed), []
        for name in names:
            if name not in self._settings.omit and (kind, name) not in placed:
                with suppress(NothingToShow):
                    blocks.append(place(name, **arguments))
        return blocks

    def _sections(self) -> dict[str, list[Markup]]:
        result, small = self._result, is_small(self._result)
        sweeps = (
            "sensitivity" not in self._settings.omit and ("figure", "sensitivity") not in self._placer.placed
        )
        in_full = self._standard("table", "units", "prices", "schedules", "credits") if small else []
        everything = [
            render("more.html", summary="Every metric", block=each)
            for each in self._standard("table", "metrics")
        ]
        return {
            "Prices": self._standard(
                "figure", "published", "day-ahead", "prices", "duration", "reserve", "buses"
            ),
            "Who pays and who gains": [
                *self._standard("figure", "bill", "parts"),
                *(self._standard("table", "parts") if "bus_price" in result.cube else []),
                *self._standard("figure", "profit", "tradeoff"),
            ],
            "Dispatch": self._standard("figure", "commitment", "dispatch", "links", "schedules"),
            "Sensitivity": [
                self._placer.figure("sensitivity", against=key) for key in varied(result) if sweeps
            ],
            "Where the methods disagree most": self._disagreements(),
            "Full tables": in_full + everything,
        }

    def _disagreements(self) -> list[Markup]:
        if "disagreements" in self._settings.omit:
            return []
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
        labels = [[spelt(value) for value in result.sweep[key]] for key in keys]
        return render("selector.html", choices=zip(keys, labels, chosen, strict=True)), scenarios

    def _about(self) -> str:
        cube = self._result.cube
        nouns = [("methodology", "method"), ("unit", "unit"), ("bus", "bus"), ("scenario", "scenario")]
        facts = [counted(cube.sizes[dim], noun) for dim, noun in nouns if cube.sizes.get(dim, 0) > 1]
        span = f"{counted(self._result.count, 'interval')} of {bare(cube.attrs['interval_minutes'])} minutes"
        start = when(self._result, 0, clock=False)
        gap = [gap_reached(cube["commitment_gap"][:, 0].values)] if "committed" in cube else []
        return " · ".join([*facts, span + (start and f" from {start}"), *gap])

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

    def _run(self, result: Result, position: int) -> dict[str, Any]:
        folder = "data" if position == 0 else f"data/{position + 1}"
        withheld = "downloads" in self._settings.omit
        return {
            "title": result.title,
            "case": result.cube.attrs["case_name"],
            "hash": result.cube.attrs["case_hash"][:12],
            "command": result.command,
            "warnings": recorded(result.cube, "warnings") if position else [],
            "where": result.command_folder,
            "folder": folder,
            "downloads": [] if withheld else write_downloads(result, self._page.file.parent / folder),
        }

    def _copy_images(self, markdown: str) -> None:
        prose = self._source.prose
        for name in dict.fromkeys(map(unquote, _IMAGE.findall(without_code(markdown)))):
            try:
                image, copy = self._source.image(name).read_bytes(), self._page.file.parent / name
            except InputError as error:
                line = prose.template.partition(name)[0].count("\n") + 1
                raise InputError(f"{prose.where}, line {line}: {error}") from None
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(inert_svg(image) if name.lower().endswith(".svg") else image)


def _versions(result: Result) -> dict[str, str]:
    """Without the built-in plugins, which go by ramplab's own version."""
    versions = recorded(result.cube, "versions")
    own = versions.get("ramplab")
    return {
        name: each for name, each in versions.items() if not (name.startswith("ramplab-") and each == own)
    }
