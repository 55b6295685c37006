"""Tables with every interval and unit, as the papers print them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ramplab.arrays import TOLERANCE_MW, TOLERANCE_PRICE, Floats
from ramplab.errors import InputError
from ramplab.pages.exhibits.scope import NothingToShow, Scope, alike
from ramplab.pages.kit.format_numbers import HALF_CENT, bare, digits_for
from ramplab.pages.kit.table_data import Cell, Row, Table, number_cells
from ramplab.wording import series

_MOST_INTERVALS, _MOST_UNITS = 48, 200


def _window(scope: Scope, intervals: Any) -> range:
    window = scope.result.window(intervals)
    if len(window) > _MOST_INTERVALS:
        raise InputError(
            f"a table has at most {_MOST_INTERVALS} intervals. Choose some with intervals=[first, last]."
        )
    return window


def _head(window: range) -> list[Cell]:
    return [Cell("Interval", words=True), *(Cell(str(index + 1)) for index in window)]


def _rows(labels: Sequence[str], values: Floats, units: str, digits: int | None = None) -> list[Row]:
    """A row for each column of [interval, label]."""
    digits = digits_for(values.ravel(), units) if digits is None else digits
    return [Row(label, number_cells(row, units, digits)) for label, row in zip(labels, values.T, strict=True)]


def units(scope: Scope) -> Table:
    """The case's units and offers."""
    if scope.result.cube.sizes["unit"] > _MOST_UNITS:
        raise InputError(f"a table has at most {_MOST_UNITS} units.")
    case = scope.result.case
    first, fleet = range(1), case.units
    blocks = case.offers.at(first)
    columns = {
        ("Minimum", "MW"): case.min_mw.at(first)[0],
        ("Maximum", "MW"): case.max_mw.at(first)[0],
        ("Ramp up", "MW/min"): fleet.at("ramp_up_mw_per_min", first)[0],
        ("Ramp down", "MW/min"): fleet.at("ramp_down_mw_per_min", first)[0],
        ("Starts at", "MW"): fleet.initial_mw,
    }
    if np.array_equal(columns["Ramp up", "MW/min"], columns["Ramp down", "MW/min"]):
        renamed = {"Ramp up": "Ramp"}
        columns = {(renamed.get(a, a), b): each for (a, b), each in columns.items() if a != "Ramp down"}
    columns = {heading: values for heading, values in columns.items() if np.isfinite(values).any()}
    cells = [number_cells(np.where(np.isinf(values), np.nan, values), "MW") for values in columns.values()]
    rows = []
    for unit, name in enumerate(fleet.name):
        offered = blocks.price[0, blocks.unit == unit]
        offer = " to ".join(dict.fromkeys(bare(price, "$/MWh") for price in (offered.min(), offered.max())))
        kind = "" if fleet.is_generator[unit] else fleet.kind[unit]
        rows.append(Row(name, [Cell(offer), *(column[unit] for column in cells)], kind))
    head = [Cell("Unit", words=True), Cell("Offer", "$/MWh"), *(Cell(*heading) for heading in columns)]
    return Table("Units", head, rows, "As the case gives them in its first interval.")


def prices(scope: Scope, *, intervals: Any = None) -> Table:
    """Every interval's price and range."""
    window = _window(scope, intervals)
    rows = _rows(["Demand (MW)"], scope.read("demand_mw", scope.methods[0], window)[:, None], "MW")
    for method in scope.methods:
        price, low, high = (scope.read(name, method, window) for name in ("price", "price_low", "price_high"))
        cells = [
            Cell(
                bare(at, "$/MWh"), f"{bare(least)} to {bare(most)}" if most - least > TOLERANCE_PRICE else ""
            )
            for at, least, most in zip(price, low, high, strict=True)
        ]
        rows.append(Row(scope.mark(method), cells))
    on_step = any(cell.below for row in rows for cell in row.cells)
    caption = "A range under a price runs from what the last MW saves to what the next would cost."
    return Table("Prices ($/MWh)", _head(window), rows, caption if on_step else "")


def schedules(scope: Scope, *, intervals: Any = None) -> Table:
    """Every unit's dispatch and market schedule."""
    window, rows = _window(scope, intervals), []
    found = {
        what: alike((method, scope.read(variable, method, window)) for method in scope.methods)
        for what, variable in (("Dispatch", "dispatch_mw"), ("Market schedule", "market_mw"))
    }
    digits = digits_for(np.ravel([mw for each in found.values() for _, mw in each]), "MW")
    same = [
        methods
        for methods, mw in found["Market schedule"]
        if all(
            np.allclose(mw, scope.read("dispatch_mw", each, window), rtol=0, atol=TOLERANCE_MW)
            for each in methods
        )
    ]
    for what, distinct in found.items():
        for methods, mw in distinct:
            if what == "Dispatch" or methods not in same:
                rows.append(Row(what if len(distinct) == 1 else f"{what}: {', '.join(methods)}"))
                rows += _rows(scope.result.labels("unit"), mw, "MW", digits)
    named = series((method for methods in same for method in methods), None)
    caption = named and f"Under {named}, the market schedule equals the dispatch."
    return Table("Schedules (MW)", _head(window), rows, caption)


def credits(scope: Scope, *, intervals: Any = None, per_hour: bool = False) -> Table:
    """Every unit's credits, and the uplift."""
    scope.need("credit", "credits")
    window, result, rows = _window(scope, intervals), scope.result, []
    scale, shown = (1 / result.interval_hours, "$/h") if per_hour else (1.0, "$")
    names = np.array(result.labels("unit"))
    for method in scope.methods:
        credit, uplift = scope.read("credit", method, window), scope.read("uplift", method, window)
        for settlement in result.settlements_of(method):
            at = result.labels("settlement").index(settlement)
            if (paid := (np.abs(credit[at]) > HALF_CENT).any(axis=0)).any():
                dollars = np.column_stack([credit[at][:, paid], credit[at].sum(axis=1)]) * scale
                *by_unit, total = _rows(
                    [*names[paid].tolist(), "Total"], dollars, shown, None if per_hour else 2
                )
                rows += [Row(scope.mark(method) + f": {settlement}"), *by_unit]
                rows += [
                    Row(total.label, total.cells, strong=True),
                    *_rows(["Uplift ($/MWh)"], uplift[at][:, None], "$/MWh"),
                ]
    if not rows:
        return Table(f"Credits ({shown})", [], [], "Nothing is paid or charged.")
    caption = "A negative credit is a charge. Units and settlements with none are left out."
    return Table(f"Credits ({shown})", _head(window), rows, caption)


def values(
    scope: Scope, *, variable: str, intervals: Any = None, per_hour: bool = False, **labels: Any
) -> Table:
    """Any variable of the cube. It takes labels as `value` does."""
    result = scope.result
    arrays = [result.variable(variable, scope.scenario, method, labels) for method in scope.methods]
    shown, scale = arrays[0].attrs["units"], 1.0
    if per_hour:
        if shown != "$" or "interval" not in result.cube[variable].dims:
            raise InputError(f"per_hour is for dollars in an interval, which {variable} is not.")
        shown, scale = "$/h", 1 / result.interval_hours
    if "interval" in arrays[0].dims and "interval" not in labels:
        window = _window(scope, intervals)
        arrays = [array.isel(interval=slice(window.start, window.stop)) for array in arrays]
    dims = sorted(map(str, arrays[0].dims), key=lambda dim: dim != "interval")
    if len(dims) > 2:
        raise InputError(f"{variable} has too many dimensions for a table. Choose one with {dims[1]}=.")
    if not arrays[0].size:
        raise NothingToShow(f"{variable} is empty.")
    data = np.array([array.transpose(*dims).values for array in arrays], dtype=float) * scale
    digits, rows = digits_for(data.ravel(), shown), []
    for method, own in zip(scope.methods, data, strict=True):
        if len(dims) == 2:
            rows += [Row(scope.mark(method)), *_rows(arrays[0][dims[1]].values.tolist(), own, shown, digits)]
        else:
            rows.append(Row(scope.mark(method), number_cells(np.ravel(own), shown, digits)))
    across = arrays[0][dims[0]].values.tolist() if dims else [shown]
    head = [
        Cell(dims[0].capitalize() if dims else "Method", words=True),
        *(Cell(str(each)) for each in across),
    ]
    chosen = ", ".join(f"{dim} {label}" for dim, label in labels.items() if dim not in dims)
    return Table(f"{arrays[0].attrs['long_name']} ({shown})", head, rows, chosen and f"For {chosen}.")
