"""A plugin, and each thing that it contributes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from ramplab.components import Component, Method, Use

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
    """Empty unless the plugin is installed."""

    @property
    def component_class(self) -> type[Component]:
        return self.item if isinstance(self.item, type) else type(self.item)

    @property
    def defaults(self) -> dict[str, Any]:
        """The options that an instance came with."""
        return given_options(self.item) if isinstance(self.item, Component) else {}

    @property
    def text(self) -> str:
        """A method's description, or a component's docstring."""
        return self.item.description if self.kind == "method" else self.component_class.__doc__ or ""

    def build(self, options: Mapping[str, Any]) -> Any:
        """A fresh component. Raises pydantic's `ValidationError` for bad options."""
        return self.component_class(**{**self.defaults, **options})


@dataclass(frozen=True)
class Plugin:
    """An installed module, a file, or the objects passed from Python. One with a problem is not used."""

    name: str
    origin: Literal["installed", "file", "python"]
    module: str = ""
    distribution: str = ""
    version: str = ""
    entries: tuple[Entry, ...] = ()
    problems: tuple[str, ...] = ()

    @property
    def built_in(self) -> bool:
        return self.distribution == "ramplab"

    @property
    def report(self) -> str:
        """Its problems, under its name."""
        return "\n".join(f"The plugin {self.name!r} {problem}" for problem in self.problems)

    def failing(self, *problems: str) -> "Plugin":
        return replace(self, problems=(*self.problems, *problems))

    def giving(self, *items: Any) -> "Plugin":
        more = (Entry(item.kind, item.name, item, self.name, self.version) for item in items)
        return replace(self, entries=(*self.entries, *more))


def names_in(plugins: Sequence[Plugin]) -> set[str]:
    """Their own, and those of all that they contribute."""
    return {each.name for each in plugins} | {entry.name for each in plugins for entry in each.entries}


def given_options(component: Component) -> dict[str, Any]:
    return {option: getattr(component, option) for option in sorted(component.model_fields_set)}


def roles_of(method: Method) -> list[tuple[str, Any]]:
    """Each role that a method fills, with the kind of component that it takes."""
    return [
        *(("scheduler", each) for each in (method.dispatch, method.market) if each is not None),
        ("pricer", method.pricer),
        *(("settlement", each) for each in method.settlements),
        *(("product", each) for each in method.products),
    ]


def parts_of(method: Method) -> list[tuple[str, str]]:
    """The kind and name of each component that a method uses."""
    return [(kind, role.name if isinstance(role, Use) else role) for kind, role in roles_of(method)]
