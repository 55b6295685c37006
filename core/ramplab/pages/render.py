"""Writes a whole site as Markdown and assets, and says how its pages are arranged."""

import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from pathlib import Path
from typing import Any

from markupsafe import Markup

from ramplab.pages.compose import method_page
from ramplab.pages.compose.find_results import Runs, Source, bundled_pages
from ramplab.pages.compose.kept_page import KeptPage
from ramplab.pages.compose.page import Card, Page
from ramplab.pages.compose.page_set import PageSet
from ramplab.pages.compose.prose import SETTINGS, Prose
from ramplab.pages.compose.reference import reference
from ramplab.pages.compose.site_context import Site
from ramplab.pages.compose.study_page import StudyPage
from ramplab.pages.kit.escaping import escape, render, slug
from ramplab.pages.kit.markup import as_block, prepare
from ramplab.pages.kit.palette import Palette, stylesheet
from ramplab.plugins.registry import Registry
from ramplab.problems import Problems, warn
from ramplab.study.find_case import CaseUnavailable

HOME, GALLERY, MANUAL = "index.md", "studies/index.md", "manual/index.md"
_PACKAGE = Path(__file__).parent

Menu = list[Any]
"""Each entry is a page's path, or a mapping of one title, in HTML, to a path or to a menu."""


@dataclass(frozen=True)
class Rendered:
    title: str
    menu: Menu
    missing: Sequence[str] = ()
    """The studies that could not be run, for want of their data."""


def written_pages() -> Path:
    """The folder of ramplab's own pages: a checkout's `site`, or its copy in an installed package."""
    packaged = _PACKAGE.parent / "_site"
    return packaged if packaged.is_dir() else _PACKAGE.parents[2] / "site"


def render_studies(root: Path, given: Sequence[str], runs: Runs, title: str = "") -> Rendered:
    """A site of these studies and results, and the methods they use. A lone study is its home page."""
    site, sources = _start(root), _read(given, runs)
    menu: Menu
    if len(sources) == 1:
        _, beneath = _pages(site, sources[0], HOME).write()
        title, menu = title or sources[0].title, [{"Study": _submenu(HOME, beneath)}]
    else:
        title = title or "Pricing studies"
        cards, pages = _write_studies(site, sources, required=True)
        _write_gallery(site, HOME, title, cards)
        menu = [{"Studies": [HOME, *pages]}]
    return Rendered(title, [*menu, _write_methods(site, runs)])


class Project:
    """ramplab's own site. Making one writes every bundled study and installed method, which takes a while."""

    def __init__(self, root: Path, runs: Runs, written: Path) -> None:
        self._site, self._runs, self._written = _start(root), runs, written
        self._paths = [name for name in own_files(written) if name.endswith(".md")]
        self._site.paths |= {*self._paths, GALLERY}
        method_page.add_installed_methods(self._site, Registry())
        self._cards, pages = _write_studies(
            self._site, _read(bundled_pages(), runs, is_bundled=True), required=False
        )
        _write_gallery(self._site, GALLERY, "Studies", self._cards)
        self._menu = [{"Home": HOME}, {"Studies": [GALLERY, *pages]}, _write_methods(self._site, runs)]

    def render(self, title: str = "") -> Rendered:
        """Add the pages that are written by hand. This is quick, and can be repeated as they are edited."""
        for name in own_files(self._written):
            (self._site.root / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(self._written / name, self._site.root / name)
        for path in self._paths:
            _write_own_page(self._site, self._written, path, self._runs, self._cards)
        top = [path for path in ("primer.md", "glossary.md") if path in self._paths]
        menu = [*self._menu, *top, {"Manual": _manual_menu(self._written)}]
        return Rendered(title or "ramplab", menu, self._site.missing)


def own_files(written: Path) -> list[str]:
    """Its pages and assets. The manual quotes the files in `examples`, which are not published."""
    names = (path.relative_to(written).as_posix() for path in written.rglob("[!.]*") if path.is_file())
    return sorted(name for name in names if not name.startswith("examples/"))


def _start(root: Path) -> Site:
    assets = root / "assets" / "ramplab"
    shutil.copytree(_PACKAGE / "assets", assets)
    (assets / "colours.css").write_text(stylesheet(), encoding="utf-8")
    (assets / "plotly.min.js").write_bytes(
        files("plotly").joinpath("package_data/plotly.min.js").read_bytes()
    )
    return Site(root, Palette(entry.name for entry in Registry().all("method")), {method_page.INDEX})


def _read(given: Sequence[str], runs: Runs, *, is_bundled: bool = False) -> list[Source]:
    """Every source in the gallery's order, or the problems of them all before any is solved."""
    problems, sources = Problems(), []
    for each in dict.fromkeys(given):
        with problems.at():
            sources.append(Source(each, runs, is_bundled=is_bundled))
    problems.raise_any()
    return sorted(sources, key=lambda source: source.prose.settings.order)


def _write_studies(site: Site, sources: Sequence[Source], *, required: bool) -> tuple[list[Card], Menu]:
    """Write the studies' pages. Returns their cards, whose `href` is a page's path, and their menu."""
    paths: dict[Source, str] = {}
    for position, source in enumerate(sources):
        taken = any(other.name == source.name for other in paths)
        paths[source] = f"studies/{slug(f'{source.name} {position}' if taken else source.name)}/index.md"
    missing = {}
    for source in sources:
        try:
            source.kept or source.result()
        except CaseUnavailable as error:
            if required:
                raise
            missing[source] = error
    site.paths |= {path for source, path in paths.items() if source not in missing}

    cards, menu = [], []
    for source, path in paths.items():
        try:
            if source in missing:
                raise missing[source]
            page = _pages(site, source, path)
            card, beneath = page.write()
            cards.append(card)
            menu.append({str(escape(page.label)): _submenu(path, beneath)})
        except CaseUnavailable as error:
            if required:
                raise
            warn(f"The study {source.name} is not on the site. {error}")
            site.missing.append(source.name)
            cards.append(Card(source.title, str(error), "Not in this build"))
    return cards, menu


def _pages(site: Site, source: Source, path: str) -> PageSet:
    return (KeptPage if source.kept else StudyPage)(site, source, path)


def _submenu(first: str, beneath: Mapping[str, str]) -> Menu:
    return [first, *({str(escape(label)): path} for label, path in beneath.items())]


def _cards(page: Page, cards: Sequence[Card]) -> Any:
    return render(
        "cards.html", cards=[replace(card, href=card.href and page.href(card.href)) for card in cards]
    )


def _write_gallery(site: Site, path: str, title: str, cards: Sequence[Card]) -> None:
    page = Page(site.root, path)
    page.write(title, render("gallery.md", title=title, cards=_cards(page, cards)))


def _write_methods(site: Site, runs: Runs) -> dict[str, Menu]:
    method_page.write_method_pages(site, runs.examples)
    entries = (entry for group in method_page.by_question(site).values() for entry in group)
    return {
        "Methods": [method_page.INDEX, *({str(escape(each.description.name)): each.path} for each in entries)]
    }


def _write_own_page(site: Site, written: Path, path: str, runs: Runs, cards: Sequence[Card]) -> None:
    text, page = (written / path).read_text(encoding="utf-8"), Page(site.root, path)
    if not ((top := SETTINGS.match(text)) and re.search(r"^prose: true$", top[0], re.MULTILINE)):
        page.file.write_text(prepare(text, keep_html=True), encoding="utf-8")
        return
    prose, folder = Prose.read(text, str(written / path)), (written / path).parent
    names = site.page_names(page, lambda name, options, case: runs.further(name, options, case, folder))
    names |= {name: Markup(table) for name, table in reference().items()}
    names["studies"] = as_block(lambda: _cards(page, cards))
    installed = {entry.description.name: entry for entry in site.methods.values() if entry.result is None}
    names["method_cards"] = as_block(
        lambda chosen: method_page.cards(site, page, map(installed.__getitem__, chosen))
    )
    page.write(prose.settings.label, prose.render(names, keep_html=True), alone=path == HOME)


def _manual_menu(written: Path) -> Menu:
    """The manual's pages in the order and sections of its index, then any that it does not link to."""
    left = sorted(path.relative_to(written).as_posix() for path in (written / "manual").rglob("*.md"))
    left.remove(MANUAL)
    menu: Menu = [MANUAL]
    section = menu
    index = (written / MANUAL).read_text(encoding="utf-8")
    for heading, label, target in re.findall(r"^## (.+)|\[([^\]]+)\]\(([^)#]+\.md)\)", index, re.MULTILINE):
        if heading:
            menu.append({heading: (section := [])})
        elif f"manual/{target}" in left:
            left.remove(f"manual/{target}")
            section.append({label: f"manual/{target}"})
    return menu + left
