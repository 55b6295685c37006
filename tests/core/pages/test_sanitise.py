import base64
from xml.etree import ElementTree

import pytest

from ramplab.errors import RamplabWarning
from ramplab.pages.kit.markup import formula
from ramplab.pages.kit.sanitise import clean, inert_svg


@pytest.mark.parametrize(
    ("html", "left"),
    [
        ('<p onclick="a()" style="position:fixed">b</p><script>a()</script>', '<p style="">b</p>'),
        ('<a href=" JaVa&#9;script:a()">b</a>', "<a>b</a>"),
        ('<a href="&#1;da&#10;ta:text/html,a">b</a>', "<a>b</a>"),
        ('<form action="elsewhere"><input name="a"></form>', "<form></form>"),
        ('<div id="__config" data-md-component="a">b</div>', "<div>b</div>"),
        ('<pre class="a mermaid">b</pre>', "<pre>b</pre>"),
        ('<svg onload="a()"></svg><iframe srcdoc="a"></iframe><base href="a"><link href="a">', ""),
        ('<math href="javascript:a()"><mi>b</mi></math>', "<math><mi>b</mi></math>"),
        ("</article><p>a<!-- b", "<p>a</p>"),
    ],
)
def test_what_could_run_is_removed(html, left):
    assert clean(html) == left


@pytest.mark.parametrize(
    "html",
    [
        '<a href="../a.html#b" download="">a</a> <a href="mailto:a@b.invalid">b</a>',
        '<img alt="a" src="maps/é.png"><img src="data:image/png;base64,AAAA">',
        '<span class="rl-swatch" style="color:var(--rl-method-1)"></span>',
    ],
)
def test_ordinary_html_is_kept(html):
    assert clean(html) == html


@pytest.mark.parametrize(
    "address", ["https://a.invalid/b.png", "//a.invalid/b", r"\\a.invalid\b", " //a.invalid"]
)
def test_an_image_from_another_host_is_left_out_with_a_warning(address):
    with pytest.warns(RamplabWarning, match="Save it beside the prose"):
        assert clean(f'<img alt="a" src="{address}">') == '<img alt="a">'


def test_a_formula_loses_nothing():
    latex = r"\min_{p} \sum_t^T \left(\frac{a}{\sqrt[3]{b}}\right) \bar x \quad \mathbf{c} \boxed{d} \binom12"
    math = formula(latex + r"\begin{cases} 1 & \text{if } a<b \\ 0 \end{cases}")
    before, after = (
        [
            (each.tag.rpartition("}")[2], each.attrib, each.text)
            for each in ElementTree.fromstring(text).iter()
        ]
        for text in (math, clean(math).replace("&nbsp;", "\u00a0"))
    )
    assert len(before) > 30
    assert after == before


def test_a_drawing_keeps_its_size_inside_an_image():
    svg = (
        b"""<?xml version="1.0"?>\n<svg onload="a()" stroke-width="9" width='4cm'\n viewBox="-5,0 40 30"/>"""
    )
    root = ElementTree.fromstring(inert_svg(svg))
    (image,) = root
    assert root.attrib == {"width": "4cm", "viewBox": "0 0 40 30"}
    assert base64.b64decode(image.get("href").partition(",")[2]) == svg
