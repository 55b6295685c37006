"""A result folder while a run writes it.

The run builds its result in a hidden folder inside, and moves it into place only when it is whole. The cube
is the first thing moved out and the last moved in, so whoever finds one has a whole result.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from ramplab.errors import InputError, RamplabError
from ramplab.results.opening import (
    CASE,
    CUBE,
    DIFFERENCES,
    MANIFEST,
    PARTIAL,
    PRICES,
    SUMMARY,
    TEXT,
    Manifest,
)
from ramplab.wording import few

LOCK = ".ramplab-lock"
_ENTRIES = (CUBE, CASE, SUMMARY, DIFFERENCES, PRICES, TEXT, MANIFEST)
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")
_READY = "ready"


class ResultFolder:
    def __init__(self, path: Path, numbers: str) -> None:
        self.path = path
        self._numbers = numbers
        self._partial = path.absolute() / PARTIAL
        self._run = self._partial / numbers[:24]
        self.scratch = self._run / "scratch"
        self.draft = self._run / "result"
        """Where the new result is built."""

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Hold the folder against other runs, and take up what an interrupted run of these numbers left."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise InputError(
                f"{self.path} is a file, or lies under one. Give a folder for the result."
            ) from None
        # The system frees this lock when its process dies, however it dies.
        lock = filelock.FileLock(self.path / LOCK, timeout=0)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise RamplabError(
                f"Another run is writing {self.path}. Wait for it to finish, or choose another folder."
            ) from None
        try:
            if (self._partial / _READY / "result" / MANIFEST).exists():
                self._swap()
            self._refuse_foreign_files()
            yield
        finally:
            lock.release()

    def begin(self) -> None:
        for stale in [each for each in self._partial.glob("*") if each != self._run]:
            # Renamed first: a half-deleted run must never be taken up again.
            shutil.rmtree(stale if stale.suffix else stale.rename(stale.with_suffix(".stale")))
        self.scratch.mkdir(parents=True, exist_ok=True)
        self.draft.mkdir(exist_ok=True)
        if (self.draft / CASE).exists():
            shutil.rmtree(self.draft / CASE)
        for name in (TEXT, DIFFERENCES, MANIFEST):
            (self.draft / name).unlink(missing_ok=True)

    def publish(self, words: str) -> None:
        files = {name: (self.draft / name).stat().st_size for name in _files(self.draft)}
        (self.draft / MANIFEST).write_bytes(Manifest(self._numbers, words, files).encode())
        self._refuse_foreign_files()
        self._run.rename(self._partial / _READY)
        self._swap()

    def _swap(self) -> None:
        """Replace the old result with the ready one. If this is cut short, calling it again finishes it."""
        new, old = self._partial / _READY / "result", self._partial / _READY / "old"
        old.mkdir(exist_ok=True)
        if (self.path / MANIFEST).exists() and (new / CUBE).exists():
            self._refuse_foreign_files()
            for name in _ENTRIES:
                if (self.path / name).exists():
                    (self.path / name).rename(old / name)
        for name in (CASE, SUMMARY, DIFFERENCES, PRICES, TEXT, CUBE, MANIFEST):
            if (new / name).exists():
                (new / name).rename(self.path / name)
        shutil.rmtree(self._partial)

    def _refuse_foreign_files(self) -> None:
        manifest = Manifest.read(self.path)
        ours = {*manifest.files, MANIFEST} if manifest else set()
        if foreign := [name for name in _files(self.path) if name not in ours]:
            raise InputError(
                f"{self.path} holds {few(foreign, 3)}, which ramplab did not write and a result would "
                "replace. Move that, or choose another folder."
            )


def _files(folder: Path) -> list[str]:
    """The files under the names that a result uses."""
    found = [each for name in _ENTRIES for each in (folder / name, *(folder / name).rglob("*"))]
    return sorted(
        path.relative_to(folder).as_posix()
        for path in found
        if (path.is_file() or path.is_symlink()) and path.name not in _LITTER
    )
