"""Leaving plugins out, and the names that a later built-in leaves to a user."""

import importlib
import inspect
import re
import warnings
from importlib.metadata import entry_points

import pytest

import ramplab
from ramplab import InputError, PluginError, RamplabWarning
from ramplab.authoring.subjects import find
from ramplab.cli import main
from ramplab.plugins import loading
from ramplab.plugins.loading import DISABLE
from ramplab.plugins.registry import Registry

CASE = "background-rising"
LATER = """
import ramplab

class Scarcity(ramplab.Pricer):
    name = "scarcity"
    adder: float = 1000.0
    def price(self, clearing):
        return clearing.prices().price + self.adder

class Capped(ramplab.Pricer):
    name = "capped-scarcity"
    uses = ("scarcity",)
    def price(self, clearing):
        return min(clearing.prices_of("scarcity").price, 500)

class Gap(ramplab.Settlement):
    name = "gap"
    def needs(self, case):
        return [ramplab.Need("price", "scarcity")]
    def settle(self, ledger):
        return ledger.prices_of(ramplab.Need("price", "scarcity")).unit - ledger.price

class Starts(ramplab.Metric):
    name = "unit-starts"
    def measure(self, result):
        return 1.0

METHODS = [
    ramplab.Method(name="scarcity", pricer="scarcity"),
    ramplab.Method(name="capped", pricer="capped-scarcity"),
    ramplab.Method(name="gap", pricer="marginal", settlements=["gap"]),
    ramplab.Method(name="apart", pricer="marginal"),
]
"""


@pytest.fixture
def later(install):
    """Built-ins that the first release did not have."""
    install("later", LATER, point="ramplab-scarcity", distribution="ramplab")


def held(registry=None):
    plugins = (registry or Registry()).plugins
    return {entry.key for plugin in plugins if not plugin.problems for entry in plugin.entries}


def methods_in(keys):
    return {name for kind, name in keys if kind == "method"}


def compared(*arguments, **keywords):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", RamplabWarning)
        cube = ramplab.compare(CASE, *arguments, **keywords, progress=False)
    return cube.isel(scenario=0), "\n".join(str(note.message) for note in notes)


def above_marginal(name, **keywords):
    cube, notes = compared(["ny-lbmp", name], **keywords)
    return (cube.price[1] - cube.price[0]).values.round(6).tolist(), notes


def test_each_built_in_method_is_a_plugin_of_its_own_that_holds_what_only_it_uses():
    registry = Registry()
    methods = registry.all("method")
    assert [entry.plugin for entry in methods] == [f"ramplab-{entry.name}" for entry in methods]
    for kind, name, method in (
        ("pricer", "anticipated", "modified-mio"),
        ("pricer", "high-slice", "high-slice"),
        ("settlement", "bpcg", "ny-lbmp"),
        ("settlement", "rcsc", "rcsc"),
        ("product", "flex-ramp", "flex-ramp"),
    ):
        assert registry.get(kind, name).plugin == f"ramplab-{method}"


@pytest.mark.parametrize("name", ["12x", "high-slice", "rcsc"])
def test_a_renamed_copy_of_a_built_in_is_a_plugin_with_the_same_numbers(write, name):
    plugin = next(each for each in Registry().plugins if each.name == f"ramplab-{name}")
    source = inspect.getsource(importlib.import_module(plugin.module))
    cube, _ = compared([name, "copy"], plugins=[write(source.replace(f'"{name}"', '"copy"'))])

    for variable in (cube.price, cube.demand_payment):
        assert variable[1].values == pytest.approx(variable[0].values)


NEEDED_BY = {
    "12x": set(),
    "3x": set(),
    "1x": {"rcsc", "ampco"},
    "mio-incremental": set(),
    "modified-mio": set(),
    "high-slice": set(),
    "ny-lbmp": set(),
    "rcsc": set(),
    "single-step": {"mio-incremental", "modified-mio", "high-slice"},
    "myopic": {"12x", "1x", "3x", "simple-stack", "rcsc", "ampco", "flex-ramp"},
}


@pytest.mark.parametrize("how", ["disabled", "not installed"])
@pytest.mark.parametrize("name", NEEDED_BY)
def test_leaving_a_plugin_out_removes_it_and_what_needs_it(monkeypatch, tmp_path, name, how):
    before = held()
    own = {
        entry.key for each in Registry().plugins if each.name == f"ramplab-{name}" for entry in each.entries
    }
    if how == "disabled":
        monkeypatch.setenv(DISABLE, name)
    else:
        points = [point for point in entry_points(group="ramplab") if point.name != f"ramplab-{name}"]
        monkeypatch.setattr(loading, "entry_points", lambda group: points)
        monkeypatch.syspath_prepend(tmp_path)

    assert held() <= before - own
    assert methods_in((before - held() - own) & loading.released().keys()) == NEEDED_BY[name]
    assert NEEDED_BY[name] or held() >= (before - own) & loading.released().keys()


def test_a_comparison_goes_on_without_them_and_says_what_else_went(monkeypatch):
    whole, _ = compared()
    monkeypatch.setenv(DISABLE, " ramplab-1x, high-slice ")
    cube, notes = compared()

    assert cube.methodology.values.tolist() == ["12x", "mio-incremental", "modified-mio", "ny-lbmp"]
    assert cube.price.equals(whole.price.sel(methodology=cube.methodology))
    assert f"'ampco' are set aside: each needs the method '1x', which is left out by {DISABLE}." in notes
    with pytest.raises(InputError, match="'rcsc' cannot be used: it needs the method '1x', which is left"):
        compared(["rcsc"])


def test_the_command_lists_each_plugin_and_what_is_set_aside(monkeypatch, capsys):
    monkeypatch.setenv(DISABLE, "1x")
    monkeypatch.setenv("COLUMNS", "200")
    with pytest.raises(SystemExit, match="0"):
        main(["plugins"])
    rows = dict(re.findall(r"^  (\S+(?: '.*?')?)  +(.*)", capsys.readouterr().out, re.MULTILINE))

    assert {point.name for point in entry_points(group="ramplab")} <= rows.keys()
    assert rows["ramplab-1x"].endswith("not in use") and not rows["ramplab-12x"].endswith("not in use")
    assert rows["method 'rcsc'"] == f"It needs the method '1x', which is left out by {DISABLE}."


def test_an_unknown_name_is_not_passed_over(monkeypatch):
    monkeypatch.setenv(DISABLE, "high-slise")

    with pytest.raises(InputError, match=f"{DISABLE} names 'high-slise'.*Did you mean 'high-slice'"):
        Registry()


def test_a_users_plugin_that_is_left_out_is_not_imported(install, rule, monkeypatch):
    install("unwanted", rule(more="raise SystemExit"))
    monkeypatch.setenv(DISABLE, "unwanted")

    assert Registry().broken == []
    with pytest.raises(InputError, match="leaves out 'unwanted'"):
        Registry().get("method", "mine")


def test_a_users_method_goes_with_the_part_that_it_needs(install, monkeypatch):
    install(
        "theirs", "import ramplab\nM = ramplab.Method(name='theirs', pricer='marginal', settlements=['cmsc'])"
    )
    monkeypatch.setenv(DISABLE, "cmsc")

    with pytest.raises(InputError, match="'theirs' cannot be used: it needs the settlement 'cmsc'"):
        Registry().get("method", "theirs")


def test_a_built_in_does_not_run_on_a_users_stand_in(write, rule, monkeypatch):
    monkeypatch.setenv(DISABLE, "marginal")
    registry = Registry([write(rule("marginal"))])

    assert registry.get("pricer", "marginal").plugin == "rule.py"
    with pytest.raises(InputError, match="'12x' cannot be used: it needs the pricer 'marginal'"):
        registry.get("method", "12x")


@pytest.mark.parametrize("kind", sorted({kind for kind, _ in loading.released()} - {"product"}))
def test_a_former_plugin_name_stands_for_what_it_held(kind, monkeypatch, capsys):
    former = f"ramplab-{kind}s"
    kinds = (kind, "product") if kind == "scheduler" else (kind,)
    its_own = {key for key in loading.released() if key[0] in kinds}

    assert {entry.key for entry in find(former)[1]} >= its_own
    assert {entry.kind for entry in find(former)[1]} == set(kinds)
    with pytest.raises(SystemExit, match="0"):
        main(["plugins", "list", former])
    assert {name for _, name in its_own} <= set(capsys.readouterr().out.split())
    monkeypatch.setenv(DISABLE, former)
    assert held().isdisjoint(its_own)


def test_a_later_built_in_comes_after_the_released_ones_and_runs(later):
    assert [entry.name for entry in Registry().all("method")].index("scarcity") >= 15
    assert above_marginal("scarcity") == ([1000] * 3, "")


@pytest.mark.parametrize("origin", ["file", "installed"])
def test_a_users_plugin_wins_over_a_later_built_in_with_a_note(later, install, write, rule, origin):
    plugins = [write(rule("scarcity"))] if origin == "file" else install("mine", rule("scarcity")) or []
    gaps, notes = above_marginal("scarcity", plugins=plugins)

    assert gaps == [7] * 3
    assert "method 'scarcity' is set aside: it gives way to the method 'scarcity' of the plugin" in notes


def test_a_later_built_in_does_not_explain_the_result_of_a_users_plugin(later, write, rule, tmp_path):
    mine, out = write(rule("scarcity")), tmp_path / "out"
    with pytest.warns(ramplab.RamplabWarning):
        ramplab.compare(CASE, ["scarcity"], plugins=[mine], out=out)
    with pytest.raises(ramplab.InputError, match=r"(?s)not the built-in one.*pass it as --plugin"):
        ramplab.explain(out, 1)


def test_a_later_built_in_never_computes_with_the_users_part(later, write, rule):
    before, registry = held(), Registry([write(rule("scarcity"))])

    assert methods_in(before - held(registry)) == {"capped", "gap"}
    with pytest.raises(
        InputError, match=r"'capped-scarcity', which needs the pricer 'scarcity', which gives way"
    ):
        registry.get("method", "capped")
    with pytest.raises(InputError, match="needs the method 'scarcity', which gives way"):
        registry.get("method", "gap")


def test_a_users_metric_keeps_its_column(later, write):
    source = (
        "import ramplab\nclass M(ramplab.Metric):\n    name = 'unit_starts'\n    measure = lambda *_: 5.0"
    )
    metrics = Registry([write(source)]).all

    with pytest.warns(RamplabWarning, match="metric 'unit-starts' is set aside"):
        summary = ramplab.scorecard(compared(["12x"])[0], [entry.build({}) for entry in metrics("metric")])
    assert summary["unit_starts"].tolist() == [5]


@pytest.mark.parametrize(("option", "gone"), [("adder", True), ("share", False)])
def test_a_users_option_reaches_no_later_built_in(later, write, option, gone):
    source = f"import ramplab\nclass S(ramplab.Settlement):\n    name = 'scarcity'\n    {option}: str = 'a'\n"

    assert (("pricer", "scarcity") not in held(Registry([write(source + "    def settle(): ...")]))) == gone


def test_a_studys_variant_wins_over_a_later_built_in(later):
    assert methods_in(held() - held(Registry(variants=["scarcity", "12x"]))) == {"scarcity", "gap"}
    gaps, notes = above_marginal("scarcity", variants={"scarcity": {"like": "ny-lbmp"}})
    assert gaps == [0] * 3 and "gives way to the study's variant 'scarcity'" in notes


def test_a_later_built_in_does_not_stand_in_for_a_broken_plugin(later, install):
    install("scarcity", "import no_such_module")

    with pytest.raises(PluginError, match="No module named 'no_such_module'"):
        Registry().get("method", "scarcity")


def test_a_users_plugin_keeps_its_own_name(later, install, rule):
    install("mine", rule("scarcity"), point="ramplab-scarcity")

    assert Registry().get("method", "scarcity").plugin == "ramplab-scarcity"
    assert {entry.built_in for entry in find("ramplab-scarcity")[1]} == {False}


def test_a_new_plugin_may_take_a_later_name_but_not_a_released_one(later, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, status in (("scarcity", "0"), ("tlmp", "2")):
        with pytest.raises(SystemExit, match=status):
            main(["plugins", "new", name])
