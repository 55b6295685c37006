"""Digests of code, so that a saved result is reused only by the code that made it."""

import dis
import hashlib
import os
import re
import sys
import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from pydantic import BaseModel

from ramplab.plugins.own_modules import is_library, top_name
from ramplab.plugins.registry import Entry

LIBRARIES = ("ramplab", "highspy", "clarabel", "cvxpy", "numpy", "scipy")
_NO_NUMBERS = {"cli", "pages", "_site"}
"""The parts of ramplab that cannot change a result."""
_DATA_FILE = re.compile(
    r"[^\0\n]{1,250}\.(csv|json|toml|ya?ml|xlsx?|nc4?|h5|hdf5?|parquet|feather|arrow|np[yz])"
)


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()


@cache
def installed_version(name: str) -> str:
    try:
        return version(name)
    except PackageNotFoundError:
        return "unknown"


def installed_code(packages: Iterable[str], libraries: Iterable[str]) -> dict[str, str]:
    """The version of each library, and a digest of ramplab and of each of these packages."""
    found = {name: _library_version(name) for name in sorted({*LIBRARIES, *libraries})}
    # After an edit, a session may be running the old code or the new. Its digest then matches neither.
    return found | {
        name: _first_digest(name) + _package_digest(name) for name in sorted({"ramplab", *packages})
    }


def _library_version(name: str) -> str:
    """Both versions, if it has been upgraded since it was imported."""
    versions = str(getattr(import_module(name), "__version__", "unknown")), installed_version(name)
    return " or ".join(sorted(set(versions) - {"unknown"}))


def _package_digest(name: str) -> str:
    if (spec := find_spec(name)) is None:
        raise ModuleNotFoundError(f"No module named {name!r}", name=name)
    roots = [Path(each) for each in spec.submodule_search_locations or ()]
    files = [(path.relative_to(root), path) for root in roots for path in sorted(root.rglob("*"))]
    return digest(
        [
            (inner.as_posix(), hashlib.sha256(path.read_bytes()).hexdigest())
            for inner, path in files or [(Path(name), Path(str(spec.origin)))]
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
        self.packages = {top_name(entry.component_class.__module__) for entry in entries if entry.version}
        classes = [entry.component_class for entry in entries]
        theirs = [entry.component_class for entry in entries if not entry.built_in]
        self.has_plugins = bool(theirs)
        """Whether any of it is not ramplab's own."""
        loose = _LooseCode(self.packages | {"ramplab"}, {each.__module__ for each in classes})
        try:
            loose.read(classes)
        except Exception:
            loose.read(uuid.uuid4().hex)  # What cannot be compared counts as changed.
        # An installed plugin is known by its files, but its values show what else it read on import.
        installed = [each for each in theirs if top_name(each.__module__) in self.packages]
        homes = {top_name(each.__module__) for each in installed}
        packaged = _LooseCode((self.packages | {"ramplab"}) - homes, homes)
        with suppress(Exception):
            packaged.read(installed)
        self.loose_modules = list(loose.modules.values())
        """Those that a worker could not import."""
        self.loose_classes = loose.classes
        """In the same order whenever the digest is the same."""
        self.libraries = loose.libraries | packaged.libraries
        self.stale = loose.stale + packaged.stale
        """The files that have been edited since this process imported them."""
        files = (getattr(sys.modules.get(each.__module__), "__file__", None) for each in theirs)
        beside = {Path(file).parent for file in files if file}
        self.folders = {folder for folder in beside if not is_library(str(folder))}
        """Where its helpers may be."""
        texts = loose.texts | packaged.texts
        self.named_files = {
            folder / text for text in filter(_DATA_FILE.fullmatch, texts) for folder in (Path(), *beside)
        }
        variables = sorted(texts & os.environ.keys()) if texts & {"environ", "getenv"} else []
        self._read = (
            loose.hash.hexdigest(),
            packaged.hash.hexdigest(),
            [os.environ[name] for name in variables],
        )

    @cached_property
    def digest(self) -> str:
        return digest(installed_code(self.packages, self.libraries), self._read)


class _LooseCode:
    """Hashes classes and functions by their instructions and by every value and helper that they name.

    A pickle would not do: cloudpickle's bytes differ from one process to the next.
    """

    def __init__(self, packages: set[str], homes: set[str]) -> None:
        self.hash = hashlib.sha256()
        self.modules: dict[str, ModuleType] = {}
        self.classes: list[type] = []
        self.libraries: set[str] = set()
        self.texts: set[str] = set()
        self.stale: list[str] = []
        self._packages, self._homes = packages, homes
        self._seen: dict[int, tuple[int, Any]] = {}
        for name in sorted(homes):
            self._is_loose(name)

    def read(self, thing: Any) -> None:
        if isinstance(thing, str | Path):
            self.texts.add(str(thing))
        if thing is None or isinstance(thing, int | float | complex | str | bytes):
            self.hash.update(
                hashlib.sha256(thing).digest() if type(thing) is bytes else ascii(thing).encode()
            )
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
        if not hasattr(thing, "__wrapped__"):
            return self._reduced(thing)
        if hasattr(thing, "cache_clear") and self._is_loose(thing.__module__):
            thing.cache_clear()  # It may hold what a file said in an earlier run.
        return [thing.__wrapped__]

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
        imports = {step.argval for step in steps if step.opname == "IMPORT_NAME"}
        if any(step.argval in ("import_module", "__import__") for step in steps):
            imports |= {step.argval for step in steps if step.opname == "LOAD_CONST"} & sys.modules.keys()
        return [
            function.__code__,
            function.__defaults__,
            function.__kwdefaults__,
            [cell.cell_contents for cell in function.__closure__ or ()],
            [(name, function.__globals__.get(name)) for name in names],
            [self._late_import(name) for name in sorted(imports) if name],
        ]

    def _late_import(self, name: str) -> Any:
        """A helper that is imported inside a function. What that imports in turn is seen when it runs."""
        top = top_name(name)
        if top in {*self._packages, "__main__"} or name in sys.modules:
            return sys.modules[name] if name in sys.modules and self._is_loose(name) else name
        if (spec := find_spec(top)) is None or not spec.has_location:
            return name
        return self._library(name) if is_library(str(spec.origin)) else _package_digest(top)

    def _library(self, name: str) -> str:
        self.libraries |= {top_name(name)} - sys.stdlib_module_names
        return name

    def _is_loose(self, name: str) -> bool:
        if name in self.modules or name == "__main__" or (module := sys.modules.get(name)) is None:
            return top_name(name) not in self._packages
        file = getattr(module, "__file__", None) or ""
        if top_name(name) in self._packages or not (file or name in self._homes):
            return False
        if self._homes.isdisjoint((name, top_name(name))) and is_library(file):
            self._library(name)
            return False
        self.modules[name] = module
        if Path(file).is_file():
            self.hash.update(source := hashlib.sha256(Path(file).read_bytes()).digest())
            # A reload gives a module a new spec, and so wipes this mark.
            if module.__spec__ and vars(module.__spec__).setdefault("ramplab_source", source) != source:
                self.stale.append(file)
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
