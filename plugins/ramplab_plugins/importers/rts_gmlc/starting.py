"""What ramplab needs in order to commit the thermal units itself: how they start, and forecasts."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ramplab import Floats
from ramplab_plugins.importers.rts_gmlc.committing import QUICK_START_HOURS
from ramplab_plugins.importers.rts_gmlc.contents import START_HEATS, START_TIMES
from ramplab_plugins.importers.rts_gmlc.fleet import Fleet
from ramplab_plugins.importers.rts_gmlc.folder import numbers
from ramplab_plugins.importers.sources import listed

_NOTICE_MINUTES = 10.0
_EXACT_MINUTES = 120
_NOTES = (
    "ramplab commits the thermal units, and nuclear ones must run. A start costs its heat × fuel price, plus "
    "its non-fuel cost. The no-load cost is what the first block leaves of the cost at the minimum.",
    f"The data has no notice times. A unit whose minimum times are {QUICK_START_HOURS} hours or less gets "
    f"{_NOTICE_MINUTES:g} minutes, and the others start only a day ahead. In a run's first and last hour, a "
    "unit is held to its minimum plus half an hour's ramp.",
    "The data has no starting state. Units are on if a priority list has them on in the first hour, and "
    "otherwise cold. All are free to start or stop at once.",
    "Load, wind and utility solar are forecast by the day-ahead series, and exactly from "
    f"{_EXACT_MINUTES} minutes ahead. Output that must be taken, such as hydro, is foreseen.",
)


def start_tables(
    fleet: Fleet, units: pd.DataFrame, is_on: Mapping[str, bool], notes: list[str]
) -> dict[str, pd.DataFrame]:
    """`units` with the columns of commitment, and `start_costs`."""
    names = [unit.name for unit in fleet.thermal]
    gen, own = fleet.gen.select(fleet.units.index.isin(names)), fleet.units.loc[names]
    with gen:
        up_hours, down_hours = numbers(gen, "Min Up Time Hr", 0), numbers(gen, "Min Down Time Hr", 0)
        times, heats = (
            np.column_stack([numbers(gen, column, blank) for column in columns])
            for columns, blank in ((START_TIMES, 0), (START_HEATS, np.nan))
        )
        fuel_price, fixed = numbers(gen, "Fuel Price $/MMBTU", 0), numbers(gen, "Non Fuel Start Cost $", 0)
    tiers, raised, cold_hours = [], [], []
    for row, name in enumerate(names):
        hours, heat = _reachable(times[row], heats[row], down_hours[row])
        costs = (np.maximum.accumulate(heat) * fuel_price[row] + fixed[row]).round(2)
        tiers += [(name, *tier) for tier in zip(hours, costs, strict=True)]
        raised += [name] if (np.diff(heat) < 0).any() else []
        cold_hours.append(max(hours[-1], 1))
    notes += _NOTES
    if raised:
        notes.append(f"Raised the heat of a colder start to that of a hotter one: {listed(raised)}.")
    limit_mw = (own["min_mw"] + 30 * own["ramp"]).round(6)
    limit_mw = limit_mw.where(limit_mw < own["max_mw"])
    on, is_quick = [is_on[name] for name in names], np.maximum(up_hours, down_hours) <= QUICK_START_HOURS
    columns = {
        "no_load_cost": [round(fleet.curves[name].no_load_per_h, 6) for name in names],
        "min_up_hours": up_hours,
        "min_down_hours": down_hours,
        "must_run": [unit.must_run for unit in fleet.thermal],
        "start_limit_mw": limit_mw,
        "stop_limit_mw": limit_mw,
        "initial_hours": np.where(on, np.maximum(up_hours, 1), np.negative(cold_hours)),
        "notice_minutes": np.where(is_quick, _NOTICE_MINUTES, np.nan),
    }
    return {
        "units": units.join(pd.DataFrame(columns, own.index), on="unit"),
        "start_costs": pd.DataFrame(tiers, columns=["unit", "hours_off", "start_cost"]),
    }


def _reachable(times: Floats, heats: Floats, down_hours: float) -> tuple[Floats, Floats]:
    """The hours off and the heat of each kind of start that can happen. Both are given from hot to cold."""
    given = ~np.isnan(heats)
    if not given.any():
        return np.array([down_hours]), np.zeros(1)
    times, heats = np.maximum(times[given], down_hours), heats[given]
    sooner = times < np.append(np.minimum.accumulate(times[::-1])[::-1][1:], np.inf)
    return np.append(down_hours, times[sooner][1:]), heats[sooner]


def forecast_table(expected_mw: pd.DataFrame, actual_mw: pd.DataFrame, minutes: int) -> pd.DataFrame:
    """Rows of `issued`, `time`, `unit` and `max_mw`, from frames of [time, unit]."""
    lead = -(-_EXACT_MINUTES // minutes)
    early, late = (
        mw.rename_axis(index="time", columns="unit").stack().reset_index(name="max_mw")
        for mw in (expected_mw, actual_mw)
    )
    late["issued"] = np.arange(len(late)) // actual_mw.shape[1] + 1 - lead
    rows = pd.concat([early.assign(issued=-lead), late[late["max_mw"] != early["max_mw"]]])
    return rows[["issued", "time", "unit", "max_mw"]]
