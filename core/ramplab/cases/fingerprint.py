"""A hash of everything in a case but its name.

Version 1 covers the fields of the first release. A field added since is keyword-only, and counts only where
it is not at its default. Then the hash ends in its version, and otherwise it is the first release's.
"""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, Field, fields, is_dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ramplab.cases.model import Case

VERSION = 2
_PIECE = 1 << 20
_LATER = b"later"


def case_hash(case: Case) -> str:
    """The same for the same case, whichever files, machine or release it came from."""
    digest, suffix = hashlib.sha256(), ""
    for piece in _pieces(replace(case, name="")):
        digest.update(piece)
        suffix = f".{VERSION}" if piece is _LATER else suffix
    return digest.hexdigest() + suffix


def is_comparable(saved_hash: str) -> bool:
    """Whether this release would give that hash to the same case. A later one's may be made otherwise."""
    return saved_hash.partition(".")[2] in ("", str(VERSION))


def _is_default(owner: Any, field: Field[Any]) -> bool:
    default = field.default if field.default_factory is MISSING else field.default_factory()
    default = owner.default(field.name) if "column" in field.metadata else default
    return list(_pieces(getattr(owner, field.name))) == list(_pieces(default))


def _pieces(value: object) -> Iterator[bytes]:
    if is_dataclass(value):
        counted = [each for each in fields(value) if not (each.kw_only and _is_default(value, each))]
        if any(each.kw_only for each in counted):
            yield _LATER
        value = {each.name: getattr(value, each.name) for each in counted}
    if isinstance(value, Mapping):
        value = sorted(value.items())
    if isinstance(value, np.ndarray) and value.dtype.kind == "U":
        value = value.tolist()
    if isinstance(value, list | tuple):
        yield f"[{len(value)}".encode()
        for item in value:
            yield from _pieces(item)
    elif isinstance(value, np.ndarray):
        yield repr(value.shape).encode()
        flat = value.ravel()
        for first in range(0, len(flat), _PIECE):
            # Zero and NaN each have more than one pattern of bits.
            numbers = flat[first : first + _PIECE] + 0.0
            yield np.where(np.isnan(numbers), np.nan, numbers).astype("<f8").tobytes()
    elif isinstance(value, pd.Timestamp):
        yield value.isoformat().encode()
    else:
        yield repr(float(value) if isinstance(value, int | float | np.number) else value).encode()
