"""Puts a built site into the user's folder, touching only the files that ramplab wrote there."""

import hashlib
import json
import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from ramplab.errors import InputError, RamplabError
from ramplab.wording import few

MANIFEST = ".ramplab-site.json"


def check_folder(out: Path, *, force: bool = False) -> None:
    """Refuse early what `publish` is sure to refuse."""
    for folder in (out, *out.parents):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, so the site cannot go in it. Give --out a folder.")
    _refuse_clashes(out, ["index.html"], _written(out), force)


def publish(built: Path, out: Path, *, force: bool = False) -> None:
    """Put the site in `out` and remove the rest of an earlier build, or else change nothing."""
    earlier = _written(out)
    files = {path.relative_to(built).as_posix(): _digest(path) for path in built.rglob("*") if path.is_file()}
    _refuse_clashes(out, sorted(files), earlier, force)
    stale = [
        name
        for name in earlier.keys() - files.keys()
        if _inside(out, name) and (out / name).is_file() and _digest(out / name) == earlier[name]
    ]
    out.mkdir(parents=True, exist_ok=True)
    # Copied to the same disk first, so that only renames are left, which can be undone.
    with tempfile.TemporaryDirectory(prefix=".ramplab-", dir=out) as stage:
        new, old = shutil.copytree(built, Path(stage, "new")), Path(stage, "old")
        (new / MANIFEST).write_text(json.dumps({"files": files}, indent=1, sort_keys=True), encoding="utf-8")
        names = [MANIFEST, *files, *stale]
        steps = [(at / name, to / name) for name in names for at, to in ((out, old), (new, out))]
        _move_all([(source, target) for source, target in steps if os.path.lexists(source)])
    for name in stale:
        with suppress(OSError):
            os.removedirs((out / name).parent)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            done.append((source, target))
            source.replace(target)
    except BaseException as error:
        for origin, moved in reversed(done):
            if not os.path.lexists(origin):
                moved.replace(origin)
        if isinstance(error, OSError):
            raise RamplabError(
                f"The site could not be put in place ({error}), so the old one is kept. "
                "Close any program that has its files open, and build it again."
            ) from None
        raise


def _refuse_clashes(out: Path, names: list[str], earlier: dict[str, str], force: bool) -> None:
    def is_blocked(name: str) -> bool:
        under_a_file = any((out / parent).is_file() for parent in Path(name).parents)
        return under_a_file or not _inside(out, name) or (out / name).is_dir()

    blocked = [name for name in names if is_blocked(name)]
    taken = [name for name in names if not force and name not in earlier and (out / name).exists()]
    if blocked or taken:
        remedy = "Move them" if blocked else "Move them, replace them with --force"
        raise InputError(
            f"{out} has files that ramplab did not write, in the way of {few(blocked or taken)}. "
            f"Nothing was changed. {remedy}, or give --out another folder."
        )


def _inside(out: Path, name: str) -> bool:
    """Whether the name leads to a place in the folder, through no link and no `..`."""
    return not Path(name).is_absolute() and (out / name).resolve() == out.resolve() / name


def _written(out: Path) -> dict[str, str]:
    path = out / MANIFEST
    if not path.exists():
        return {}
    try:
        return dict(json.loads(path.read_text(encoding="utf-8"))["files"])
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is damaged, so the site's files cannot be told from yours. Give --out another folder."
        ) from None


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
