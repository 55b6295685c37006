"""Paths as users type them."""

import os
from pathlib import Path


def user_path(typed: str | os.PathLike[str]) -> Path:
    """The path with a leading `~` as the home folder. A file's name that starts with `~` stays as it is."""
    path = Path(typed)
    if len(path.parts) == 1 and path.name != "~":
        return path
    return Path(os.path.expanduser(path))  # noqa: PTH111 (never raises)
