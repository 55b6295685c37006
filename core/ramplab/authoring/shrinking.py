"""Cuts a failing case down until nothing more can go without the failure going too."""

from collections.abc import Callable, Iterator

import pandas as pd

from ramplab.authoring.hard_cases import HardCase

_FEATURES = (
    ("reserves", "reserve_offers"),
    ("buses", "branches"),
    ("recorded", "recorded_prices"),
    ("availability",),
    ("meter",),
)
_OPTIONAL_COLUMNS = ("min_mw", "ramp", "initial_mw")


def shrink(case: HardCase, found: str, fails: Callable[[HardCase], str | None]) -> tuple[HardCase, str]:
    """The smallest case that still fails, with what `fails` says of it."""
    for smaller in _smaller(case):
        if (still := fails(smaller)) is not None:
            return shrink(smaller, still, fails)
    return case, found


def _smaller(case: HardCase) -> Iterator[HardCase]:
    units = case.tables["units"]
    for tables in _FEATURES:
        if tables[0] in case.tables:
            kept = units.drop(columns="bus") if "buses" in tables else units
            yield case.having(units=kept, **dict.fromkeys(tables))
    if case.intervals > 1:
        yield _during(case, 1, case.intervals - 1)
        yield _during(case, 2, case.intervals)
    for unit in units["unit"] if len(units) > 1 else ():
        yield case.having(**{name: each[each["unit"] != unit] for name, each in _tables_with(case, "unit")})
    for column in units.columns.intersection(_OPTIONAL_COLUMNS):
        yield case.having(units=units.drop(columns=column))


def _during(case: HardCase, first: int, last: int) -> HardCase:
    return case.having(
        **{
            name: table.assign(interval=table["interval"] - first + 1)[table["interval"].between(first, last)]
            for name, table in _tables_with(case, "interval")
        }
    )


def _tables_with(case: HardCase, column: str) -> list[tuple[str, pd.DataFrame]]:
    return [(name, table) for name, table in case.tables.items() if column in table]
