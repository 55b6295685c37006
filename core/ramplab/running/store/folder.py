"""A result folder while a run writes it.

The run builds its result in a hidden folder inside, and moves it into place only when it is whole and on the
disk. The cube is the first thing moved out and the last moved in, so whoever finds one has a whole result.
"""

import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

import filelock

from ramplab.cases.find_tables import could_be_case
from ramplab.errors import InputError, RamplabError
from ramplab.results.opening import CASE, CUBE, ENTRIES, MANIFEST, PARTIAL, PRICES, TEXT, Manifest
from ramplab.running.store.scratch import sync
from ramplab.wording import few

LOCK = ".ramplab-lock"
_LITTER = re.compile(
    r"(\._|~\$|\.~lock\.|\.#|\.nfs|\.fuse_hidden).*|.*(~|\.sw[op]|[.-]lock|:Zone\.Identifier)"
    r"|\.DS_Store|Thumbs\.db|desktop\.ini|\.directory|Icon\r|\.ipynb_checkpoints|__MACOSX|__pycache__|@eaDir",
    re.IGNORECASE,
)
"""What systems, editors and notebooks leave beside the files that they show."""
_DRAFT, _OLD = "result", "old"


class ResultFolder:
    """With `force`, the user's files that are in the way are moved aside. Without it, they are refused."""

    def __init__(self, path: Path, numbers: str, force: bool = False) -> None:
        self.path = path.absolute()
        self._typed, self._numbers, self._force = path, numbers, force
        self.partial = self.path / PARTIAL
        self._run = self.partial / numbers[:24]
        self.scratch = self._run / "scratch"
        self.draft = self._run / _DRAFT
        """Where the new result is built."""

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Hold the folder against other runs, and put back a result that a killed run was replacing."""
        if self.path.is_dir() and could_be_case(self.path) and not (self._force or Manifest.read(self.path)):
            raise InputError(
                f"{self._typed} is a case. Choose another folder for the result, or give --force."
            )
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise InputError(
                f"{self._typed} is a file, or lies under one. Give a folder for the result."
            ) from None
        # The system frees this lock when its process dies, however it dies.
        lock = filelock.FileLock(self.path / LOCK, timeout=0)
        for path in chain([self.path / LOCK, self.partial], self.partial.rglob("*")):
            if path.is_symlink():
                raise InputError(f"{path} is a link, which ramplab never makes or writes through. Delete it.")
        try:
            lock.acquire()
        except filelock.Timeout:
            raise RamplabError(
                f"Another run is writing {self._typed}. Wait for it to finish, or choose another folder."
            ) from None
        try:
            for old in self.partial.glob(f"*/{_OLD}"):
                self._put_back(old.parent)
            yield
        finally:
            lock.release()

    def begin(self, afresh: bool) -> None:
        """Take up what an interrupted run of these numbers left, unless `afresh`, and discard any other."""
        self._users_files()
        for run in self.partial.glob("*"):
            if run.is_dir() and (afresh or run != self._run):
                shutil.rmtree(run)
        self.scratch.mkdir(parents=True, exist_ok=True)
        self.draft.mkdir(exist_ok=True)
        shutil.rmtree(self.draft / CASE, ignore_errors=True)
        for name in set(ENTRIES) - {CUBE}:
            (self.draft / name).unlink(missing_ok=True)

    def publish(self, words: str, reads: Mapping[str, str]) -> Path | None:
        """Replace the old result, or leave it whole. Returns where any files in the way have gone."""
        manifest = Manifest.of(self.draft, self._numbers, words, _files(self.draft), reads)
        (self.draft / MANIFEST).write_bytes(manifest.encode())
        sync(*self.draft.rglob("*"), self.draft)
        aside = self._set_aside(theirs) if (theirs := self._users_files()) else None
        (old := self._run / _OLD).mkdir()
        try:
            _move(self.path, old, ENTRIES)
            _move(self.draft, self.path, ENTRIES[::-1])
        except BaseException as error:
            self._put_back(self._run)
            if not isinstance(error, OSError):
                raise
            raise RamplabError(
                f"{error.filename} cannot be replaced ({error.strerror}). If it is open, as in Excel, close "
                "it and run the same command again. The earlier result is whole, and the new one is kept."
            ) from None
        shutil.rmtree(self.partial, ignore_errors=True)
        return aside

    def _set_aside(self, names: list[str]) -> Path:
        aside = Path(tempfile.mkdtemp(prefix="replaced-", dir=self.path))
        for name in names:
            (aside / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(self.path / name, aside / name, follow_symlinks=False)
        sync(*(each for each in aside.rglob("*") if not each.is_symlink()), aside)
        return aside

    def _put_back(self, run: Path) -> None:
        """Undo a swap that stopped short of the cube. If this too is cut short, a later call ends it."""
        if (run / _DRAFT / CUBE).exists():
            if not (run / _DRAFT / MANIFEST).exists():
                _move(self.path, run / _DRAFT, ENTRIES)
            _move(run / _OLD, self.path, ENTRIES[::-1])
        shutil.rmtree(run / _OLD, ignore_errors=True)

    def edited(self) -> list[str]:
        """The files of the saved case and prose that someone has changed."""
        return [name for name, size in self._changed().items() if not _is_cut_short(self.path / name, size)]

    def _changed(self) -> dict[str, int]:
        """Those that are edited or damaged, with the size that each had."""
        if (held := Manifest.read(self.path)) is None:
            return {}
        names = (name for under in (CASE, TEXT) for name in held.damaged(self.path, under, thorough=True))
        return {name: held.files[name] for name in names}

    def _users_files(self) -> list[str]:
        """The files that a result would replace, and that ramplab is not known to have written."""
        held, found, changed = Manifest.read(self.path), _files(self.path), self._changed()
        ours = {*held.files, MANIFEST} if held else set()
        lost_its_record = not held and all((self.path / name).exists() for name in (f"{CUBE}/price", PRICES))
        theirs = [name for name in found if name not in ours] + self.edited()
        if theirs and not (self._force or lost_its_record):
            raise InputError(
                f"{self._typed} holds {few(theirs, 3)}, which ramplab did not write as it stands and a "
                "result would replace. Move that, choose another folder, or give --force to set it aside."
            )
        return [name for name in found if name not in ours or name in changed]


def _move(source: Path, target: Path, names: tuple[str, ...]) -> None:
    for name in names:
        if (source / name).exists() or (source / name).is_symlink():
            (source / name).rename(target / name)
    sync(source, target)


def _is_cut_short(path: Path, size: int) -> bool:
    """Whether a text file looks as a power cut leaves one, and not as an editor does."""
    content = path.read_bytes().rstrip(b"\0") if path.is_file() else b""
    return not content or (len(content) < size and not content.endswith(b"\n"))


def _files(folder: Path) -> list[str]:
    """The files under the names that a result uses."""
    found = [folder / name for name in ENTRIES]
    found += [each for entry in found if not entry.is_symlink() for each in entry.rglob("*")]
    inner = [path.relative_to(folder) for path in found if path.is_file() or path.is_symlink()]
    return sorted(path.as_posix() for path in inner if not any(map(_LITTER.fullmatch, path.parts)))
