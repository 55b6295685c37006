"""Views that a plugin cannot write through, since methods share their schedules and prices."""

from dataclasses import is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def read_only(value: T) -> T:
    """The same array, or record of arrays, without the right to change it. Nothing is copied."""
    locked: Any = value
    if isinstance(value, np.ndarray):
        locked = value.view()
        locked.flags.writeable = False
    elif isinstance(value, dict):
        locked = {key: read_only(each) for key, each in value.items()}
    elif is_dataclass(value):
        locked = replace(
            locked, **{name: read_only(getattr(value, name)) for name in value.__dataclass_fields__}
        )
    result: T = locked
    return result
