"""Imports plugins, from entry points and from files. A failure becomes the plugin's problem."""

import hashlib
import io
import linecache
import os
import re
import sys
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from traceback import walk_stack
from types import FrameType, ModuleType

import cloudpickle

from ramplab.blame import own_traceback
from ramplab.errors import InputError
from ramplab.plugins.contributions import collect
from ramplab.plugins.entries import Key, Plugin
from ramplab.plugins.own_modules import fresh_imports
from ramplab.tabular.encodings import read_text

DISABLE = "RAMPLAB_DISABLE_PLUGINS"
_PREFIX = "ramplab_file_"


def disabled() -> tuple[str, ...]:
    """The names of the plugins to leave out."""
    return tuple(filter(None, map(str.strip, os.environ.get(DISABLE, "").split(","))))


@cache
def released() -> dict[Key, str]:
    """Each built-in of the first release, in its order there, with the plugin that held it."""
    return {
        (kind, name): plugin
        for point in entry_points(group="ramplab.released", name="ramplab")
        for plugin, kinds in point.load().items()
        for kind, names in kinds.items()
        for name in names
    }


def installed_plugins() -> tuple[Plugin, ...]:
    """Ramplab's own come first. They are read again only when a folder on Python's path has changed."""
    stamps = []
    for folder in sys.path:
        with suppress(OSError):
            stamps.append((folder, Path(folder).stat().st_mtime_ns))
    return _installed(tuple(stamps), disabled())


@lru_cache(maxsize=1)
def _installed(_stamps: object, unwanted: Collection[str]) -> tuple[Plugin, ...]:
    points = [(point, _declared(point)) for point in entry_points(group="ramplab")]
    plugins = []
    for point, plugin in points:
        if any(each is not plugin and each.name == plugin.name and not each.built_in for _, each in points):
            plugin = replace(plugin, name=f"{plugin.name} ({plugin.distribution})")
        # A built-in is read even so, to say what has gone. Another may be unwanted for what its import does.
        wanted = plugin.built_in or {plugin.name, plugin.distribution}.isdisjoint(unwanted)
        plugins.append(_load_point(point, plugin) if wanted else plugin)
    return tuple(sorted(plugins, key=_place))


def _declared(point: EntryPoint) -> Plugin:
    distribution, version = (point.dist.name, point.dist.version) if point.dist else ("", "")
    module = point.value.partition(":")[0].strip()
    return Plugin(point.name, "installed", module, distribution, version or "unknown")


def _load_point(point: EntryPoint, plugin: Plugin) -> Plugin:
    try:
        plugin = collect(plugin, point.load())
    except (Exception, SystemExit) as error:
        plugin = plugin.failing(f"failed to import.\n{own_traceback(error)}")
    if not plugin.built_in:
        return plugin
    if plugin.problems:
        return plugin.failing("is ramplab's own. If its files have been updated, install ramplab again.")
    entries = (replace(each, former_plugin=released().get(each.key, "")) for each in plugin.entries)
    return replace(plugin, entries=tuple(entries))


def _place(plugin: Plugin) -> tuple[bool, str, int]:
    """The first release's order stands, so that a later built-in moves no row and takes no colour."""
    order = list(released())
    places = (order.index(entry.key) for entry in plugin.entries if entry.former_plugin)
    return not plugin.built_in, plugin.distribution, max(places, default=len(order))


def load_file(path: Path) -> Plugin:
    """Run a plugin's file afresh. Its classes are pickled whole, so a worker does not need the file."""
    if not path.is_file():
        hint = "Name the .py file inside it." if path.is_dir() else "Check the path."
        hint = f"Did you mean {path}.py?" if Path(f"{path}.py").is_file() else hint
        raise InputError(f"There is no plugin file {path}. {hint}")
    if path.suffix.lower() != ".py":
        raise InputError(f"{path} is not a Python file. A plugin's name ends in .py.")
    plugin, source, path = Plugin(path.name, "file", path.stem), read_text(path), path.resolve()
    if any(frame.f_code.co_filename == str(path) and _is_loading(frame) for frame, _ in walk_stack(None)):
        return plugin.failing('loads itself. Put the lines that run it under: if __name__ == "__main__":')
    stem = re.sub(r"\W", "_", path.stem)
    module = ModuleType(f"{_PREFIX}{stem}_{hashlib.sha256(source.encode()).hexdigest()[:8]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    # Tracebacks and the help of options are read from these lines, whatever the file's encoding.
    linecache.cache[str(path)] = (len(source), None, io.StringIO(source, None).readlines(), str(path))
    cloudpickle.register_pickle_by_value(module)
    try:
        with fresh_imports([path.parent]):
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
            plugin = collect(plugin, module)
            for entry in plugin.entries:
                if entry.kind != "method":
                    entry.component_class.model_rebuild()
    except (Exception, SystemExit) as error:
        return plugin.failing(f"failed to import.\n{own_traceback(error)}")
    return plugin


def _is_loading(frame: FrameType) -> bool:
    return frame.f_code.co_name == "<module>" and frame.f_globals["__name__"].startswith(_PREFIX)
