"""Nothing that a user can reach is left out of the manual."""

import inspect
import re
from pathlib import Path

import pytest

import ramplab
from ramplab.authoring.checks import Check
from ramplab.authoring.hard_cases import hard_cases
from ramplab.authoring.reference import option_tables, options_of, run_options
from ramplab.plugins.hookspecs import Hooks
from ramplab.plugins.registry import Registry
from ramplab.study.options import RUN_KEYS

SITE = Path(__file__).parents[2] / "site"
BUILT_IN = [entry for plugin in Registry().plugins if plugin.built_in for entry in plugin.entries]


def page(name):
    return (SITE / "manual" / f"{name}.md").read_text(encoding="utf-8")


def test_each_public_name_imports():
    assert not [name for name in ramplab.__all__ if inspect.ismodule(getattr(ramplab, name))]


def test_the_api_reference_has_every_public_name():
    assert sorted(re.findall(r"^::: ramplab\.(\w+)$", page("api"), re.MULTILINE)) == sorted(ramplab.__all__)


def test_every_public_class_and_function_has_a_docstring():
    things = {name: getattr(ramplab, name) for name in ramplab.__all__}
    defined = {
        name: each for name, each in things.items() if inspect.isclass(each) or inspect.isfunction(each)
    }
    assert [name for name, each in defined.items() if not each.__doc__] == []


@pytest.mark.parametrize("hook", [name for name in vars(Hooks) if name.startswith("ramplab_")])
def test_every_hook_has_a_guide_and_an_example_that_uses_it(hook):
    assert f"\n## `{hook}`\n" in page("hooks")
    example = SITE / "examples" / "hooks" / f"{hook.removeprefix('ramplab_')[:-1]}.py"
    assert f"def {hook}()" in example.read_text(encoding="utf-8")


def test_every_option_has_help_and_is_in_the_reference():
    options = [*run_options(), *(option for entry in BUILT_IN for option in options_of(entry))]
    tables = option_tables()

    assert {option.key for option in run_options()} == RUN_KEYS
    assert [option.key for option in options if not option.help or f"| `{option.key}` |" not in tables] == []
    assert "| `mio.horizon` | `12` | at least 1" in tables
    assert "{{ option_tables() }}" in page("options")


def test_every_built_in_plugin_is_in_the_manual():
    plugins = {entry.plugin.removeprefix("ramplab-") for entry in BUILT_IN}

    assert [name for name in plugins if f"`{name}`" not in page("plugins")] == []


def test_every_built_in_describes_itself():
    assert [entry.name for entry in BUILT_IN if not entry.text.strip()] == []


def test_every_check_and_hard_case_is_documented():
    text = " ".join(page("plugins").split())
    assert [check for check in Check if f"| {check} |" not in text] == []
    assert ", ".join(case.name for case in hard_cases()) in text


def test_every_example_is_shown():
    pages = "".join(path.read_text(encoding="utf-8") for path in (SITE / "manual").glob("*.md"))
    shown = {SITE / name for name in re.findall(r'--8<-- "([^":]+)', pages)}
    files = {path for path in (SITE / "examples").rglob("*.*") if "__pycache__" not in path.parts}

    assert files == shown


@pytest.mark.parametrize("name", ["tutorial", "hooks", "products", "plugins", "recipes"])
def test_a_guides_python_is_all_in_files(name):
    blocks = re.findall(r"```python\n(.*?)\n```", page(name), re.DOTALL)

    assert blocks and all(re.fullmatch(r'--8<-- "[^"]+"', block) for block in blocks)


def test_the_guides_name_only_members_that_exist():
    text = page("hooks") + page("products") + page("recipes")
    holders = {
        "clearing": ramplab.Clearing,
        "ledger": ramplab.Ledger,
        "market": ramplab.Market,
        "model": ramplab.Formulation,
    }
    named = re.findall(rf"`({'|'.join(holders)})\.(\w+)", text)

    assert len(named) > 20
    assert [
        f"{holder}.{member}"
        for holder, member in named
        if not hasattr(holders[holder], member) and f"self.{member}" not in inspect.getsource(holders[holder])
    ] == []
