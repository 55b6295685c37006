"""A page that is made from a kept daily summary, and the claims that it judges."""

import pytest

import ramplab
from ramplab.pages.compose import find_results
from support.running import command
from support.sites import publish
from support.study_pages import rows_of, text_of

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")]

STUDY = 'case = "case"\nmethods = ["12x", "1x", "rcsc"]\ntext = "words.md"\nsummary = "days.json"\n'
WORDS = """{% set days = by_day("<b>Gas</b>") %}{% set gap = days.difference("mean_price", "1x") %}
It adds {{ gap }}, and {{ gap.median_day }} on the median day, which {{ days.verdict("mean_price", "1x") }}.

{{ claims([
  ["1X is dearer", "mean_price", "1x", "above"],
  ["1X is cheaper", "mean_price", "1x", "below"],
  ["RCSC is nearest", "mean_price", "rcsc", "closest", ["1x"]],
], [days]) }}
"""


@pytest.fixture
def study(tmp_path, capsys):
    """On seven days of eight, an hour is priced by oil at $140 and not by gas at $20."""
    units = {"unit": ["gas", "oil"], "price": [20, 140], "max_mw": [200, 200], "ramp_up": [0.5, 99]}
    demand_mw = [100 if hour % 24 == 12 and hour > 24 else 50 for hour in range(8 * 24)]
    demand = {"interval": range(1, 8 * 24 + 1), "demand_mw": demand_mw}
    case = ramplab.case_from_tables(units=units, demand=demand, interval_minutes=60)
    ramplab.write_case(case, tmp_path / "case")
    (tmp_path / "words.md").write_text(WORDS)
    (file := tmp_path / "long.toml").write_text(STUDY)
    assert (
        command(capsys, "run", file, "--out", tmp_path / "run", "--summary", tmp_path / "days.json").status
        == 0
    )
    return file


def test_the_page_solves_nothing_judges_each_claim_and_says_where_its_figures_are_from(study, monkeypatch):
    monkeypatch.setattr(find_results, "run", lambda *given, **named: pytest.fail("it was solved"))
    assert publish(study.parent, study) == 0
    page = study.parent / "public" / "index.html"
    text, rows = text_of(page), rows_of(page)

    assert "It adds $4.38/MWh, and $5.00/MWh on the median day, which holds." in text
    assert rows[0] == ["Claim", "<b>Gas</b> 8 days"]
    assert [row[1] for row in rows[1:]] == [
        "Holds +4.38 (+2.90 to +5.85)",
        "Fails +4.38 (+2.90 to +5.85)",
        "Holds +4.38 (+2.90 to +5.85)",
    ]
    assert "kept with the study" in text and "ramplab run long.toml --summary days.json" in text
    assert "Its daily summary was computed with ramplab" in text
    assert (page.parent / "data" / "days.json").read_bytes() == study.with_name("days.json").read_bytes()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (
            lambda text: text + "[options]\nmio.horizon = 2",
            "days.json was not made with this study's options",
        ),
        (lambda text: text.replace(', "rcsc"', ""), "this study's methods"),
        (lambda text: text.replace("days.json", "none.json"), "there is no file"),
    ],
)
def test_a_summary_of_another_study_is_refused_with_the_command_that_makes_it(study, capsys, edit, message):
    study.write_text(edit(STUDY))
    assert publish(study.parent, study) == 2
    said = " ".join(capsys.readouterr().err.split())
    assert message in said and "Make it with: ramplab run" in said


def test_other_prose_can_still_quote_what_only_a_run_has(study):
    (study.parent / "other.md").write_text(
        'It peaks at {{ study("long.toml").value("price", "1x", over="max") }}.'
    )
    (other := study.with_name("other.toml")).write_text('case = "background-rising"\ntext = "other.md"\n')
    assert publish(study.parent, other) == 0
    assert "It peaks at $140.00/MWh." in text_of(study.parent / "public" / "index.html")
