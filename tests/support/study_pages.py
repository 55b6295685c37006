"""Reads a published study's pages as their reader sees them."""

import html
import re


def words(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", markup)).split())


def articles_of(page):
    """A page's HTML and, after a study's answer, that of the pages beneath it in their order."""
    text = page.read_text(encoding="utf-8").partition("<article")[2].partition("</article")[0]
    tabs = text.partition('class="rl-tabs"')[2].partition("</div>")[0] if page.stem == "index" else ""
    return text + "".join(articles_of(page.with_name(name)) for name in re.findall('href="(.*?)"', tabs))


def text_of(page):
    return words(articles_of(page))


def rows_of(page):
    """Every row of every table, as a list of its cells' text."""
    rows = re.findall(r"<tr.*?</tr>", articles_of(page), re.DOTALL)
    return [[words(cell) for cell in re.findall(r"<t[hd][ >].*?</t[hd]>", row, re.DOTALL)] for row in rows]
