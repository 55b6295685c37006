"""Where tasks leave their work for later tasks: in memory, or in a folder that outlives a crash."""

import io
import pickle
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

import cloudpickle
from numcodecs import Blosc

from ramplab.errors import RamplabError

CODEC = Blosc(cname="lz4", clevel=5, shuffle=Blosc.NOSHUFFLE)


class Scratch(Protocol):
    """Objects by name."""

    def __contains__(self, name: str, /) -> bool: ...
    def __getitem__(self, name: str, /) -> Any: ...
    def __setitem__(self, name: str, value: Any, /) -> None: ...
    def drop(self, name: str) -> None: ...

    def pack(self, value: Any) -> Any:
        """The value in the form in which it is kept, for a part that few readers need to unpack."""

    def unpack(self, packed: Any) -> Any: ...


class MemoryScratch(dict[str, Any]):
    def drop(self, name: str) -> None:
        self.pop(name, None)

    def pack(self, value: Any) -> Any:
        return value

    def unpack(self, packed: Any) -> Any:
        return packed


class DiskScratch:
    """A file for each object, which is either whole or absent.

    The `known` classes are kept by their place in that list. Unpickling a notebook's class by value would
    rewrite the class in the notebook, and cut it off from the notebook's variables.
    """

    def __init__(self, folder: Path, known: Sequence[type]) -> None:
        self._folder = folder
        self._known = list(known)

    def __contains__(self, name: str) -> bool:
        return (self._folder / name).exists()

    def __getitem__(self, name: str) -> Any:
        try:
            packed = CODEC.decode((self._folder / name).read_bytes())
        except (FileNotFoundError, RuntimeError, ValueError):
            raise RamplabError(
                f"{self._folder / name} is missing or damaged. "
                f"Delete {self._folder.parents[1]} and run again."
            ) from None
        return self.unpack(packed)

    def __setitem__(self, name: str, value: Any) -> None:
        write_whole(self._folder / name, CODEC.encode(self.pack(value)), self._folder)

    def drop(self, name: str) -> None:
        (self._folder / name).unlink(missing_ok=True)

    def pack(self, value: Any) -> bytes:
        _Pickler(content := io.BytesIO(), self._known).dump(value)
        return content.getvalue()

    def unpack(self, packed: bytes) -> Any:
        return _Unpickler(packed, self._known).load()


class _Unpickler(pickle.Unpickler):
    def __init__(self, packed: bytes, known: Sequence[type]) -> None:
        super().__init__(io.BytesIO(packed))
        self._known = known

    def persistent_load(self, place: int) -> type:
        return self._known[place]


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, content: io.BytesIO, known: Sequence[type]) -> None:
        super().__init__(content)
        self._places = {id(each): place for place, each in enumerate(known)}

    def persistent_id(self, thing: Any) -> int | None:
        return self._places.get(id(thing))


def write_whole(path: Path, content: bytes, drafts: Path) -> None:
    """Write a file so that it appears complete or not at all. `drafts` is on the same disk."""
    draft = drafts / f"draft-{uuid.uuid4().hex}"
    try:
        draft.write_bytes(content)
        draft.replace(path)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise
