"""Files, components and methods handed straight to the Python API, as plugins that a registry can take."""

import os
from collections.abc import Iterable
from dataclasses import replace
from types import ModuleType
from typing import Any

from ramplab.components import Component, Method
from ramplab.errors import InputError
from ramplab.paths import user_path


class Given:
    def __init__(self, plugins: Any) -> None:
        self.plugins: list[Any] = []
        self._seen: list[Any] = []
        for each in _several(plugins):
            if isinstance(each, str | os.PathLike):
                self.plugins.append(user_path(each))
            elif isinstance(each, ModuleType):
                self.plugins.append(each)
            elif isinstance(each, Method):
                self._method(each)
            else:
                _check_component(each)
                self.plugins.append(each)

    def method_names(self, methods: Any) -> list[str]:
        """Their names. Those that are objects join the plugins."""
        if isinstance(methods, str):
            return [name for name in methods.split(",") if name.strip()]
        return [each if isinstance(each, str) else self._method(each) for each in _several(methods)]

    def _method(self, method: Any) -> str:
        if not isinstance(method, Method):
            _check_component(method)
            if method.kind != "pricer":
                raise InputError(f"The {method.kind} {method.name!r} is not a method. Use it in a Method.")
            self.plugins.append(Method(name=method.name, pricer=method))
        elif self._is_new(method):
            settlements, products = _several(method.settlements), _several(method.products)
            self.plugins.append(replace(method, settlements=tuple(settlements), products=tuple(products)))
        return str(method.name)

    def _is_new(self, thing: Any) -> bool:
        new = not any(each is thing for each in self._seen)
        self._seen.append(thing)
        return new


def _check_component(component: Any) -> None:
    cls = component if isinstance(component, type) else type(component)
    if not issubclass(cls, Component):
        raise InputError(f"{component!r} is not a plugin. Pass a file's path, a Method or a component.")
    if not isinstance(getattr(cls, "name", None), str):
        raise InputError(f'The class {cls.__name__} has no name. Add a line such as name = "my-rule".')


def _several(given: Any) -> list[Any]:
    """A list, given a list or its one member."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | Component) else [given]
