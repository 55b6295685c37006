"""A plugin, and each thing that it contributes."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from ramplab.components import Component, Method, Use

KINDS = (
    "method",
    "scheduler",
    "pricer",
    "settlement",
    "product",
    "committer",
    "day-ahead pricer",
    "metric",
    "importer",
)

Key = tuple[str, str]
"""A kind and a name."""


@dataclass(frozen=True, eq=False)
class Entry:
    """A component, and the plugin that gave it."""

    kind: str
    name: str
    item: Any
    """A `Method`, or a component's class or instance."""
    plugin: str
    version: str
    """Empty unless the plugin is installed."""
    built_in: bool = False
    former_plugin: str = ""
    """The plugin that held it in the first release."""

    def __str__(self) -> str:
        return f"{self.kind} {self.name!r}"

    @property
    def key(self) -> Key:
        return self.kind, self.name

    @property
    def option_keys(self) -> list[str]:
        """As a study sets them. A method has none, and an importer's options are flags."""
        fields = () if self.kind in ("method", "importer") else self.component_class.model_fields
        return [f"{self.name}.{option}" for option in fields]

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

    @property
    def summary(self) -> str:
        """The first paragraph of its text, on one line."""
        return " ".join(inspect.cleandoc(self.text).partition("\n\n")[0].split())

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
    withheld: Mapping[Entry, str] = field(default_factory=dict)
    """Sound entries that are not to be used, each with the rest of a sentence that says why."""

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
        more = (Entry(item.kind, item.name, item, self.name, self.version, self.built_in) for item in items)
        return replace(self, entries=(*self.entries, *more))

    def withholding(self, reasons: Mapping[Entry, str]) -> "Plugin":
        withheld = {**self.withheld, **{each: reasons[each] for each in self.entries if each in reasons}}
        return replace(
            self, entries=tuple(each for each in self.entries if each not in reasons), withheld=withheld
        )

    def only(self, wanted: Callable[[Entry], bool]) -> "Plugin":
        withheld = {entry: why for entry, why in self.withheld.items() if wanted(entry)}
        return replace(self, entries=tuple(filter(wanted, self.entries)), withheld=withheld)


def called(plugins: Sequence[Plugin], name: str) -> list[Plugin]:
    """Those with this name or in this distribution, a user's before a built-in; or what once had the name."""
    found = [each for each in plugins if name in (each.name, each.distribution)]
    former = (each.only(lambda entry: entry.former_plugin == name) for each in plugins)
    return (
        [each for each in found if not each.built_in]
        or found
        or [each for each in former if each.entries or each.withheld]
    )


def names_in(plugins: Sequence[Plugin]) -> set[str]:
    """Their own, and those of all that they contribute."""
    return {each.name for each in plugins} | {entry.name for each in plugins for entry in each.entries}


def hook_of(kind: str) -> str:
    return f"ramplab_{kind}s".replace("-", "_").replace(" ", "_")


def given_options(component: Component) -> dict[str, Any]:
    return {option: getattr(component, option) for option in sorted(component.model_fields_set)}


def roles_of(method: Method) -> list[tuple[str, Any]]:
    """Each role that a method fills, with the kind of component that it takes."""
    return [
        *(("scheduler", each) for each in (method.dispatch, method.market) if each is not None),
        ("pricer", method.pricer),
        *(("day-ahead pricer", each) for each in [method.day_ahead] if each is not None),
        *(("settlement", each) for each in method.settlements),
        *(("product", each) for each in method.products),
    ]


def parts_of(method: Method) -> list[Key]:
    """The kind and name of each component that a method uses."""
    return [(kind, role.name if isinstance(role, Use) else role) for kind, role in roles_of(method)]
