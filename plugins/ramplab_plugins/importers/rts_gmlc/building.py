"""Puts the parts of an RTS-GMLC folder together as a case's tables."""

import datetime as dt
from pathlib import Path

import numpy as np
import pandas as pd

from ramplab import TOLERANCE_MW, InputError
from ramplab_plugins.importers.commitment import availability
from ramplab_plugins.importers.curves import offers_table
from ramplab_plugins.importers.network import connect
from ramplab_plugins.importers.rts_gmlc import committing, network, reserve, starting
from ramplab_plugins.importers.rts_gmlc.contents import STARTS
from ramplab_plugins.importers.rts_gmlc.fleet import read_fleet
from ramplab_plugins.importers.rts_gmlc.folder import DAY_AHEAD, REAL_TIME, Folder, days_text
from ramplab_plugins.importers.rts_gmlc.outlook import MAXIMUM, MINIMUM, Outlook, common_days, read_series
from ramplab_plugins.importers.sources import listed


class System:
    """All the days of a folder. The priority list sees them all, so a day is the same in any period."""

    def __init__(
        self, folder: Folder, commitment: Path | None, margin: float, *, with_network: bool, with_starts: bool
    ) -> None:
        self.folder, self._with_starts = folder, with_starts
        self.notes = folder.account.notes
        self.minutes = folder.period_minutes(REAL_TIME)
        self._step = pd.Timedelta(minutes=self.minutes)
        actual = read_series(folder, REAL_TIME)
        forecast = {} if commitment else read_series(folder, DAY_AHEAD)
        self.first, self.end = common_days(actual, forecast)
        self.actual = Outlook.over(actual, self.first, self.end)
        self.buses = network.read_buses(folder, self.actual.load_mw)
        self.fleet = read_fleet(
            folder, self.actual.max_mw.max().to_dict(), self.notes, STARTS if with_starts else ()
        )
        limits = {*actual[MAXIMUM], *actual[MINIMUM]}
        if strays := sorted(limits.difference(self.fleet.units.index)):
            self.notes.append(f"Left out the series of {listed(strays)}, since the case has no such unit.")
        if negative := [
            name for mw in (self.actual.max_mw, self.actual.min_mw) for name in mw.columns[(mw < 0).any()]
        ]:
            self.notes.append(
                f"Took values below zero as zero, in the series of {listed(dict.fromkeys(negative))}."
            )
        self._minimums = actual[MINIMUM]
        self._varying = [unit for unit in self.fleet.thermal if unit.name in limits]
        self.branches = network.read_branches(folder, self.notes) if with_network else None
        self.products = reserve.read_products(folder, self.fleet, self.first, self.end, self.notes)
        if commitment:
            self.online = committing.read_commitment(
                commitment, self.fleet, actual[MAXIMUM], self.minutes, self.notes
            )
        else:
            self._forecast = Outlook.over(forecast, self.first, self.end)
            self.online = self._by_priority(self._forecast, margin, [] if with_starts else self.notes)

    def _by_priority(self, forecast: Outlook, margin: float, notes: list[str]) -> pd.DataFrame:
        starts = pd.date_range(self.first, self.end, freq=self._step, inclusive="left")
        up_mw = sum((p.requirement_mw for p in self.products if p.direction == "up"), np.zeros(len(starts)))
        per_hour = 60 // self.minutes
        areas = self.buses.set_index("bus")["area"]
        import_mw = {} if self.branches is None else network.import_limits(self.branches, areas)
        needs = committing.Needs(
            self.fleet, len(starts) // per_hour, up_mw, margin, areas.to_dict(), import_mw
        )
        online = needs.commit(forecast, self.actual)
        notes.append(
            f"A priority list commits thermal units for net load, reserve and {margin:.0%} of load, within "
            "their minimum up and down times: slow units on the day-ahead forecast, and quick-start units "
            "on each hour's actual peak. It ignores start-up costs."
        )
        if import_mw:
            notes.append(
                f"The priority list lets an area import {network.TIE_SHARE:.0%} of its tie lines' ratings."
            )
        return pd.DataFrame({name: hours.repeat(per_hour) for name, hours in online.items()}, starts)

    def period(self, start: dt.date | None, days: int) -> pd.DatetimeIndex:
        """The starts of the intervals asked for. The default is the first day that has everything."""
        committed = self.online.index[0], self.online.index[-1] + self._step
        first = pd.Timestamp(start) if start else max(self.first, committed[0].ceil("D"))
        end = first + pd.Timedelta(days=days)
        for what, (since, until) in (("data", (self.first, self.end)), ("commitment", committed)):
            if first < since or end > until:
                raise InputError(
                    f"--start and --days ask for {days_text(first, end)}, but the {what} covers "
                    f"{days_text(since, until)}. Choose days within that."
                )
        return pd.date_range(first, end, freq=self._step, inclusive="left")

    def _span(self, starts: pd.DatetimeIndex, origin: pd.Timestamp) -> slice:
        first = (starts[0] - origin) // self._step
        return slice(first, first + len(starts))

    def energy_tables(self, starts: pd.DatetimeIndex) -> dict[str, pd.DataFrame]:
        span, units = self._span(starts, self.first), self.fleet.units
        always_online = units.index.drop([unit.name for unit in self.fleet.thermal])
        max_mw, min_mw = (
            mw.iloc[span].filter(items=always_online).clip(lower=0).set_axis(starts.rename("time"))
            for mw in (self.actual.max_mw, self.actual.min_mw)
        )
        for name, mw in min_mw.items():
            if (above := mw > max_mw.get(name, units.at[name, "max_mw"]) + TOLERANCE_MW).any():
                time = above.idxmax()
                raise InputError(
                    f"{self._minimums[name].file}: in period {(time - time.normalize()) // self._step + 1} "
                    f"of {time:%Y-%m-%d}, the {MINIMUM} of {name!r} is above its {MAXIMUM}. Correct one."
                )
        for name in max_mw.columns.difference(min_mw.columns):
            if units.at[name, "min_mw"] > 0:
                min_mw[name] = max_mw[name].clip(upper=units.at[name, "min_mw"])
        # Prescient gives wind a minimum series of zeros.
        zeros = self.actual.min_mw.columns[~self.actual.min_mw.any()]
        min_mw = min_mw.drop(columns=zeros.intersection(units.index[units["min_mw"] == 0]), errors="ignore")
        # Output that must be taken is not curtailed to a forecast.
        intermittent = units["group"].isin(["wind", "solar"]) & ~units.index.isin(min_mw.columns)
        tables = {
            "units": units.drop(columns=["category", "bus"]).assign(intermittent=intermittent).reset_index(),
            "offers": offers_table(self.fleet.curves),
            "demand": pd.DataFrame({"time": starts, "demand_mw": self.actual.total_load_mw()[span].round(3)}),
        }
        for name, mw in (("profiles", max_mw), ("min_profiles", min_mw)):
            if not mw.empty:
                tables[name] = mw.rename_axis(columns=None).reset_index()
        if limited := self._varying if self._with_starts else self.fleet.thermal:
            online = {name: column.to_numpy() | self._with_starts for name, column in self.online.items()}
            periods = np.asarray((self.online.index - self.first) // self._step)
            ranges_mw = {}
            for unit in self._varying:
                least_mw, most_mw = (mw.take(periods, mode="clip") for mw in self.actual.range_mw(unit))
                ranges_mw[unit.name] = least_mw, most_mw
            span = self._span(starts, self.online.index[0])
            changes = availability(limited, online, self.minutes, span, ranges_mw)
            tables["availability"] = _timed(changes, starts)
        return tables

    def commitment_tables(self, starts: pd.DatetimeIndex, units: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """The priority list gives only the state at the start."""
        if not self.fleet.thermal:
            raise InputError(f"{self.folder.path}: it has no thermal unit. Leave out --unit-commitment.")
        tables = starting.start_tables(self.fleet, units, self.online.loc[starts[0]].to_dict(), self.notes)
        period = (starts - self.first) // pd.Timedelta(minutes=self.folder.period_minutes(DAY_AHEAD))
        views = ((self._forecast, period), (self.actual, self._span(starts, self.first)))
        expected, actual = (pd.DataFrame(view.total_load_mw()[at].round(3), starts) for view, at in views)
        rows = starting.forecast_table(expected, actual, self.minutes)
        tables["forecasts"] = rows.drop(columns="unit").rename(columns={"max_mw": "demand_mw"})
        names = units.loc[units["intermittent"], "unit"]
        if names := [name for name in names if all(name in view.max_mw for view, _ in views)]:
            expected, actual = (view.max_mw[names].iloc[at].clip(0).set_axis(starts) for view, at in views)
            tables["unit_forecasts"] = starting.forecast_table(expected, actual, self.minutes)
        return tables

    def network_tables(self, starts: pd.DatetimeIndex, units: pd.DataFrame) -> dict[str, pd.DataFrame]:
        assert self.branches is not None
        buses, units = self.buses.drop(columns="origin"), units.assign(bus=self.fleet.units["bus"].to_numpy())
        if len(astray := units[~units["bus"].isin(buses["bus"])]):
            name, bus = astray.iloc[0][["unit", "bus"]]
            raise InputError(
                f"{self.fleet.origins[name]}: bus.csv has no bus {bus!r}. Correct it, or add the bus."
            )
        loaded = buses[buses["demand_share"] != 0].set_index("bus")
        advice = "DC lines are left out. Leave out --network, to put everything on one node."
        joined = connect(
            self.branches, self.origins()["bus"], {*units["bus"], *loaded.index}, advice, self.notes
        )
        load_mw = self.actual.load_mw.iloc[self._span(starts, self.first)].round(3).set_axis(starts)
        if len(joined.branches) and joined.bus_of.tolist() == buses["bus"].tolist():
            by_area = load_mw.loc[:, load_mw.columns.isin(loaded["area"])].stack()
            demand = by_area.rename_axis(["time", "area"]).reset_index(name="demand_mw")
            return {
                "units": units,
                "buses": buses,
                "branches": joined.branches.drop(columns="origin"),
                "demand": demand,
            }
        # A merged bus may have load from two areas, so demand goes by bus.
        share = loaded["demand_share"] / loaded.groupby("area")["demand_share"].transform("sum")
        by_bus = load_mw[loaded["area"]].set_axis(loaded.index, axis="columns") * share
        tables = joined.tables(units, by_bus, buses.drop(columns="demand_share"))
        return tables | {"demand": tables["demand"].rename(columns={"interval": "time"})}

    def origins(self) -> dict[str, dict[str, str]]:
        """Where each name came from, for errors to cite."""
        tables = {"bus": self.buses, "branch": self.branches}
        named = {
            key: dict(table[[key, "origin"]].to_numpy()) for key, table in tables.items() if table is not None
        }
        return {"unit": self.fleet.origins, **named}

    def reserve_tables(self, starts: pd.DatetimeIndex) -> dict[str, pd.DataFrame]:
        if not self.products:
            raise InputError(
                f"{self.folder.path}: there is no real-time reserve product. Leave out --reserves."
            )
        self.notes += [
            f"The real-time reserve products are {listed(product.name for product in self.products)}. "
            "Regional requirements are added up, and any region may meet them.",
            reserve.OFFER_RULE,
        ]
        return {
            "reserves": _timed(reserve.reserves_table(self.products, self._span(starts, self.first)), starts),
            "reserve_offers": reserve.reserve_offers_table(self.products, self.fleet),
        }


def _timed(table: pd.DataFrame, starts: pd.DatetimeIndex) -> pd.DataFrame:
    return table.assign(interval=starts[table["interval"] - 1]).rename(columns={"interval": "time"})
