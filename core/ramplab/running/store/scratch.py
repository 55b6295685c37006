"""Where tasks leave their work for later tasks: in memory, or in a folder that outlives a crash."""

import hashlib
import hmac
import io
import os
import pickle
import secrets
import uuid
import warnings
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import cloudpickle
import numpy as np
import platformdirs
from numcodecs import Blosc

from ramplab.errors import RamplabError, RamplabWarning

CODEC = Blosc(cname="lz4", clevel=5, shuffle=Blosc.NOSHUFFLE)
_KEY_BYTES = 32


class MemoryScratch(dict[str, Any]):
    def drop(self, name: str) -> None:
        self.pop(name, None)

    def names(self, prefix: str = "") -> list[str]:
        return sorted(name for name in self if name.startswith(prefix))

    def pack(self, value: Any) -> Any:
        return value

    def unpack(self, packed: Any) -> Any:
        return packed


class DiskScratch:
    """A pickle for each object, signed with `key`: one that is damaged, or another's, is never unpickled.

    The `known` classes are kept by their place in that list. Unpickling a notebook's class by value would
    rewrite the class in the notebook, and cut it off from the notebook's variables.
    """

    def __init__(self, folder: Path, known: Sequence[type], key: bytes) -> None:
        self.folder, self.known, self.key = folder, list(known), key

    def __contains__(self, name: str) -> bool:
        return (self.folder / name).exists()

    def __getitem__(self, name: str) -> Any:
        return self.unpack(CODEC.decode(self._content(name)))

    def __setitem__(self, name: str, value: Any) -> None:
        self._write(name, CODEC.encode(self.pack(value)))

    def rename(self, name: str, new: str) -> None:
        self._write(new, self._content(name))
        self.drop(name)

    def drop(self, name: str) -> None:
        (self.folder / name).unlink(missing_ok=True)

    def names(self, prefix: str = "") -> list[str]:
        return sorted(path.name for path in self.folder.glob(f"{prefix}*") if path.is_file())

    def drop_unsigned(self) -> list[str]:
        """Delete the files that are not as this user wrote them, and name them."""
        unsigned = [name for name in self.names() if self._verified(name) is None]
        for name in unsigned:
            self.drop(name)
        return unsigned

    def pack(self, value: Any) -> bytes:
        """The value in the form in which it is kept, for a part that few readers need to unpack."""
        _Pickler(content := io.BytesIO(), self.known).dump(value)
        return content.getvalue()

    def unpack(self, packed: bytes) -> Any:
        return _Unpickler(packed, self.known).load()

    def mark(self, value: Any) -> str:
        """A digest of all that the value holds, to the last bit. Values with one mark behave alike."""
        (marker := _Marker(content := io.BytesIO(), self.known)).dump(value)
        return hashlib.sha256(repr(list(marker.plain)).encode() + content.getvalue()).hexdigest()

    def signature(self, name: str, content: bytes) -> bytes:
        return hmac.digest(self.key + name.encode(), content, "sha256")

    def _write(self, name: str, content: bytes) -> None:
        write_whole(self.folder / name, self.signature(name, content) + content, self.folder)

    def _content(self, name: str) -> bytes:
        if (content := self._verified(name)) is None:
            raise RamplabError(f"{self.folder / name} is missing or damaged. Run the same command again.")
        return content

    def _verified(self, name: str) -> bytes | None:
        with suppress(FileNotFoundError), (self.folder / name).open("rb") as file:
            signature, content = file.read(_KEY_BYTES), file.read()
            if hmac.compare_digest(signature, self.signature(name, content)):
                return content
        return None


Scratch: TypeAlias = MemoryScratch | DiskScratch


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


class _Marker(_Pickler):
    """A pickle shows whether equal texts are one object, and a set's order. Neither is part of a state."""

    def __init__(self, content: io.BytesIO, known: Sequence[type]) -> None:
        super().__init__(content, known)
        self.plain: dict[Any, int] = {}

    def persistent_id(self, thing: Any) -> int | None:
        key: Any
        if type(thing) in (str, bytes):
            key = thing
        elif isinstance(thing, np.dtype) and thing.kind != "V":
            key = "dtype", thing.str
        elif type(thing) in (set, frozenset) and all(type(each) is str for each in thing):
            key = type(thing).__name__, *sorted(thing)
        else:
            return super().persistent_id(thing)
        return -1 - self.plain.setdefault(key, len(self.plain))


def signing_key(numbers: str) -> bytes:
    """The key of one run. It is drawn from the user's secret, so that a cluster is never given that."""
    path, secret = platformdirs.user_state_path("ramplab") / "key", secrets.token_bytes(_KEY_BYTES)
    try:
        if not path.is_file() or path.stat().st_size != _KEY_BYTES:
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_whole(path, secret, path.parent)
            path.chmod(0o600)
            sync(path)
        secret = path.read_bytes()
    except OSError as error:
        why = f"{path} cannot be kept ({error.strerror}), so if this run stops, the next starts afresh."
        warnings.warn(why, RamplabWarning, stacklevel=1)
    return hmac.digest(secret, numbers.encode(), "sha256")


def write_whole(path: Path, content: bytes, drafts: Path) -> None:
    """Write a file so that it appears complete or not at all. `drafts` is on the same disk."""
    draft = drafts / f"draft-{uuid.uuid4().hex}"
    try:
        draft.write_bytes(content)
        draft.replace(path)
    except BaseException:
        draft.unlink(missing_ok=True)
        raise


def sync(*paths: Path) -> None:
    """Have these files, and the lists of these folders, reach the disk. Side by side they share one wait."""
    with ThreadPoolExecutor(16) as pool:
        list(pool.map(_sync, paths))


def _sync(path: Path) -> None:
    # Windows cannot open a folder, and some network disks cannot sync one.
    with suppress(OSError if path.is_dir() else PermissionError):
        handle = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
