"""Keeps users' text as text, in HTML, in Markdown and in file names."""

import hashlib
import re
import unicodedata
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

_ACTIVE = re.compile(r"""[\\`*_{}\[\]<>#!|&"'~^$:=]|^[-+?]|(?<=\d)[.)](?=\s)""")
_LONGEST_SLUG = 60
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d")


def escape(text: object) -> Markup:
    """The text on one line, with a character reference for whatever HTML or Markdown would act on."""
    if isinstance(text, Markup):
        return text
    return Markup(_ACTIVE.sub(lambda match: f"&#{ord(match[0])};", one_line(text)))


def one_line(text: object) -> str:
    """The text without line breaks, controls, noncharacters or overrides of the writing direction."""
    if str(text).isprintable():
        return str(text)
    return "".join(
        " " if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") else char
        for char in re.sub("[\u202a-\u202e\u2066-\u2069\ufdd0-\ufdef\ufffe\uffff]", "", str(text))
    )


def slug(name: str) -> str:
    """A file name that is safe on any system. Different names get different ones."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    safe = "-".join(re.findall(r"[a-z0-9]+", letters))[:_LONGEST_SLUG].strip("-")
    if safe == name and name and not _DEVICES.fullmatch(name):
        return name
    return f"{safe}-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:6]}".strip("-")


_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parents[1] / "templates"),
    undefined=StrictUndefined,
    finalize=escape,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render(template: str, **values: object) -> Markup:
    """Fill one of the package's templates. HTML comes out on one line, which Markdown leaves alone."""
    text = _TEMPLATES.get_template(template).render(values)
    return Markup(re.sub(r"\s*\n\s*", " ", text).strip() if template.endswith(".html") else text)
