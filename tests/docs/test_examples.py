"""Runs the manual's example files, and follows the tutorial command by command."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from markupsafe import Markup

import ramplab
from ramplab.cli import main

SITE = Path(__file__).parents[2] / "site"
HOOKS, TUTORIAL = SITE / "examples" / "hooks", SITE / "examples" / "tutorial"


def command(line):
    with pytest.raises(SystemExit) as stop:
        main(shlex.split(line)[1:])
    return stop.value.code


def result_of(method, file, case="background-rising"):
    return ramplab.compare(case, [method], plugins=[HOOKS / file], progress=False).isel(
        scenario=0, methodology=0
    )


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_the_tutorial_from_an_empty_folder(capsys):
    text, printed = (SITE / "manual" / "tutorial.md").read_text(encoding="utf-8"), {}
    for language, block in re.findall(
        r"```(\w+)\n(.*?)\n```", text.partition("## In a notebook")[0], re.DOTALL
    ):
        if language == "sh":
            for line in block.splitlines():
                assert command(line) == 0, capsys.readouterr()
                printed[line] = " ".join(capsys.readouterr().out.split())
            continue
        name, _, section = block.split('"')[1].partition(":")
        content = (SITE / name).read_text(encoding="utf-8")
        if section:
            content = content.partition(f"[start:{section}]")[2].partition("# --8<--")[0]
        with Path(Path(name).name).open("a", encoding="utf-8") as file:
            file.write(content)

    first, gentle = list(printed.values())[:2]
    assert "Interval 1 45.00 20.00 20.00 Interval 2 45.00 20.00 45.00 Interval 3 60.00 60.00 60.00" in first
    assert "Interval 2 20.00 30.00" in gentle
    assert "passed method my-rule" in printed["ramplab plugins check my_rule.py"]
    assert (
        "already $45.00/MWh" in Markup(Path("public/analysis.html").read_text(encoding="utf-8")).striptags()
    )
    method_page = Path("public/methods/my-rule/index.html").read_text(encoding="utf-8")
    assert all(
        each in method_page for each in ("Early warning", "<math", "my-rule.weight", "The weight on the next")
    )


@pytest.mark.slow
def test_the_tutorials_deliberate_mistake_is_caught_on_the_smallest_case(capsys):
    lines = (TUTORIAL / "my_rule.py").read_text(encoding="utf-8").splitlines()
    first = next(number for number, line in enumerate(lines) if "last interval has no next" in line)
    Path("my_rule.py").write_text("\n".join(lines[:first] + lines[first + 2 :]), encoding="utf-8")

    assert command("ramplab plugins check my_rule.py") == 1
    printed = capsys.readouterr().out
    assert "clearing.prices(step=1)" in printed
    assert re.search(r"units\.csv\n.*\n.*\n\n +demand\.csv\n.*\n.*\n\n", printed)


def test_the_readmes_first_example_prints_the_lines_that_it_shows(capsys):
    readme = (SITE.parent / "README.md").read_text(encoding="utf-8")
    line, *shown = re.search(r"```console\n\$ (.*?)\n```", readme, re.DOTALL)[1].splitlines()

    assert command(line) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert [each for each in shown[2:] if " ".join(each.split()) not in printed] == []


def test_the_notebook_example():
    cube = runpy.run_path(str(TUTORIAL / "notebook.py"))["cube"]

    assert cube.price.sel(scenario="base", methodology="floor").values == pytest.approx([50, 50, 60])


@pytest.mark.slow
def test_the_pytest_example_fails_for_a_wrong_rule(tmp_path):
    shutil.copy(TUTORIAL / "test_my_rule.py", tmp_path)
    source = (TUTORIAL / "my_rule.py").read_text(encoding="utf-8")
    Path("my_rule.py").write_text(source.replace("clearing.prices().price", "float('nan')"), encoding="utf-8")

    with pytest.raises(AssertionError, match="finite values"):
        runpy.run_path(str(tmp_path / "test_my_rule.py"))["test_hard_cases"]()


@pytest.mark.slow
def test_the_examples_of_every_hook_pass_the_checks():
    ramplab.check_plugin(sorted(HOOKS.glob("*.py")))


def test_the_pricer_example_falls_slowly_and_says_so(tmp_path):
    case = ramplab.case_from_tables(
        units={"unit": ["cheap", "dear"], "price": [20, 45], "max_mw": 100},
        demand={"interval": [1, 2, 3, 4], "demand_mw": [150, 50, 50, 50]},
    )
    plugins = [HOOKS / "pricer.py"]
    cube = ramplab.compare(case, ["ratchet"], plugins=plugins, out=tmp_path / "result", progress=False)

    assert cube.price.values.ravel() == pytest.approx([45, 35, 25, 20])
    (explanation,) = ramplab.explain(tmp_path / "result", 2, plugins=plugins)
    assert explanation.parts[-1] == ("The limit on falling", pytest.approx(15))


def test_the_scheduler_example_uses_real_ramp_rates_only_at_the_peak():
    # At real rates B and C add only 5 MW each of the last rise of 20 MW, so D is needed.
    assert result_of("peak-ramp", "scheduler.py").price.values == pytest.approx([45, 45, 200])


def test_the_settlement_example_pays_a_tenth_of_the_gap():
    paid = result_of("scarcity-share", "settlement.py").credit.sel(settlement="scarcity-share").sum("unit")

    assert paid.values == pytest.approx([0, 0.1 * (60 - 45) * 170 / 12, 0.1 * (200 - 60) * 190 / 12])


def test_the_method_example_leaves_no_loss_over_the_day():
    result = result_of("6x-daily", "method.py")

    assert result.credit.sum() > 0
    assert result.unrecovered_loss.values == pytest.approx(0, abs=1e-9)


def test_the_metric_example_is_in_the_summary():
    ramplab.compare(
        "background-rising", ["12x", "1x"], plugins=[HOOKS / "metric.py"], out="out", progress=False
    )

    assert pd.read_csv("out/summary.csv")["spread"].tolist() == [15, 180]


def test_the_importer_example_makes_a_case():
    shutil.copy(HOOKS / "importer.py", "importer.py")
    Path("plants.csv").write_text("Plant,Size,Cost\nNorth,100,20\nSouth,60,45\n")

    assert (
        command("ramplab import plant-list plants.csv --plugin importer.py --load-factor 0.5 --out case") == 0
    )
    case = ramplab.load_case("case")
    assert (case.units.name, case.demand_mw[0]) == (("North", "South"), 80)
