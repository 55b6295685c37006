"""Holds every plugin's components by name, and keeps a faulty plugin from harming the rest."""

import inspect
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from types import ModuleType

from ramplab.clearing.sequence.pricer import Pricer
from ramplab.components import Component, Method
from ramplab.errors import InputError, PluginError, RamplabWarning, suggestion
from ramplab.plugins.contributions import admit, collect
from ramplab.plugins.entries import KINDS, Entry, Plugin, parts_of
from ramplab.plugins.loading import installed_plugins, load_file

__all__ = ["KINDS", "Entry", "Extra", "Plugin", "Registry"]

Extra = str | PathLike[str] | ModuleType | Component | type[Component] | Method | Plugin
"""A plugin given for one run: a file's path, a module, a component, a method, or one already loaded."""


class Registry:
    """The installed plugins, plus files and components given for one run.

    An installed plugin with a problem is set aside whole. One of the `extra` raises `PluginError`.
    """

    def __init__(self, extra: Iterable[Extra] = ()) -> None:
        given = _load_given(list(extra))
        # The file that a user names takes the place of its own installed copy.
        files = {plugin.module for plugin in given}
        installed = [each for each in installed_plugins() if each.built_in or each.module not in files]
        self.plugins = _without_clashes(_with_implied_methods(_without_repeats([*installed, *given])))
        """Every plugin, sound or not."""
        if reports := [each.report for each in self.plugins if each.problems and each.origin != "installed"]:
            raise PluginError("\n".join(reports))
        sound = [plugin for plugin in self.plugins if not plugin.problems]
        self._entries = {(entry.kind, entry.name): entry for plugin in sound for entry in plugin.entries}
        self.given = [entry for plugin in sound if plugin.origin != "installed" for entry in plugin.entries]
        """What the `extra` contribute."""
        self._warned = False

    @property
    def broken(self) -> list[Plugin]:
        return [plugin for plugin in self.plugins if plugin.problems]

    def get(self, kind: str, name: str) -> Entry:
        """Raises `PluginError` if a broken plugin holds the name, and `InputError` if none is known to."""
        if (kind, name) in self._entries:
            return self._entries[kind, name]
        if holders := [plugin for plugin in self.broken if _holds(plugin, kind, name)]:
            reports = "\n".join(plugin.report for plugin in holders)
            raise PluginError(f"The {kind} {name!r} cannot be used.\n{reports}")
        known = [entry.name for entry in self._entries.values() if entry.kind == kind]
        hints = [suggestion(name, known)]
        if kind == "method":
            hints += [
                f"There is a {other} of that name, which a Method or a variant can use."
                for other in ("scheduler", "pricer", "settlement", "product")
                if (other, name) in self._entries
            ]
        hints += [f"\nIt may be in a plugin that is set aside. {plugin.report}" for plugin in self.broken]
        raise InputError(f"There is no {kind} called {name!r}. {' '.join(hints)}")

    def pricer(self, name: str) -> Pricer:
        """A pricer with its default options, as another that `uses` it gets it."""
        pricer: Pricer = self.get("pricer", name).build({})
        return pricer

    def all(self, kind: str) -> list[Entry]:
        """Warns once if methods or metrics may be missing, since those are taken without being named."""
        if kind in ("method", "metric") and not self._warned:
            self._warned = True
            for plugin in self.broken:
                warnings.warn(
                    f"{plugin.report.splitlines()[0]} Its methods and metrics are left out; "
                    "`ramplab plugins list` says more.",
                    RamplabWarning,
                    stacklevel=2,
                )
        return [entry for entry in self._entries.values() if entry.kind == kind]


def _holds(plugin: Plugin, kind: str, name: str) -> bool:
    return name == plugin.name or any((each.kind, each.name) == (kind, name) for each in plugin.entries)


def _load_given(extra: Sequence[Extra]) -> list[Plugin]:
    paths = {Path(each).resolve(): Path(each) for each in extra if isinstance(each, str | PathLike)}
    plugins = [each for each in extra if isinstance(each, Plugin)]
    plugins += [load_file(path) for path in paths.values()]
    for module in dict.fromkeys(each for each in extra if isinstance(each, ModuleType)):
        plugins.append(collect(Plugin(module.__name__, "python", module.__name__), module))
    if objects := [each for each in extra if not isinstance(each, str | PathLike | ModuleType | Plugin)]:
        plugins.append(admit(Plugin("python", "python"), objects))
    return plugins


def _without_repeats(plugins: Sequence[Plugin]) -> list[Plugin]:
    """An object that one plugin merely imports from another stays the other's."""
    seen: set[int] = set()
    kept = []
    for plugin in plugins:
        kept.append(
            replace(plugin, entries=tuple(each for each in plugin.entries if id(each.item) not in seen))
        )
        if not plugin.problems:
            seen.update(id(entry.item) for entry in plugin.entries)
    return kept


def _with_implied_methods(plugins: Sequence[Plugin]) -> list[Plugin]:
    """A pricer that its authors put in no method is a method of its own."""
    completed = []
    for plugin in plugins:
        kin = [
            each for other in plugins if other.distribution == plugin.distribution for each in other.entries
        ]
        methods = [each.item for each in kin if each.kind == "method"]
        taken = {name for method in methods for kind, name in parts_of(method) if kind == "pricer"}
        taken.update(method.name for method in methods)
        lone = [each for each in plugin.entries if each.kind == "pricer" and each.name not in taken]
        completed.append(plugin.giving(*{each.name: _implied_method(each) for each in lone}.values()))
    return completed


def _implied_method(pricer: Entry) -> Method:
    summary = inspect.cleandoc(pricer.text).partition("\n\n")[0]
    description = f"{summary}\n\nIt prices the dispatch itself, and makes no side payments.".lstrip()
    return Method(name=pricer.name, pricer=pricer.name, description=description)


def _without_clashes(plugins: Sequence[Plugin]) -> list[Plugin]:
    """A built-in keeps its name, as does an installed plugin against a given one. Equals both lose."""

    def rank(plugin: Plugin) -> tuple[bool, bool]:
        return not plugin.built_in, plugin.origin != "installed"

    holders: dict[tuple[str, str], list[tuple[Plugin, Entry]]] = {}
    for plugin in plugins:
        for entry in plugin.entries:
            holders.setdefault((entry.kind, entry.name.casefold()), []).append((plugin, entry))
    judged = []
    for plugin in plugins:
        clashes = [
            f"has two {entry.kind}s called {entry.name!r}. Give each a `name` of its own."
            if other is plugin
            else f"clashes with the plugin {other.name!r}: "
            f"both have a {entry.kind} called {rival.name!r}. Rename one."
            for entry in plugin.entries
            for other, rival in holders[entry.kind, entry.name.casefold()]
            if rival is not entry
            and (other is plugin or (not other.problems and rank(other) <= rank(plugin)))
        ]
        judged.append(plugin.failing(*dict.fromkeys(clashes)))
    return judged
