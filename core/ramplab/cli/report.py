"""The scorecard as text: metrics down the page and methods across it."""

import math
import shutil
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from rich.cells import cell_len, chop_cells

from ramplab.arrays import TOLERANCE_PRICE, Floats
from ramplab.cli.output import plain
from ramplab.components import Metric
from ramplab.evidence.daily import DailySummary, has_enough_days
from ramplab.evidence.record import summarise
from ramplab.results.sampled import sample_size
from ramplab.results.scorecard import DIFFERENCE, SEED, paired_differences
from ramplab.results.variables import swept
from ramplab.wording import counted, fixed

FEW_INTERVALS = 15
"""Up to this many, the prices themselves are shown."""
FULL_SCENARIOS = 2
"""With more, each shows only the key metrics."""
SHOWN_SCENARIOS = 24
_LABEL_CELLS = 18
_GAP = 1


@dataclass(frozen=True)
class _Row:
    label: str
    cells: Sequence[str] = ()
    """Empty for a heading."""


def report(cube: xr.Dataset, summary: pd.DataFrame, metrics: Sequence[Metric]) -> str:
    """What `compare` and `run` print."""
    width = max(shutil.get_terminal_size().columns, 40)
    methods = cube["methodology"].to_numpy().tolist()
    keys = [key for key in swept(cube) if key != SEED]
    groups = [frame for _, frame in summary.groupby(keys, sort=False)] if keys else [summary]
    seeds = len(groups[0]) // len(methods)
    record = summarise(cube) if has_enough_days(cube) else None
    lines = [*_wrapped(cube.attrs["title"], width), *_wrapped(_subtitle(cube, seeds), width)]
    for frame in groups[:SHOWN_SCENARIOS]:
        if keys:
            lines += ["", *_wrapped("== " + ", ".join(f"{key}={frame[key].iloc[0]}" for key in keys), width)]
        rows: list[_Row] = []
        if cube.sizes["interval"] <= FEW_INTERVALS and seeds == 1:
            rows += _prices(cube.isel(scenario=frame.index[0] // len(methods)))
        rows += _metrics(frame, summary.attrs, methods, metrics, brief=len(groups) > FULL_SCENARIOS)
        if record and len(methods) > 1:
            setting = record.scenarios[frame.index[0] // len(methods)].setting
            rows += _by_day(DailySummary(record, {key: setting[key] for key in keys}))
        lines += _table(methods, rows, width)
    if len(groups) > FULL_SCENARIOS:
        more = f"{len(groups) - SHOWN_SCENARIOS:,} more scenarios. " if len(groups) > SHOWN_SCENARIOS else ""
        lines += ["", f"{more}summary.csv has every metric of every scenario."]
    if retries := cube.attrs["retries"]:
        lines += ["", f"{counted(retries, 'solve was', 'solves were')} retried."]
    return "\n".join(lines)


def _subtitle(cube: xr.Dataset, seeds: int) -> str:
    units, intervals = (counted(cube.sizes[noun], noun) for noun in ("unit", "interval"))
    text = f"{units}, {intervals} of {cube.attrs['interval_minutes']:g} minutes."
    text += f" They are {sample}." if (sample := sample_size(cube)) else ""
    return text + (f" Means over {seeds} forecast seeds." if seeds > 1 else "")


def _prices(scenario: xr.Dataset) -> Iterator[_Row]:
    price, low, high = (scenario[name].to_numpy().T for name in ("price", "price_low", "price_high"))
    yield _Row("Price, $/MWh")
    for index, row in enumerate(price):
        yield _Row(f"Interval {index + 1}", [_fixed(value, 2) for value in row])
        for label, end in (("last MW saves", low[index]), ("next MW costs", high[index])):
            if (apart := np.abs(end - row) > TOLERANCE_PRICE).any():
                yield _Row(f"  {label}", [_fixed(each, 2) for each in np.where(apart, end, np.nan)])


def _metrics(
    frame: pd.DataFrame, about: Mapping[Any, Any], methods: list[str], metrics: Sequence[Metric], brief: bool
) -> Iterator[_Row]:
    described, baseline = about["columns"], about["baseline"]
    headline = [name for name, each in described.items() if each["headline"] and frame[name].notna().any()]
    roles = {each.name: each.roles for each in metrics}
    key, relative = (
        [name for name in headline if role in roles.get(described[name]["metric"], ())]
        for role in ("key", "relative")
    )
    key = key or headline
    levels = [name for name in (key if brief else headline) if name not in relative or len(methods) == 1]

    def by_method(name: str) -> Floats:
        return np.asarray(frame[name].to_numpy(float).reshape(-1, len(methods)).mean(axis=0))

    for heading, names, spell in _sections(levels, described, by_method):
        yield _Row(heading)
        yield from (
            _Row(described[name]["title"], [spell(each) for each in by_method(name)]) for name in names
        )
    if len(methods) == 1:
        return
    paired = paired_differences(frame) if len(frame) > len(methods) else None
    for heading, names, spell in _sections(key, described, lambda name: by_method(name + DIFFERENCE)):
        yield _Row(f"Difference from {baseline}, {heading}")
        for name in names:
            yield _Row(
                described[name]["title"], _signed(by_method(name + DIFFERENCE), spell, methods, baseline)
            )
            if paired is not None:
                found = paired[paired["metric"] == name]
                margins = zip(methods, found["high"] - found["difference"], strict=True)
                yield _Row(
                    "  95% interval", ["" if who == baseline else f"±{spell(each)}" for who, each in margins]
                )


def _by_day(days: DailySummary) -> Iterator[_Row]:
    baseline = days.record.baseline
    found = [days.difference("mean_price", each) for each in days.methods]
    yield _Row(f"Mean price less that of {baseline}, by day, $/MWh")
    for label, cells in (
        ("95% interval", [f"±{_fixed(each.high - each.mean, 2)}" for each in found]),
        ("Median day", [_fixed(each.median_day, 2) for each in found]),
        ("% from the top 1% of intervals", [_fixed(100 * each.spike_share, 0) for each in found]),
    ):
        yield _Row(
            label, ["" if who == baseline else cell for who, cell in zip(days.methods, cells, strict=True)]
        )


def _signed(values: Floats, spell: Callable[[float], str], methods: list[str], baseline: str) -> list[str]:
    texts = [("+" if value > 0 and spell(value) != spell(0) else "") + spell(value) for value in values]
    return ["" if method == baseline else text for method, text in zip(methods, texts, strict=True)]


def _sections(
    names: list[str], described: Mapping[str, Any], values: Callable[[str], Floats]
) -> Iterator[tuple[str, list[str], Callable[[float], str]]]:
    """Metrics of the same units together: a heading, their columns, and how to write their numbers."""
    for units in dict.fromkeys(described[name]["units"] for name in names):
        members = [name for name in names if described[name]["units"] == units]
        largest = max(float(np.nan_to_num(np.abs(values(name))).max()) for name in members)
        heading, factor = _scale(units, largest)
        decimals = 2 if units == "$/MWh" or largest * factor < 1000 else 0
        yield heading, members, _speller(factor, 1 if units == "share" else decimals)


def _scale(units: str, largest: float) -> tuple[str, float]:
    if units == "share":
        return "% of intervals", 100
    if units == "$" and largest >= 1e5:
        return ("$ million", 1e-6) if largest >= 1e8 else ("$ thousand", 1e-3)
    return units or "Other", 1


def _speller(factor: float, decimals: int) -> Callable[[float], str]:
    return lambda value: _fixed(value * factor, decimals)


def _fixed(value: float, decimals: int) -> str:
    return "" if math.isnan(value) else fixed(value, decimals).replace("−", "-")


def _table(methods: list[str], rows: list[_Row], width: int) -> Iterator[str]:
    """As many methods side by side as fit, then the rest below."""
    widest = [max([cell_len(row.cells[at]) for row in rows if row.cells]) for at in range(len(methods))]
    heads = [_head(name, cells) for name, cells in zip(methods, widest, strict=True)]
    sizes = [_GAP + max(cells, *map(cell_len, head)) for head, cells in zip(heads, widest, strict=True)]
    longest = 2 + max(cell_len(_line(row.label)) for row in rows if row.cells)
    for panel in _panels(sizes, width - _LABEL_CELLS):
        room = width - sum(sizes[at] for at in panel)
        label_cells = max(min(longest, room), 8)
        padded = [sizes[at] + min(2, max(room - label_cells, 0) // len(panel)) for at in panel]
        depth = max(len(heads[at]) for at in panel)
        yield ""
        for line in zip(*([""] * (depth - len(heads[at])) + heads[at] for at in panel), strict=True):
            yield _joined("", line, label_cells, padded)
        yield "-" * (label_cells + sum(padded))
        for row in rows:
            if not row.cells:
                yield from _wrapped(row.label, width)
            elif any(cells := [row.cells[at] for at in panel]):
                *above, last = _wrapped(row.label, label_cells, "  ")
                yield from above
                yield _joined(last, cells, label_cells, padded)


def _panels(sizes: list[int], room: int) -> list[list[int]]:
    """The fewest groups of columns that each fit, as even as can be."""
    for count in range(1, len(sizes) + 1):
        panels = [part.tolist() for part in np.array_split(np.arange(len(sizes)), count)]
        if all(sum(sizes[at] for at in panel) <= room for panel in panels):
            break
    return panels


def _head(name: str, cells: int) -> list[str]:
    """A method's name, broken at hyphens to suit its column."""
    lines = [""]
    for word in _line(name).replace("-", "-\n").split("\n"):
        if lines[-1] and cell_len(lines[-1] + word) > max(cells, 7):
            lines.append("")
        lines[-1] += word
    return [piece for line in lines for piece in chop_cells(line, 14)]


def _joined(label: str, cells: Sequence[str], label_cells: int, sizes: Sequence[int]) -> str:
    right = (" " * (size - cell_len(cell)) + cell for cell, size in zip(cells, sizes, strict=True))
    return (label + " " * (label_cells - cell_len(label)) + "".join(right)).rstrip()


def _line(text: str) -> str:
    return plain(text).replace("\n", "\\n").replace("\t", " ")


def _wrapped(text: str, width: int, indent: str = "") -> list[str]:
    return textwrap.wrap(_line(text), width, initial_indent=indent, subsequent_indent=indent * 2) or [""]
