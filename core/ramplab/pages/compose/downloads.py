"""What a reader needs to check a study: its data, its command and its versions."""

import gzip
import shutil
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ramplab.pages.compose.kept import Kept
from ramplab.pages.exhibits.result import Result
from ramplab.results.opening import CUBE, PRICES, SUMMARY
from ramplab.results.variables import recorded

_TEXTS, _LISTS = ("case_name", "case_hash", "credit"), ("versions", "notes", "warnings")
_LARGEST_PLAIN_BYTES = 2_000_000
_LARGEST_BYTES = 25_000_000
"""Static hosts limit the size of a file, some to this."""


@dataclass(frozen=True)
class Download:
    name: str
    what: str
    size: str = ""
    """Empty if it is too large to publish."""


def facts_of(run: Result | Kept, folder: Path | None) -> dict[str, Any]:
    """What the page says of a run. Its downloads go in the folder, if there is one."""
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    if isinstance(run, Kept):
        facts = {key: getattr(run.record, key) for key in (*_TEXTS, *_LISTS)}
        downloads = [_table(run.path, folder, "each method's sums, day by day")] if folder else []
    else:
        facts = {key: run.cube.attrs[key] for key in _TEXTS} | {
            key: recorded(run.cube, key) for key in _LISTS
        }
        downloads = _write_result(run, folder) if folder else []
    # The built-in plugins go by ramplab's own version.
    versions, own = facts["versions"], facts["versions"].get("ramplab")
    return facts | {
        "versions": {
            name: each for name, each in versions.items() if not (name.startswith("ramplab-") and each == own)
        },
        "command": run.command,
        "is_kept": isinstance(run, Kept),
        "where": "the study's folder" if isinstance(run, Kept) else run.command_folder,
        "downloads": downloads,
    }


def _write_result(result: Result, folder: Path) -> list[Download]:
    return [
        _table(result.folder / SUMMARY, folder, "every metric, by scenario and method"),
        _table(result.folder / PRICES, folder, "every interval's price"),
        _cube(result.folder / CUBE, folder),
    ]


def _table(source: Path, folder: Path, what: str) -> Download:
    if source.stat().st_size <= _LARGEST_PLAIN_BYTES:
        return _listed(shutil.copyfile(source, folder / source.name), what)
    target = folder / f"{source.name}.gz"
    with source.open("rb") as plain, gzip.GzipFile(target, "wb", compresslevel=4, mtime=0) as packed:
        shutil.copyfileobj(plain, packed)
    return _listed(target, what)


def _cube(source: Path, folder: Path) -> Download:
    target, what = folder / f"{CUBE}.zip", "the whole result, unit by unit; unzip it and open it with xarray"
    files = sorted(path for path in source.rglob("*") if path.is_file())
    if sum(path.stat().st_size for path in files) > _LARGEST_BYTES:
        return Download(target.name, what)
    with zipfile.ZipFile(target, "w") as archive:
        for path in files:
            entry = zipfile.ZipInfo(path.relative_to(source.parent).as_posix())
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, path.read_bytes())
    return _listed(target, what)


def _listed(path: Path, what: str) -> Download:
    size = path.stat().st_size
    if size > _LARGEST_BYTES:
        path.unlink()
        return Download(path.name, what)
    return Download(
        path.name, what, f"{size / 1e6:.1f} MB" if size >= 1e6 else f"{max(1, round(size / 1e3))} kB"
    )
