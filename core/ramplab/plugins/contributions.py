"""Collects what a module contributes: from its hooks, or else from what it defines."""

import inspect
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import pluggy

from ramplab.blame import own_traceback
from ramplab.components import Component, Method, Use
from ramplab.errors import suggestion
from ramplab.plugins.entries import KINDS, Plugin, given_options, hook_of, roles_of
from ramplab.plugins.hookspecs import Hooks
from ramplab.plugins.vetting import flaws

HOOKS = {hook_of(kind): kind for kind in KINDS}


def collect(plugin: Plugin, module: Any) -> Plugin:
    """The plugin with the module's contributions. For a kind with no hook, those that the module defines."""
    manager = pluggy.PluginManager("ramplab")
    manager.add_hookspecs(Hooks)
    plugin = plugin.failing(*_misdeclared_hooks(manager, module))
    try:
        manager.register(module)
    except pluggy.PluginValidationError as error:
        return plugin.failing(
            f"has a hook that cannot be called. A hook is a plain function with no arguments.\n{error}"
        )
    for hook, kind in reversed(HOOKS.items()):
        caller = getattr(manager.hook, hook)
        if caller.get_hookimpls():
            plugin = _call(plugin, caller, kind)
        else:
            plugin = admit(plugin, _defined(module, kind))
    if not plugin.entries and not plugin.problems:
        return plugin.failing(
            "contributes nothing. Define a component, such as a subclass of Pricer, or a Method."
        )
    return plugin


def admit(plugin: Plugin, items: Iterable[Any]) -> Plugin:
    """The plugin with each sound item as an entry, and each other as a problem."""
    for item in sorted(items, key=lambda item: isinstance(item, Method)):
        if found := flaws(item):
            plugin = plugin.failing(*found)
        elif any(entry.item is item for entry in plugin.entries):
            continue
        elif isinstance(item, Method) and (held := _held_classes(item)):
            known = [entry.component_class for entry in plugin.entries]
            plugin = admit(plugin, [cls for cls in held if cls not in known])
            plugin = plugin if plugin.problems else plugin.giving(_by_name(item))
        else:
            plugin = plugin.giving(item)
    return plugin


def _held_classes(method: Method) -> list[type]:
    """A method may hold a component itself in place of its name."""
    held = [role for _, role in roles_of(method) if not isinstance(role, str | Use)]
    return [role if isinstance(role, type) else type(role) for role in held]


def _by_name(method: Method) -> Method:
    def named(role: Any) -> Any:
        if isinstance(role, Component):
            return Use(role.name, **given_options(role))
        return role.name if isinstance(role, type) and issubclass(role, Component) else role

    return replace(
        method,
        pricer=named(method.pricer),
        market=named(method.market),
        day_ahead=named(method.day_ahead),
        dispatch=named(method.dispatch),
        settlements=tuple(map(named, method.settlements)),
        products=tuple(map(named, method.products)),
    )


def _misdeclared_hooks(manager: pluggy.PluginManager, module: Any) -> Iterator[str]:
    for name in dir(module):
        marked = manager.parse_hookimpl_opts(module, name)
        if marked is not None:
            hook = marked.get("specname") or name
            if hook not in HOOKS and not marked.get("optionalhook"):
                yield f"has a hook {hook!r}, and there is no such hook. {suggestion(hook, HOOKS)}"
        elif name.startswith("ramplab_") and inspect.isroutine(getattr(module, name)):
            hint = "" if name in HOOKS else f" Nor is there such a hook. {suggestion(name, HOOKS)}"
            yield f"has a function {name!r} without @ramplab.hookimpl on the line above it.{hint}"


def _call(plugin: Plugin, caller: pluggy.HookCaller, kind: str) -> Plugin:
    try:
        returned = caller()
        if not returned or not all(_is_listing(each) for each in returned):
            return plugin.failing(f"has a hook {caller.name!r} that does not return a list of {kind}s.")
        items = [item for each in returned for item in each]
    except (Exception, SystemExit) as error:
        return plugin.failing(f"failed in its hook {caller.name!r}.\n{own_traceback(error)}")
    for item in items:
        if not flaws(item) and item.kind != kind:
            plugin = plugin.failing(
                f"returns the {item.kind} {item.name!r} from {caller.name!r}. "
                f"Return it from {hook_of(item.kind)!r}."
            )
    return admit(plugin, items)


def _is_listing(returned: object) -> bool:
    return isinstance(returned, Iterable) and not isinstance(returned, str | Component)


def _defined(module: Any, kind: str) -> list[Any]:
    public = [value for name, value in getattr(module, "__dict__", {}).items() if not name.startswith("_")]
    if kind == "method":
        listed = (
            each for value in public for each in (value if isinstance(value, list | tuple) else [value])
        )
        return list({id(each): each for each in listed if isinstance(each, Method)}.values())
    classes = [
        value
        for value in public
        if inspect.isclass(value) and issubclass(value, Component) and getattr(value, "kind", "") == kind
    ]
    return [
        cls
        for cls in classes
        if f"{cls.__module__}.".startswith(f"{getattr(module, '__name__', '')}.")
        and ("name" in vars(cls) or not any(cls in other.__mro__[1:] for other in classes))
    ]
