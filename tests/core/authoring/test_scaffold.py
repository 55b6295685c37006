import runpy
import tomllib

import pytest

import ramplab
from ramplab.authoring.subjects import find
from ramplab.cli import main
from ramplab.cli.plugins import Kind


def new(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["plugins", "new", *arguments])
    return stop.value.code


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("kind", Kind)
@pytest.mark.slow
def test_a_new_plugin_passes_its_own_tests_and_runs_its_study(kind, tmp_path):
    assert new("6-Way_rule", "--kind", kind) == 0
    folder = tmp_path / "6-Way_rule"

    tests = runpy.run_path(str(folder / "test_6_way_rule.py"))
    tests["test_hard_cases"]()
    tests["test_a_case_worked_by_hand"](*([tmp_path] if kind == "metric" else []))

    cube = ramplab.run(folder / "study.toml", out=tmp_path / "study", progress=False)
    assert len(cube.methodology) == (7 if kind == "metric" else 8)
    assert ("6_Way_rule" if kind == "metric" else "6-Way_rule") in (
        tmp_path / "study/summary.csv"
    ).read_text()
    project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    assert project["entry-points"]["ramplab"] == {"6-Way_rule": "ramplab_6_way_rule"}


@pytest.mark.parametrize("name", ["", "../up", "a b", "a.b", "é", "x" * 51, "12x", "High_Slice", "plugins"])
def test_a_name_that_would_not_work_is_refused(name, tmp_path):
    assert new(name) == 2
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_a_new_plugin_is_checked_by_its_folder_before_it_is_installed():
    new("mine")

    assert [(entry.kind, entry.name) for entry in find("mine")[1]] == [("pricer", "mine"), ("method", "mine")]


def test_nothing_is_overwritten(tmp_path, capsys):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "README.md").write_text("kept")

    assert new("mine") == 2
    assert "already exists" in capsys.readouterr().err
    assert [path.read_text() for path in (tmp_path / "mine").iterdir()] == ["kept"]
