"""Holds every plugin's components by name, and keeps a faulty plugin from harming the rest."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from os import PathLike
from types import ModuleType

from ramplab.clearing.pricing.pricer import Pricer
from ramplab.components import Component, Method
from ramplab.errors import InputError, PluginError, suggestion
from ramplab.paths import user_path
from ramplab.plugins.contributions import admit, collect
from ramplab.plugins.entries import KINDS, Entry, Plugin, parts_of
from ramplab.plugins.loading import DISABLE, disabled, installed_plugins, load_file
from ramplab.plugins.precedence import LEFT_OUT, resolve
from ramplab.problems import listed, warn

__all__ = ["KINDS", "Entry", "Extra", "Plugin", "Registry"]

Extra = str | PathLike[str] | ModuleType | Component | type[Component] | Method | Plugin
"""A plugin given for one run: a file's path, a module, a component, a method, or one already loaded."""


class Registry:
    """The installed plugins, plus files and components given for one run.

    An installed plugin with a problem is set aside whole. One of the `extra` raises `PluginError`.
    `variants` are the names of a study's own methods, to which a later built-in gives way as to a plugin's.
    """

    def __init__(self, extra: Iterable[Extra] = (), variants: Collection[str] = ()) -> None:
        given = _load_given(list(extra))
        # The file that a user names takes the place of its own installed copy.
        files = {plugin.module for plugin in given}
        installed = [each for each in installed_plugins() if each.built_in or each.module not in files]
        self.plugins = resolve(_with_implied_methods(_without_repeats([*installed, *given])), variants)
        """Every plugin, sound or not."""
        if reports := [each.report for each in self.plugins if each.problems and each.origin != "installed"]:
            raise PluginError("\n".join(reports))
        sound = [plugin for plugin in self.plugins if not plugin.problems]
        self._entries = {entry.key: entry for plugin in sound for entry in plugin.entries}
        self.given = [entry for plugin in sound if plugin.origin != "installed" for entry in plugin.entries]
        """What the `extra` contribute."""
        self._withheld = {entry: why for plugin in sound for entry, why in plugin.withheld.items()}
        self._listed: set[str] = set()

    @property
    def broken(self) -> list[Plugin]:
        return [plugin for plugin in self.plugins if plugin.problems]

    def holders(self, name: str) -> list[Plugin]:
        """The plugins with a method or component of this name, each cut down to those."""
        cut = (plugin.only(lambda entry: entry.name == name) for plugin in self.plugins)
        return [plugin for plugin in cut if plugin.entries or plugin.withheld]

    def get(self, kind: str, name: str) -> Entry:
        """Raises `PluginError` if a broken plugin holds the name, and `InputError` if none is known to."""
        if (kind, name) in self._entries:
            return self._entries[kind, name]
        if holders := [plugin for plugin in self.broken if _holds(plugin, kind, name)]:
            reports = "\n".join(plugin.report for plugin in holders)
            raise PluginError(f"The {kind} {name!r} cannot be used.\n{reports}")
        for entry, why in self._withheld.items():
            if entry.key == (kind, name):
                raise InputError(f"The {entry} cannot be used: it {why}.")
        known = [entry.name for entry in self._entries.values() if entry.kind == kind]
        hints = [suggestion(name, known)]
        if kind == "method":
            hints += [
                f"There is a {other} of that name, which a Method or a variant can use."
                for other in ("scheduler", "pricer", "settlement", "product", "day-ahead pricer")
                if (other, name) in self._entries
            ]
        hints += [f"\nIt may be in a plugin that is set aside. {plugin.report}" for plugin in self.broken]
        hints += [f"{DISABLE} leaves out {listed(disabled())}."] if disabled() else []
        raise InputError(f"There is no {kind} called {name!r}. {' '.join(hints)}")

    def pricer(self, name: str) -> Pricer:
        """A pricer with its default options, as another that `uses` it gets it."""
        pricer: Pricer = self.get("pricer", name).build({})
        return pricer

    def all(self, kind: str) -> list[Entry]:
        """Warns once of what is set aside, since these may be taken without being named."""
        if kind not in self._listed:
            for note in self._notes(kind):
                warn(note)
            self._listed.add(kind)
        return [entry for entry in self._entries.values() if entry.kind == kind]

    def _notes(self, kind: str) -> Iterator[str]:
        if kind in ("method", "metric") and self._listed.isdisjoint(("method", "metric")):
            for plugin in self.broken:
                yield (
                    f"{plugin.report.splitlines()[0]} Its methods and metrics are left out; "
                    "`ramplab plugins list` says more."
                )
        unasked = {each: why for each, why in self._withheld.items() if each.kind == kind and why != LEFT_OUT}
        for why in dict.fromkeys(unasked.values()):
            names = [entry.name for entry in unasked if unasked[entry] == why]
            whose = "built-in " if all(entry.built_in for entry in unasked) else ""
            plural, verb, subject = ("", "is", "it") if len(names) == 1 else ("s", "are", "each")
            yield f"The {whose}{kind}{plural} {listed(names, len(names))} {verb} set aside: {subject} {why}."


def _holds(plugin: Plugin, kind: str, name: str) -> bool:
    return name == plugin.name or any(each.key == (kind, name) for each in plugin.entries)


def _load_given(extra: Sequence[Extra]) -> list[Plugin]:
    paths = {user_path(each).resolve(): user_path(each) for each in extra if isinstance(each, str | PathLike)}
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
        kept.append(plugin.only(lambda entry: id(entry.item) not in seen))
        if not plugin.problems:
            seen.update(id(entry.item) for entry in plugin.entries)
    return kept


def _with_implied_methods(plugins: Sequence[Plugin]) -> list[Plugin]:
    """A user's pricer that its authors put in no method is a method of its own."""
    completed = [plugin for plugin in plugins if plugin.built_in]
    for plugin in (each for each in plugins if not each.built_in):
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
    description = f"{pricer.summary}\n\nIt prices the dispatch itself, and makes no side payments.".lstrip()
    return Method(name=pricer.name, pricer=pricer.name, description=description)
