import errno
import itertools
import os
import shutil
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
import xarray as xr

import ramplab
from ramplab.running.store import cube_layout
from ramplab.running.store.folder import ResultFolder
from support.running import PluginFile, command, contents, long_case, rising

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")
METHODS = ["smooth", "ampco", "modified-mio"]


@pytest.fixture
def plugin(tmp_path):
    return PluginFile(tmp_path / "rules")


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
def test_a_killed_run_resumes_without_redoing_finished_days(plugin, tmp_path, capsys):
    case, out = long_case(), tmp_path / "out"
    ramplab.write_case(case, tmp_path / "case")
    plain = ramplab.compare(case, METHODS, plugins=[plugin.path])
    arguments = [
        "compare",
        tmp_path / "case",
        "--methods",
        ",".join(METHODS),
        "--plugin",
        plugin.path,
        "--out",
        out,
    ]
    day = case.clock.days[9]
    plugin.stop_at(day[5], "kill")
    killed = subprocess.run([sys.executable, "-m", "ramplab", *arguments], capture_output=True)
    assert killed.returncode == -signal.SIGKILL, killed.stderr
    assert contents(out) == {}
    with pytest.raises(ramplab.InputError, match="unfinished run"):
        ramplab.open_result(out)
    assert len(list(out.rglob("day-*"))) < 3 * 5, "days that are settled should have been cleared away"

    plugin.take_log()
    assert command(capsys, *arguments).status == 0
    assert [index for _, index in plugin.take_log()] == list(range(day.start, case.clock.count))
    xr.testing.assert_equal(ramplab.open_result(out), plain)
    assert not (out / ".ramplab-partial").exists()


def test_a_failed_run_never_replaces_a_whole_result(plugin, tmp_path, capsys):
    out = tmp_path / "out"
    ramplab.compare(rising(), ["1x"], out=out)
    before = contents(out)
    plugin.stop_at(1)
    with pytest.raises(ramplab.PluginError, match="'smoothed' failed in interval 2"):
        ramplab.compare(rising(), ["smooth"], plugins=[plugin.path], out=out)
    assert contents(out) == before
    assert ramplab.compare(rising(), ["12x"], out=out).methodology.item() == "12x"
    assert not (out / ".ramplab-partial").exists()


def failing_once(monkeypatch, method, after, error):
    """Make `Path.<method>` fail on one call, leaving half of any content behind."""
    calls, original = itertools.count(), getattr(Path, method)

    def fail(path, argument):
        if next(calls) != after:
            return original(path, argument)
        if method == "write_bytes":
            original(path, argument[: len(argument) // 2])
        raise error

    monkeypatch.setattr(Path, method, fail)


@pytest.mark.slow
@pytest.mark.parametrize("after", [0, 5, 45, 90, 150])
def test_a_full_disk_loses_no_finished_day(after, plugin, tmp_path, monkeypatch, solves):
    monkeypatch.setattr(cube_layout, "STAGE_DAYS", 2)
    case, out, options = long_case(72), tmp_path / "out", {"dispatch": "myopic"}
    plain = ramplab.compare(case, ["smooth", "ampco"], options, [plugin.path])
    needed = len(solves)
    failing_once(monkeypatch, "write_bytes", after, OSError(errno.ENOSPC, "No space left on device"))
    with pytest.raises(ramplab.RamplabError, match=r"no room.*run the same command again"):
        ramplab.compare(case, ["smooth", "ampco"], options, [plugin.path], out)
    assert contents(out) == {}
    xr.testing.assert_equal(ramplab.compare(case, ["smooth", "ampco"], options, [plugin.path], out), plain)
    assert len(solves) <= 2 * needed + 1


@pytest.mark.slow
@pytest.mark.parametrize("is_killed", [False, True])
def test_a_stop_at_any_step_of_the_swap_leaves_no_mixture(is_killed, tmp_path, monkeypatch, solves):
    def compare(method):
        return ramplab.compare(rising(), [method], {"dispatch": "myopic"}, out=out)

    earlier = out = tmp_path / "earlier"
    compare("1x")
    for after in itertools.count():
        out = shutil.copytree(earlier, tmp_path / str(after))
        with monkeypatch.context() as patch:
            failing_once(patch, "rename", after, KeyboardInterrupt())
            if is_killed:
                patch.setattr(ResultFolder, "_put_back", lambda *_: None)
            try:
                compare("12x")
                break
            except KeyboardInterrupt:
                pass
        if is_killed:
            assert not (out / "cube.zarr").exists() or contents(out) == contents(earlier)
            with ResultFolder(out, "other numbers").claimed():
                pass
        assert contents(out) == contents(earlier)
        solves.clear()
        assert compare("12x").price.values.tolist() == [[[45, 45, 60]]]
        assert not solves
    assert after == 10, "five entries move out, and five in"


@pytest.mark.slow
def test_two_runs_cannot_write_one_folder(tmp_path):
    ramplab.write_case(rising(), tmp_path / "case")
    arguments = [sys.executable, "-m", "ramplab", "compare", tmp_path / "case", "--out", tmp_path / "out"]
    with ResultFolder(tmp_path / "out", "other numbers").claimed():
        second = subprocess.run(arguments, capture_output=True, text=True)
    assert second.returncode == 1 and "Another run is writing" in second.stderr
    assert contents(tmp_path / "out") == {}


@pytest.mark.parametrize("name", ["summary.csv", "case/units.csv", "result.json", "cube.zarr/mine"])
def test_files_that_ramplab_did_not_write_are_never_replaced(name, tmp_path, solves):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    with pytest.raises(ramplab.InputError, match="did not write"):
        ramplab.compare(rising(), ["1x"], out=tmp_path)
    assert (tmp_path / name).read_text() == "mine" and not solves


def test_other_files_beside_a_result_are_kept(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for method in ("1x", "12x"):
        ramplab.compare(rising(), [method], out=tmp_path)
    assert (tmp_path / "notes.txt").read_text() == "mine"
    (tmp_path / "case" / "notes.txt").write_text("mine")
    with pytest.raises(ramplab.InputError, match=r"case/notes\.txt"):
        ramplab.compare(rising(), ["1x"], out=tmp_path)


@pytest.mark.slow
def test_only_a_change_to_the_numbers_solves_again(plugin, tmp_path, solves):
    ramplab.write_case(rising(), tmp_path / "case")
    study, prose = tmp_path / "study.toml", tmp_path / "prose.md"
    study.write_text(
        'case = "case"\nmethods = ["1x", "smooth"]\nplugins = ["rules/smooth.py"]\ntext = "prose.md"\n'
    )
    prose.write_text("First thoughts.")

    def solved_again(file=prose, old="", new="", **options):
        file.write_text(file.read_text().replace(old, new))
        solves.clear()
        cube = ramplab.run(study, options, out=tmp_path / "out")
        solved = bool(solves)
        xr.testing.assert_equal(cube, ramplab.run(study, options))
        return solved

    assert solved_again()
    assert not solved_again()
    assert not solved_again(prose, "First", "Second")
    assert not solved_again(study, "case =", 'title = "New"\nbaseline = "smooth"\ncase =')
    assert (tmp_path / "out/text.md").read_text() == "Second thoughts."
    assert ramplab.open_result(tmp_path / "out").attrs["baseline"] == "smooth"
    assert solved_again(tmp_path / "case/demand.csv", "190", "191")
    assert solved_again(plugin.path, "0.25", "0.75")
    assert solved_again(**{"cmsc.clawback": False})


def test_a_change_to_a_helper_beside_the_plugin_is_noticed(tmp_path):
    (tmp_path / "rule.py").write_text(
        "import ramplab, rule_helper\nclass Rule(ramplab.Pricer):\n    name = 'rule'\n"
        "    def price(self, clearing):\n        return rule_helper.level()\n"
    )
    for level in (10, 20):
        (tmp_path / "rule_helper.py").write_text(f"def level():\n    return {level}\n")
        cube = ramplab.compare(rising(), ["rule"], plugins=[tmp_path / "rule.py"], out=tmp_path / "out")
        assert (cube.price == level).all()


def test_a_change_to_an_installed_plugin_is_noticed(tmp_path, monkeypatch, solves):
    site = tmp_path / "site"
    (site / "extra_rule-1.0.dist-info").mkdir(parents=True)
    (site / "extra_rule-1.0.dist-info/METADATA").write_text("Name: extra-rule\nVersion: 1.0\n")
    (site / "extra_rule-1.0.dist-info/entry_points.txt").write_text("[ramplab]\nextra = extra_rule\n")
    source = (
        "import ramplab\nclass Rule(ramplab.Pricer):\n    name = 'extra'\n    def price(self, c): return {}\n"
    )
    monkeypatch.syspath_prepend(site)
    for level, wanted in [(1, True), (1, False), (2, True)]:
        (site / "extra_rule.py").write_text(source.format(level))
        solves.clear()
        ramplab.compare(rising(), ["extra"], out=tmp_path / "out")
        assert bool(solves) == wanted
    del sys.modules["extra_rule"]


def test_a_class_from_a_notebook_is_known_by_its_code(tmp_path, solves):
    cell = (
        "import ramplab\nclass Rule(ramplab.Pricer):\n    name = 'rule'\n    def price(self, c): return {}\n"
    )
    for body, level, wanted in [
        ("LEVEL", 1, True),
        ("LEVEL", 1, False),
        ("LEVEL", 2, True),
        ("-LEVEL", 2, True),
    ]:
        notebook = {"__name__": "__main__", "LEVEL": level}
        exec(cell.format(body), notebook)
        solves.clear()
        ramplab.compare(rising(), [notebook["Rule"]], out=tmp_path)
        assert bool(solves) == wanted


def test_a_run_leaves_a_notebook_class_tied_to_its_variables(tmp_path, monkeypatch):
    monkeypatch.setattr(cube_layout, "STAGE_DAYS", 1)
    notebook = {"__name__": "__main__", "ramplab": ramplab}
    cell = "class Tip(ramplab.Settlement):\n name = 'tip'\n def settle(self, day): return 0 * day.price + TIP"
    exec(cell, notebook)
    method = ramplab.Method(name="tipped", pricer="marginal", settlements=[notebook["Tip"]])
    for notebook["TIP"] in (1, 2):
        cube = ramplab.compare(long_case(48), [method], {"dispatch": "myopic"}, out=tmp_path)
        assert (cube.credit == notebook["TIP"]).all()


def test_a_warning_from_a_solve_is_kept_with_the_result(tmp_path):
    class Doubtful(ramplab.Pricer):
        name = "doubtful"

        def price(self, clearing):
            warnings.warn("This price is a guess.", ramplab.RamplabWarning, stacklevel=1)
            return 1.0

    for _ in range(2):
        with pytest.warns(ramplab.RamplabWarning, match="a guess") as caught:
            ramplab.compare(rising(), [Doubtful], out=tmp_path)
        assert len(caught) == 1


def test_a_run_without_a_folder_leaves_none(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", os.fspath(tmp_path))
    ramplab.compare(rising())
    assert not list(tmp_path.iterdir())
