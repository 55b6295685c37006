"""Where tasks leave their work for later tasks: in memory, or in a folder that outlives a crash."""

import pickle
import uuid
from pathlib import Path
from typing import Any, Protocol

import cloudpickle
from numcodecs import Blosc

from ramplab.errors import RamplabError

CODEC = Blosc(cname="lz4", clevel=5, shuffle=Blosc.NOSHUFFLE)


class Scratch(Protocol):
    """Objects by name."""

    durable: bool

    def __contains__(self, name: str, /) -> bool: ...
    def __getitem__(self, name: str, /) -> Any: ...
    def __setitem__(self, name: str, value: Any, /) -> None: ...
    def drop(self, name: str) -> None: ...


class MemoryScratch(dict[str, Any]):
    durable = False

    def drop(self, name: str) -> None:
        self.pop(name, None)


class DiskScratch:
    """A file for each object, which is either whole or absent."""

    durable = True

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def __contains__(self, name: str) -> bool:
        return (self.folder / name).exists()

    def __getitem__(self, name: str) -> Any:
        try:
            packed = CODEC.decode((self.folder / name).read_bytes())
        except (FileNotFoundError, RuntimeError, ValueError):
            raise RamplabError(
                f"{self.folder / name} is missing or damaged. Delete {self.folder.parents[1]} and run again."
            ) from None
        return pickle.loads(packed)

    def __setitem__(self, name: str, value: Any) -> None:
        write_whole(self.folder / name, CODEC.encode(cloudpickle.dumps(value)), self.folder)

    def drop(self, name: str) -> None:
        (self.folder / name).unlink(missing_ok=True)


def write_whole(path: Path, content: bytes, drafts: Path) -> None:
    """Write a file so that it appears complete or not at all. `drafts` is on the same disk."""
    draft = drafts / f"draft-{uuid.uuid4().hex}"
    try:
        draft.write_bytes(content)
        draft.replace(path)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
