"""The parts of the manual that are made from declarations, under the names by which it places them."""

import inspect
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from ramplab.auditing.api import CHECKS
from ramplab.authoring.case_reference import case_tables
from ramplab.authoring.reference import (
    importer_guides,
    metric_table,
    option_tables,
    settlement_table,
    summary_of,
)
from ramplab.pages.exhibits.catalogue import FIGURES, TABLES
from ramplab.results.manual_tables import cube_tables, markdown_table


@cache
def reference() -> dict[str, str]:
    return cube_tables() | {
        "option_tables": option_tables(),
        "case_tables": case_tables(),
        "importer_guides": importer_guides(),
        "metric_table": metric_table(),
        "settlement_table": settlement_table(),
        "check_table": markdown_table(
            "Check | Holds that", ((name, summary_of(each)) for name, each in CHECKS.items())
        ),
        "figure_table": _exhibits("Figure", FIGURES),
        "table_table": _exhibits("Table", TABLES),
    }


def _exhibits(kind: str, builders: Mapping[str, Callable[..., Any]]) -> str:
    def arguments(build: Callable[..., Any]) -> str:
        named = (
            each for each in inspect.signature(build).parameters.values() if each.kind is each.KEYWORD_ONLY
        )
        return ", ".join(f"`{each.name}=`" for each in named)

    rows = ((name, summary_of(each), arguments(each)) for name, each in builders.items())
    return markdown_table(f"{kind} | Shows | Further arguments", rows)
