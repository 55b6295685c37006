"""Digests of code, so that a saved result is reused only by the code that made it."""

import dis
import hashlib
import site
import sys
import sysconfig
import uuid
from collections.abc import Iterable, Iterator
from functools import cache, cached_property
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from pydantic import BaseModel

from ramplab.plugins.registry import Entry

LIBRARIES = ("ramplab", "highspy", "clarabel", "cvxpy", "numpy", "scipy")
_NO_NUMBERS = {"cli", "pages", "_site"}
"""The parts of ramplab that cannot change a result."""
_INSTALLED = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()


@cache
def installed_version(name: str) -> str:
    try:
        return version(name)
    except PackageNotFoundError:
        return "unknown"


def installed_code(packages: Iterable[str]) -> dict[str, str]:
    """Each library's version, and a digest of ramplab and of each of these packages."""
    found = {name: installed_version(name) for name in LIBRARIES}
    # After an edit, a session may be running the old code or the new. Its digest then matches neither.
    return found | {
        name: _first_digest(name) + _package_digest(name) for name in sorted({"ramplab", *packages})
    }


def _package_digest(name: str) -> str:
    module = import_module(name)
    roots = [Path(each) for each in getattr(module, "__path__", ())]
    files = [(path.relative_to(root), path) for root in roots for path in sorted(root.rglob("*"))]
    return digest(
        [
            (inner.as_posix(), hashlib.sha256(path.read_bytes()).hexdigest())
            for inner, path in files or [(Path(name), Path(str(module.__file__)))]
            if path.is_file()
            and not any(part.startswith((".", "__pycache__")) for part in inner.parts)
            and not (name == "ramplab" and inner.parts[0] in _NO_NUMBERS)
        ]
    )


_first_digest = cache(_package_digest)


class Code:
    """The code behind some components: installed packages, and loose code from a file or a notebook."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        entries = sorted(entries, key=lambda entry: (entry.kind, entry.name))
        self.packages = {_top(entry.component_class.__module__) for entry in entries if entry.version}
        classes = [entry.component_class for entry in entries]
        reader = _LooseCode(self.packages | {"ramplab"}, {each.__module__ for each in classes})
        try:
            reader.read(classes)
        except Exception:
            reader.read(uuid.uuid4().hex)  # What cannot be compared counts as changed.
        self.loose_modules = list(reader.modules.values())
        """Those that a worker could not import."""
        self.loose_classes = reader.classes
        """In the same order whenever the digest is the same."""
        self.installed = installed_code(self.packages)
        self.digest = digest(self.installed, reader.hash.hexdigest())


def _top(module: str) -> str:
    return module.partition(".")[0]


class _LooseCode:
    """Hashes classes and functions by their instructions and by every value and helper that they name.

    A pickle would not do: cloudpickle's bytes differ from one process to the next.
    """

    def __init__(self, packages: set[str], homes: set[str]) -> None:
        self.hash = hashlib.sha256()
        self.modules: dict[str, ModuleType] = {}
        self.classes: list[type] = []
        self._packages, self._homes = packages, homes
        self._seen: dict[int, tuple[int, Any]] = {}
        for name in sorted(homes):
            self._is_loose(name)

    def read(self, thing: Any) -> None:
        if thing is None or isinstance(thing, int | float | complex | str | bytes):
            self.hash.update(ascii(thing).encode())
        elif id(thing) in self._seen:
            self.read(self._seen[id(thing)][0])
        else:
            # Whether equal tuples are one object varies, so only things that can hold themselves are noted.
            if not isinstance(thing, tuple | frozenset):
                self._seen[id(thing)] = len(self._seen), thing
            for part in (type(thing).__name__, *self._parts(thing), "end"):
                self.read(part)

    def _parts(self, thing: Any) -> Iterable[Any]:
        if type(thing) in (tuple, list):
            return list(thing)
        if type(thing) is dict:
            return thing.items()
        if isinstance(thing, set | frozenset):
            return sorted(thing, key=repr)
        if isinstance(thing, ModuleType):
            return _members(thing) if self._is_loose(thing.__name__) else [thing.__name__]
        if isinstance(thing, type):
            return self._class(thing) if self._is_loose(thing.__module__) else [thing.__qualname__]
        if isinstance(thing, FunctionType):
            return self._function(thing)
        if isinstance(thing, CodeType):
            return thing.co_code, thing.co_consts, thing.co_names, thing.co_varnames
        if isinstance(thing, property | cached_property):
            return [thing.fget if isinstance(thing, property) else thing.func]
        return [thing.__wrapped__] if hasattr(thing, "__wrapped__") else self._reduced(thing)

    def _reduced(self, thing: Any) -> list[Any]:
        reduced = thing.__reduce_ex__(4)
        if isinstance(reduced, str):
            return [reduced]
        return [list(part) if isinstance(part, Iterator) else part for part in reduced]

    def _class(self, cls: type) -> list[Any]:
        self.classes.append(cls)
        parts = [cls.__qualname__, cls.__bases__, *_members(cls)]
        if issubclass(cls, BaseModel):
            declared: dict[str, Any] = {**cls.model_fields, **cls.__private_attributes__}
            parts += [(name, each.default, each.default_factory) for name, each in declared.items()]
        return parts

    def _function(self, function: FunctionType) -> list[Any]:
        if not self._is_loose(function.__globals__.get("__name__", "")):
            return [function.__qualname__, getattr(function, "__wrapped__", None)]
        steps = list(_instructions(function.__code__))
        names = sorted({step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")})
        imports = sorted({step.argval for step in steps if step.opname == "IMPORT_NAME" and step.argval})
        return [
            function.__code__,
            function.__defaults__,
            function.__kwdefaults__,
            [cell.cell_contents for cell in function.__closure__ or ()],
            [(name, function.__globals__.get(name)) for name in names],
            [self._late_import(name) for name in imports],
        ]

    def _late_import(self, name: str) -> str:
        """A helper that is imported inside a function."""
        spec = find_spec(_top(name)) if _top(name) not in {*self._packages, "__main__"} else None
        if spec is None or not spec.has_location or str(spec.origin).startswith(_INSTALLED):
            return name
        return _package_digest(spec.name)

    def _is_loose(self, name: str) -> bool:
        if name in self.modules or name == "__main__" or (module := sys.modules.get(name)) is None:
            return _top(name) not in self._packages
        file = getattr(module, "__file__", None) or ""
        is_library = not file or file.startswith(_INSTALLED)
        if _top(name) in self._packages or (is_library and name not in self._homes):
            return False
        self.modules[name] = module
        if Path(file).is_file():
            self.hash.update(Path(file).read_bytes())
        return True


def _members(holder: Any) -> list[tuple[str, Any]]:
    """What a class or module defines, less what Python and pydantic put there."""
    return [
        (name, member)
        for name, member in vars(holder).items()
        if isinstance(member, FunctionType) or not name.startswith(("__", "_abc_", "model_config"))
    ]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _instructions(inner)
