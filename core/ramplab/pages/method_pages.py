"""A page for each method: its description, its components' docstrings and options, and a worked example."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Any

from markupsafe import Markup

from ramplab.errors import InputError, PluginError, RamplabWarning
from ramplab.pages.context import MethodEntry, Site
from ramplab.pages.markup import plain, prepare
from ramplab.pages.page import Card, Page
from ramplab.pages.reading import Result, as_typed
from ramplab.pages.scope import NothingToShow
from ramplab.pages.study_page import gist
from ramplab.pages.text import escape, render, slug
from ramplab.plugins.registry import Registry
from ramplab.running.api import compare

EXAMPLE_CASE = "background-rising"
INDEX = "methods/index.md"


def _worked_example(out: Path, methods: Sequence[str], like: Result | None = None) -> Result:
    """Run methods on the example's case, with a result's plugins and variants but none of its options."""
    plugins, variants = (like.plugins, like.study["variants"]) if like else ((), {})
    needed, names = {}, list(methods)
    for name in names:
        if name in variants and name not in needed:
            needed[name] = variants[name]
            names += [
                variants[name]["like"],
                *filter(lambda each: each in variants, map(str, variants[name]["options"].values())),
            ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RamplabWarning)
        compare(EXAMPLE_CASE, methods, plugins=plugins, variants=needed, out=out, progress=False)
    return Result(out, plugins)


def write_method_pages(site: Site, folder: Path) -> list[tuple[MethodEntry, bool]]:
    """Write every method's page and their index. Returns each method, and whether it is a study's variant."""
    written = []
    for result, group in groupby(list(site.methods.values()), lambda entry: entry.result):
        entries = list(group)
        found = examples(folder, result, [entry.name for entry in entries])
        for entry in entries:
            _write_page(site, entry, found[entry.name])
            written.append((entry, entry.name in result.study["variants"]))
    index = Page(site.root, INDEX)
    galleries = [
        render("cards.html", cards=cards)
        if (cards := [_card(site, index, entry) for entry, is_variant in written if is_variant == wanted])
        else ""
        for wanted in (False, True)
    ]
    index.write("Methods", render("methods.md", methods=galleries[0], variants=galleries[1]))
    return written


def examples(folder: Path, result: Result | None, names: Sequence[str]) -> dict[str, Result | str]:
    """For each method, a result on the example's case, or why there is none."""
    try:
        return dict.fromkeys(names, _worked_example(folder / slug(repr(names))[-6:], names, result))
    except (InputError, PluginError) as error:
        if len(names) > 1:
            halves = names[: len(names) // 2], names[len(names) // 2 :]
            return examples(folder, result, halves[0]) | examples(folder, result, halves[1])
        return {names[0]: str(error).partition("\n")[0]}


def _card(site: Site, page: Page, entry: MethodEntry) -> Card:
    title = entry.result.definitions[entry.name]["title"] or entry.name
    footer = site.swatch(entry.name) + escape(entry.name)
    return Card(title, plain(gist(entry.result, entry.name)), footer, page.href(entry.path))


def method_cards(site: Site, page: Page, result: Result, names: Sequence[str]) -> Markup:
    return render(
        "cards.html", cards=[_card(site, page, site.method(result, name)) for name in result.chosen(names)]
    )


def _write_page(site: Site, entry: MethodEntry, example: Result | str) -> None:
    page, name = Page(site.root, entry.path), entry.name
    # The example has the method's own options, where a study may have set others.
    source = example if isinstance(example, Result) else entry.result
    definition = source.definitions[name]
    schedule = ("Market schedule", "scheduler", definition["market"]) if definition["market"] else None
    uses = [
        schedule or ("Schedule, the dispatch itself", "scheduler", definition["dispatch"]),
        *(("Product", "product", each) for each in definition["products"]),
        ("Price", "pricer", definition["pricer"]),
        *(("It builds on", "pricer", each) for each in _built_on(example, definition["pricer"]["name"])),
        *(("Credit", "settlement", each) for each in definition["settlements"]),
    ]
    markdown = render(
        "method.md",
        title=definition["title"] or name,
        name=name,
        swatch=site.swatch(name),
        like=definition["like"],
        plugin=definition["plugin"],
        description=Markup(prepare(definition["description"])),
        components=[_component(source, *use) for use in uses],
        example=_example_blocks(site, page, entry, example) if isinstance(example, Result) else [],
        reason=example if isinstance(example, str) else "",
    )
    page.write(definition["title"] or name, markdown)


def _built_on(example: Result | str, pricer: str) -> list[dict[str, Any]]:
    """The other pricers whose prices this one starts from."""
    if isinstance(example, str):
        return []
    uses = Registry(example.plugins).get("pricer", pricer).component_class.uses  # type: ignore[attr-defined]
    return [{"name": name, "options": {}} for name in uses]


def _component(result: Result, role: str, kind: str, use: dict[str, Any]) -> dict[str, Any]:
    known = result.component(kind, use["name"])
    options = [
        (
            f"{use['name']}.{key}",
            as_typed(value),
            Markup(" ".join(prepare(known["options"].get(key, {}).get("help", "")).split())),
        )
        for key, value in use["options"].items()
    ]
    return {"role": role, "name": use["name"], "doc": Markup(prepare(known["doc"])), "options": options}


def _example_blocks(site: Site, page: Page, entry: MethodEntry, example: Result) -> list[Markup]:
    placer, only = site.placer(page, example), {"methods": [entry.name]}
    blocks = [placer.table("units"), placer.table("schedules", **only), placer.table("prices", **only)]
    with suppress(NothingToShow):
        blocks.append(placer.table("credits", **only))
    return [*blocks, placer.explanation(example.count, **only)]
