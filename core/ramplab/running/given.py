"""Files, components and methods handed straight to the Python API, as plugins that a registry can take."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

from ramplab.errors import InputError
from ramplab.plugins.components import Component, Method, Use


class Given:
    def __init__(self, plugins: Any) -> None:
        self.plugins: list[Any] = []
        self._seen: list[Any] = []
        for each in _several(plugins):
            if isinstance(each, str | os.PathLike):
                self.plugins.append(Path(each))
            elif isinstance(each, ModuleType):
                self.plugins.append(each)
            elif isinstance(each, Method):
                self._method(each)
            else:
                self._component(each)

    def method_names(self, methods: Any) -> list[str]:
        """Their names. Those that are objects join the plugins."""
        if isinstance(methods, str):
            return [name for name in methods.split(",") if name.strip()]
        return [each if isinstance(each, str) else self._method(each) for each in _several(methods)]

    def _method(self, method: Any) -> str:
        if not isinstance(method, Method):
            use = self._role(method)
            if method.kind != "pricer":
                raise InputError(f"The {method.kind} {method.name!r} is not a method. Use it in a Method.")
            self.plugins.append(Method(name=method.name, pricer=use))
        elif self._is_new(method):
            self.plugins.append(
                replace(
                    method,
                    pricer=self._role(method.pricer),
                    market=self._role(method.market),
                    dispatch=self._role(method.dispatch),
                    settlements=tuple(map(self._role, _several(method.settlements))),
                    products=tuple(map(self._role, _several(method.products))),
                )
            )
        return str(method.name)

    def _role(self, role: Any) -> Any:
        """A component in a method's role, by name. The options of an instance are fixed for that role."""
        if role is None or isinstance(role, str | Use):
            return role
        cls = role if isinstance(role, type) else type(role)
        if not any(isinstance(each, cls) for each in self._seen):
            self._component(cls)
        fixed = () if isinstance(role, type) else sorted(role.model_fields_set)
        return Use(role.name, **{option: getattr(role, option) for option in fixed})

    def _component(self, component: Any) -> None:
        cls = component if isinstance(component, type) else type(component)
        if not issubclass(cls, Component):
            raise InputError(f"{component!r} is not a plugin. Pass a file's path, a Method or a component.")
        if not isinstance(getattr(cls, "name", None), str):
            raise InputError(f'The class {cls.__name__} has no name. Add a line such as name = "my-rule".')
        if self._is_new(component):
            self.plugins.append(component)

    def _is_new(self, thing: Any) -> bool:
        new = not any(each is thing for each in self._seen)
        self._seen.append(thing)
        return new


def _several(given: Any) -> list[Any]:
    """A list, given a list or its one member."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | Component) else [given]
