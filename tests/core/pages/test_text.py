import html
import re

import markdown
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ramplab.pages.kit.escaping import escape, slug
from ramplab.pages.kit.format_numbers import bare, with_units
from ramplab.pages.kit.markup import LESS_THAN, formula, prepare, split_at_heading

PUNCTUATION = st.text(alphabet="\\`*_{}[]()<>#+-.!|&\"'~^$:=?/ a1;", min_size=1).map(str.strip).filter(bool)


@given(
    PUNCTUATION | st.sampled_from(["1. one", "- item", "---", "??? note", "!!! note", ": term", "1.", "[^1]"])
)
def test_a_name_comes_through_markdown_as_it_was_typed(name):
    extensions = ["tables", "def_list", "footnotes", "admonition", "pymdownx.details"]
    page = markdown.markdown(prepare(str(escape(name))), extensions=extensions)
    inside = re.fullmatch(r"<p>([^<>]*)</p>", page)
    assert html.unescape(inside[1]) == name


@given(
    st.lists(st.text() | st.sampled_from(["../up", "A", "a", "a b", "a-b", "con", "x" * 300]), unique=True)
)
def test_file_names_are_safe_and_distinct(names):
    slugs = [slug(name) for name in names]
    assert len(set(slugs)) == len(names)
    assert all(re.fullmatch(r"[a-z0-9][a-z0-9-]{0,70}", each) and each != "con" for each in slugs)


def test_only_double_dollars_outside_code_make_a_formula():
    text = "From $5 to $9.\n\n$$a^2$$\n\n`$$b$$`\n\n```\n$$c$$ <b>\n```\n"
    prepared = prepare(text)
    assert prepared.count("<math") == 1
    assert all(kept in prepared for kept in ("From $5 to $9.", "`$$b$$`", f"$$c$$ {LESS_THAN}b>"))


@pytest.mark.parametrize(
    "latex", [r"\text{<script>alert(1)</script>}", r"\href{javascript:alert(1)}{x}", r"\frac{<script>"]
)
def test_a_formula_holds_no_script(latex):
    assert not re.search("<script| href=", formula(latex))


def test_a_comment_in_code_is_not_a_heading():
    assert split_at_heading("a\n\n```sh\n# note\n```\n\n## B\n") == ("a\n\n```sh\n# note\n```", "## B")


@pytest.mark.parametrize(
    ("value", "units", "shown"),
    [
        (-7.763, "$/MWh", "−$7.76/MWh"),
        (-0.001, "$/MWh", "$0.00/MWh"),
        (2912.4999999999, "$", "$2,913"),
        (116.666, "$", "$116.67"),
        (125.0, "MW", "125\u00a0MW"),
        (2.5, "MW", "2.5\u00a0MW"),
        (0.034, "share", "3.4%"),
        (float("nan"), "$", "–"),
    ],
)
def test_numbers_are_rounded_as_a_report_would(value, units, shown):
    assert with_units(value, units) == shown


def test_a_difference_that_rounds_to_nothing_has_no_sign():
    assert [bare(value, "$/MWh", signed=True) for value in (0.004, 0.006)] == ["0.00", "+0.01"]
