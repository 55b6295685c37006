"""Says what is wrong with something that a plugin contributes, before any of it runs."""

import inspect
import re
from collections.abc import Iterator
from typing import Any

from ramplab.components import Component, Method, Use
from ramplab.plugins.entries import KINDS, roles_of

NAME_RULE = "Use at most 60 letters, digits, hyphens and underscores, starting with a letter or a digit."


def is_safe_name(name: object, kind: str = "") -> bool:
    """Whether it can stand in a list of methods, an option's key and a file's name."""
    # A method has no options, so a dot in its name, as in 1.5x, is not ambiguous.
    pattern = r"[^\W_](\.?[\w-])*" if kind == "method" else r"[^\W_][\w-]*"
    return isinstance(name, str) and len(name) <= 60 and re.fullmatch(pattern, name) is not None


def flaws(item: Any) -> list[str]:
    """Each is the rest of a sentence that begins with the plugin's name."""
    if isinstance(item, Method):
        return [f"has a method {item.name!r:.70}, {flaw}" for flaw in _method_flaws(item)]
    cls = item if isinstance(item, type) else type(item)
    if not issubclass(cls, Component) or getattr(cls, "kind", "") not in KINDS[1:]:
        bases = ", ".join(re.sub("[- ]", "", kind.title()) for kind in KINDS[1:])
        return [f"gives {item!r:.70}, which is neither a Method nor a subclass of one of {bases}."]
    return [f"has a {cls.kind}, {cls.__name__}, {flaw}" for flaw in _component_flaws(cls, item)]


def _component_flaws(cls: type[Component], item: Any) -> Iterator[str]:
    if not hasattr(cls, "name"):
        yield 'with no name. Give the class a line such as: name = "my-rule"'
    elif not is_safe_name(cls.name):
        yield f"whose name {cls.name!r:.70} is not allowed. {NAME_RULE}"
    if inspect.isabstract(cls):
        yield f"that does not define `{'`, `'.join(sorted(cls.__abstractmethods__))}`. Check the spelling."
    for listing in ("uses", "unsupported"):
        names = getattr(cls, listing, ())
        if not isinstance(names, tuple | list | set | frozenset):
            yield f"whose `{listing}` is not a tuple. Write: {listing} = ({names!r},)"
    if cls.kind == "metric" and item is cls:
        for option in (option for option, field in cls.model_fields.items() if field.is_required()):
            yield f"whose option {option!r} has no default. Give it one: every study runs every metric."


def _method_flaws(method: Method) -> Iterator[str]:
    if not is_safe_name(method.name, "method"):
        yield f"whose name is not allowed. {NAME_RULE}"
    for field in ("title", "description", "question"):
        if not isinstance(getattr(method, field), str):
            yield f"whose `{field}` is not text."
    for field in ("settlements", "products"):
        if not isinstance(listed := getattr(method, field), list | tuple):
            yield f"whose `{field}` is not a list. Write: {field}=[{listed!r}]"
            return
    for kind, role in roles_of(method):
        named = isinstance(role, str | Use) and is_safe_name(getattr(role, "name", role))
        if not named and getattr(role, "kind", "") != kind:
            yield f'which has {role!r:.70} for a {kind}. Give its name, or Use("its-name", option=value).'
