import pickle
import subprocess
import sys

import cloudpickle
import pytest

import ramplab
from ramplab import InputError, Method, PluginError, RamplabWarning, Use
from ramplab.cli import main
from ramplab.plugins import loading
from ramplab.plugins.registry import Registry

CASE = "background-rising"
HOOK = "\n@ramplab.hookimpl\ndef {}({}):\n    return {}\n"


def prices(methods, *plugins, **options):
    cube = ramplab.compare(CASE, methods, options, plugins, progress=False)
    return cube.price.isel(scenario=0).to_pandas()


def given(*extra):
    return sorted((entry.kind, entry.name) for entry in Registry(extra).given)


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    return stop.value.code


def test_no_built_in_is_set_aside():
    assert [plugin.report for plugin in Registry().broken] == []


def test_installed_plugins_are_looked_for_once(monkeypatch):
    folders = [each for each in sys.path if "site-packages" in each]
    monkeypatch.setattr(sys, "path", folders)
    first = Registry().get("method", "12x")
    monkeypatch.setattr(loading, "entry_points", None)

    assert Registry().get("method", "12x") is first


def test_a_lone_pricer_is_a_method_that_prices_the_dispatch(write, rule):
    found = prices(["ny-lbmp", "mine"], write(rule()), **{"mine.adder": 3})

    assert (found.loc["mine"] - found.loc["ny-lbmp"]).tolist() == pytest.approx([3, 3, 3])


def test_a_files_methods_run_by_default(write, rule):
    assert prices(None, write(rule())).index[-1] == "mine"


def test_a_method_beside_a_pricer_hook_is_not_lost(write, rule):
    more = HOOK.format("ramplab_pricers", "", "[Rule]")
    more += 'M = ramplab.Method(name="mine", pricer="mine", settlements=["cmsc"])'

    assert Registry([write(rule(more=more))]).get("method", "mine").item.settlements == ["cmsc"]


def test_a_hook_chooses_what_is_contributed(write, rule):
    more = "class Draft(Rule):\n    name = 'draft'\n" + HOOK.format("ramplab_pricers", "", "[Rule(adder=1)]")
    registry = Registry([write(rule(more=more))])

    assert [entry.name for entry in registry.given] == ["mine", "mine"]
    assert registry.get("pricer", "mine").build({}).adder == 1


def test_imported_things_and_nameless_bases_are_not_contributed(write):
    source = """
import dataclasses, ramplab
from ramplab_plugins.methods.myopic.one_times import ONE_TIMES
from ramplab_plugins.pricers.marginal import Marginal
class Base(Marginal): ...
class Mine(Base):
    name = "mine"
VARIED = [dataclasses.replace(ONE_TIMES, name="1.5x", pricer="mine")]
"""
    assert given(write(source)) == [("method", "1.5x"), ("pricer", "mine")]


def test_a_method_may_hold_its_components(write, rule):
    path = write(rule(more='M = ramplab.Method(name="held", pricer=Rule(adder=2))'))
    found = prices(["ny-lbmp", "held"], path)

    assert (found.loc["held"] - found.loc["ny-lbmp"]).tolist() == pytest.approx([2, 2, 2])


def test_an_edited_file_and_its_neighbour_are_read_again(write, rule):
    path = write("from my_constants import ADDER\n" + rule().replace("7.0", "ADDER"))
    for adder in (1, 2):
        write(f"ADDER = {adder}", "my_constants.py")
        assert Registry([path]).get("pricer", "mine").build({}).adder == adder
    assert str(path.parent) not in sys.path


def test_files_of_one_name_in_two_folders_both_load(write, rule):
    assert len(given(write(rule("one"), "a/rule.py"), write(rule("two"), "b/rule.py"))) == 4


@pytest.mark.filterwarnings("ignore:.*is not UTF-8")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_windows_saves_it_loads(tmp_path, rule, encoding):
    path = tmp_path / "my rule é.py"
    path.write_bytes(rule().replace("an adder", "the café’s adder").replace("\n", "\r\n").encode(encoding))

    assert "café’s" in Registry([path]).get("pricer", "mine").text


@pytest.mark.slow
def test_a_files_component_works_in_a_process_without_the_file(write, rule):
    write("def twice(x):\n    return 2 * x", "my_sums.py")
    path = write(rule(more="import my_sums\nRule.doubled = lambda self: my_sums.twice(self.adder)"))
    pickled = cloudpickle.dumps(Registry([path]).get("pricer", "mine").build({"adder": 4}))
    for each in path.parent.glob("*.py"):
        each.unlink()

    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).doubled())"
    assert subprocess.check_output([sys.executable, "-c", code], input=pickled).strip() == b"8.0"
    assert pickle.loads(pickled).adder == 4


FAULTS = {
    "import": ("import no_such_module", r"(?s)failed to import.*\.py\", line 13.*No module named"),
    "syntax": ("def (:", r"(?s)failed to import.*line 13.*SyntaxError"),
    "exit": ("raise SystemExit(0)", "failed to import"),
    "misspelt hook": (HOOK.format("ramplab_pricer", "", "[Rule]"), "Did you mean 'ramplab_pricers'"),
    "unmarked hook": ("def ramplab_methods(): ...", "without @ramplab.hookimpl"),
    "hook argument": (HOOK.format("ramplab_pricers", "case", "[Rule]"), "no arguments"),
    "hook raises": (HOOK.format("ramplab_pricers", "", "1 / 0"), r"(?s)its hook 'ramplab_pricers'.*1 / 0"),
    "no list": (HOOK.format("ramplab_pricers", "", "Rule"), "does not return a list of pricers"),
    "no return": (HOOK.format("ramplab_pricers", "", "None"), "does not return a list of pricers"),
    "wrong hook": (HOOK.format("ramplab_metrics", "", "[Rule]"), "Return it from 'ramplab_pricers'"),
    "not a component": (HOOK.format("ramplab_pricers", "", "[len]"), "neither a Method nor"),
    "no name": ("class B(ramplab.Pricer):\n    def price(self, c): ...", "B, with no name"),
    "misspelt method": ("class B(ramplab.Pricer):\n    name = 'b'\n    def prices(self, c): ...", "`price`"),
    "inherited name": ("class B(Rule): ...", "two pricers called 'mine'"),
    "text for a tuple": ("class B(Rule):\n    name = 'b'\n    uses = 'marginal'", "`uses` is not a tuple"),
    "text for a list": ("M = ramplab.Method(name='m', pricer='mine', settlements='cmsc')", "is not a list"),
    "clash": ("M = ramplab.Method(name='12X', pricer='mine')", "clashes with the plugin 'ramplab-12x'"),
    "implied clash": ("class B(Rule):\n    name = '1x'", "both have a method called '1x'"),
}


@pytest.mark.parametrize(("more", "message"), FAULTS.values(), ids=FAULTS)
def test_a_faulty_file_is_named(write, rule, more, message):
    with pytest.raises(PluginError, match=message) as caught:
        Registry([write(rule(more=more))])

    assert str(caught.value).startswith("The plugin 'rule.py' ")
    assert "registry.py" not in str(caught.value) and "loading.py" not in str(caught.value)


@pytest.mark.parametrize(("more", "message"), FAULTS.values(), ids=FAULTS)
def test_a_faulty_installed_plugin_harms_only_those_who_use_it(install, rule, more, message):
    install("faulty", rule(more=more))
    registry = Registry()

    assert [registry.get("method", name).plugin for name in ("12x", "1x")] == ["ramplab-12x", "ramplab-1x"]
    with pytest.raises((PluginError, InputError), match=message) as caught:
        registry.get("method", "mine")
    assert "The plugin 'faulty' " in str(caught.value)


def test_commands_go_on_past_a_broken_plugin_and_say_so(install, rule, capsys):
    install("mine", rule(more="import no_such_module"))

    with pytest.warns(RamplabWarning, match="'mine' failed to import.*metrics are left out"):
        assert prices(["12x"]).loc["12x"].tolist() == [45, 45, 60]
    assert run("plugins", "list") == 0
    assert "No module named 'no_such_module'" in capsys.readouterr().out
    assert run("compare", CASE, "--methods", "12x,mine") == 1
    assert "No module named 'no_such_module'" in capsys.readouterr().err


def test_plugins_with_one_entry_point_name_both_load(install, rule):
    install("first", rule("one"), point="shared")
    install("second", rule("two"), point="shared")
    registry = Registry()

    assert [registry.get("method", name).plugin for name in ("one", "two")] == [
        "shared (first)",
        "shared (second)",
    ]


def test_a_name_that_two_installed_plugins_claim_goes_to_neither(install, rule):
    install("first", rule())
    install("second", rule())

    with pytest.raises(PluginError, match=r"(?s)'first' clashes with the plugin 'second'.*'second' clashes"):
        Registry().get("method", "mine")


def test_a_file_takes_the_place_of_its_installed_copy_and_of_no_other(install, write, rule):
    install("copy", rule())
    edited = rule().replace("7.0", "9.0")

    assert Registry([write(edited, "installed_copy.py")]).get("pricer", "mine").build({}).adder == 9
    with pytest.raises(PluginError, match="clashes with the plugin 'copy'"):
        Registry([write(edited, "other.py")])


@pytest.mark.parametrize("name", ["", " ", "a,b", "a b", "../up", "<b>", "-x", "a\n", "x" * 61, "a..b", None])
def test_an_unsafe_name_is_refused(name):
    with pytest.raises(PluginError, match="name is not allowed"):
        Registry([Method(name=name, pricer=Use("marginal"))])


def test_a_file_that_runs_itself_is_told_so(write, rule):
    with pytest.raises(PluginError, match="loads itself"):
        Registry([write(rule(more=f"ramplab.compare({CASE!r}, plugins=[__file__])"))])


def test_what_is_not_a_plugin_file_is_refused(tmp_path, write):
    for path, message in (
        (tmp_path / "gone.py", "no plugin file"),
        (write("", "a.ipynb"), "not a Python file"),
    ):
        with pytest.raises(InputError, match=message):
            Registry([path])
    with pytest.raises(PluginError, match="contributes nothing"):
        Registry([write("x = 1")])


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / (clearing.index - 1)", 'rule.py", line 12, in price'),
        ("return float('nan') if clearing.index else 1.0", "nan where a finite price is needed"),
        ("return clearing.index and setattr(self, 'last', 1)", "starts with an underscore"),
    ],
)
def test_a_failure_while_running_names_the_plugin_and_the_interval(write, rule, capsys, body, message):
    path = write(rule().replace("return clearing.prices().price + self.adder", body))

    assert run("compare", CASE, "--plugin", path, "--methods", "12x,mine") == 1
    printed = capsys.readouterr()
    assert "The pricer 'mine' failed in interval 2" in printed.err and message in printed.err
    assert printed.out == ""


def test_list_shows_each_component_with_its_source_and_options(install, write, rule, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    install("theirs", rule("their-rule"))

    assert run("plugins", "list", "--plugin", write(rule())) == 0
    rows = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"mine The marginal price, plus an adder. [from rule.py]", "theirs theirs 1.2"} <= set(rows)
    assert {entry.name for plugin in Registry().plugins for entry in plugin.entries} <= {
        row.partition(" ")[0] for row in rows
    }

    assert run("plugins", "list", "their-rule") == 0
    assert "their-rule.adder In $/MWh. [default: 7.0]" in " ".join(capsys.readouterr().out.split())
    assert run("plugins", "list", "cmcs") == 2
    assert "Did you mean 'cmsc'?" in capsys.readouterr().err


@pytest.mark.parametrize("folder", ["", "lib"])
def test_a_helper_on_pythons_path_is_read_again(folder, write, rule, monkeypatch):
    path = write("from my_constants import ADDER\n" + rule().replace("7.0", "ADDER"))
    monkeypatch.syspath_prepend(path.parent / folder)
    for adder in (1, 2):
        write(f"ADDER = {adder}", f"./{folder}/my_constants.py")
        assert Registry([path]).get("pricer", "mine").build({}).adder == adder
