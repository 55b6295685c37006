"""What checking a study warns of, and what it lets pass."""

import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ramplab
from ramplab.results.variables import recorded
from ramplab.study import options
from ramplab.study.outside import outside_paths
from ramplab.study.study_file import load_study
from support.running import UNITS, command, rising
from support.sites import publish

METRIC = '''
import ramplab

class Shaky(ramplab.Metric):
    """Fails."""
    name = "shaky"
    level: float = 1

    def check(self, case):
        {check}

    def measure(self, result):
        return {measure}
'''


@pytest.fixture
def sent(tmp_path):
    ramplab.write_case(rising(), tmp_path / "sent/case")
    (tmp_path / "sent/study.toml").write_text('case = "case"\nmethods = ["1x"]\n')
    return tmp_path / "sent"


@pytest.mark.slow
def test_every_command_gives_a_likely_slip_once(sent, tmp_path, capsys):
    ramplab.write_case(rising(units=UNITS.assign(ramp=UNITS["ramp"] * 60)), tmp_path / "hourly")
    (sent / "study.toml").write_text('case = "../hourly"\nmethods = ["1x"]\n')
    run = ["run", sent, "--out", tmp_path / "r"]
    for words in (
        ["check", sent],
        ["check", tmp_path / "hourly"],
        ["compare", tmp_path / "hourly"],
        run,
        run,
    ):
        ran = command(capsys, *words)
        assert (ran.status, ran.err.count("warning: The ramp rates look hourly")) == (0, 1), words


@pytest.mark.parametrize(
    ("check", "measure", "said"),
    [
        ("pass", "1 / 0", "ZeroDivisionError (shaky.py, line 13)"),
        ("pass", "open(__file__ + '.csv')", "No such file or directory: shaky.py.csv"),
        ("pass", "'high'", "returned a str"),
        ("raise KeyError('k')", "1", "KeyError: 'k'"),
        ("raise ramplab.InputError('It needs wind.')", "1", "It needs wind"),
    ],
)
@pytest.mark.slow
def test_a_failing_metric_stops_nothing(check, measure, said, sent, tmp_path, capsys):
    (plugin := sent / "shaky.py").write_text(METRIC.format(check=check, measure=measure))
    compare = ["compare", sent / "case", "--methods", "12x,1x", "--plugin", plugin]
    kept = [*compare, "--out", tmp_path / "r"]
    for words in (compare, kept, kept):
        ran = command(capsys, *words)
        assert ran.status == 0 and "Mean price" in ran.out and "nan" not in ran.out
        (warning,) = ran.err.splitlines()[:1]
        assert "'shaky' of the plugin 'shaky.py'" in warning and said in warning
        assert ran.err.count("shaky.py'") == 1 and str(tmp_path) not in warning
    assert pd.read_csv(tmp_path / "r/summary.csv")["shaky"].isna().all()
    ramplab.export(tmp_path / "r", tmp_path / "r.xlsx", ["price"])
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert [row[4:] for row in book["Summary"].values if row[3] == "shaky"] == [(None, None)]
    assert any(said in str(text) for _, text in book["About"].values)

    plugin.write_text(METRIC.format(check="pass", measure="7.0"))
    assert "shaky" not in command(capsys, *kept).err
    assert recorded(ramplab.open_result(tmp_path / "r"), "warnings") == []


@pytest.mark.slow
def test_a_site_shows_a_slip_an_outside_path_and_a_failing_metric(sent, tmp_path, capsys):
    ramplab.write_case(rising(units=UNITS.assign(ramp=UNITS["ramp"] * 60)), tmp_path / "hourly")
    (sent / "shaky.py").write_text(METRIC.format(check="pass", measure="1 / 0"))
    (sent / "study.toml").write_text('case = "../hourly"\nmethods = ["12x", "1x"]\nplugins = ["shaky.py"]')
    assert publish(tmp_path, sent) == 0
    said = capsys.readouterr().err
    assert [
        each for each in ("look hourly", "outside its folder", "plugin 'shaky.py'") if each not in said
    ] == []
    pages = "".join(page.read_text(encoding="utf-8") for page in (tmp_path / "public").rglob("*.html"))
    assert "A metric is left blank" in pages and not re.search(r"\bnan\b", pages, re.IGNORECASE)


def test_a_metric_that_refuses_the_options_given_to_it_is_bad_input(sent):
    (plugin := sent / "shaky.py").write_text(
        METRIC.format(check="raise ramplab.InputError('No.')", measure="1")
    )
    with pytest.raises(ramplab.InputError, match="No"):
        ramplab.run(sent, {"shaky.level": 2}, [plugin])


def test_a_study_that_keeps_to_its_folder_lists_nothing(sent):
    assert outside_paths(load_study(sent)) == outside_paths(load_study("background")) == []
    (sent / "study.toml").write_text('case = "background-rising"')
    assert outside_paths(load_study(sent)) == []


def test_check_lists_each_path_outside_the_folder(sent, tmp_path, capsys):
    (tmp_path / "words.md").write_text("Hello.")
    (tmp_path / "rule.py").write_text(METRIC.format(check="pass", measure="1"))
    (sent / "case/demand.csv").symlink_to((sent / "case/demand.csv").rename(tmp_path / "load.csv"))
    (sent / "study.toml").write_text('case = "case"\ntext = "../words.md"\nplugins = ["../rule.py"]')
    ran = command(capsys, "check", sent)
    listed = [line.rpartition(": ")[2] for line in ran.err.splitlines() if "outside its folder" in line]
    assert (ran.status, listed) == (0, [str(tmp_path / each) for each in ("rule.py", "words.md", "load.csv")])
    assert str(tmp_path / "load.csv") in command(capsys, "check", sent / "case").err


def test_the_sources_of_a_recipe_are_listed(sent, tmp_path):
    (sent / "made/data").mkdir(parents=True)
    (sent / "made/data/a.csv").symlink_to(tmp_path / "a.csv")
    (sent / "made/case.toml").write_text(
        '[import]\nformat = "x"\nsources = ["data", "../../b"]\nf = "../../c"'
    )
    (sent / "study.toml").write_text('case = "made"')
    listed = [each.rpartition(": ")[2] for each in outside_paths(load_study(sent))]
    assert listed == [str(tmp_path / each) for each in ("a.csv", "b", "c")]


def test_a_users_option_wins_over_a_later_run_wide_one(monkeypatch):
    class Scale(ramplab.Pricer):
        name = "scale"
        demand: float = 1

        def price(self, clearing):
            return self.demand

    monkeypatch.setattr(options, "_RELEASED_KEYS", options.RUN_KEYS - {"scale.demand"})
    with pytest.warns(ramplab.RamplabWarning, match="scale.demand is your plugin's"):
        cube = ramplab.compare(rising(), [Scale], {"scale.demand": -5})
    assert cube.price.values.ravel().tolist() == [-5] * 3
    assert cube.demand_mw.values.ravel().tolist() == [155, 170, 190]


def test_a_users_settlement_and_metric_may_have_the_name_of_a_variable():
    class Payment(ramplab.Settlement):
        name = "retries"

        def settle(self, ledger):
            return np.ones(ledger.price.shape)

    class Count(ramplab.Metric):
        name = "retries"

        def measure(self, result):
            return float(result.credit.sel(settlement="retries").sum())

    cube = ramplab.compare(rising(), [ramplab.Method(name="m", pricer="marginal", settlements=[Payment])])
    assert ramplab.scorecard(cube, [Count()])["retries"].tolist() == [15]
    assert cube.retries.values.tolist() == [[[0, 0, 0]]]
