"""A page for each method: its description, its components' docstrings and options, and a worked example."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import groupby
from pathlib import Path

from markupsafe import Markup

from ramplab.cases import bundled
from ramplab.errors import InputError, PluginError, RamplabWarning
from ramplab.pages.compose.method_text import installed_description, recorded_description
from ramplab.pages.compose.page import Card, Page
from ramplab.pages.compose.site_context import MethodEntry, Site
from ramplab.pages.exhibits.result import Result
from ramplab.pages.exhibits.scope import NothingToShow
from ramplab.pages.kit.escaping import escape, render, slug
from ramplab.pages.kit.markup import plain
from ramplab.pages.kit.table_data import Cell, Row, Table
from ramplab.plugins.registry import KINDS, Registry
from ramplab.problems import warn
from ramplab.running.api import compare
from ramplab.tabular.encodings import read_text

INDEX = "methods/index.md"
_EXAMPLE = "example.md"
"""Every method is worked on the first bundled case that has this file, which introduces it."""


def add_installed_methods(site: Site, registry: Registry) -> None:
    for name in (entry.name for entry in registry.all("method")):
        try:
            site.add(installed_description(registry, name), None)
        except (InputError, PluginError) as error:
            warn(f"The method {name} has no page. {error}")


def write_method_pages(site: Site, folder: Path) -> None:
    """Write every method's page and their index. The examples are solved in `folder`."""
    case = next((path for path in bundled.cases().values() if (path / _EXAMPLE).is_file()), None)
    for result, group in groupby(list(site.methods.values()), lambda entry: entry.result):
        entries = list(group)
        names = [entry.description.name for entry in entries if not _is_displaced(entry)]
        examples = _examples(case, folder, result, names) if case and names else {}
        for entry in entries:
            _write_page(site, entry, case, examples.get(entry.description.name, "Its plugin is not loaded."))
    index, groups = Page(site.root, INDEX), by_question(site)
    sections = {question: cards(site, index, entries) for question, entries in groups.items()}
    index.write(
        "Methods", render("methods.md", sections=sections, table=index.place(_table(site, index, groups)))
    )


def by_question(site: Site) -> dict[str, list[MethodEntry]]:
    """Those that name no question come after the rest, and variants last."""
    methods, variants = site.methods_and_variants()
    groups: dict[str, list[MethodEntry]] = {}
    for entry in sorted(methods, key=lambda entry: not entry.description.question):
        groups.setdefault(entry.description.question or "Other methods", []).append(entry)
    return groups | ({"Variants": variants} if variants else {})


def _table(site: Site, page: Page, groups: Mapping[str, Sequence[MethodEntry]]) -> Table:
    rows = []
    for question, entries in groups.items():
        rows.append(Row(question))
        for entry in entries:
            method = entry.description
            price = method.names("Day-ahead price", "Price", "Product")
            cells = [
                Cell(each or "none", words=True) for each in (method.schedule, price, method.names("Credit"))
            ]
            rows.append(Row(site.link(page, entry), cells))
    head = [Cell(each, words=True) for each in ("Method", "Schedule priced", "Price", "Credits")]
    return Table("How they differ", head, rows, "Each method's page defines its parts.")


def cards(site: Site, page: Page, entries: Iterable[MethodEntry]) -> Markup:
    def card(entry: MethodEntry) -> Card:
        method = entry.description
        footer = site.swatch(method.name) + escape(method.name)
        return Card(method.title, plain(method.gist), footer, page.href(entry.path))

    return render("cards.html", cards=map(card, entries))


def _is_displaced(entry: MethodEntry) -> bool:
    """Whether running it here would run a built-in in place of the user's method, or of one of its parts."""
    result, method = entry.result, entry.description
    if result is None:
        return False
    names = {method.name, *(each["like"] for each in method.lineage), *(each.name for each in method.pieces)}
    return any(
        each.name in names and result.means_another(each, method.plugin if kind == "method" else "")
        for kind in KINDS
        for each in result.registry.all(kind)
    )


def _examples(
    case: Path, folder: Path, result: Result | None, names: Sequence[str]
) -> dict[str, Result | str]:
    """For each method, a result on the example's case, or why there is none.

    They take the plugins and variants of the result that uses them, but none of its options.
    """
    plugins, variants = (result.plugins, result.study["variants"]) if result else ((), {})
    needed = list(names)
    for name in needed:
        if variant := variants.get(name):
            needed += [
                each
                for each in variants
                if each not in needed and each in (variant["like"], *variant["options"].values())
            ]
    variants = {name: variants[name] for name in needed if name in variants}
    out = folder / slug(repr([names, variants]))[-6:]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RamplabWarning)
            compare(case, names, plugins=plugins, variants=variants, out=out, progress=False)
    except (InputError, PluginError) as error:
        if len(names) == 1:
            return {names[0]: str(error).partition("\n")[0]}
        half = len(names) // 2
        return _examples(case, folder, result, names[:half]) | _examples(case, folder, result, names[half:])
    return dict.fromkeys(names, Result(out, plugins))


def _write_page(site: Site, entry: MethodEntry, case: Path | None, example: Result | str) -> None:
    page, method, blocks = Page(site.root, entry.path), entry.description, []
    if isinstance(example, Result):
        pricer = example.registry.get("pricer", example.definitions[method.name]["pricer"]["name"])
        # The example has the method's own options, where a study may have set others.
        method = recorded_description(example, method.name, pricer.item.uses)
        site.exemplify(entry, example)
        blocks = _example_blocks(site, page, method.name, example)
    markdown = render(
        "method.md",
        method=method,
        swatch=site.swatch(method.name),
        case=case,
        introduction=case and Markup(read_text(case / _EXAMPLE)),
        example=blocks,
        reason=example if isinstance(example, str) else "",
    )
    page.write(method.title, markdown)


def _example_blocks(site: Site, page: Page, name: str, example: Result) -> list[Markup]:
    placer = site.placer(page, example)
    blocks = [placer.table(table, methods=[name]) for table in ("units", "schedules", "prices")]
    with suppress(NothingToShow):
        blocks.append(placer.table("credits", methods=[name]))
    return [*blocks, placer.explanation(example.count, methods=[name])]
