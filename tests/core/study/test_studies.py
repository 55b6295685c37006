import json
import re

import pandas as pd
import pytest

import ramplab
from ramplab.results.variables import recorded
from ramplab.study.options import RUN_KEYS
from ramplab.study.study_file import StudyKeys, Variant
from support import manual
from support.running import PluginFile, command, contents, rising

STUDY = """
title = "Who pays?"
case = "cases/rising"
methods = ["12x", "1x", "six"]
baseline = "1x"
text = "findings.md"

[options]
mio.horizon = 3

[variants.six]
like = "1x"
options = { myopic.ramp_multiplier = 6 }
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    folder = tmp_path / "july"
    ramplab.write_case(rising(), folder / "cases" / "rising")
    (folder / "findings.md").write_text("Prices rise.")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


def test_run_writes_a_result_under_the_name_of_the_study(study, capsys, tmp_path):
    ran = command(capsys, "run", study, "--set", "cmsc.clawback=false")
    assert ran.status == 0
    assert "Who pays?" in ran.out and "Difference from 1x" in ran.out
    result = tmp_path / "results" / "july"
    assert {"summary.csv", "prices.csv", "text.md", "case/units.csv"} <= contents(result).keys()
    cube = ramplab.open_result(result)
    assert cube.attrs["command"] == "ramplab run july/study.toml --set cmsc.clawback=false"
    assert recorded(cube, "study")["options"] == {"mio.horizon": 3, "cmsc.clawback": False}
    assert {"ramplab", "highspy", "ramplab-marginal"} <= recorded(cube, "versions").keys()
    assert str(tmp_path) not in json.dumps(cube.attrs)


def test_compare_prints_the_prices_within_80_columns_and_leaves_nothing(study, capsys, tmp_path):
    before = contents(tmp_path)
    ran = command(capsys, "compare", "july/cases/rising")
    rows = {" ".join(line.split()) for line in ran.out.splitlines()}
    assert "Interval 3 60.00 200.00 60.00 95.00 60.00 60.00 60.00" in rows
    assert "Mean price +43.33 -16.67 -5.00 0.00 -16.67 0.00" in rows
    assert max(map(len, ran.out.splitlines())) <= 80
    assert (ran.status, ran.err, contents(tmp_path)) == (0, "", before)


def test_many_methods_and_odd_names_stay_readable(study, capsys):
    variants = "".join(f'[variants."[red]{"é" * 20}\\u001b{n}"]\nlike = "1x"\n' for n in range(6))
    study.write_text(f'case = "cases/rising"\n{variants}', encoding="utf-8")
    out = command(capsys, "run", study).out
    assert max(map(len, out.splitlines())) <= 80
    assert out.count("[red]") == 6 and "\x1b" not in out


def test_seeds_give_confidence_intervals(study, capsys, tmp_path):
    study.write_text(STUDY + '[sweep]\n"forecast.error" = [0.2]\n"forecast.seed" = [1, 2, 3]\n')
    out = command(capsys, "run", study, "--out", "r").out
    assert "Means over 3 forecast seeds" in out and "95% interval" in out
    assert (tmp_path / "r" / "differences.csv").read_text().startswith("forecast.error,methodology,metric")


def test_a_bad_study_lists_every_problem_and_spares_the_earlier_result(study, capsys, tmp_path):
    command(capsys, "run", study, "--out", "r")
    before = contents(tmp_path / "r")
    study.write_text(
        'titel = "x"\ncase = "cases/rising"\nmethods = ["12X", "high-slise", "v", "w"]\nbaseline = "1x"\n'
        'text = "lost.md"\n[options]\nmio.horizn = 3\nsolver = "gurobi"\nclawback = false\n'
        '[variants.v]\nlike = "1x"\npricer = "margnal"\n[variants.w]\nlike = "w"\n'
        '[sweep]\n"mio.horizon" = [0, 3, 3]\n"forecast.seed" = 4\n'
    )
    (study.parent / "cases/rising/demand.csv").write_text("interval,demand_mw\n1,155\n2,many\n")
    ran = command(capsys, "run", study, "--out", "r", "--set", "mio.horizon2=1", "--set", "scale.ramp=true")
    expected = [
        "titel: there is no such key. Did you mean 'title'?",
        "there is no file",
        "'many'",
        "Did you mean 'mio.horizon'?",
        "solver cannot be 'gurobi': it should be 'highs' or 'clarabel'",
        "Did you mean 'cmsc.clawback'?",
        "--set: there is no option 'mio.horizon2'",
        "scale.ramp cannot be 'true'",
        "mio.horizon cannot be '0'",
        "lists 3 twice",
        "forecast.seed needs a list",
        "'1x' is not among the methods",
        "Did you mean '12x'?",
        "Did you mean 'high-slice'?",
        "like each other",
        "The method 'v': There is no pricer called 'margnal'. Did you mean 'marginal'?",
    ]
    lines = ran.err.splitlines()
    assert len(lines) == len(expected), ran.err
    assert [phrase for phrase, line in zip(expected, lines, strict=True) if phrase not in line] == []
    assert (ran.status, ran.out, contents(tmp_path / "r")) == (2, "", before)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('methods = ["1x"]', "name a case"),
        ('case = "cases/risen"', "no such folder"),
        ('case = "cases/rising"\nmethods = "1x"', "should be a list"),
        ('case = "cases/rising"\nmethods = []', "list is empty"),
        ('case = "cases/rising"\nmethods = ["1x", "1x"]', "listed twice"),
        ('case = "cases/rising"\nformat_version = 2', "Upgrade ramplab"),
        ('case = "cases/rising"\nmio.horizon = 3', "Options go under"),
        ('case = "cases/rising"\nplugins = ["gone.py"]', "no plugin file"),
        ('case = "cases/rising"\n[options]\nmethods = ["1x"]', "above the first"),
        ('case = "cases/rising"\n[options]\ndispatch = "mia"', "Did you mean 'mio'"),
        ('case = "cases/rising"\n[variants.12x]\nlike = "1x"', "name of a method"),
        ('case = "cases/rising"\n[variants.v]\nsettlements = ["cmsc"]', "needs `like`"),
        ('case = "cases/rising"\n[variants.v]\nlike = "1x"\nsettlements = ["cmsc", "cmsc"]', "twice"),
        ('case = "cases/rising"\n[variants.v]\nlike = "1x"\noptions.scale.ramp = 2', "same case"),
        ('case = "cases/rising"\n[variants.""]\nlike = "1x"', "needs a name"),
        ('case = "cases/rising"\ntitle = 3', "study.toml, title: it should be text in quotes, not 3"),
        ('case = "cases/rising"\nmethods = ["1x", 12]', "methods: it should be text in quotes, not 12"),
        ('case = "cases/rising"\nsweep = [1]', "sweep: it should be a table"),
        ('case = "cases/rising"\n[variants.v]\nlike = "1x"\nreserve = 0', "v.reserve: .* true or false"),
        ('case = "cases/rising"\n[variants.v]\nlike = "1x"\nmarket = { a = 1 }', "v.market: .* a name"),
        ('case = "cases/rising"\n[variants.v]\nlike = "1x"\nproducts = "a"', "should be a list"),
        ('case = "cases/rising"\n[variants.v]\nlike = "1x"\npricr = "a"', "Did you mean 'pricer'"),
        ('case = "cases/rising"\n[options]\n"mio.horizon" = 1\nmio.horizon = 2', "given twice"),
    ],
)
def test_a_slip_in_a_study_gets_one_clear_message(study, text, message):
    study.write_text(text)
    with pytest.raises(ramplab.InputError, match=message) as raised:
        ramplab.run(study)
    assert len(raised.value.problems) == 1


def test_too_many_scenarios_are_refused_before_they_are_listed():
    sweep = {key: range(1, 1001) for key in ("forecast.seed", "mio.horizon", "scale.ramp")}
    with pytest.raises(ramplab.InputError, match="1,000,000,000 scenarios, and the limit is 10,000"):
        ramplab.compare(rising(), sweep=sweep)


def test_a_study_saved_by_notepad_runs(study):
    study.write_bytes(STUDY.replace("cases/rising", "cases\\\\rising").replace("\n", "\r\n").encode("utf-16"))
    assert ramplab.run(study.parent).price.sel(methodology="1x").values.tolist() == [[20, 60, 200]]


def test_a_plugin_file_needs_no_install(study, capsys):
    PluginFile(study.parent / "rules")
    study.write_text('case = "cases/rising"\nmethods = ["smooth"]\nplugins = ["rules/smooth.py"]')
    assert ramplab.run(study).price.values.ravel().tolist() == [5, 18.75, 64.0625]
    ran = command(
        capsys, "compare", "july/cases/rising", "--plugin", "july/rules/smooth.py", "--methods", "12x,smooth"
    )
    assert "64.06" in ran.out


def test_a_case_can_be_a_recipe_for_an_importer(tmp_path):
    class Steady(ramplab.Importer):
        name = "steady"
        level_mw: float = 1

        def read(self, sources):
            units = {"unit": ["G"], "price": [30], "max_mw": [100]}
            tables = {"units": units, "demand": {"interval": [1], "demand_mw": [self.level_mw]}}
            return ramplab.Imported(tables, {"price_cap": 500}, ["Made up."])

    (tmp_path / "case.toml").write_text('price_cap = 900\n[import]\nformat = "steady"\nlevel-mw = 60')
    cube = ramplab.compare(tmp_path, ["1x"], plugins=[Steady])
    assert (cube.demand_mw.item(), cube.attrs["price_cap"], recorded(cube, "notes")) == (
        60,
        900,
        ["Made up."],
    )


def test_the_manual_names_every_key_and_run_wide_option():
    named = set(re.findall(r"`\[?([\w.]+)\]?`", manual.page("studies") + manual.page("options")))
    assert {*RUN_KEYS, *StudyKeys.model_fields, *Variant.model_fields} <= named


@pytest.mark.slow
def test_the_examples_in_the_manual_run(study):
    page = manual.page("studies")
    main, variants, declared, _ = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    study.write_text(main.replace("cases/july", "cases/rising"))
    assert ramplab.run(study).price.shape == (6, 4, 3)
    study.write_text(f'case = "cases/rising"\n{variants}')
    assert ramplab.run(study).methodology.values[-2:].tolist() == ["hourly-guarantee", "four"]
    units = study.parent / "cases/rising/units.csv"
    named = {"unit": ["Lennox 1", *"BCDE"], "group": ["gas", "gas", "wind", "wind", "wind"]}
    pd.read_csv(units).assign(**named).to_csv(units, index=False)
    study.write_text(f'case = "cases/rising"\nmethods = ["12x", "gamed"]\n{declared}')
    assert ramplab.run(study).price.shape == (3, 2, 3)


def test_the_option_of_a_class_that_is_passed_as_it_is_can_be_swept():
    class Capped(ramplab.Pricer):
        """The marginal price, up to a ceiling."""

        name = "capped"
        ceiling: float = 100

        def price(self, clearing):
            return min(clearing.price_range().low, self.ceiling)

    capped = ramplab.Method(name="capped-1x", market="myopic", pricer=Capped, settlements=["make-whole"])
    cube = ramplab.compare("background-rising", ["1x", capped], sweep={"capped.ceiling": [50, 100]})
    assert cube.price[:, 1].values.tolist() == [[20, 50, 50], [20, 60, 100]]


def test_a_result_does_not_hide_the_bundled_case_of_its_name(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    name = "background-rising"
    for _ in range(2):
        assert command(capsys, "compare", name, "--methods", "1x", "--out", name).status == 0
    assert command(capsys, "check", name).status == 0
    assert ramplab.load_case(name).clock.count == 3
    ramplab.write_case(rising(demand_mw=[155]), name)
    with pytest.warns(ramplab.RamplabWarning, match="not read"):
        assert ramplab.load_case(name).clock.count == 1
