"""What a chart shows, as plain data. `assets/plots.js` draws it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, Literal

import numpy as np

from ramplab.arrays import Floats
from ramplab.pages.kit.format_numbers import shown_units
from ramplab.pages.kit.palette import Look

_SHORT_SERIES = 64


@dataclass(frozen=True)
class Axis:
    title: str = ""
    type: Literal["linear", "interval", "date", "category"] = "linear"
    digits: int = 2
    start: float | None = None
    """With `step`, the places of a series that has no `x`. A date is in ms since 1970, on the wall clock."""
    step: float | None = None
    end: float | None = None
    """Where a chart of spans stops."""
    categories: Sequence[str] | None = None
    zero: bool = False
    """Whether it must reach zero."""
    spiky: bool | None = None
    """Whether it starts on the scale that compresses spikes. None does not offer that scale."""


def titled(what: str, units: str) -> str:
    return f"{what} ({shown_units(units)})" if units else what


@dataclass(frozen=True)
class Series:
    name: str
    kind: Literal["step", "line", "area", "bar", "point", "block", "span", "rule", "estimate"]
    """`area` and `bar` stack. A `bar` lies on its side, as does an `estimate`, whose `x` is a second mark.
    A `rule` crosses the chart at its `x` or `y`."""
    look: Look
    y: Floats | Sequence[float] | None = None
    x: Floats | Sequence[float] | Sequence[str] | None = None
    low: Floats | None = None
    """With `high`, a band around `y`."""
    high: Floats | None = None
    width: Floats | None = None
    """Of each block or span, which starts at its `x`. A span lies in the row `y`."""
    labels: Sequence[str] | None = None
    """Of each block or span."""
    markers: bool = False
    panel: int | None = None
    """Series with the same one share a panel."""
    muted: bool | None = None
    """Whether it is left out of the overlay until the reader picks it."""


@dataclass(frozen=True)
class View:
    """One chart. A figure with several shows one at a time."""

    x: Axis
    y: Axis
    series: Sequence[Series]
    label: str = ""
    look: Look | None = None
    """Of the method that it is about, if it is about one."""
    panels: bool | None = None
    """Whether it starts with a panel per series. None does not offer panels."""
    behind: str | None = None
    """The series drawn faintly in every panel, for comparison."""
    whole_band: bool = True
    """Whether the scale makes room for every band. The far end of a step may be the price cap."""


@dataclass(frozen=True)
class Note:
    """Words that are shown with a view."""

    headline: str
    lines: Sequence[str]
    amounts: Sequence[tuple[str, str]] = ()


@dataclass(frozen=True)
class Figure:
    title: str
    views: Sequence[View]
    caption: str = ""
    picker: str = "Show"
    notes: Sequence[Note] = ()
    """None, or one for each view."""


def encode(value: Any) -> Any:
    """As JSON holds it, with no more digits than a chart can use."""
    if is_dataclass(value):
        given = ((each.name, getattr(value, each.name)) for each in fields(value))
        return {name: encode(item) for name, item in given if item is not None}
    if isinstance(value, np.ndarray):
        # The page adds up short series, such as a bar's parts, so they keep more.
        return [_short(item, 6 if len(value) <= _SHORT_SERIES else 2) for item in value.tolist()]
    if isinstance(value, list | tuple):
        return [encode(item) for item in value]
    return value if not isinstance(value, float) or math.isfinite(value) else None


def _short(value: float, decimals: int) -> float | None:
    if not math.isfinite(value):
        return None
    rounded = round(value, decimals)
    return int(rounded) if rounded == int(rounded) else rounded
