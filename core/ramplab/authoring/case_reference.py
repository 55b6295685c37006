"""The manual's page on a case's tables, from their declarations."""

import re
from collections.abc import Iterable, Iterator, Sequence
from math import isinf, isnan

from ramplab import size_caps
from ramplab.cases.columns import UNITS, Column
from ramplab.cases.schema import REQUIRED_TABLES, SCHEMAS, WHEN
from ramplab.cases.settings import Settings

LIMITS = {
    "MAX_UNITS": "Units",
    "MAX_BLOCKS": "Blocks in one curve",
    "MAX_INTERVALS": "Intervals (ten years of five minutes fit)",
    "MAX_HORIZON": "Intervals in a look-ahead window",
    "MAX_WINDOW_BLOCKS": "Offer blocks × steps in one window",
    "MAX_SCENARIOS": "Scenarios in a study",
    "MAX_BUSES": "Buses",
    "MAX_BRANCHES": "Branches",
    "MAX_LINKS": "Links",
    "MAX_CONSTRAINTS": "Constraints",
    "MAX_RESERVES": "Reserve classes",
    "MAX_EXTRA_NAME_BYTES": "Bytes in a name in `extra_columns`",
    "MAX_EXTRA_CHARACTERS": "Characters in a cell of such a column",
    "MAX_VALUES": "Cells in a table; also intervals × buses, and intervals × units that change",
    "MAX_ROWS": "Rows in a table",
    "MAX_COLUMNS": "Columns in a table",
    "MAX_MAGNITUDE": "The size of any number",
    "MAX_FILE_BYTES": "Bytes in a file",
    "MAX_LINE_BYTES": "Bytes in a line",
    "MAX_TOML_BYTES": "Bytes in a TOML file",
    "MAX_WORKBOOK_BYTES": "Bytes in a workbook, unpacked",
    "MAX_SHEET_CELLS": "Cells in a sheet, from A1 to the last one used",
}
TIMING = {"none": "", "optional": " It may say [when](#when).", "required": " It must say [when](#when)."}


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join("| " + " | ".join(row) + " |" for row in [header, ["---"] * len(header), *rows]) + "\n"


def _code(words: Iterable[str]) -> str:
    return ", ".join(f"`{word}`" for word in words)


def _blank(spec: Column) -> str:
    if spec.choices:
        return f" {_code(spec.choices)}. Blank: the first.".removesuffix(" Blank: the first." * spec.required)
    if spec.like:
        return f" Blank: `{spec.like}`."
    return (
        "" if isnan(spec.blank) else " Blank: no limit." if isinf(spec.blank) else f" Blank: {spec.blank:g}."
    )


def _units() -> Iterator[list[str]]:
    """One spelling for each way of converting, of the quantities that some column has."""
    used = {each.quantity for schema in SCHEMAS.values() for each in schema.columns.values()}
    for quantity in (each for each in UNITS if each in used):
        shown: dict[object, str] = {}
        for unit, factor in UNITS[quantity].items():
            if not re.match(r"(kW|GW|%)/\d", unit):
                shown.setdefault(unit if quantity == "time" else (factor, "%" in unit), unit)
        yield [quantity, _code(shown.values())]


def _columns(specs: Sequence[Column], listed: set[str]) -> str:
    """`listed` gathers the spellings, so that each is given once."""
    rows = [
        [
            f"**`{each.name}`**" if each.required else f"`{each.name}`",
            each.quantity if each.quantity in UNITS and each.quantity != "time" else "",
            each.help + _blank(each),
            "as above" if each.spellings in listed else each.spellings,
        ]
        for each in specs
    ]
    listed |= {each.spellings for each in specs if each.spellings.count(",") > 2}
    return _table(["Column", "Unit", "Meaning", "Also headed"], rows) if rows else ""


def case_tables() -> str:
    parts = [f"Only {_code(REQUIRED_TABLES)} and each table's **bold** columns are required.\n"]
    listed: set[str] = set()
    for name, schema in SCHEMAS.items():
        parts += [f"## `{name}`\n", schema.help + TIMING[schema.timing] + "\n", _columns(schema.own, listed)]
    settings = [
        [
            f"`{name}`",
            f"`{field.default}`" if field.default else "",
            " ".join((field.description or "").split()),
        ]
        for name, field in Settings.model_fields.items()
    ]
    parts += [
        "## When\n",
        _columns(WHEN, listed),
        "## Units in headers\n",
        "`hour`, `hr`, `per` and the usual currencies will do too. No currency is converted.\n",
        _table(["Quantity", "A header may end with"], list(_units())),
        "## Settings\n",
        _table(["Key of `case.toml`", "Default", "Meaning"], settings),
        "## Limits\n",
        "Input past a limit is refused before it is allocated. XML entities are never expanded.\n",
        _table(
            ["What", "At most"], [[text, f"{getattr(size_caps, name):,.0f}"] for name, text in LIMITS.items()]
        ),
    ]
    return "\n".join(["", *filter(None, parts)])
