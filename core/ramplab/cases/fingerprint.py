"""A hash of everything in a case but its name."""

import dataclasses
import hashlib
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ramplab.cases.model import Case

_PIECE = 1 << 20


def case_hash(case: Case) -> str:
    """The same for the same case, whichever files or machine it came from."""
    digest = hashlib.sha256()
    for piece in _pieces(dataclasses.replace(case, name="")):
        digest.update(piece)
    return digest.hexdigest()


def _pieces(value: object) -> Iterator[bytes]:
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        value = sorted(value.items())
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
