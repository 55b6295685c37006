"""ramplab's own site, built as `make site` builds it."""

import subprocess
import sys
from pathlib import Path

import pytest

import ramplab
from ramplab.pages.compose.find_results import bundled_pages
from ramplab.plugins.registry import Registry
from ramplab.study.study_file import load_study
from support.browsing import Visitor, broken_links, chromium, pages_of, served
from support.study_pages import rows_of

pytestmark = pytest.mark.slow

CHECKOUT = Path(__file__).parents[3]
MOST_PAGE_BYTES = 3e6


def written():
    return {path: path.stat().st_mtime_ns for path in (CHECKOUT / "site").rglob("*.md")}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site, before = tmp_path_factory.mktemp("site"), written()
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", site]
    built = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True, check=False)
    assert built.returncode == 0, built.stderr
    assert written() == before
    return site


def test_every_study_method_and_manual_page_is_there_and_linked(site):
    expected = [f"studies/{name}/index.html" for name in bundled_pages()]
    expected += [
        f"methods/{entry.name}/index.html" for entry in Registry().all("method") if entry.item.default
    ]
    expected += [f"manual/{path.stem}.html" for path in CHECKOUT.glob("site/manual/*.md")]
    menu = (site / "glossary.html").read_text(encoding="utf-8")
    assert [path for path in expected if f'href="{path}"' not in menu] == []
    assert broken_links(site) == []


def test_every_method_has_a_formula_and_an_example_and_every_page_is_light(site):
    # A recorded price comes with the case, so it has no formula.
    for name in {entry.name for entry in Registry().all("method")} - {"recorded"}:
        page = (site / "methods" / name / "index.html").read_text(encoding="utf-8")
        assert ("<math" in page, "rl-chart" in page) == (True, True), name
    for path in site.glob("studies/*/*.html"):
        assert sum(each.stat().st_size for each in path.parent.glob(f"{path.stem}.[ch]*")) < MOST_PAGE_BYTES


def test_the_methods_index_has_a_row_for_each_method_under_its_question(site):
    rows = rows_of(site / "methods" / "index.html")
    questions = {entry.item.question for entry in Registry().all("method")}
    assert questions <= {row[0] for row in rows if len(row) == 1}
    assert len([row for row in rows[1:] if len(row) == 4]) >= len(Registry().all("method"))


def test_the_flagship_judges_each_claim_on_each_system(site):
    verdicts = next(
        row for row in rows_of(site / "studies/flagship/index.html") if row[0].startswith("1X prices")
    )
    assert [cell.split()[0] for cell in verdicts[1:]] == ["Holds", "Holds", "Fails"]
    assert verdicts[1] == "Holds +1.00 (+0.60 to +1.40)"


def test_every_page_opens_cleanly_with_its_charts_drawn(site):
    with chromium() as browser, served(site) as base:
        visitor = Visitor(browser, base, width=390)
        for path in pages_of(site):
            visitor.open(path)
            assert (path, visitor.faults, visitor.undrawn(), visitor.overflow()) == (path, [], [], 0)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")
def test_every_study_passes_the_audit(site):
    for name in (name for name in bundled_pages() if not load_study(name).summary):
        assert (name, ramplab.audit(CHECKOUT / "build" / "results" / name).values.tolist()) == (name, [])
