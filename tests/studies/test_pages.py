"""The papers' studies, as their pages show them."""

import pytest

from support.sites import publish
from support.study_pages import rows_of, text_of

pytestmark = pytest.mark.slow

AGREEING = {"background": 46, "new-york": 20, "ramp-credit": 8, "issue-31": 25, "fundamentals": 37}
ERRATA = {
    "background": [
        ("45", "40"),
        ("−1,550", "−775"),
        ("−2,250", "−1,475"),
        ("−11.84", "−7.76"),
        ("188.16", "192.24"),
        ("175", "170"),
        ("20", "25"),
        ("15,620", "15,525"),
    ],
    "new-york": [],
    "ramp-credit": [("16.60", "16.67"), ("87.50", "116.67"), ("204.00", "20.83"), ("66.40", "66.67")],
    "issue-31": [("60.00", "50.00"), ("40.00", "50.00")],
    "fundamentals": [
        ("1,000.00", "945.00"),
        ("900,270", "900,266"),
        ("1,073,295", "1,073,306"),
        ("1,537,605", "1,537,563"),
        ("2,048,640", "2,048,620"),
        ("72.00", "72.62"),
        ("19.08", "19.09"),
    ],
}
QUOTED = {
    "background": ["$45 + $25 + $25 = $95", "The next MW would come from B, at $45.00/MWh"],
    "new-york": [
        "$20 + $20 − $1,000 = −$960",
        "B runs at 26 MW",
        "is $62.00/MWh in interval 2",
        "pays it $0.",
    ],
    "ramp-credit": ["which comes to $25.", "That comes to $50."],
    "issue-31": ["would be $625 rather than $1,094", "$4,375.00 $4,320.83", "$4,583.33 $4,554.17"],
    "fundamentals": ["congestion price of −$40.00/MWh", "rises to $60.00/MWh, it is paid $20.00/MWh"],
}


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("papers")
    assert publish(folder, *ERRATA) == 0
    return {name: folder / "public" / "studies" / name / "index.html" for name in ERRATA}


@pytest.mark.parametrize("name", ERRATA)
def test_only_the_known_errata_differ_and_each_has_its_reason(pages, name):
    rows = [row for row in rows_of(pages[name]) if len(row) > 3]
    differing = [row for row in rows if row[3] == "differs"]
    assert [(row[1], row[2]) for row in differing] == ERRATA[name]
    assert all(row[4] for row in differing)
    assert sum(row[3] == "agrees" for row in rows) == AGREEING[name]


@pytest.mark.parametrize("name", QUOTED)
def test_the_prose_quotes_the_worked_values(pages, name):
    text = text_of(pages[name])
    assert [phrase for phrase in QUOTED[name] if phrase not in text] == []
    assert "solving again gives" not in text
