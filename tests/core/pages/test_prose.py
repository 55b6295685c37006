import html
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import ramplab
from ramplab.errors import InputError
from ramplab.pages.compose.page import Page
from ramplab.pages.compose.prose import FILTERS, Prose, Settings
from ramplab.pages.compose.site_context import Site
from ramplab.pages.exhibits.catalogue import FIGURES, TABLES
from ramplab.pages.exhibits.result import Result
from ramplab.pages.kit.markup import LESS_THAN
from ramplab.pages.kit.palette import Palette
from support.manual import page

METHODS = ["12x", "1x", "mio-incremental"]


@pytest.fixture(scope="module")
def rising(tmp_path_factory):
    ramplab.compare("background-rising", METHODS, out=(out := tmp_path_factory.mktemp("rising")))
    return Result(out)


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    sweep = {"mio.horizon": [3, 2], "forecast.seed": [1, 2, 3]}
    out = tmp_path_factory.mktemp("swept")
    ramplab.compare("background-rising", ["12x", "ny-lbmp"], {"forecast.error": 0.3}, out=out, sweep=sweep)
    return Result(out)


def names_for(result):
    site, page = (
        Site(Path("unused"), Palette([]), {"glossary.md"}),
        Page(Path("unused"), "studies/a/index.md"),
    )
    return site.names_of(page, result, site.placer(page, result)) | site.page_names(page, lambda *_: result)


def written(result, text):
    return Prose.read(text, "a.md").render(names_for(result)).strip()


def read(result, text):
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", written(result, text))).split())


@pytest.mark.parametrize(
    ("call", "shown"),
    [
        ('metric("mean_price", "1x")', "$93.33/MWh"),
        ('difference("mean_price", "1x") | signed', "+$43.33/MWh"),
        ('difference("mean_price", "mio-incremental", baseline="1x") | abs', "$60.00/MWh"),
        ('ranked("mean_price")', "mio-incremental, 12x and 1x"),
        ('value("price_high", "1x", interval=3)', "$500.00/MWh"),
        ('value("market_mw", "1x", interval=3, unit="D")', "10 MW"),
        ('value("credit", "1x", settlement="cmsc", interval=3, over="sum") | per_hour', "−$1,475/h"),
        ('value("price", "1x", interval=[1, 2], over="max") | money', "$60"),
        ('values("price", "12x") | map("number") | series', "45, 45 and 60"),
        ('metric("mean_price", "1x") / metric("mean_price", "12x")', "1.87"),
        ('"dearer" if difference("mean_price", "1x") > 0 else "cheaper"', "dearer"),
        ('study("other.toml").value("price", "12x", interval=1)', "$45.00/MWh"),
    ],
)
def test_prose_quotes_the_papers_numbers(rising, call, shown):
    assert read(rising, f"{{{{ {call} }}}}") == shown


def test_a_difference_over_seeds_has_students_paired_interval(swept):
    means = swept.cube.price.mean("interval").where(swept.cube["mio.horizon"] == 2, drop=True)
    low, high = stats.ttest_rel(
        means.sel(methodology="ny-lbmp"), means.sel(methodology="12x")
    ).confidence_interval()
    quoted = names_for(swept)["difference"]("mean_price", "ny-lbmp", scenario={"mio.horizon": 2})
    assert high > low
    np.testing.assert_allclose([quoted.low, quoted, quoted.high], [low, (low + high) / 2, high])
    assert quoted.significant == (not low <= 0 <= high)


def test_a_sweep_must_be_settled_before_a_number_is_quoted(swept):
    with pytest.raises(InputError, match=r'line 1: .*scenario={"mio.horizon": 3}'):
        written(swept, '{{ metric("mean_price", "12x") }}')
    with pytest.raises(InputError, match=r"no mio\.horizon of 9\. It has 3, 2"):
        written(swept, '{{ figure("prices", scenario={"mio.horizon": 9}) }}')


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ('{{ metric("mean_prise", "1x") }}', "Did you mean 'mean_price'"),
        ('{{ metric("mean_price", "2x") }}', "no method in this study called '2x'"),
        ('{{ metrik("mean_price", "1x") }}', "Did you mean 'metric'"),
        ("{{ baselin }}", "Did you mean 'baseline'"),
        ("{{ metric }}", "needs its brackets"),
        ('{{ metric("mean_price") }}', "missing 1 required"),
        ('{{ value("price", "1x") }}', "Choose one with interval="),
        ('{{ value("price", "1x", interval=0) }}', "intervals 1 to 3"),
        ('{{ value("price", "1x", interval=1, unit="A") }}', "no dimension of price called 'unit'"),
        ('{{ value("price", "1x", interval=1) | per_hour }}', "per_hour is for dollars"),
        ('{{ difference("mean_price", "1x").significant }}', "needs several seeds"),
        ('{{ figure("price") }}', "Did you mean 'prices'"),
        ('{{ figure("prices", method="1x") }}', "Did you mean 'methods'"),
        ('{{ figure("prices", intervals=[3, 1]) }}', r"\[first, last\]"),
        ('{{ figure("buses") }}', "no network"),
        ('{{ table("values") }}', "needs variable="),
        ('{{ beside([["a", 1]]) }}', "a row of beside"),
        ("{{ 1 / 0 }}", "division by zero"),
        ("{% if %}", "Expected an expression"),
        ("{{ metric.__self__ }}", "unsafe"),
        ('{% include "study.toml" %}', "no loader"),
        (
            "{% set r = range(9999) %}{% for a in r %}{% for b in r if 0 %}{% endfor %}{% endfor %}",
            "too much",
        ),
        ("{% macro m(n) %}{{ n and m(n - 1) ~ m(n - 1) ~ 'x' * 99 }}{% endmacro %}{{ m(40) }}", "too much"),
        (
            "{% set s = namespace(a=1) %}{% for _ in 'x' * 60 %}{% set s.a = s.a ~ s.a %}{% endfor %}",
            "too much",
        ),
        ('{{ "ab" * 10 ** 9 }}', "too much"),
        ('{{ "a" | center(10 ** 9) }}', "too much"),
        ('{{ "a" | indent(width=10 ** 9) }}', "too much"),
        ('{{ "a".ljust(10 ** 9) }}', "too much"),
        ("{{ 9 ** (9 ** 9) }}", "too large"),
        ("{{ 1 | number(10 ** 8) }}", "at most 50 decimals"),
        ("{% macro m() %}{{ m() }}{% endmacro %}{{ m() }}", "recursion"),
    ],
)
def test_a_mistake_is_reported_with_its_file_and_line(rising, mistake, message):
    with pytest.raises(InputError, match=rf"^a\.md, line 7: .*{message}"):
        written(rising, f"---\r\nlabel: A\r\n---\r\n{{% set a = 1 %}}\r\nText\r\n\r\n{mistake}\r\n")


@pytest.mark.parametrize(
    ("settings", "message"),
    [("lable: A", "Did you mean 'label'"), ("order: soon", "valid number"), ("label: a: b", "in quotes")],
)
def test_a_wrong_setting_is_reported_with_its_line(settings, message):
    with pytest.raises(InputError, match=rf"a\.md, line 3: .*{message}"):
        Prose.read(f"---\nomit: []\n{settings}\n---\n", "a.md")


@pytest.mark.parametrize("settings", ["scenario: &a {b: *a}", "label: 2020-13-45", "label: !!python/name:id"])
def test_settings_are_plain_values(settings):
    with pytest.raises(InputError, match=r"^a\.md.*the settings"):
        Prose.read(f"---\n{settings}\n---\n", "a.md")


def test_ordinary_templates_work_within_the_allowance(rising):
    text = """{% macro boxed() %}[{{ caller() }}]{% endmacro %}
{% call boxed() %}{{ 2 ** 3 * 2 + 1 }}{% endcall %}
{% filter upper %}a{% endfilter %}{% set b | trim %} b {% endset %}{{ b ~ "-" * 2 }}
{% for a in [[1, [2]], 3] recursive %}{{ loop(a) if a is sequence else a }}{% endfor %}
{% for a in range(100000) if a < 0 %}{% else %}{{ [1, 2, 3] | batch(2) | first | sum }}{% endfor %}"""
    assert read(rising, text) == "[17] Ab-- 123 3"


def test_a_loop_makes_an_unbroken_table_and_a_macro_keeps_its_markdown(rising):
    text = "{% macro row(a) %}| **{{ a }}** |{% endmacro %}\n"
    text += '{% for a in ["x|y", "z"] %}\n{{ row(a) }}\n{% endfor %}\n'
    assert written(rising, text) == "| **x&#124;y** |\n| **z** |"


def test_a_sign_cannot_be_parted_from_its_dollars(rising):
    assert written(rising, "{{ -9.1 | price }}.") == '<span class="rl-amount">−&#36;9.10/MWh</span>.'


def test_a_macros_word_can_decide_a_verdict(rising):
    macro = '{% macro verdict() %}{{ "yes" if intervals > 1 else "no" }}{% endmacro %}'
    assert written(rising, macro + '{{ verdict() == "yes" }}') == "True"


def test_a_value_reads_the_same_in_code_and_html_is_text(rising):
    assert written(rising, '`{{ "a_<b>" }}` <b>') == "<code>a&#95;&#60;b&#62;</code> &lt;b>"
    assert written(rising, '```\n{{ "a_<b>" }}\n```') == f"```\na_{LESS_THAN}b>\n```"


def test_a_link_is_text_where_the_site_lacks_its_page(rising):
    text = '{{ link("glossary.md#money", "a") }} {{ link("primer.md", "b") }}'
    assert written(rising, text) == '<a href="../../glossary.html#money">a</a> b'


def test_the_verdict_beside_a_published_figure_comes_from_the_cube(rising):
    ours = 'value("uplift", "1x", settlement="cmsc", interval=3)'
    shown = read(rising, f'{{{{ beside([["a", -7.76, {ours}], ["b", -7.77, {ours}]]) }}}}')
    assert shown.endswith("Computed $/MWh Check a −7.76 −7.76 agrees b −7.77 −7.76 differs")


def test_the_manual_lists_all_that_prose_can_use(rising):
    manual = "".join(map(page, ("publishing", "figures", "evidence", "developing")))
    names = [*names_for(rising), *FIGURES, *TABLES, *FILTERS, *Settings.model_fields]
    assert [name for name in names if not re.search(rf"`(\{{\{{ )?{name}\b", manual)] == []
