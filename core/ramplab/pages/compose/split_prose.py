"""Divides one author's Markdown among a study's pages, so that its links and footnotes still work."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise

from markdown.extensions.toc import slugify, unique

from ramplab.pages.kit.markup import as_text, outside_code, plain, split_at_heading

MOST_WORDS = 200
"""Of the text that a study opens with. Its first paragraph is kept whatever its length."""
_TABLE_RULE = re.compile(r"^ *\|? *:?-+:? *\|[-:| ]*$", re.MULTILINE)
_DEFINITION = r"^ {0,3}\[(?P<label>[^\[\]\n]+)\]:.*(?:\n+(?: {4}|\t).*|\n(?! {0,3}\[|#).+)*"


@dataclass(frozen=True)
class Opening:
    text: str
    kinds: frozenset[str]
    """Which of "figure" and "table" the author put in it."""
    overflow: str
    """What stood before the first heading, and did not fit."""
    sections: str


@dataclass(frozen=True)
class Heading:
    level: int
    text: str
    anchor: str


def opening_of(markdown: str, placed_in: Callable[[str], list[str]]) -> Opening:
    """What comes before the first heading, as far as a second figure or table, or too many words."""
    before, sections = split_at_heading(markdown)
    starts = [0, *(match.end() for match in outside_code(r"\n\s*\n(?=\S)", before)), len(before)]
    kinds: list[str] = []
    words = 0
    for start, end in pairwise(starts):
        paragraph = before[start:end]
        own = placed_in(paragraph) or ["table"] * bool(_TABLE_RULE.search(paragraph))
        own = own or ["figure"] * paragraph.startswith("![")
        words += 0 if own or re.match(_DEFINITION, paragraph) else len(as_text(paragraph).split())
        if start and (set(own) & set(kinds) or (words > MOST_WORDS and not own)):
            return Opening(before[:start].strip(), frozenset(kinds), before[start:], sections)
        kinds += own
    return Opening(before, frozenset(kinds), "", sections)


def headings(markdown: str) -> list[Heading]:
    """With the anchors that MkDocs will give them."""
    found: list[Heading] = []
    taken: set[str] = set()
    for match in outside_code(r"^(?P<level>#{1,6})(?P<text>.+?)#*$", markdown):
        text = plain(f"# {match['text']}")
        found.append(Heading(len(match["level"]), text, unique(slugify(text, "-"), taken)))
    return found


def rejoined(pages: Mapping[str, str]) -> dict[str, str]:
    """By name. A link to a heading leads to its page, and a footnote is on each page that cites it."""
    anchors = {name: {each.anchor for each in headings(text)} for name, text in pages.items()}
    defined = {
        match["label"].lower(): match[0]
        for text in pages.values()
        for match in outside_code(_DEFINITION, text)
    }
    joined = {}
    for name, text in pages.items():
        for match in reversed(outside_code(_DEFINITION, text)):
            text = text[: match.start()] + text[match.end() :]
        left = dict(defined)
        while cited := [label for label in left if f"[{label}]" in text.lower()]:
            text = "\n\n".join([text, *map(left.pop, cited)])
        for match in reversed(outside_code(r"\](?:\(|: +)(?P<anchor>#[\w-]+)", text)):
            homes = [each for each in (name, *pages) if match["anchor"][1:] in anchors[each]]
            if homes and homes[0] != name:
                text = f"{text[: match.start('anchor')]}{homes[0]}.md{text[match.start('anchor') :]}"
        joined[name] = text
    return joined
