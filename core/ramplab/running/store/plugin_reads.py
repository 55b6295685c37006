"""Notes the files that plugins read as they run, so that their numbers are kept only while those stand."""

import hashlib
import inspect
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from ramplab.plugins.own_modules import fresh_imports, is_library
from ramplab.running.store.code_digest import Code, digest
from ramplab.running.store.scratch import DiskScratch, Scratch, sync

RECORD = "read-"
_CHANGED, _ABSENT = "changed", "absent"
_REMOVALS = ("os.remove", "os.rename", "os.rmdir")
_EVENTS = frozenset(("open", "os.listdir", "os.scandir", "sqlite3.connect", *_REMOVALS))
_WRITES = os.O_WRONLY | os.O_APPEND | os.O_TRUNC | os.O_EXCL
_NEVER_INPUTS = (Path(__file__).parents[2], Path("/proc"), Path("/sys"), Path("/dev"))
_NUMBA_CACHE = (".nbi", ".nbc")
_listeners: list[Callable[[str, tuple[Any, ...]], None]] = []


def fingerprint(path: Path) -> str:
    """A digest of a file's content, or of the names in a folder."""
    with suppress(OSError, ValueError):
        if path.is_dir():
            return digest(
                sorted(each.name for each in path.iterdir() if not each.name.startswith((".", "__")))
            )
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return _ABSENT


def unchanged(reads: Mapping[str, str]) -> bool:
    return all(fingerprint(Path(name)) == found for name, found in reads.items())


class PluginReads:
    """A process records each file in the scratch as it first opens it, so no kill and no worker hides one.

    A record is a file's name, how it was met (`read`, `named` in the code, or `written`) and its fingerprint.
    """

    def __init__(self, codes: Sequence[Code], unfinished: Path = Path(os.devnull)) -> None:
        self._wanted = any(code.has_plugins for code in codes)
        self._folders = sorted({folder for code in codes for folder in code.folders})
        self._start, self._ignored = Path.cwd(), [each.resolve() for each in (unfinished, *_NEVER_INPUTS)]
        self._named = {self._name(path) for code in codes for path in code.named_files if self._counts(path)}
        self._read: set[str] = set()
        self._written: set[str] = set()

    def resumable(self, scratch: DiskScratch) -> bool:
        """Whether the saved days still stand."""
        return _CHANGED not in self.found(scratch)[0].values()

    def begin(self, scratch: DiskScratch) -> None:
        """Compiled code opens files unseen, so each data file that the code names counts as read."""
        for name in self._named:
            self._record(scratch, name, "named")

    def found(self, scratch: DiskScratch) -> tuple[dict[str, str], list[str]]:
        """The fingerprints that the finished numbers stand on, and the files that changed on the way.

        What a plugin writes itself is its memory, and not an input that can change under it.
        """
        records = [scratch[name] for name in scratch.names(RECORD)]
        written = {name for name, how, _ in records if how == "written"}
        inputs = {name for name, how, _ in records if how == "read" or name not in written}
        reads = {name: fingerprint(self._start / name) for name in sorted(inputs)}
        moved = {name for name, _, found in records if name not in written and found != reads[name]}
        # A file that only a worker can see is absent here. It never matches, yet may not have changed.
        changed = sorted(name for name in moved if reads[name] != _ABSENT)
        return reads | dict.fromkeys(moved, _CHANGED), changed

    @contextmanager
    def watching(self, scratch: Scratch | None = None) -> Iterator[None]:
        """Run plugins with their helpers read afresh, and in a scratch on disk record what they read."""
        with ExitStack() as stack:
            if self._wanted:
                stack.enter_context(fresh_imports(self._folders))
            if self._wanted and isinstance(scratch, DiskScratch):
                _add_audit_hook()
                _listeners.append(listen := partial(self._note, scratch))
                stack.callback(_listeners.remove, listen)
            yield

    def _note(self, scratch: DiskScratch, event: str, arguments: tuple[Any, ...]) -> None:
        writes = event in _REMOVALS or (event == "open" and arguments[2] & _WRITES)
        for typed in arguments[: 2 if event == "os.rename" else 1]:
            if isinstance(typed, int):
                continue
            path = Path(os.fsdecode(typed or "."))
            if path.suffix == ".pyc":
                with suppress(ValueError):
                    path = Path(source_from_cache(str(path)))
            name = self._name(path)
            if name in self._written or (name in self._read and not writes) or not self._counts(path):
                continue
            (self._written if writes else self._read).add(name)
            if name in self._read or name in self._named:
                self._record(scratch, name, "written" if writes else "read")

    def _name(self, path: Path) -> str:
        """Relative to where the run started if it can be, so that a copy of a project reads its own files."""
        path = path.absolute()
        return str(path.relative_to(self._start) if path.is_relative_to(self._start) else path)

    def _counts(self, path: Path) -> bool:
        real = Path(os.path.realpath(path))
        is_ours = any(map(real.is_relative_to, self._ignored)) or real.suffix in _NUMBA_CACHE
        return not (is_ours or is_library(str(path)))

    def _record(self, scratch: DiskScratch, name: str, how: str) -> None:
        record = name, how, "" if how == "written" else fingerprint(self._start / name)
        scratch[key := RECORD + digest(record)] = record
        sync(scratch.folder / key, scratch.folder)


@cache
def _add_audit_hook() -> None:
    """Python cannot remove a hook, so there is one for the life of the process."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EVENTS and _listeners:
            caller = (frame := inspect.currentframe()) and frame.f_back
            # The import system lists every folder on Python's path, whatever it is looking for.
            if event != "os.listdir" or not (caller and "importlib" in caller.f_code.co_filename):
                for listen in _listeners.copy():
                    listen(event, arguments)

    sys.addaudithook(hook)
