"""Finds plugins and holds their components by name."""

import sys
import types
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import pluggy

from ramplab.errors import InputError, suggestion
from ramplab.plugins.components import Component, Method
from ramplab.plugins.hookspecs import Hooks

KINDS = ("method", "scheduler", "pricer", "settlement", "product", "metric", "importer")


@dataclass(frozen=True)
class Entry:
    """A component, and the plugin that gave it."""

    kind: str
    name: str
    item: Any
    """A `Method`, or a component's class or instance."""
    plugin: str
    version: str

    @property
    def component_class(self) -> type[Component]:
        return self.item if isinstance(self.item, type) else type(self.item)

    @property
    def defaults(self) -> dict[str, Any]:
        """The options that an instance came with."""
        return {} if isinstance(self.item, type) else self.item.model_dump(exclude_unset=True)

    def build(self, options: Mapping[str, Any]) -> Any:
        """A fresh component. Raises pydantic's `ValidationError` for bad options."""
        return self.component_class(**{**self.defaults, **options})


class Registry:
    """The installed plugins, plus files and components given for one run."""

    def __init__(self, extra: Iterable[str | Path | Component | type[Component] | Method] = ()) -> None:
        self._entries: dict[tuple[str, str], Entry] = {}
        for point in entry_points(group="ramplab"):
            self._register(point.load(), point.name, point.dist.version if point.dist else "")
        for each in extra:
            if isinstance(each, str | Path):
                module = types.ModuleType(f"ramplab_file_{Path(each).stem}")
                module.__file__ = str(each)
                sys.modules[module.__name__] = module
                exec(compile(Path(each).read_bytes(), each, "exec"), module.__dict__)
                self._register(module, Path(each).name, "")
            else:
                self._add(each, "python", "")

    def get(self, kind: str, name: str) -> Entry:
        if (kind, name) not in self._entries:
            known = [entry.name for entry in self.all(kind)]
            raise InputError(f"There is no {kind} called {name!r}. {suggestion(name, known)}")
        return self._entries[kind, name]

    def all(self, kind: str) -> list[Entry]:
        return [entry for entry in self._entries.values() if entry.kind == kind]

    def _register(self, module: object, plugin: str, version: str) -> None:
        manager = pluggy.PluginManager("ramplab")
        manager.add_hookspecs(Hooks)
        manager.register(module)
        manager.check_pending()
        for kind in KINDS:
            for items in getattr(manager.hook, f"ramplab_{kind}s")():
                for item in items:
                    self._add(item, plugin, version)

    def _add(self, item: Any, plugin: str, version: str) -> None:
        self._entries[item.kind, item.name] = Entry(item.kind, item.name, item, plugin, version)
