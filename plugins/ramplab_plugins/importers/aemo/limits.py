"""What each unit could do in each interval: its capacity, its ramp rates and where it started."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ramplab import Floats
from ramplab_plugins.importers.aemo.intervals import Intervals, Laid, first_given
from ramplab_plugins.importers.aemo.offers import Offered
from ramplab_plugins.importers.aemo.period import STEP_S
from ramplab_plugins.importers.aemo.reading import Download
from ramplab_plugins.importers.sources import counted, listed

_MINUTES = STEP_S / 60
_FUELS = {"coal seam|gas|methane": "gas", "coal": "coal", "diesel|kerosene": "oil", "battery": "battery"} | {
    each: each for each in ("hydro", "wind", "solar")
}


@dataclass(frozen=True, eq=False)
class Limits:
    """Arrays of [interval, unit]."""

    max_mw: Floats
    up_mw_per_min: Floats
    down_mw_per_min: Floats
    initial_mw: Floats
    """NaN where there is no reading."""

    @property
    def least_mw(self) -> Floats:
        """As far down as a unit can get from its reading."""
        return self.initial_mw - self.down_mw_per_min * _MINUTES


def groups(download: Download, units: pd.DataFrame) -> pd.Series:
    """Each unit's fuel, if the files give it, or else how it is scheduled."""
    sets = download["DUALLOC"].merge(download["GENUNITS"], on="GENSETID")
    sources = sets[sets["CO2E_ENERGY_SOURCE"] != ""].groupby("DUID")["CO2E_ENERGY_SOURCE"].first().to_dict()
    source = pd.Series([sources.get(each, "") for each in units["DUID"]], units.index, str)
    group = units["SCHEDULE_TYPE"].str.lower().replace("", "scheduled").mask(source != "", "other")
    for pattern, fuel in reversed(_FUELS.items()):
        group = group.mask(source.str.contains(pattern, case=False), fuel)
    group = group.mask(units["is_two_way"], "battery")
    return group.mask(units["is_load"], np.where(group == "battery", "battery load", "load"))


def read_limits(
    download: Download,
    offered: Offered,
    intervals: Intervals,
    demand: Laid,
    regions: Sequence[str],
    notes: list[str],
) -> Limits:
    units, sizes, duids = offered.units, offered.sizes, offered.units["DUID"].unique()
    rows = download["DISPATCHLOAD"]
    for column in ("RAMPUPRATE", "RAMPDOWNRATE"):
        download.refuse(rows[rows[column] < 0], column, "this is below zero. Correct it.")
    metered = Laid(
        rows, intervals.lay(rows, "DUID", duids).index[:, pd.Index(duids).get_indexer(units["DUID"])]
    )
    two_way = units["is_two_way"].to_numpy(bool)
    charging = two_way & offered.is_load
    available_mw = np.where(charging, np.nan, metered["AVAILABILITY"].clip(0))
    max_mw = np.where(sizes.given, first_given(available_mw, sizes["MAXAVAIL"]), 0.0)
    weather = (units["SCHEDULE_TYPE"] == "SEMI-SCHEDULED").to_numpy(bool)
    if "DISPATCHLOAD" not in download.seen:
        notes.append(
            "No source has DISPATCHLOAD, so there are no meter readings, and capacities and ramp rates are "
            "those offered. Expect prices far from the published ones."
        )
        max_mw = _within_forecasts(max_mw, units, demand, regions, notes)
    else:
        _name_gaps(download, offered, metered, intervals, notes)
    fixed_mw = sizes["FIXEDLOAD"]
    max_mw = np.where(fixed_mw > 0, np.where(weather, np.fmin(fixed_mw, max_mw), fixed_mw), max_mw)

    # A two-way unit has one reading and one pair of rates, on its net output. The side that is idle can
    # start only with the ramp that is left once the other has reached zero.
    net_mw, rise, fall = metered["INITIALMW"], metered["RAMPUPRATE"] / 60, metered["RAMPDOWNRATE"] / 60
    own_mw = np.where(charging, -net_mw, net_mw)
    up, down = np.where(charging, fall, rise), np.where(charging, rise, fall)
    up = np.where(two_way, (up + np.fmin(own_mw, 0.0) / _MINUTES).clip(0), up)
    up, down = first_given(up, sizes["ROCUP"]), first_given(down, sizes["ROCDOWN"])
    if (free := ((np.isnan(up) | np.isnan(down)) & (max_mw > 0)).any(axis=0)).any():
        notes.append(f"No ramp rate is given for {listed(units['unit'][free])}, so there is no limit.")
    initial_mw = np.where(two_way, own_mw.clip(0), own_mw) + 0.0
    return Limits(*(each.round(7) for each in (max_mw, up, down, initial_mw)))


def _name_gaps(
    download: Download, offered: Offered, metered: Laid, intervals: Intervals, notes: list[str]
) -> None:
    lost = np.isnan(metered["INITIALMW"] + metered["AVAILABILITY"]) & (offered.sizes["MAXAVAIL"] > 0)
    if lost.any():
        notes.append(
            "DISPATCHLOAD has no INITIALMW or no AVAILABILITY for "
            f"{listed(offered.units['unit'][lost.any(axis=0)])} "
            f"in {intervals.named(lost.any(axis=1))}. There a unit starts from its schedule, and can give "
            "what it offers, whatever the weather."
        )
    rows = metered.rows
    unoffered = rows["SETTLEMENTDATE"].isin(intervals.end_s) & (rows["AVAILABILITY"] > 0)
    unoffered &= ~np.isin(np.arange(len(rows)), metered.index[offered.sizes.given])
    if unoffered.any():
        most_mw = rows[unoffered].groupby("SETTLEMENTDATE")["AVAILABILITY"].sum().max()
        notes.append(
            f"Left out up to {most_mw:,.0f} MW that DISPATCHLOAD shows as available, since the case has no "
            f"offers for it then: {listed(rows['DUID'][unoffered].unique())}."
        )


def _within_forecasts(
    max_mw: Floats, units: pd.DataFrame, demand: Laid, regions: Sequence[str], notes: list[str]
) -> Floats:
    """Wind and solar farms offer their whole size, so each region's forecast is shared among them."""
    weather = units["SCHEDULE_TYPE"] == "SEMI-SCHEDULED"
    wind_mw, solar_mw = demand["SS_WIND_AVAILABILITY"], demand["SS_SOLAR_AVAILABILITY"]
    kinds = [(weather, first_given(wind_mw + solar_mw, demand["UIGF"]))]
    if units["group"][weather].isin(["wind", "solar"]).any() and not np.isnan(wind_mw + solar_mw).any():
        solar = units["group"] == "solar"
        kinds = [(weather & ~solar, wind_mw), (weather & solar, solar_mw)]
    max_mw = max_mw.copy()
    for members, forecast_mw in kinds:
        for place, region in enumerate(regions):
            own = np.asarray(members & (units["REGIONID"] == region))
            share = forecast_mw[:, place] / np.maximum(max_mw[:, own].sum(axis=1), 1e-9)
            max_mw[:, own] = (max_mw[:, own] * np.fmin(share, 1.0).clip(0)[:, None]).round(3)
    if weather.any():
        notes.append(
            f"Nothing gives a forecast for {counted(weather.sum(), 'wind or solar farm')}, so each can "
            "give all that it offers, day and night."
            if np.isnan(kinds[0][1]).any()
            else "Each region's forecast of wind and solar is shared among its farms by size, as an estimate."
        )
    return max_mw


def unit_tables(
    offered: Offered, limits: Limits, intervals: Intervals, by_bus: bool
) -> dict[str, pd.DataFrame]:
    """The case's `units` and `availability`."""
    units = offered.units
    changing = {"ramp_up": limits.up_mw_per_min, "ramp_down": limits.down_mw_per_min}
    fleet = {
        "unit": units["unit"],
        "kind": np.where(offered.is_load, "load", "generator"),
        "group": units["group"],
        **({"bus": units["REGIONID"]} if by_bus else {}),
        "intermittent": units["SCHEDULE_TYPE"] == "SEMI-SCHEDULED",
        # A blank in `availability` falls back on these, so a rate that is ever unknown must be blank here.
        **{name: rates.max(axis=0) for name, rates in changing.items()},
        "initial_mw": limits.initial_mw[0].clip(0),
    }
    columns = {"max_mw": limits.max_mw, **changing, "initial_mw": limits.initial_mw}
    availability = intervals.table("unit", offered.names, columns)
    return {
        "units": pd.DataFrame(fleet).dropna(axis="columns", how="all"),
        "availability": availability.dropna(axis="columns", how="all"),
    }
