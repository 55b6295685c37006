"""Nothing that a user can reach is left out of the manual."""

import inspect
import re

import pytest

import ramplab
from ramplab.authoring.checks import Check
from ramplab.authoring.hard_cases import hard_cases
from ramplab.authoring.reference import options_of, run_options
from ramplab.pages.compose.reference import reference
from ramplab.plugins.hookspecs import Hooks
from ramplab.plugins.registry import Registry
from ramplab.study.options import RUN_KEYS
from support.manual import SITE, page

BUILT_IN = [entry for plugin in Registry().plugins if plugin.built_in for entry in plugin.entries]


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
    tables = page("options") + page("importers")

    assert {option.key for option in run_options()} == RUN_KEYS
    assert [option.key for option in options if not option.help or f"| `{option.key}` |" not in tables] == []
    assert "| `mio.horizon` | `12` | at least 1" in tables


def test_each_table_that_is_made_from_declarations_is_on_a_page_and_has_its_meanings():
    pages = "".join(page(path.stem) for path in (SITE / "manual").glob("*.md"))
    assert [name for name, table in reference().items() if table not in pages] == []
    for name in ("check_table", "figure_table", "table_table"):
        assert not re.findall(r"(?m)^\| `[^`]+` \|  \|", reference()[name])


def test_every_built_in_plugin_is_in_the_manual():
    plugins = {entry.plugin.removeprefix("ramplab-") for entry in BUILT_IN}
    plugins -= {entry.name for entry in BUILT_IN if entry.kind == "method"}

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
