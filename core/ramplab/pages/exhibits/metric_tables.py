"""Tables of a result's metrics."""

from typing import Any

import numpy as np

from ramplab.arrays import TOLERANCE_PRICE
from ramplab.errors import InputError
from ramplab.pages.exhibits.money_figures import credit_parts
from ramplab.pages.exhibits.result import Column, listed
from ramplab.pages.exhibits.scope import NothingToShow, Scope
from ramplab.pages.kit.escaping import escape
from ramplab.pages.kit.format_numbers import bare, digits_for, shown_units
from ramplab.pages.kit.table_data import Cell, Row, Table, number_cells
from ramplab.results.scorecard import SEED

_METHOD = Cell("Method", words=True)
_MOST_KEYS = 20
"""A metric with more keys than this, such as profit by unit, is left to the download."""


def _columns(scope: Scope, metrics: Any) -> list[Column]:
    return [scope.result.column(name) for name in listed(metrics)] if metrics else scope.result.headline


def _units(scope: Scope, column: Column) -> str:
    return shown_units(column.units) + f", against {scope.result.baseline}" * scope.result.is_relative(column)


def _against_baseline(scope: Scope, column: Column) -> list[Cell]:
    base = scope.measured(column.name, scope.result.baseline)
    changes = [scope.measured(column.name, method) - base for method in scope.methods]
    return [
        Cell(bare(each, column.units, digits_for(changes, column.units), signed=True)) for each in changes
    ]


def scorecard(scope: Scope, *, metrics: Any = None) -> Table:
    """The ranked metrics and your own plugins', with differences from the baseline."""
    columns, baseline = _columns(scope, metrics), scope.result.baseline
    cells: dict[str, list[Cell]] = {method: [] for method in scope.methods}
    for column in columns:
        values = [scope.measured(column.name, method) for method in scope.methods]
        digits, base = digits_for(values, column.units), scope.measured(column.name, baseline)
        for method, value, alone in zip(scope.methods, values, _against_baseline(scope, column), strict=True):
            change = bare(value - base, column.units, digits, signed=True)
            both = Cell(bare(value, column.units, digits), change if change[0] in "+−" else "")
            cells[method].append(alone if scope.result.is_relative(column) else both)
    compared = list(scope.methods) != [baseline]
    rows = [
        Row(scope.mark(method), own, "baseline" if compared and method == baseline else "")
        for method, own in cells.items()
    ]
    caption = f"Small figures are differences from the baseline, {baseline}." if compared else ""
    return Table(
        "Scorecard", [_METHOD, *(Cell(each.title, _units(scope, each)) for each in columns)], rows, caption
    )


def metrics(scope: Scope) -> Table:
    """Every metric."""
    columns = list(scope.result.columns.values())
    names = [column.metric for column in columns]
    crowded = {name for name in set(names) if names.count(name) > _MOST_KEYS}
    rows = [
        Row(
            column.title,
            _against_baseline(scope, column)
            if scope.result.is_relative(column)
            else number_cells(
                (scope.measured(column.name, method) for method in scope.methods), column.units
            ),
            _units(scope, column),
        )
        for column in columns
        if column.metric not in crowded
    ]
    head = [Cell("Metric", words=True), *(Cell(scope.mark(method)) for method in scope.methods)]
    caption = f"The summary download also has {', '.join(sorted(crowded))}." if crowded else ""
    return Table("Every metric", head, rows, caption)


def differences(scope: Scope, *, metrics: Any = None) -> Table:
    """Differences from the baseline over seeds, with confidence intervals."""
    result, columns = scope.result, _columns(scope, metrics)
    others = [method for method in scope.methods if method != result.baseline]
    if result.seeds < 2 or not others:
        raise NothingToShow(f"this table needs a sweep of {SEED}, and a method besides the baseline.")
    paired = result.differences(
        [each.name for each in columns], result.over_seeds(scope.scenario), result.baseline
    )
    cells: dict[str, list[Cell]] = {method: [] for method in others}
    for column in columns:
        digits = digits_for([paired[column.name, method][0] for method in others], column.units)
        for method in others:
            mean, _, high = paired[column.name, method]
            margin = f"± {bare(high - mean, column.units, digits)}" if high - mean > TOLERANCE_PRICE else ""
            cells[method].append(Cell(bare(mean, column.units, digits, signed=True), margin))
    caption = (
        f"Means over {result.seeds} forecast seeds, with paired 95% confidence intervals. "
        "These reflect forecast error alone, not the choice of days or of system."
    )
    rows = [Row(scope.mark(method), own) for method, own in cells.items()]
    head = [_METHOD, *(Cell(column.title, shown_units(column.units)) for column in columns)]
    return Table(f"How sure are the differences from {result.baseline}?", head, rows, caption)


def parts(scope: Scope) -> Table:
    """Each credit and its parts."""
    head, columns = [_METHOD], []
    found = credit_parts(scope)
    for name, (total, own) in found.items():
        head += [Cell(name, "in all, $"), *(Cell(part, f"{name}, $") for part in own)]
        columns += [total, *own.values()]
    dollars = np.array(columns).T
    digits = digits_for(dollars.ravel(), "$")
    rows = [
        Row(scope.mark(method), number_cells(values, "$", digits))
        for method, values in zip(scope.methods, dollars, strict=True)
        if set(found) & set(scope.result.settlements_of(method))
    ]
    return Table("Credits and their parts", head, rows, "Each method's page defines the parts.")


def beside(
    rows: Any,
    *,
    source: str = "Published",
    title: str = "",
    caption: str = "",
    tolerance: float = 0.005,
    digits: int | None = None,
) -> Table:
    """Published figures beside computed ones, with a verdict that comes from the numbers."""
    rows, laid = [listed(row) for row in rows], []
    has_notes = any(len(row) > 3 for row in rows)
    kinds = {getattr(row[2], "units", "") for row in rows if len(row) > 2}
    for row in rows:
        if len(row) not in (3, 4) or not all(isinstance(each, int | float) for each in row[1:3]):
            raise InputError(f"a row of beside() is [label, their number, our number, note], not {row!r}.")
        label, theirs, ours, *note = row
        units = getattr(ours, "units", "")
        agrees = abs(theirs - ours) <= tolerance * (1 + 1e-9)
        printed = next((each for each in range(4) if abs(theirs - round(theirs, each)) < 1e-9), 0)
        shown = max(printed, digits_for([ours], units)) if digits is None else digits
        if not agrees and bare(theirs, units, shown) == bare(ours, units, shown):
            shown += 2
        cells = [
            *number_cells([theirs, ours], units, shown),
            Cell("agrees" if agrees else "differs", words=True),
        ]
        notes = [Cell(note[0] if note else "", words=True)] if has_notes else []
        named = escape(label) + f" ({shown_units(units)})" if units and len(kinds) > 1 else label
        laid.append(Row(named, cells + notes, strong=not agrees))
    shared = shown_units(*kinds) if len(kinds) == 1 else ""
    head = [
        Cell("Figure", words=True),
        Cell(source, shared),
        Cell("Computed", shared),
        Cell("Check", words=True),
    ]
    head += [Cell("Note", words=True)] if has_notes else []
    return Table(title or f"{source} and computed figures", head, laid, caption)
