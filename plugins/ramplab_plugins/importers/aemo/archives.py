"""Finds the CSV files in folders, zips and gzips, and opens each as a stream."""

import codecs
import gzip
import io
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from rich.console import Console
from rich.progress import Progress

from ramplab import InputError

_SUFFIXES = (".csv", ".zip", ".gz")
_DEEPEST = 4
_QUIET_BYTES = 20_000_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OSError)

Visit = Callable[[str, IO[str]], None]
"""Takes a file's name, in which a zip is written as a folder, and its text."""


def files_under(sources: Sequence[Path], passed_over: list[str]) -> list[Path]:
    """The files named, and those at any depth of the folders named, once each."""
    what = "AEMO's zips or CSV files, or folders of them"
    if not sources:
        raise InputError(f"Give {what}.")
    found: dict[Path, Path] = {}
    for source in sources:
        if not source.exists():
            raise InputError(f"{source}: there is no such file or folder. Give {what}.")
        files = [source]
        if source.is_dir():
            inside = [each for each in sorted(source.rglob("*")) if each.is_file()]
            files = [each for each in inside if _wanted(each.relative_to(source).as_posix(), passed_over)]
        if not files:
            raise InputError(f"{source}: the folder has no .csv, .zip or .gz file. Give {what}.")
        found |= {each.resolve(): each for each in files}
    return list(found.values())


def _wanted(name: str, passed_over: list[str]) -> bool:
    path = PurePosixPath(name)
    if any(part.startswith((".", "~", "__MACOSX")) for part in path.parts):
        return False
    if path.suffix.lower() not in _SUFFIXES:
        passed_over.append(path.name)
    return path.suffix.lower() in _SUFFIXES


def walk(path: Path, visit: Visit, passed_over: list[str], advance: Callable[[int], None]) -> None:
    """Visit each text file in this one. `advance` is told of the bytes read from the disk."""
    with _blaming(str(path)), _Counted(path, advance) as raw:
        _unpack(str(path), io.BufferedReader(raw, 1 << 20), visit, passed_over, 0)
        advance(max(path.stat().st_size - raw.count, 0))


class _Counted(io.FileIO):
    def __init__(self, path: Path, advance: Callable[[int], None]) -> None:
        super().__init__(path)
        self._advance, self.count = advance, 0

    def readinto(self, buffer: Any, /) -> int:
        size = super().readinto(buffer) or 0
        self.count += size
        self._advance(size)
        return size


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        reason = getattr(error, "strerror", None)
        remedy = "" if reason else " Download it again."
        raise InputError(f"{name}: it cannot be read ({reason or error}).{remedy}") from None


def _unpack(name: str, stream: Any, visit: Visit, passed_over: list[str], depth: int) -> None:
    """Goes by a file's first bytes, since a browser may unpack a download and keep its name."""
    head = stream.peek(4)[:4]
    if depth > _DEEPEST:
        raise InputError(f"{name}: archives are nested more than {_DEEPEST} deep. Unpack it first.")
    if head.startswith(b"\x1f\x8b"):
        with gzip.GzipFile(fileobj=stream) as inner:
            _unpack(name, inner, visit, passed_over, depth + 1)
    elif head.startswith(b"PK"):
        with _seekable(stream, depth) as packed, zipfile.ZipFile(packed) as archive:
            for member in sorted(archive.infolist(), key=lambda each: each.filename):
                if member.is_dir() or not _wanted(member.filename, passed_over):
                    continue
                if member.flag_bits & 1:
                    raise InputError(f"{name}: it needs a password. Unpack it first.")
                with _blaming(inner_name := f"{name}/{member.filename}"), archive.open(member) as opened:
                    _unpack(inner_name, opened, visit, passed_over, depth + 1)
    else:
        wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        with io.TextIOWrapper(stream, "utf-16" if wide else "utf-8-sig", "replace") as text:
            visit(name, text)


@contextmanager
def _seekable(stream: IO[bytes], depth: int) -> Iterator[IO[bytes]]:
    """A zip is read from its end, and seeking within another archive would unpack that again each time."""
    if depth == 0:
        yield stream
        return
    with tempfile.SpooledTemporaryFile(1 << 24) as copy:
        shutil.copyfileobj(stream, copy)
        yield copy


@contextmanager
def progress(label: str, files: Sequence[Path]) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal, or else a line for each tenth. Yields a function that takes the bytes read."""
    total, console, done = sum(each.stat().st_size for each in files), Console(stderr=True), 0

    def in_tenths(size: int) -> None:
        nonlocal done
        before, done = done, min(done + size, total)
        if 10 * done // total > 10 * before // total:
            print(f"{label}: {100 * done // total}% of {total / 1e6:,.0f} MB", file=sys.stderr, flush=True)

    if total < _QUIET_BYTES:
        yield lambda size: None
    elif console.is_terminal:
        with Progress(console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=total)
            yield lambda size: bar.advance(task, size)
    else:
        yield in_tenths
