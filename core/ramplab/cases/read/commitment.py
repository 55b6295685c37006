"""The `start_costs` table, and the contradictions that a unit's commitment data can hold."""

from dataclasses import replace

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Bools
from ramplab.cases.model import StartCosts, Units
from ramplab.cases.read.checked_table import Rows
from ramplab.cases.read.declared import Known, read_declared
from ramplab.cases.read.period import Timeline
from ramplab.cases.read.units import Fleet
from ramplab.cases.stepped import Stepped
from ramplab.cases.stepped_column import unstack
from ramplab.problems import quoted
from ramplab.size_caps import MAX_BLOCKS, check_limit

_LIMITS = {"start_limit_mw": "start", "stop_limit_mw": "stop"}
_COLUMNS = (
    *("start_cost", "no_load_cost", "min_up_hours", "min_down_hours", "must_run"),
    *(*_LIMITS, "initial_hours", "notice_minutes"),
)
_NOT_AT_HOME = "is not a generator at home, so it cannot be committed."


def read_commitment(fleet: Fleet, tiers: Rows | None, known: Known, timeline: Timeline) -> Fleet:
    """The fleet, with its tiers of start cost."""
    rows, units = fleet.rows, fleet.units
    barred = (~units.is_generator | (units.zone >= 0)) & rows.sound("kind")
    for column in _COLUMNS:
        values = getattr(units, column)
        _fault(fleet, barred & np.isfinite(values) & (values != 0), column, f"{_NOT_AT_HOME} Clear the cell.")
    hours = units.initial_hours
    for bad, message in (
        (hours == 0, "is either on or off. Give the hours on, the hours off as a negative, or a blank."),
        ((hours < 0) & (units.initial_mw > 0), "is off by this, but has an initial_mw. Correct one of them."),
        (
            units.must_run & (hours < 0) & (-hours < units.min_down_hours),
            "must run, but has not been off for its min_down_hours. Correct one of the three.",
        ),
    ):
        _fault(fleet, bad & ~barred, "initial_hours", message)
    if tiers is None:
        return fleet
    costs: StartCosts = read_declared(tiers, known, timeline)
    _check_tiers(tiers, costs, fleet, barred)
    return replace(fleet, units=replace(units, start_costs=costs))


def _fault(fleet: Fleet, units: Bools, column: str, message: str) -> None:
    fleet.rows.fault(units, column, lambda row: f"{quoted(fleet.units.name[row])} {message}")


def _check_tiers(rows: Rows, costs: StartCosts, fleet: Fleet, barred: Bools) -> None:
    for unit, at in rows.groups(costs.unit, np.arange(len(rows), dtype=float)):
        name, later = quoted(fleet.units.name[unit]), at[1:]
        check_limit(len(at), MAX_BLOCKS, rows.name, "tiers for one unit", "Merge some.")
        if barred[unit]:
            rows.fault(at[0], "unit", f"{name} {_NOT_AT_HOME} Remove its rows.")
        elif (unordered := np.diff(costs.hours_off[at]) <= 0).any():
            message = f"this is not above that of the tier before. List the tiers of {name} from hot to cold."
            rows.fault(later[unordered], "hours_off", message)
        elif (falls := np.diff(costs.start_cost[at]) < 0).any():
            message = f"a colder start of {name} cannot cost less than a hotter one. Correct one of them."
            rows.fault(later[falls], "start_cost", message)
        elif fleet.units.start_cost[unit] > costs.start_cost[at[0]]:
            message = f"the start_cost of {name} in units, which is for a hotter start, is above this."
            rows.fault(at[0], "start_cost", f"{message} Clear that cell.")


def check_against_limits(
    rows: Rows, units: Units, min_mw: Stepped, max_mw: Stepped, timeline: Timeline
) -> None:
    """What contradicts a committed unit's minimum or maximum, whichever table gave those."""
    if not units.is_committed.any():
        return
    for way in ("up", "down"):
        if (rates := units.changes.get(attribute := f"ramp_{way}_mw_per_min")) is not None:
            rows.fault(
                units.is_committed & (units.at(attribute, rates.starts) != getattr(units, attribute)).any(0),
                "unit",
                f"a committed unit has one ramp rate for its starts and stops. Clear its ramp_{way} in "
                "availability, and give the rate here.",
            )
    floors, tops = unstack(min_mw), unstack(max_mw)
    for unit in np.flatnonzero(units.is_committed).tolist():
        name, floor, top = quoted(units.name[unit]), floors[unit], tops[unit]
        floor_mw = floor.combine(top, lambda low, high: np.where(high > 0, low, np.inf)).values.min()
        for column, verb in _LIMITS.items():
            if getattr(units, column)[unit] + TOLERANCE_MW < floor_mw < np.inf:
                message = f"{name} could never {verb}, since its minimum is {floor_mw:g} MW."
                rows.fault(unit, column, f"{message} Give at least that, or leave it blank.")
        if not (hours := units.initial_hours[unit]) > 0:
            continue
        if units.initial_mw[unit] < floor.values[0] - TOLERANCE_MW:
            message = f"{name} is on by its initial_hours, but below its minimum of {floor.values[0]:g} MW."
            rows.fault(unit, "initial_mw", f"{message} Raise this, or make those hours negative for off.")
        forced_minutes = round(60 * (units.min_up_hours[unit] - hours), 6)
        if len(out := top.starts[(top.values == 0) & (top.starts * timeline.minutes < forced_minutes)]):
            rows.fault(
                unit,
                "min_up_hours",
                f"{name} must stay on for {forced_minutes / 60:g} h after its initial_hours, but its maximum "
                f"is 0 at {timeline.label(out[0])}. Correct one of them, or move the outage.",
            )
