"""What importers share: finding their sources, and wording their notes."""

from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from ramplab import Floats, InputError

USUAL_PRICE_CAP = 2000.0
MAX_TEXT_BYTES = 200_000_000
"""Of a source that is read whole: MATLAB, JSON or XML."""
MINIMUMS_ENFORCED = {"myopic": {"minimum": "enforce"}, "mio": {"minimum": "enforce"}}
"""The options of a case whose commitment is settled, so that a unit online runs at its minimum or above."""
SAVED_BY_A_PROGRAM = {"options": MINIMUMS_ENFORCED, "totals": "keep"}
"""The settings of such a case whose source has no rows of totals, so that a unit may be called Total."""


def only_source(sources: Sequence[Path], importer: str, what: str) -> Path:
    if len(sources) != 1:
        raise InputError(f"`import {importer}` takes one source, {what}, but got {len(sources)}.")
    if not sources[0].exists():
        raise InputError(f"{sources[0]}: there is no such file or folder. Give {what}.")
    return sources[0]


def files_in(sources: Sequence[Path], suffixes: Sequence[str], what: str) -> list[Path]:
    """The files named, and those with one of the suffixes in any folder named."""
    if not sources:
        raise InputError(f"Give one or more {what}, or a folder of them.")
    files: list[Path] = []
    for source in sources:
        if not source.exists():
            raise InputError(f"{source}: there is no such file or folder. Give {what}.")
        inside = sorted(source.iterdir()) if source.is_dir() else []
        found = [path for path in inside if path.suffix.lower() in suffixes and path.name[0] not in ".~"]
        if source.is_dir() and not found:
            raise InputError(f"{source}: the folder has no {' or '.join(suffixes)} file. Give {what}.")
        files += found or [source]
    return files


def bus_names(numbers: pd.Series) -> pd.Series:
    return numbers.map("{:.15g}".format).astype(str)


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(names: Iterable[object], most: int = 6) -> str:
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")


def unused_name(name: str, taken: set[str]) -> str:
    """The name, numbered if it is taken already. It is taken afterwards."""
    numbered = (f"{name} ({number})" for number in range(2, len(taken) + 3))
    name = next(each for each in chain([name], numbered) if each not in taken)
    taken.add(name)
    return name


def interpolated(values: Floats, steps: int) -> Floats:
    """Split each period into steps, on straight lines between the periods' midpoints."""
    midpoints = (np.arange(len(values) * steps) + 0.5) / steps - 0.5
    return np.asarray(np.interp(midpoints, np.arange(len(values)), values), dtype=float)


def price_cap_above(offers: pd.DataFrame, notes: list[str]) -> dict[str, float]:
    """The setting that lifts the price cap clear of the dearest offer, if the usual cap would not be."""
    dearest = float(offers["price"].abs().max())
    if dearest < USUAL_PRICE_CAP:
        return {}
    price_cap = (dearest // 1000 + 2) * 1000
    notes.append(
        f"The price cap is raised to {price_cap:,.0f} $/MWh, above the dearest offer of {dearest:,.2f}."
    )
    return {"price_cap": price_cap}
