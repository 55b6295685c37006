"""Writes a new plugin: an installable package with a working example, a test and a study."""

import re
import shutil
from importlib.util import find_spec
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from ramplab.errors import InputError
from ramplab.plugins.registry import Registry


def module_name(name: str) -> str:
    return f"ramplab_{name.lower().replace('-', '_').removeprefix('ramplab_')}"


def write_package(name: str, kind: str, parent: Path) -> Path:
    """Make the folder `name` in `parent`, and return it. Nothing that exists is overwritten."""
    _check_name(name, kind)
    folder, module = parent / name, module_name(name)
    if folder.is_symlink() or (folder.exists() and (not folder.is_dir() or any(folder.iterdir()))):
        raise InputError(f"{folder} already exists. Choose another name, or move it away.")
    camel = "".join(word.capitalize() for word in re.split("[-_]", name))
    values = {
        "name": name,
        "kind": kind,
        "module": module,
        "distribution": module.replace("_", "-"),
        "cls": f"{camel}{kind.title()}" if camel[0].isalpha() else f"{kind.title()}{camel}",
        "column": name.replace("-", "_"),
    }
    sources = {
        f"{module}.py": f"{kind}.py",
        f"test_{module.removeprefix('ramplab_')}.py": "test.py",
        ".gitignore": "gitignore",
        **{file: file for file in ("pyproject.toml", "README.md", "study.toml", "findings.md")},
    }
    templates = Environment(
        loader=PackageLoader("ramplab.authoring"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    texts = {
        file: templates.get_template(f"{source}.jinja").render(values) for file, source in sources.items()
    }
    folder.mkdir(exist_ok=True)
    try:
        for file, text in texts.items():
            (folder / file).write_text(text, encoding="utf-8")
    except OSError:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return folder


def _check_name(name: str, kind: str) -> None:
    if len(name) > 50 or not re.fullmatch(r"[A-Za-z0-9]+([-_][A-Za-z0-9]+)*", name):
        raise InputError(
            f"{name!r:.70} cannot name a package. Use at most 50 letters and digits, with a hyphen between "
            "words, as in my-rule."
        )
    for plugin in Registry().plugins:
        for entry in plugin.entries:
            same = entry.name.casefold().replace("_", "-") == name.casefold().replace("_", "-")
            if same and entry.kind in (kind, "method") and (entry.former_plugin or not entry.built_in):
                raise InputError(
                    f"{plugin.name} has a {entry.kind} called {entry.name!r}. Choose another name."
                )
    if find_spec(module_name(name)) is not None:
        raise InputError(f"A module called {module_name(name)} is installed already. Choose another name.")
