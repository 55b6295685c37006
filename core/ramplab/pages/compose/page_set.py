"""A study's pages: its answer, and beneath that its author's sections, the details and the data."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple
from urllib.parse import unquote

from markupsafe import Markup

from ramplab.errors import InputError
from ramplab.pages.compose.downloads import facts_of
from ramplab.pages.compose.find_results import Source
from ramplab.pages.compose.kept import Kept
from ramplab.pages.compose.page import Card, Page
from ramplab.pages.compose.prose import Prose
from ramplab.pages.compose.site_context import Site
from ramplab.pages.compose.split_prose import Opening, headings, opening_of, rejoined
from ramplab.pages.exhibits.result import Result
from ramplab.pages.kit.escaping import render
from ramplab.pages.kit.markup import one_paragraph, plain, without_code
from ramplab.pages.kit.sanitise import inert_svg

_MOST_RUNS = 200
_ANSWER, _ANALYSIS, DATA = "index", "analysis", "reproduction"
PAGES = {
    _ANSWER: ("Answer", "Answer"),
    _ANALYSIS: ("Analysis", "Analysis"),
    "prices": ("Prices", "Prices"),
    "money": ("Who pays", "Who pays and who gains"),
    "dispatch": ("Dispatch", "Dispatch"),
    "sensitivity": ("Sensitivity", "Sensitivity"),
    DATA: ("Data", "Data and reproduction"),
}
"""By file name: each one's tab and title."""
_IMAGE = re.compile(r"!\[[^\]]*\]\(<?([^)\s>:]+\.(?:png|jpe?g|gif|svg|webp))[>\s)]", re.IGNORECASE)


class Cover(NamedTuple):
    title: str
    question: str
    finding: str
    about: str
    meanings: str = ""
    warnings: Sequence[str] = ()


class PageSet(ABC):
    def __init__(self, site: Site, source: Source, path: str) -> None:
        self._site, self._source, self._page = site, source, Page(site.root, path)
        self._settings = source.prose.settings
        self.label = self._settings.label or source.title
        self._quoted: list[Result | Kept] = []

    @abstractmethod
    def _cover(self) -> Cover: ...

    @abstractmethod
    def _names(self) -> dict[str, Any]:
        """What its prose can call and read of the study itself."""

    @abstractmethod
    def _figure(self) -> list[Markup]:
        """For an answer in which the author placed none."""

    @abstractmethod
    def _table(self) -> list[Markup]: ...

    def _plain_finding(self) -> str:
        return ""

    def _sections(self) -> dict[str, dict[str, list[Markup]]]:
        return {}

    def _selector(self) -> tuple[Markup, dict[str, int]]:
        return Markup(), {}

    def write(self) -> tuple[Card, dict[str, str]]:
        """Write the pages. Returns the study's card, and the path of each page beneath it by its label."""
        cover, page = self._cover(), self._page
        names = self._names() | self._site.page_names(page, self._further)
        stated = Prose.read(cover.finding, f"{self._source.name}, finding").render(names)
        prose = self._source.prose.render(names)
        self._copy_images(prose)
        opening = opening_of(f"{stated}\n\n{prose}", page.placed_in)
        finding = opening.text
        if not finding or page.placed_in(one_paragraph(finding)):
            finding = f"{self._plain_finding()}\n\n{finding}".strip()
        bodies = {_ANALYSIS: f"{opening.overflow}\n\n{opening.sections}", **self._details()}
        bodies = {name: body for name, body in bodies.items() if body.strip()}
        texts = rejoined(
            {_ANSWER: finding} | {name: f"# {PAGES[name][1]}\n\n{bodies[name]}" for name in bodies}
        )
        tabs = {name: PAGES[name][0] for name in texts}
        selector, scenarios = self._selector()
        beneath = {}
        for name in bodies:
            markdown = render(
                "study_part.md",
                label=PAGES[name][1],
                title=cover.title,
                tabs=render("tabs.html", labels=tabs, current=name),
                selector=selector if page.follows_selector(texts[name]) else "",
                body=Markup(texts[name].partition("\n")[2]),
            )
            beneath[tabs[name]] = page.write(
                f"{PAGES[name][1]}: {self.label}", markdown, scenarios, name=name
            )
        page.write(self.label, self._answer(cover, opening, texts, tabs, selector), scenarios)
        return Card(cover.title, plain(one_paragraph(finding)), cover.about, page.path), beneath

    def _answer(
        self,
        cover: Cover,
        opening: Opening,
        texts: Mapping[str, str],
        tabs: Mapping[str, str],
        selector: Markup,
    ) -> Markup:
        blocks = [] if "figure" in opening.kinds else self._figure()
        blocks += [] if "table" in opening.kinds else self._table()
        finding = texts[_ANSWER]
        if self._page.follows_selector(finding):
            at = finding.index('<div class="rl-block"')
            finding, selector = f"{finding[:at]}{selector}\n\n{finding[at:]}", Markup()
        outlines = {name: headings(text) for name, text in texts.items() if name != _ANSWER}
        contents = [(name, own[0].text, own[0].anchor, own[1:]) for name, own in outlines.items()]
        return render(
            "study.md",
            **cover._replace(finding=Markup(finding))._asdict(),
            tabs=render("tabs.html", labels=tabs, current=_ANSWER),
            continued=opening.overflow and _ANALYSIS,
            selector=selector if self._page.follows_selector("".join(blocks)) else "",
            blocks=blocks,
            is_kept=any(isinstance(each, Kept) for each in self._quoted),
            contents=render("contents.html", parts=contents),
        )

    def _details(self) -> dict[str, str]:
        """The Markdown of each standard page, by its name."""
        pages, withheld = self._sections(), "downloads" in self._settings.omit
        bodies = {
            name: str(render("sections.md", label=PAGES[name][1], sections=pages[name])) for name in pages
        }
        folders = ["data", *(f"data/{number}" for number in range(2, len(self._quoted) + 1))]
        runs = [
            facts_of(each, None if withheld else self._page.file.parent / folder) | {"folder": folder}
            for each, folder in zip(self._quoted, folders, strict=True)
        ]
        credits = list(dict.fromkeys(filter(None, (each["credit"] for each in runs))))
        return bodies | {
            DATA: f"{render('reproduction.md', runs=runs, credits=credits)}\n\n{bodies.get(DATA, '')}"
        }

    def _further(self, name: str, options: Mapping[str, Any], case: str) -> Result | Kept:
        found = self._source.further(name, options, case)
        if found not in self._quoted:
            self._quoted.append(found)
        if len(self._quoted) > _MOST_RUNS:
            raise InputError(f"a page can quote at most {_MOST_RUNS} runs. Use a sweep.")
        return found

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
