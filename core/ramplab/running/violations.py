"""Counts the limits that a run broke, and says so in words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Floats
from ramplab.study.plan import Plan
from ramplab.wording import counted

STARTED = "started"
_PHRASES = {
    "shortage_mw": "The dispatch is short of demand",
    "surplus_mw": "The dispatch is in surplus",
    "reserve_deficit_mw": "The dispatch is short of reserve",
    "overload_mw": "The dispatch overloads a line",
    "breach_mw": "The dispatch breaks a constraint",
    "overrun_mw": "A ramp limit holds a unit of the dispatch above its maximum",
    "yielded_mw": "A ramp limit of the dispatch yields to a fall in capacity",
    "cycled_mw": "Storage charges and discharges at once",
    "market_shortage_mw": "The market schedule is short of demand",
    "market_surplus_mw": "The market schedule is in surplus",
    "market_reserve_deficit_mw": "The market schedule is short of reserve",
    "market_breach_mw": "The market schedule breaks a constraint",
    "market_yielded_mw": "A ramp limit of the market schedule yields to a fall in capacity",
    STARTED: "The `while-needed` rule for minimums starts a unit",
}


@dataclass(frozen=True)
class Tally:
    """One kind of violation, under one method."""

    intervals: int
    first: int
    worst_mw: float


Tallies = dict[tuple[str, str], Tally]
"""By variable and method."""


def count(tallies: Tallies, method: str, day: range, found: Mapping[str, Floats], own_market: bool) -> None:
    """Add a day. A market schedule that is the dispatch is not counted twice."""
    for name in _PHRASES.keys() & found.keys():
        mw = found[name]
        if mw.size and mw.max() > TOLERANCE_MW and (own_market or not name.startswith("market_")):
            rows = np.flatnonzero(mw.reshape(len(day), -1).max(axis=1) > TOLERANCE_MW)
            add(tallies, {(name, method): Tally(len(rows), day[rows[0]], float(mw.max()))})


def add(tallies: Tallies, later: Tallies) -> None:
    for key, more in later.items():
        before = tallies.get(key, Tally(0, more.first, 0.0))
        worst_mw = max(before.worst_mw, more.worst_mw)
        tallies[key] = Tally(before.intervals + more.intervals, before.first, worst_mw)


def sentences(by_scenario: Sequence[Tallies], plan: Plan) -> list[str]:
    """A sentence for each kind of violation that occurred."""
    said, methods = [], [method.name for method in plan.scenarios[0].methods]
    for name, phrase in _PHRASES.items():
        found = [
            (scenario, method, tallies[name, method])
            for scenario, tallies in enumerate(by_scenario)
            for method in methods
            if (name, method) in tallies
        ]
        if not found:
            continue
        scenarios, under, tallies = (list(dict.fromkeys(each)) for each in zip(*found, strict=True))
        counts = {tally.intervals for tally in tallies}
        often = ("up to " if len(counts) > 1 else "") + counted(max(counts), "interval")
        who = "every method" if len(under) == len(methods) > 1 else ", ".join(under)
        if len(by_scenario) > 1:
            who += f", in {len(scenarios)} of {len(by_scenario)} scenarios"
        worst_mw, first = max(tally.worst_mw for tally in tallies), min(tally.first for tally in tallies)
        size = f"{worst_mw:,.1f}" if worst_mw >= 1 else f"{worst_mw:.2g}"
        ending = f", by up to {size} MW ({who}). See {name} in the result."
        if name == STARTED:
            ending = f" ({who}). {_start_advice(plan)}"
        said.append(f"{phrase} in {often}, first in interval {first + 1}{ending}")
    return said


def _start_advice(plan: Plan) -> str:
    schedulers = (schedule.spec.scheduler for schedule in plan.schedules)
    flags = {
        f"--set {each.name}.minimum=enforce" for each in schedulers if "minimum" in type(each).model_fields
    }
    how = f": {' '.join(sorted(flags))}, or ignore in place of enforce" if flags else ", enforce or ignore"
    return (
        "It starts units without weighing what their minimums cost, so look-ahead can cost more than myopic "
        f"dispatch. Before you compare costs, give every scheduler the same rule{how}."
    )
