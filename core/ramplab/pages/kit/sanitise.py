"""The last check on what a site publishes: nothing in it runs a script or loads from another host."""

import base64
import re

import nh3

from ramplab.pages.kit.escaping import escape
from ramplab.pages.kit.markup import LESS_THAN
from ramplab.problems import quoted, warn

_MATHML = """math menclose mfrac mi mn mo mover mpadded mphantom mroot mrow mspace msqrt mstyle msub msubsup
    msup mtable mtd mtext mtr munder munderover"""
_MATHML_ATTRIBUTES = """accent columnalign columnlines columnspacing depth display displaystyle fence form
    height largeop linebreak linethickness lspace mathbackground mathcolor mathsize mathvariant maxsize
    minsize movablelimits notation rowlines rowspacing rspace scriptlevel separator stretchy voffset width"""
_ATTRIBUTES = {
    "*": "class hidden id role style tabindex title",
    "a": "download href",
    "details": "open",
    "div": "data-block data-search-exclude",
    "form": "autocomplete data-search-exclude",
    "img": "alt src",
    "label": "",
    "ol": "start",
    "option": "selected value",
    "select": "name",
    "th": "colspan scope",
} | dict.fromkeys(_MATHML.split(), _MATHML_ATTRIBUTES)
_OWN_IMAGE = re.compile(r"data:image/.*|[\w.%~(-][^:]*", re.DOTALL)


def clean(html: str) -> str:
    """The HTML with only the tags, attributes and addresses that Markdown and our own exhibits need."""

    def kept(tag: str, name: str, value: str) -> str | None:
        if name == "src" and not _OWN_IMAGE.fullmatch(value):
            warn(f"The image {quoted(value)} is left out. Save it beside the prose, and name that file.")
            return None
        # The theme's script takes its settings from `#__config`, and fetches a library for `.mermaid`.
        unsafe = {"id": "^__", "class": "mermaid", "href": "^data:"}.get(name)
        return None if unsafe and re.search(unsafe, re.sub("[\0- ]", "", value), re.I) else value

    return nh3.clean(
        html.replace(LESS_THAN, "&lt;"),
        tags={*nh3.ALLOWED_TAGS, *_ATTRIBUTES} - {"*"},
        attributes={tag: set(names.split()) for tag, names in _ATTRIBUTES.items()},
        attribute_filter=kept,
        url_schemes={*nh3.ALLOWED_URL_SCHEMES, "data"},
        filter_style_properties={"color", "text-align"},
        link_rel=None,
    )


def inert_svg(svg: bytes) -> bytes:
    """The drawing as an image inside another. Opened on its own, a bare SVG file would run its scripts."""
    root = re.search(r"<svg\b[^>]*", svg.decode(errors="replace"))
    found = dict(re.findall(r"""\s(width|height|viewBox)\s*=\s*["']([^"']*)""", root[0] if root else ""))
    if len(box := found.pop("viewBox", "").replace(",", " ").split()) == 4:
        found["viewBox"] = f"0 0 {box[2]} {box[3]}"
    size = "".join(f' {name}="{escape(value)}"' for name, value in found.items())
    address = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    image = f'<image width="100%" height="100%" href="{address}"/>'
    return f'<svg xmlns="http://www.w3.org/2000/svg"{size}>{image}</svg>'.encode()
