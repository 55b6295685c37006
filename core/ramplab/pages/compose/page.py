"""One page being written: its figures and tables, and the scripts that hold their data."""

import json
import posixpath
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from markupsafe import Markup

from ramplab.errors import InputError
from ramplab.pages.kit.chart_data import Figure, encode
from ramplab.pages.kit.escaping import escape, render
from ramplab.pages.kit.markup import reveal
from ramplab.pages.kit.sanitise import clean
from ramplab.pages.kit.table_data import Table

_MOST_BLOCKS = 500


@dataclass(frozen=True)
class Card:
    """A tile in a gallery."""

    title: str
    text: str
    footer: str = ""
    href: str = ""


class Page:
    """A Markdown file of the site, at a path such as `studies/july/index.md`, and any files beside it."""

    def __init__(self, root: Path, path: str) -> None:
        self.path = path
        self.file = root / path
        self._opening: dict[str, dict[str, Any]] = {}
        self._kinds: dict[str, str] = {}
        self._live: dict[str, Callable[[int], Figure | Table]] = {}

    def href(self, target: str) -> str:
        """The address of another page, from this one."""
        path, mark, anchor = target.partition("#")
        relative = posixpath.relpath(f"/{path}", posixpath.dirname(f"/{self.path}"))
        return f"{relative.removesuffix('.md')}.html{mark}{anchor}"

    def place(self, shown: Figure | Table, again: Callable[[int], Figure | Table] | None = None) -> Markup:
        """The HTML of a figure or table. `again` makes it for another scenario of the selector."""
        if len(self._opening) == _MOST_BLOCKS:
            raise InputError(f"a page has at most {_MOST_BLOCKS} figures and tables.")
        block = f"block-{len(self._opening) + 1}"
        content = _content(shown)
        html = content["html"]
        self._opening[block] = content if again else {key: content[key] for key in content if key != "html"}
        self._kinds[block] = "table" if isinstance(shown, Table) else "figure"
        if again:
            self._live[block] = again
        return Markup(f'<div class="rl-block" data-block="{block}">{html}</div>')

    def placed_in(self, markdown: str) -> list[str]:
        """The kind of each block in some of the page's text: "figure" or "table"."""
        return [self._kinds[block] for block in self._blocks(markdown)]

    def follows_selector(self, markdown: str) -> bool:
        return any(block in self._live for block in self._blocks(markdown))

    def write(
        self,
        title: str,
        markdown: str,
        scenarios: Mapping[str, int] | None = None,
        *,
        alone: bool = False,
        name: str = "",
    ) -> str:
        """Write the page, or the one beside it that has this `name`. Returns its path.

        `scenarios` gives each one by its key in the selector, the opening one first. A page that stands
        `alone` has no menu beside it.
        """
        file = self.file.with_stem(name or self.file.stem)
        path = posixpath.join(posixpath.dirname(self.path), file.name)
        blocks = {block: self._opening[block] for block in self._blocks(markdown)}
        live = {block: self._live[block] for block in blocks if block in self._live}
        opening, *others = ((live and scenarios) or {"0": 0}).items()
        settings: dict[str, Any] = {"title": str(escape(title))} | ({"hide": ["navigation"]} if alone else {})
        file.parent.mkdir(parents=True, exist_ok=True)
        if others or any("figure" in content for content in blocks.values()):
            settings["charts"] = f"{path.removesuffix('.md')}.charts.js"
            self._write_script(f"{file.stem}.charts.js", opening[0], blocks)
        for key, scenario in others:
            contents = {block: _content(again(scenario)) for block, again in live.items()}
            self._write_script(f"{file.stem}.scenario-{key}.js", key, contents)
        head = "".join(f"{key}: {json.dumps(value, ensure_ascii=False)}\n" for key, value in settings.items())
        file.write_text(f"---\n{head}---\n\n{markdown.strip()}\n", encoding="utf-8", errors="replace")
        return path

    def _blocks(self, markdown: str) -> list[str]:
        return [block for block in re.findall(r'data-block="(block-\d+)"', markdown) if block in self._kinds]

    def _write_script(self, name: str, key: str, contents: Mapping[str, Any]) -> None:
        # The selector puts this HTML into the page.
        contents = {
            block: each | {"html": clean(each["html"])} if "html" in each else each
            for block, each in contents.items()
        }
        data = json.dumps(contents, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
        script = f'(window.ramplabScenarios ??= {{}})["{key}"] = {data};\n'
        self.file.with_name(name).write_text(script, encoding="ascii")


def _content(shown: Figure | Table) -> dict[str, Any]:
    if isinstance(shown, Table):
        return {"html": reveal(render("table.html", table=shown))}
    drawn = {"figure": {"picker": shown.picker, "views": encode(shown.views)}} if shown.views else {}
    return {"html": reveal(render("figure.html", figure=shown)), **drawn}
