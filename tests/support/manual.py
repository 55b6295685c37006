"""The manual's pages, with the parts that are made from declarations filled in."""

import re
from pathlib import Path

from ramplab.pages.compose.reference import reference

SITE = Path(__file__).parents[2] / "site"


def page(name):
    text = (SITE / "manual" / f"{name}.md").read_text(encoding="utf-8")
    return re.sub(r"(?m)^\{\{ (\w+) \}\}$", lambda found: reference()[found[1]], text)
