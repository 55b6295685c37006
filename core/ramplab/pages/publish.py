"""Puts a built site into the user's folder, touching only the files that ramplab wrote there."""

import hashlib
import json
import shutil
from contextlib import suppress
from pathlib import Path

from ramplab.errors import InputError
from ramplab.wording import few

MANIFEST = ".ramplab-site.json"


def check_folder(out: Path) -> None:
    """Refuse early what `publish` is sure to refuse."""
    for folder in (out, *out.parents):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder} is a file, so the site cannot go in it. Give --out a folder.")
    _refuse_clashes(out, ["index.html"], _written(out))


def publish(built: Path, out: Path) -> None:
    """Copy the site into `out`, and remove what an earlier build wrote that it no longer has."""
    earlier = _written(out)
    files = {path.relative_to(built).as_posix(): _digest(path) for path in built.rglob("*") if path.is_file()}
    _refuse_clashes(out, sorted(files), earlier)
    out.mkdir(parents=True, exist_ok=True)
    # Listed before they are written, so that an interrupted build leaves nothing unaccounted for.
    _record(out, files | earlier)
    for name, digest in earlier.items():
        path = out / name
        if name not in files and _inside(out, name) and path.is_file() and _digest(path) == digest:
            path.unlink()
            _prune(out, path.parent)
    for name in files:
        (out / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(built / name, out / name)
    _record(out, files)


def _refuse_clashes(out: Path, names: list[str], earlier: dict[str, str]) -> None:
    def is_taken(name: str) -> bool:
        path = out / name
        if not _inside(out, name) or any((out / parent).is_file() for parent in Path(name).parents):
            return True
        return path.is_dir() or (path.exists() and name not in earlier)

    if taken := [name for name in names if is_taken(name)]:
        raise InputError(
            f"{out} has files that ramplab did not write, in the way of "
            f"{few(taken)}. "
            "Nothing was changed. Move them, or give --out another folder."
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


def _record(out: Path, files: dict[str, str]) -> None:
    draft = out / f"{MANIFEST}.new"
    draft.write_text(json.dumps({"files": files}, indent=1, sort_keys=True), encoding="utf-8")
    draft.replace(out / MANIFEST)


def _prune(out: Path, folder: Path) -> None:
    with suppress(OSError):
        while folder != out:
            folder.rmdir()
            folder = folder.parent


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
