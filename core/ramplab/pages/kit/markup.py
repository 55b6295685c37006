"""Prepares Markdown that someone wrote: formulas become MathML, and HTML can be shown as text."""

import html
import re
import secrets
from collections.abc import Callable
from xml.etree import ElementTree

from latex2mathml.converter import convert_to_element
from markdown import markdown as convert
from markupsafe import Markup

from ramplab.pages.kit.escaping import escape

_FENCE = r"(?P<fence>^[ \t]*(?P<bar>`{3,}|~{3,})[^\n`]*\n.*?^[ \t]*(?P=bar)[ \t]*$)"
_SPAN = r"(?P<span>(?<![`\\])(?P<ticks>`+)(?!`)(?P<code>(?:(?!\n\s*\n).)+?)(?<!`)(?P=ticks)(?!`))"
_FORMULA = r"(?<!\\)\$\$(?P<formula>(?:(?!\n\s*\n).)+?)\$\$"
_TAG = r"(?P<tag><(?=[A-Za-z/!?])(?!https?://[^\s<>]+>))"
_SIGNED = r"(?P<signed>(?:−|&#43;)&#36;[\d,.]*\d(?:/\w+)?)"
_PIECES = re.compile("|".join([_FENCE, _SPAN, _FORMULA, _TAG, _SIGNED]), re.MULTILINE | re.DOTALL)
# Noncharacters, which `escape` removes from users' text.
LESS_THAN, _OPENS, _CLOSES = "\ufdd0\ufdd1\ufdd2"
"""`LESS_THAN` is a `<` that stays text, whether or not Markdown agrees that it is in code."""
_BRACKET = f"\ufdd3{secrets.randbits(32)}\ufdd3"
"""A `<` that opens a tag of ours. A template cannot spell it."""
_PRINTED = re.compile(f"{_OPENS}(.*?){_CLOSES}")


def formula(latex: str) -> Markup:
    """MathML, which browsers set without a script or a font. LaTeX that does not parse is shown as typed."""
    try:
        math = convert_to_element(latex.strip(), display="block")
    except Exception:  # latex2mathml's errors share no base class
        return Markup(f'<div class="rl-formula"><code>{escape(latex.strip())}</code></div>')
    return Markup(f'<div class="rl-formula" tabindex="0">{_serialise(math)}</div>')


def _serialise(element: ElementTree.Element) -> str:
    # latex2mathml's own serialiser would turn \text{<b>} into a tag, and \href into a link.
    attributes = "".join(
        f' {name}="{escape(html.unescape(value))}"' for name, value in element.items() if name != "href"
    )
    inside = str(escape(html.unescape(element.text or ""))) + "".join(map(_serialise, element))
    return f"<{element.tag}{attributes}>{inside}</{element.tag}>"


def prepare(markdown: str, *, keep_html: bool = False) -> str:
    """Set the formulas, and turn HTML into text unless it is kept."""

    def replace(match: re.Match[str]) -> str:
        if match["formula"]:
            before = markdown[markdown.rfind("\n", 0, match.start()) + 1 : match.start()]
            indent = before[: len(before) - len(before.lstrip())]
            return f"\n\n{indent}{formula(_verbatim(match['formula']))}\n\n{indent}"
        if match["signed"]:
            # A browser may break a line between a sign and a dollar sign.
            return f'<span class="rl-amount">{match[0]}</span>'
        if match["tag"]:
            return "<" if keep_html else "&lt;"
        if match["span"] and _verbatim(match["code"]) != match["code"]:
            return f"<code>{escape(_verbatim(match['code']).strip())}</code>"
        return _verbatim(match[0]).replace("<", "<" if keep_html else LESS_THAN)

    return reveal(_PIECES.sub(replace, markdown))


def outside_code(pattern: str, markdown: str) -> list[re.Match[str]]:
    """The matches that are not in a code block or span."""
    matches = re.finditer(rf"(?s:{_FENCE}|{_SPAN})|(?P<wanted>{pattern})", markdown, re.MULTILINE)
    return [match for match in matches if match["wanted"]]


def split_at_heading(markdown: str) -> tuple[str, str]:
    """The text before the first heading, and the rest."""
    at = next((match.start() for match in outside_code("^#+ ", markdown)), len(markdown))
    return markdown[:at].strip(), markdown[at:].strip()


def one_paragraph(prepared: str) -> Markup:
    """The first paragraph of prepared Markdown, on one line."""
    return Markup(" ".join(re.split(r"\n\s*\n", prepared.strip(), maxsplit=1)[0].split()))


def plain(markdown: str) -> str:
    """Prepared Markdown as a line of text."""
    return as_text(convert(markdown))


def as_text(html: str) -> str:
    return Markup(html).striptags().replace(LESS_THAN, "<")


def protect(value: object) -> Markup:
    """What a template prints, marked so that `prepare` leaves it alone, or restores it inside code."""
    if isinstance(value, Markup):
        return Markup(str(value).replace("<", _BRACKET))
    escaped = escape(value)
    return Markup(f"{_OPENS}{escaped}{_CLOSES}") if "&" in escaped else escaped


def reveal(text: str) -> str:
    """The text without the marks of `protect`."""
    return str(text).replace(_BRACKET, "<").replace(_OPENS, "").replace(_CLOSES, "")


def _verbatim(code: str) -> str:
    """Code and LaTeX show a character reference as typed, so a printed value gets its own characters."""
    return _PRINTED.sub(lambda match: html.unescape(match[1]).replace("`", "'").replace("~~~", "---"), code)


def without_code(markdown: str) -> str:
    return _PIECES.sub("", markdown)


def as_block(make: Callable[..., Markup]) -> Callable[..., Markup]:
    """For prose: the HTML as a paragraph of its own."""
    return lambda *given, **named: Markup(f"\n\n{protect(make(*given, **named))}\n\n")
