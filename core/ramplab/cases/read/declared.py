"""Reading the columns that a `Record` declares, by their declarations alone."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from ramplab.arrays import Floats, Ints
from ramplab.cases.columns import Column
from ramplab.cases.read.checked_table import Rows
from ramplab.cases.read.period import Timeline
from ramplab.cases.stepped import Stepped
from ramplab.cases.stepped_column import Series, stack
from ramplab.problems import quoted

Known: TypeAlias = Mapping[str, Sequence[str] | None]
"""The names in each table; None where they could not be read."""


def read_declared(rows: Rows, known: Known, timeline: Timeline, **given: Any) -> Any:
    """The table's record. The attributes that are `given` are not read.

    In a table that may say when, a name has a row for each change, and the arrays are by name.
    """
    naming, timed = rows.schema.naming, rows.schema.timing != "none"
    names = rows.names(naming) if naming else ()
    if naming and timed:
        key = rows.index(naming, names, rows.schema.name)
        position = timeline.place(rows, key)
        groups = dict(rows.groups(key, position))
    for attribute, spec in rows.schema.record.columns().items():
        if attribute in given or spec.quantity == "name":
            given.setdefault(attribute, names)
        elif timed and spec.varies:
            given[attribute] = _over_time(rows, spec, names, groups, position)
        else:
            values, words = _as_numbers(rows, spec, known)
            if timed:
                values = one_value(rows, spec.name, key, values, len(names))
            given[attribute] = _decoded(spec, values, words)
    return rows.schema.record(**given)


def _as_numbers(rows: Rows, spec: Column, known: Known) -> tuple[Floats, Sequence[str]]:
    """A column of any type as numbers, with NaN for a blank, and the words that they stand for."""
    words: Sequence[str] = spec.choices
    if spec.refers:
        index = rows.index(spec.name, known.get(spec.refers, ()), spec.refers)
    elif spec.choices:
        index = rows.choice(spec.name, spec.choices)
    elif spec.quantity == "text":
        codes, words = rows.distinct(spec.name)
        index = np.where(np.array(words, object)[codes] == "", -1, codes)
    elif spec.quantity == "flag":
        return rows.flags(spec.name), words
    else:
        return rows.given(spec.name) if rows.schema.timing != "none" else rows.number(spec.name), words
    return np.where(index < 0, np.nan, index), words


def _decoded(spec: Column, values: Floats, words: Sequence[str]) -> Any:
    if spec.refers:
        return np.nan_to_num(values, nan=-1).astype(np.intp)
    if spec.quantity == "text":
        blank, *_ = spec.choices or ("",)
        return tuple(blank if np.isnan(value) else words[int(value)] for value in values)
    return values == 1 if spec.quantity == "flag" else np.where(np.isnan(values), spec.blank, values)


def _over_time(
    rows: Rows, spec: Column, names: Sequence[str], groups: Mapping[int, Ints], position: Floats
) -> Stepped:
    values, columns = rows.number(spec.name), [Series.constant(spec.blank)] * len(names)
    for each, at in groups.items():
        columns[each] = Series.held(position[at], values[at], spec.blank)
        if spec.required and position[at[0]] > 0 and rows.sound("interval"):
            message = f"{quoted(names[each])} has no {spec.name} before this. Add a row at interval 1."
            rows.fault(at[0], spec.name, message)
    return stack(columns, rows.name)


def one_value(rows: Rows, column: str, key: Ints, values: Floats, count: int) -> Floats:
    """The value that each key's rows share, where they give one; otherwise NaN."""
    given = np.flatnonzero(~np.isnan(values) & (key >= 0))
    keys, first = np.unique(key[given], return_index=True)
    found = np.full(count, np.nan)
    found[keys] = values[given[first]]
    message = f"an earlier row gives another {column}, which cannot change. Make them agree."
    rows.fault(given[values[given] != found[key[given]]], column, message)
    return found
