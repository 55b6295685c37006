"""Reads a published study's page as its reader sees it."""

import html
import re


def words(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", markup)).split())


def text_of(page):
    return words(page.read_text(encoding="utf-8").partition("<article")[2])


def rows_of(page):
    """Every row of every table, as a list of its cells' text."""
    rows = re.findall(r"<tr.*?</tr>", page.read_text(encoding="utf-8"), re.DOTALL)
    return [[words(cell) for cell in re.findall(r"<t[hd][ >].*?</t[hd]>", row, re.DOTALL)] for row in rows]
