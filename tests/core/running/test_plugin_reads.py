"""A result stands only while everything that its plugins read does."""

import importlib
import sys
import textwrap
import warnings
from concurrent.futures import ThreadPoolExecutor

import netCDF4
import pytest

import ramplab
from support.running import long_case, rising

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")
RULE = """
import functools, importlib, os, sqlite3, sys
from pathlib import Path
import ramplab
HERE = Path(__file__).parent
{top}
class Rule(ramplab.Pricer):
    name = "rule"
    def price(self, clearing):
{body}
"""


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name in ("rule", "helper", "installed_rule"):
        sys.modules.pop(name, None)


def write(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return path


def rule(folder, body, top="", name="rule.py"):
    return write(folder / name, RULE.format(top=top, body=textwrap.indent(body, " " * 8)))


def prices(plugin, out="out", case=None):
    plugins = [plugin] if plugin else []
    cube = ramplab.compare(case or rising(), ["rule"], {"dispatch": "myopic"}, plugins, out)
    return set(cube.price.values.ravel().tolist())


LEVEL = "float((HERE / 'level.dat').read_text())"
WAYS = {
    "a file read in price": ("", f"return {LEVEL}", "level.dat", "{}"),
    "a file by a relative name": ("", "return float(open('level.dat').read())", "level.dat", "{}"),
    "a file read on import": (f"LEVEL = {LEVEL}", "return LEVEL", "level.dat", "{}"),
    "a file behind a cache": (
        f"@functools.cache\ndef level(): return {LEVEL}\nlevel()",
        "return level()",
        "level.dat",
        "{}",
    ),
    "a helper imported in price": ("", "import helper\nreturn helper.L", "helper.py", "L = {}"),
    "a helper imported by name": ("", "return importlib.import_module('helper').L", "helper.py", "L = {}"),
    "a helper of a helper": ("", "import middle\nreturn middle.L", "helper.py", "L = {}"),
    "a file that a helper reads on import": ("", "import reader\nreturn reader.L", "level.dat", "{}"),
    "a helper put on the path in price": (
        "",
        "sys.path.insert(0, str(HERE / 'lib'))\nfrom helper import L\nreturn L",
        "lib/helper.py",
        "L = {}",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("way", WAYS)
def test_an_edit_is_solved_again_and_nothing_else_is(way, tmp_path, solves):
    top, body, name, text = WAYS[way]
    plugin = rule(tmp_path, body, top)
    write(tmp_path / "middle.py", "from helper import L")
    write(tmp_path / "reader.py", "with open('level.dat') as file: L = float(file.read())")
    for level in (10, 20):
        write(tmp_path / name, text.format(level))
        assert prices(plugin) == prices(plugin, out=None) == {level}
    write(tmp_path / "unrelated.txt", "")
    prices(plugin)
    solves.clear()
    write(tmp_path / "another.txt", "")
    assert prices(plugin) == {20} and not solves


def test_a_file_that_appears_is_noticed(tmp_path):
    body = "try: return float(open('extra').read())\nexcept OSError: return 1.0 + len(os.listdir('parts'))"
    plugin = rule(tmp_path, body)
    (tmp_path / "parts").mkdir()
    assert prices(plugin) == {1}
    write(tmp_path / "parts/one", "")
    assert prices(plugin) == {2}
    write(tmp_path / "extra", "7")
    assert prices(plugin) == {7}


def test_a_file_that_compiled_code_opens_is_noticed(tmp_path):
    plugin = rule(tmp_path, "with netCDF4.Dataset('level.nc') as file: return file.level", "import netCDF4")
    for level in (10.0, 20.0):
        with netCDF4.Dataset(tmp_path / "level.nc", "w") as file:
            file.level = level
        assert prices(plugin) == {level}


def test_a_file_that_a_librarys_thread_opens_is_noticed(tmp_path, monkeypatch):
    plugin = rule(tmp_path, "return float(sys.pool.submit((HERE / 'level.dat').read_text).result())")
    with ThreadPoolExecutor(1) as pool:
        monkeypatch.setattr(sys, "pool", pool, raising=False)
        for level in (10, 20):
            pool.submit(write, tmp_path / "level.dat", str(level)).result()
            assert prices(plugin) == {level}


def test_a_result_behind_a_link_is_reused(tmp_path, solves):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "out").symlink_to("elsewhere")
    prices(plugin := rule(tmp_path, "return 1.0"))
    solves.clear()
    assert prices(plugin) == {1} and not solves


def test_a_variable_of_the_environment_is_noticed(tmp_path, monkeypatch):
    plugin = rule(tmp_path, "return float(os.environ['RULE_LEVEL'])")
    for level in (10, 20):
        monkeypatch.setenv("RULE_LEVEL", str(level))
        assert prices(plugin) == {level}


def test_a_file_inside_the_results_folder_is_watched(tmp_path):
    plugin = rule(tmp_path, f"return {LEVEL}")
    for level in (10, 20):
        write(tmp_path / "level.dat", str(level))
        assert prices(plugin, out=tmp_path) == {level}


def test_a_plugins_own_log_and_temporary_files_do_not_count(tmp_path, solves):
    body = (
        "with open('log.csv', 'a') as log: log.write('priced')\n"
        "with tempfile.TemporaryDirectory() as folder:\n"
        "    Path(folder, 'x').write_text('3')\n"
        "    return float(Path(folder, 'x').read_text())"
    )
    plugin = rule(tmp_path, body, "import tempfile")
    assert prices(plugin) == {3}
    (tmp_path / "log.csv").unlink()
    solves.clear()
    assert prices(plugin) == {3} and not solves


def test_days_solved_before_an_edit_are_not_resumed(tmp_path):
    plugin = rule(tmp_path, f"assert clearing.index < 30 or {LEVEL} > 10\nreturn {LEVEL}")
    write(tmp_path / "level.dat", "10")
    with pytest.raises(ramplab.PluginError):
        prices(plugin, case=long_case(48))
    write(tmp_path / "level.dat", "20")
    assert prices(plugin, case=long_case(48)) == {20}


def test_an_edit_during_a_run_is_reported_and_never_reused(tmp_path, monkeypatch, solves):
    level, plugin = write(tmp_path / "level.dat", "10"), rule(tmp_path, f"return {LEVEL}")
    finish = ramplab.running.worker.Work.outcome
    with (
        monkeypatch.context() as patch,
        pytest.warns(ramplab.RamplabWarning, match="level.dat changed while"),
    ):
        patch.setattr("ramplab.running.worker.Work.outcome", lambda work: write(level, "20") and finish(work))
        assert prices(plugin) == {10}
    assert prices(plugin) == {20}


def test_a_change_of_words_keeps_the_list_of_files(tmp_path):
    plugin = rule(tmp_path, f"return {LEVEL}")
    for level, baseline in [(10, "rule"), (10, "1x"), (20, "1x")]:
        write(tmp_path / "level.dat", str(level))
        cube = ramplab.compare(rising(), ["rule", "1x"], plugins=[plugin], out="out", baseline=baseline)
        assert (cube.price.sel(methodology="rule") == level).all()


def test_a_file_that_a_metric_reads_is_watched(tmp_path):
    class Level(ramplab.Metric):
        name = "level"

        def measure(self, cube):
            return float((tmp_path / "level.dat").read_text())

    for level in ("1234", "4321"):
        write(tmp_path / "level.dat", level)
        ramplab.compare(rising(), ["1x"], plugins=[Level], out="out")
        assert level in (tmp_path / "out/summary.csv").read_text()


def test_a_cache_in_a_module_that_the_user_imported_is_cleared(tmp_path):
    rule(tmp_path, "return level()", f"@functools.cache\ndef level(): return {LEVEL}")
    sys.path.append(str(tmp_path))
    for level in (10, 20):
        write(tmp_path / "level.dat", str(level))
        assert prices(importlib.import_module("rule")) == {level}


@pytest.mark.parametrize("out", ["out", None])
@pytest.mark.parametrize("top", ["import helper", ""])
def test_a_helper_that_the_user_imported_and_then_edited_is_called_stale(top, out, tmp_path):
    plugin = rule(tmp_path, ("" if top else "import helper\n") + "return helper.L", top)
    write(tmp_path / "helper.py", "L = 10")
    sys.path.append(str(tmp_path))
    helper = importlib.import_module("helper")
    assert prices(plugin, out) == {10}
    write(tmp_path / "helper.py", "L = 200")
    with pytest.warns(ramplab.RamplabWarning, match=r"helper\.py has changed since.*Reload"):
        prices(plugin, out)
    importlib.reload(helper)
    with warnings.catch_warnings(action="error", category=ramplab.RamplabWarning):
        assert prices(plugin, out) == {200}


def test_a_file_that_an_installed_plugin_reads_on_import_is_noticed(tmp_path, monkeypatch):
    site = tmp_path / "site-packages"
    rule(site, "return LEVEL", "LEVEL = float(Path('level.dat').read_text())", "installed_rule.py")
    write(site / "installed_rule-1.0.dist-info/METADATA", "Name: installed-rule\nVersion: 1.0\n")
    write(site / "installed_rule-1.0.dist-info/entry_points.txt", "[ramplab]\nmine = installed_rule\n")
    for level in (10, 20):
        write(tmp_path / "level.dat", str(level))
        sys.modules.pop("installed_rule", None)
        monkeypatch.syspath_prepend(site)
        assert prices(None) == {level}
