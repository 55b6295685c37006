"""The studies and cases that installed packages bring with them."""

from collections.abc import Iterator
from importlib.metadata import entry_points
from importlib.util import find_spec
from pathlib import Path


def _study_folders() -> Iterator[Path]:
    for entry in sorted(entry_points(group="ramplab.studies"), key=lambda entry: entry.name != "ramplab"):
        try:
            spec = find_spec(entry.module)
        except ImportError:
            continue
        for root in (spec and spec.submodule_search_locations) or ():
            yield from sorted(path for path in Path(root).iterdir() if path.is_dir())


def studies() -> dict[str, Path]:
    """Each bundled study's file, by name. Of two with one name, the first package's stands."""
    found: dict[str, Path] = {}
    for folder in _study_folders():
        if (folder / "study.toml").is_file():
            name = folder.name.replace("_", "-")
            found.setdefault(name, folder / "study.toml")
            for path in sorted(folder.glob("*.toml")):
                if path.stem != "study":
                    found.setdefault(f"{name}-{path.stem.replace('_', '-')}", path)
    return found


def cases() -> dict[str, Path]:
    """Each bundled case's folder, by name."""
    found: dict[str, Path] = {}
    for folder in _study_folders():
        for path in sorted(folder.glob("cases/*/")):
            found.setdefault(path.name, path)
    return found
