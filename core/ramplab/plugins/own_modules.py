"""The user's own modules, which may be edited between two runs of one process, as a library is not."""

import os
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import invalidate_caches
from importlib.metadata import entry_points
from pathlib import Path

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()


def is_library(file: str) -> bool:
    """Whether it came with Python, or was installed."""
    real = Path(os.path.realpath(file))
    folders = {*Path(file).parts, *real.parts}
    return bool(folders & {"site-packages", "dist-packages"}) or real.is_relative_to(_STANDARD_LIBRARY)


def top_name(module: str) -> str:
    return module.partition(".")[0]


@contextmanager
def fresh_imports(folders: Sequence[Path]) -> Iterator[None]:
    """Let a block import from these folders. Then forget its own modules, so that they are read afresh."""
    before, wrote_no_bytecode = set(sys.modules), sys.dont_write_bytecode
    # Last on the path, so that a stray random.py in the folder hides nothing.
    sys.path.extend(map(str, folders))
    # Python tells bytecode from edited source only by its size and the second in which it was saved.
    sys.dont_write_bytecode = True
    invalidate_caches()
    try:
        yield
    finally:
        sys.dont_write_bytecode = wrote_no_bytecode
        _forget(set(sys.modules) - before)
        for folder in folders:
            with suppress(ValueError):
                sys.path.remove(str(folder))


def _forget(names: set[str]) -> None:
    files = {name: getattr(sys.modules.get(name), "__file__", None) or "" for name in names - {"__mp_main__"}}
    if not (
        own := {name: file for name, file in files.items() if Path(file).is_file() and not is_library(file)}
    ):
        return
    # An installed plugin would clash with its own copy, and compiled code cannot be imported twice.
    kept = {"ramplab", *(top_name(point.module) for point in entry_points(group="ramplab"))}
    kept.update(top_name(name) for name, file in own.items() if not file.endswith(".py"))
    for name in (each for each in own if top_name(each) not in kept):
        package, _, member = name.rpartition(".")
        if package in sys.modules and package not in own:
            vars(sys.modules[package]).pop(member, None)
        del sys.modules[name]
