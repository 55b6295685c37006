"""Reads the files inside a zip, as system operators publish their reports."""

import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath

from ramplab import InputError, Table
from ramplab_plugins.importers.sources import listed

MAX_UNPACKED_BYTES = 2_000_000_000
MAX_MEMBERS = 10_000


def tables_in_zip(path: Path, read: Callable[[Path], Table], notes: list[str]) -> Iterator[Table]:
    """Each CSV file of a zip, named as if the zip were a folder."""
    try:
        with zipfile.ZipFile(path) as archive, tempfile.TemporaryDirectory() as folder:
            # A member's own name is never used as a path.
            copy = Path(folder, "member.csv")
            for member in _members(path, archive, notes):
                with archive.open(member) as packed, copy.open("wb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)
                name = f"{path}/{member.filename}"
                try:
                    table = read(copy)
                except InputError as error:
                    raise InputError(*(each.replace(str(copy), name) for each in error.problems)) from None
                table.name = name
                yield table
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
        raise InputError(f"{path}: this zip cannot be read ({error}). Download it again.") from None


def _members(path: Path, archive: zipfile.ZipFile, notes: list[str]) -> list[zipfile.ZipInfo]:
    files = [
        each
        for each in archive.infolist()
        if not (each.is_dir() or PurePosixPath(each.filename).name[:1] in ".~")
    ]
    tables = [each for each in files if each.filename.lower().endswith(".csv")]
    if not tables:
        raise InputError(f"{path}: it holds no CSV file. If it holds other zips, unpack it first.")
    if len(tables) > MAX_MEMBERS or sum(each.file_size for each in tables) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path}: it unpacks to over {MAX_UNPACKED_BYTES / 1e9:g} GB or {MAX_MEMBERS:,} files. Unpack "
            "the days that you need, and import those."
        )
    if any(each.flag_bits & 1 for each in tables):
        raise InputError(f"{path}: it needs a password. Unpack it first.")
    if others := [each.filename for each in files if not each.filename.lower().endswith(".csv")]:
        notes.append(f"Left out of {path.name}, since they are not CSV files: {listed(others)}.")
    return sorted(tables, key=lambda each: each.filename)
