"""Checks of the `links`, `constraints` and `constraint_terms` tables, beyond their declarations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ramplab.cases.links import Constraints, ConstraintTerms, Links
from ramplab.cases.read.checked_table import Rows
from ramplab.cases.read.period import Timeline
from ramplab.problems import quoted


def check_links_and_constraints(
    tables: Mapping[str, Rows], parts: Mapping[str, Any], timeline: Timeline
) -> None:
    if "links" in parts:
        _check_links(tables["links"], parts["links"], timeline)
    if "constraints" in parts:
        _check_constraints(tables["constraints"])
    if "constraint_terms" in parts:
        terms = parts["constraint_terms"]
        _check_terms(tables["constraint_terms"], terms)
        if "constraints" in parts and tables["constraint_terms"].sound("constraint"):
            _check_each_has_terms(tables["constraints"], parts["constraints"], terms)


def _check_links(rows: Rows, links: Links, timeline: Timeline) -> None:
    if not rows.sound("link"):
        return
    link = rows.index("link", links.name, "links")
    first = np.unique(link, return_index=True)[1]
    loop = (links.from_bus == links.to_bus) & (links.to_bus >= 0)
    rows.fault(first[loop], "to_bus", "the link starts and ends at one bus. Correct an end.")
    min_mw, max_mw = rows.given("min_mw"), rows.given("max_mw")
    rows.fault(min_mw > max_mw, "min_mw", "this is above max_mw. Correct one of them.")
    if rows.sound("min_mw"):
        rows.fault(np.isnan(min_mw) & (max_mw < 0), "max_mw", "below zero, it needs a min_mw. Add one.")
    if rows.sound("interval"):
        late = pd.Series(timeline.locate(rows, link)).groupby(link).min().to_numpy() > 0
        rows.fault(
            first[late],
            "link",
            lambda row: f"{rows.cell(row, 'link')} has no limits before this. Add a row at interval 1.",
        )


def _check_constraints(rows: Rows) -> None:
    if "rhs_mw" not in rows and rows.sound("rhs_mw"):
        rows.complain("there is no column 'rhs_mw'. Add it.", "rhs_mw")
    if rows.sound("rhs_mw", "constraint"):
        codes, blank = rows.distinct("constraint")[0], np.isnan(rows.given("rhs_mw"))
        never = np.bincount(codes, ~blank) == 0
        message = "the constraint is never in force. Give it a limit, or remove it and its terms."
        rows.fault(np.unique(codes, return_index=True)[1][never], "rhs_mw", message)
    message = "at no penalty, the constraint would do nothing. Give more, or leave it blank."
    rows.fault(rows.given("penalty") == 0, "penalty", message)


def _check_terms(rows: Rows, terms: ConstraintTerms) -> None:
    if not rows.sound("constraint", "unit", "link"):
        return
    has_unit, has_link = terms.unit >= 0, terms.link >= 0
    repeated = pd.DataFrame(np.column_stack([terms.constraint, terms.unit, terms.link])).duplicated()
    rows.fault(has_unit & has_link, "link", "a term has a unit or a link, not both. Give each its own row.")
    rows.fault(~has_unit & ~has_link, "unit", "the term has no unit and no link. Give one of them.")
    message = "an earlier row has the same term. Keep one, with the sum of their factors."
    rows.fault(repeated.to_numpy() & (has_unit != has_link), "constraint", message)


def _check_each_has_terms(rows: Rows, constraints: Constraints, terms: ConstraintTerms) -> None:
    if rows.sound("constraint"):
        index = rows.index("constraint", constraints.name, "constraints")
        first = np.unique(index, return_index=True)[1]
        rows.fault(
            first[np.bincount(terms.constraint, minlength=len(first)) == 0],
            "constraint",
            lambda row: f"{quoted(constraints.name[index[row]])} has no rows in constraint_terms. Add some.",
        )
