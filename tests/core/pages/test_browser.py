"""A user's site in Chromium: a sweep, a network with reserve, and names chosen to break out."""

import json

import pytest

import ramplab
from support.browsing import Visitor, broken_links, chromium, pages_of, served
from support.sites import HOSTILE, publish, write_network_case, write_study, write_tables

pytestmark = pytest.mark.slow

SWEEP = '[options]\nforecast.error = 0.2\n[sweep]\n"scale.offer_price" = [1, 2]\n"forecast.seed" = [1, 2]'
SWEEP_PAGE, SWEEP_PRICES = "studies/sweep/index.html", "studies/sweep/prices.html"
METHOD = "../../<b>m</b> | {{ x }}"


def write_hostile_study(folder):
    names = [HOSTILE, "%{x} <a href='//example.invalid'>u</a>"]
    units = {"unit": names, "group": names[::-1], "price": [20, 90], "max_mw": [100, 100], "ramp": [1, 20]}
    write_tables(
        folder / "odd",
        units=units | {"initial_mw": [50, 0]},
        demand={"interval": [1, 2], "demand_mw": [55, 90]},
    )
    (folder / "odd/case.toml").write_text(f"credit = {json.dumps(HOSTILE)}\nnotes = [{json.dumps(HOSTILE)}]")
    variant = f'[variants.{json.dumps(METHOD)}]\nlike = "1x"\ntitle = {json.dumps(HOSTILE)}'
    prose = "{{ units[0] }}\n\n## {{ units[0] }}\n\n`{{ units[0] }}` <script>alert(3)</script>\n\n"
    prose += '{{ figure("prices", panels=true, title=units[0], caption=method(methods[1]) ~ units[0]) }}'
    keys = {"title": HOSTILE, "question": HOSTILE, "case": "odd", "methods": ["12x", METHOD]}
    return write_study(folder / "odd.toml", prose, variant, **keys)


MARKED = '<img src=x onerror="window.ran=1">'
SENT_PROSE = rf"""
` a
# Across a heading {MARKED} `

``` not a fence
{MARKED}
```

{{{{ "\ufdd0script>window.ran=2\ufdd0/script>" | safe }}}}

{{% set bracket = method("12x").partition("a class")[0] %}}
## Borrowed {{{{ bracket }}}}img src=drawing.svg onload="window.ran=3"

{{{{ bracket }}}}img src=drawing.svg onload="window.ran=3">

[a link](javascript:window.ran=4) [another](#){{: onclick="window.ran=5" }}

{{{{ table("prices", title='<img src="drawing.svg" onload="window.ran=6">' | safe) }}}}

--8<-- "sent.toml"

::: this

![Drawing](drawing.svg) $$\frac{{a}}{{b}}$$
"""
DRAWING = """<svg xmlns="http://www.w3.org/2000/svg" width="60" height="40" onload="window.ran=7">
<script>window.ran=8</script><rect width="60" height="40" fill="teal"/></svg>"""


def write_sent_study(folder):
    (folder / "drawing.svg").write_text(DRAWING)
    described = json.dumps("[described](javascript:window.ran=9) \ufdd0script>window.ran=9\ufdd0/script>")
    more = f'[variants.v]\nlike = "1x"\ndescription = {described}\n[sweep]\n"scale.offer_price" = [1, 2]'
    prose = f"---\nomit: [disagreements]\n---\n{SENT_PROSE}"
    return write_study(folder / "sent.toml", prose, more, case="background-rising", methods=["12x", "v"])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    write_network_case(folder / "grid")
    studies = [
        write_study(folder / "sweep.toml", more=SWEEP, case="background-rising", methods=["12x", "ny-lbmp"]),
        write_study(folder / "grid.toml", case="grid", methods=["12x", "ny-lbmp"]),
        write_hostile_study(folder),
        write_sent_study(folder),
    ]
    assert publish(folder, *studies, "--title", HOSTILE) == 0
    return folder


@pytest.fixture(scope="module")
def tab(folder):
    """One for all the tests, since a new tab takes seconds to compile the charting library."""
    with chromium() as browser, served(folder / "public") as base:
        yield Visitor(browser, base), base


@pytest.fixture
def visit(tab):
    visitor, base = tab

    def visit(at=base, width=1280, color_scheme="light"):
        visitor.base = at
        visitor.page.set_viewport_size({"width": width, "height": 900})
        visitor.page.emulate_media(media="screen", color_scheme=color_scheme)
        return visitor

    yield visit
    visitor.page.evaluate("localStorage.clear(), sessionStorage.clear()")
    faults, visitor.faults = visitor.faults, []
    assert faults == []


def figure(page, title):
    return page.locator("figure").filter(has=page.get_by_text(title, exact=True))


def plotted(figure, expression):
    return figure.locator(".rl-plot").first.evaluate(f"(plot) => {expression}")


def test_every_page_fits_a_phone_with_its_charts_drawn(folder, visit):
    assert broken_links(folder / "public") == []
    visitor = visit(width=360, color_scheme="dark")
    for path in pages_of(folder / "public"):
        visitor.open(path)
        assert (path, visitor.undrawn(), visitor.overflow()) == (path, [], 0)


def test_a_network_page_has_every_chart_with_units_on_its_axes(visit):
    titles, axes = [], set()
    for name in ("index", "prices", "dispatch", "money"):
        page = visit().open(f"studies/grid/{name}.html")
        titles += page.locator("figure:has(.rl-chart) > figcaption strong").all_inner_texts()
        axes |= set(page.locator(".rl-axis-title, .rl-axis-foot").all_inner_texts()) - {"", "Interval"}
    expected = [
        "Prices over",
        "How often",
        "Reserve price",
        "Bus prices",
        "The consumer's bill",
        "What the credits",
    ]
    expected += [
        "Profit by group",
        "Cost to consumers",
        "Dispatch against",
        "Market schedule against",
        "Interval",
    ]
    assert [each for each in expected if not any(title.startswith(each) for title in titles)] == []
    assert [axis for axis in axes if "(" not in axis] == []
    assert figure(page, "What the credits pay for").locator(".rl-legend button").all_inner_texts() == [
        "congestion",
        "ramp",
    ]


def test_switching_the_scenario_shows_that_scenarios_numbers(folder, visit):
    (result,) = folder.glob("results/sweep-*")
    price = ramplab.open_result(result).price.sel(methodology="ny-lbmp")
    page = visit().open(SWEEP_PAGE)
    scorecard, seen = figure(page, "Scorecard"), []
    column = [text.split("\n")[0].strip() for text in scorecard.locator("thead th").all_inner_texts()].index(
        "Mean price"
    )
    for key, scale, seed in (("1-1", 2, 2), ("0-0", 1, 1)):
        page.get_by_label("Multiple of offers").select_option(label=str(scale))
        page.get_by_label("Draw of the forecast").select_option(label=str(seed))
        page.wait_for_selector(f'body[data-drawn="{key}"]')
        expected = price.sel(scenario=f"scale.offer_price={scale}, forecast.seed={seed}").values
        seen.append(
            scorecard.locator("tbody tr", has_text="ny-lbmp").locator("th, td").nth(column).inner_text()
        )
        assert seen[-1].split()[0].replace("−", "-") == f"{expected.mean():.2f}"
        drawn = plotted(
            figure(page, "Prices over time"), "plot.data.findLast((each) => each.meta === 'ny-lbmp').y"
        )
        assert drawn == pytest.approx(expected)
    assert seen[0] != seen[1]


def test_explanations_follow_the_scenario_which_follows_the_reader(visit):
    page = visit().open(SWEEP_PRICES)
    notes = page.locator(".rl-notes:visible").first
    assert "$200.00" in notes.inner_text()
    page = visit().open(SWEEP_PAGE)
    page.get_by_label("Multiple of offers").select_option(label="2")
    page.wait_for_selector('body[data-drawn="1-0"]')
    visit().open(SWEEP_PRICES).wait_for_selector('body[data-drawn="1-0"]')
    assert "$400.00" in notes.inner_text()


def test_controls_change_what_is_drawn(visit):
    page = visit().open(SWEEP_PAGE)
    prices = figure(page, "Prices over time")
    prices.get_by_role("button", name="12x").click()
    assert plotted(prices, "[...new Set(plot.data.map((each) => each.meta))]") == ["ny-lbmp"]
    prices.get_by_role("button", name="Side by side").click()
    prices.get_by_role("button", name="12x").click()
    assert prices.locator(".rl-panel-title").all_inner_texts() == ["12x", "ny-lbmp"]
    page = visit().open(SWEEP_PRICES)
    stack = page.locator("figure:has(.rl-chips)").first
    for name in ("12x", "ny-lbmp"):
        stack.get_by_role("button", name=name).click()
        assert stack.locator(".rl-notes:visible").inner_text().startswith(f"Why {name} gives")


def test_a_method_has_one_colour_which_follows_the_theme_and_is_dark_on_paper(visit):
    page = visit().open(SWEEP_PAGE)

    def colours():
        swatch = page.locator(".rl-method", has_text="12x").first.locator(".rl-swatch")
        line = figure(page, "Prices over time").locator(".js-line").first
        return swatch.evaluate("(it) => getComputedStyle(it).color"), line.evaluate("(it) => it.style.stroke")

    def wait_for_line(condition):
        page.wait_for_function(
            f"document.body.dataset.drawn && document.querySelector('.js-line').style.stroke {condition}"
        )

    light = colours()
    page.get_by_title("Switch to the dark theme").click()
    wait_for_line(f"!== '{light[0]}'")
    dark = colours()
    assert light[0] == light[1] != dark[0] == dark[1]
    page.emulate_media(media="print")
    wait_for_line(f"=== '{light[0]}'")
    assert colours() == light


def test_names_stay_text(folder, visit):
    page = visit().open("studies/odd/index.html")
    assert page.title() == f"{HOSTILE} - {HOSTILE}"
    for place in ("h1", ".rl-question", ".rl-finding + p", ".md-nav--primary"):
        assert any(HOSTILE in text for text in page.locator(place).all_text_contents()), place
    for name, places in (
        ("analysis", ["h2", "p > code"]),
        ("dispatch", [".rl-legend"]),
        ("reproduction", ["tbody"]),
    ):
        page = visit().open(f"studies/odd/{name}.html")
        for place in places:
            assert any(HOSTILE in text for text in page.locator(place).all_text_contents()), place
    page = visit().open("studies/odd/money.html")
    bars = figure(page, "Profit by group")
    assert bars.locator(".ytick").all_text_contents() == ["12x", METHOD]
    bars.locator(".rl-plot").hover()
    bars.locator(".rl-plot").hover(position={"x": 400, "y": 20})
    assert "%{x} <a href=" in bars.locator(".hoverlayer .legend").text_content()
    assert page.locator("article :is(img, script), .rl-plot a").count() == 0
    page.locator(".rl-method", has_text=METHOD).first.click()
    assert page.locator("h1").text_content().startswith(HOSTILE)
    assert sorted(path.name for path in folder.iterdir() if path.is_dir()) == [
        "grid",
        "odd",
        "public",
        "results",
    ]


def test_someone_elses_prose_runs_nothing(folder, visit):
    # From a folder, since a server would be asked for the bare drawing's icon.
    visitor = visit(f"{(folder / 'public').as_uri()}/")
    page = visitor.open("studies/sent/analysis.html")
    page.get_by_label("Multiple of offers").select_option(label="2")
    page.wait_for_selector('body[data-drawn="1"]')
    for link in ("a link", "another"):
        page.locator("article a", has_text=link).click()
    text = "".join(
        visitor.open(f"studies/sent/{name}.html").locator("article").inner_text()
        for name in ("index", "analysis")
    )
    assert (text.count(MARKED), text.count("<script>window.ran=2</script>")) == (2, 1)
    assert ('--8<-- "sent.toml"' in text, "::: this" in text, "needs JavaScript" in text) == (
        True,
        True,
        False,
    )
    assert page.get_by_alt_text("Drawing").evaluate("(it) => [it.naturalWidth, it.naturalHeight]") == [60, 40]
    assert page.locator("math mfrac").bounding_box()["height"] > 15
    for path in (None, "studies/sent/index.html", "studies/sent/drawing.svg", "methods/v/index.html"):
        if path:
            page.goto(visitor.base + path)
        active = page.locator("article script, [onload], [onerror], [onclick], [href^=javascript]")
        assert (path, page.evaluate("window.ran"), active.count()) == (path, None, 0)


def test_the_site_works_from_a_folder_with_no_server(folder, visit):
    visitor = visit(f"{(folder / 'public').as_uri()}/")
    page = visitor.open(SWEEP_PAGE)
    page.get_by_label("Draw of the forecast").select_option(label="2")
    page.wait_for_selector('body[data-drawn="0-1"]')
    assert visitor.undrawn() == []
