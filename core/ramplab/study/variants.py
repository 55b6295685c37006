"""Turns the name of a method or a variant into the components that it uses."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ramplab.components import Method, Use
from ramplab.errors import InputError, suggestion
from ramplab.plugins.registry import Registry
from ramplab.study.study_file import Study, Variant


@dataclass(frozen=True)
class Recipe:
    """A method, with the options of a variant already given to the roles that they belong to."""

    method: Method
    options: Mapping[str, Any] = field(default_factory=dict)
    """A variant's options that go to all its components."""
    like: str = ""
    plugin: str = ""


def as_use(role: str | Use) -> Use:
    return Use(role) if isinstance(role, str) else role


def find_recipe(name: str, study: Study, registry: Registry, trail: tuple[str, ...] = ()) -> Recipe:
    """The method of this name in a study: one of its variants, or a plugin's."""
    if name not in study.variants:
        return _registered(name, study, registry)
    if any(entry.name == name for entry in registry.all("method")):
        raise InputError(f"the variant {name!r} has the name of a method. Give it a name of its own.")
    if name in trail:
        raise InputError(f"these variants are like each other: {', '.join(sorted(trail))}. Break the cycle.")
    variant = study.variants[name]
    if variant.like:
        return _varied(find_recipe(variant.like, study, registry, (*trail, name)), name, variant)
    if "pricer" not in variant.changes:
        raise InputError(f"the variant {name!r} needs `like`, the method it starts from, or a `pricer`.")
    return _varied(Recipe(Method(name="", pricer="")), name, variant)


def _registered(name: str, study: Study, registry: Registry) -> Recipe:
    methods = [entry.name for entry in registry.all("method")]
    if name not in methods and study.variants:
        hint = suggestion(name, [*methods, *study.variants])
        if any(repr(variant) in hint for variant in study.variants):
            raise InputError(f"There is no method called {name!r}. {hint}")
    entry = registry.get("method", name)
    return Recipe(entry.item, entry.item.options, plugin=entry.plugin)


def _varied(parent: Recipe, name: str, variant: Variant) -> Recipe:
    method = replace(
        parent.method, **{"title": "", "description": "", **variant.changes}, name=name, default=False
    )
    taken: set[str] = set()

    def overridden(role: str | Use) -> Use:
        # What a method fixes for one role stays with that role, or it would change the dispatch too.
        use = as_use(role)
        keys = {option: f"{use.name}.{option}" for option in use.options}
        taken.update(keys.values())
        return Use(
            use.name, **{each: variant.options.get(key, use.options[each]) for each, key in keys.items()}
        )

    method = replace(
        method,
        pricer=overridden(method.pricer),
        market=overridden(method.market) if method.market else None,
        dispatch=overridden(method.dispatch) if method.dispatch else None,
        day_ahead=overridden(method.day_ahead) if method.day_ahead else None,
        settlements=tuple(map(overridden, method.settlements)),
        products=tuple(map(overridden, method.products)),
    )
    shared = {key: value for key, value in variant.options.items() if key not in taken}
    return Recipe(method, {**parent.options, **shared}, like=variant.like)
