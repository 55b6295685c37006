"""From a case back to tables that load as the same case."""

from typing import Any

import numpy as np
import pandas as pd

from ramplab.arrays import Floats
from ramplab.cases.model import Case, DemandSeries, Network, Reserves
from ramplab.cases.schema import SCHEMAS
from ramplab.cases.settings import Settings
from ramplab.cases.stepped_column import Series, all_starts, unstack

Tables = dict[str, pd.DataFrame]


def case_settings(case: Case) -> dict[str, Any]:
    settings = {
        "interval_minutes": case.clock.interval_minutes,
        "timezone": case.clock.timezone if case.clock.start or case.clock.timezone != "UTC" else None,
        "price_cap": case.price_cap,
        "penalty": case.penalty,
        "line_penalty": case.line_penalty,
        "base_mva": case.network.base_mva if case.network else 100.0,
        "credit": case.credit,
        "notes": case.notes,
        "options": dict(case.options),
    }
    return {key: value for key, value in settings.items() if value != Settings.model_fields[key].default}


def case_tables(case: Case) -> Tables:
    tables = _supply(case) | {"demand": _demand(case)} | _records(case)
    if case.reserves:
        tables |= _reserves(case.reserves, case.units.name)
    if case.network:
        tables |= _network(case.network)
    if zones := case.interties:
        tables["interties"] = _frame(
            zone=zones.zone,
            import_limit_mw=_unless(zones.import_limit_mw, np.inf),
            export_limit_mw=_unless(zones.export_limit_mw, np.inf),
        )
    return {name: tables[name] for name in SCHEMAS if name in tables and len(tables[name])}


def _frame(**columns: Any) -> pd.DataFrame:
    """A table without its blank columns."""
    return pd.DataFrame(columns).dropna(axis=1, how="all")


def _joined(parts: list[dict[str, Any]]) -> pd.DataFrame:
    return (
        pd.concat([pd.DataFrame(part) for part in parts]).dropna(axis=1, how="all")
        if parts
        else pd.DataFrame()
    )


def _unless(values: Any, default: Any) -> Any:
    """The values, blank where a blank would mean the same."""
    values = np.asarray(values)
    return np.where(values == default, np.nan if values.dtype.kind == "f" else None, values)


def _names(names: tuple[str, ...], index: Any) -> Any:
    """Names by index; blank for −1."""
    return pd.Categorical.from_codes(index, names)


def _supply(case: Case) -> Tables:
    count = len(case.units)
    price, charge_price, min_mw, max_mw = (np.full(count, np.nan) for _ in range(4))
    columns = [unstack(table) for table in (case.offers.price, case.offers.from_mw, case.offers.to_mw)]
    offers, availability = [], []
    profiles: dict[str, dict[str, Floats]] = {"min_profiles": {}, "profiles": {}}
    limits = zip(case.units.name, unstack(case.min_mw), unstack(case.max_mw), strict=True)
    for unit, (name, floor, top) in enumerate(limits):
        blocks = np.flatnonzero(case.offers.unit == unit)
        if case.units.is_storage[unit]:
            bid, blocks = columns[0][blocks[0]], blocks[1:]
            charge_price[unit] = bid.values[0] if len(bid.values) == 1 else np.nan
        is_load = case.units.is_load[unit]
        ends = (
            [columns[1][block] for block in blocks[::-1]]
            if is_load
            else [columns[2][block] for block in blocks]
        )
        prices = [columns[0][block] for block in (blocks[::-1] if is_load else blocks)]
        offered = Series(ends[-1].starts, np.abs(ends[-1].values))
        if len(all_starts(prices + ends)) == len(blocks) == 1 and offered.values[0] == top.values.max():
            price[unit] = prices[0].values[0]
        else:
            offers.append(_curves(name, prices, ends))
            if len(top.starts) > 1 and not top.combine(offered, np.subtract).values.any():
                top = Series.constant(np.nan)
        sparse = {}
        for table, column, own_mw, series in (
            ("min_profiles", "min_mw", min_mw, floor),
            ("profiles", "max_mw", max_mw, top),
        ):
            if len(series.starts) == 1:
                own_mw[unit] = series.values[0]
            elif len(series.starts) > max(case.clock.count / 4, 12) and SCHEMAS[table].match(name) is None:
                profiles[table][name] = series.at(np.arange(case.clock.count))
            else:
                sparse[column] = series
        if sparse:
            starts = all_starts(list(sparse.values()))
            availability.append(
                {"interval": starts + 1, "unit": name}
                | {key: each.at(starts) for key, each in sparse.items()}
            )
    tables = {
        "units": _units(case, price, charge_price, _unless(min_mw, 0), max_mw),
        "offers": _joined(offers),
        "availability": _joined(availability),
    }
    if offers and (tables["offers"]["interval"] == 1).all():
        del tables["offers"]["interval"]
    interval = {"interval": np.arange(1, case.clock.count + 1)}
    return tables | {
        name: pd.DataFrame(interval | wide, copy=False) for name, wide in profiles.items() if wide
    }


def _curves(name: str, prices: list[Series], ends: list[Series]) -> dict[str, Any]:
    starts = all_starts(prices + ends)
    price, up_to_mw = (np.column_stack([series.at(starts) for series in group]) for group in (prices, ends))
    used = np.diff(up_to_mw, axis=1, prepend=np.nan) != 0
    return {
        "interval": starts[used.nonzero()[0]] + 1,
        "unit": name,
        "price": price[used],
        "up_to_mw": np.abs(up_to_mw[used]),
    }


def _units(case: Case, price: Floats, charge_price: Floats, min_mw: Floats, max_mw: Floats) -> pd.DataFrame:
    units = case.units
    weather = np.array([group.casefold() in ("wind", "solar") for group in units.group])

    def stored(values: Floats) -> Floats:
        return np.where(units.is_storage, values, np.nan)

    return _frame(
        unit=units.name,
        kind=_unless(units.kind, "generator"),
        group=_unless(units.group, np.array(units.kind)),
        bus=_names(case.network.bus, units.bus) if case.network else None,
        zone=_names(case.interties.zone, units.zone) if case.interties else None,
        price=price,
        min_mw=min_mw,
        max_mw=max_mw,
        ramp_up=_unless(units.ramp_up_mw_per_min, np.inf),
        ramp_down=_unless(units.ramp_down_mw_per_min, np.inf),
        initial_mw=units.initial_mw,
        daily_energy_mwh=_unless(units.daily_energy_mwh, np.inf),
        intermittent=_unless(units.intermittent, weather),
        charge_mw=stored(units.charge_mw),
        charge_price=charge_price,
        storage_mwh=stored(units.storage_mwh),
        initial_mwh=stored(units.initial_mwh),
        efficiency=stored(units.efficiency),
        regulation_min_mw=_unless(units.regulation_min_mw, -np.inf),
        regulation_max_mw=_unless(units.regulation_max_mw, np.inf),
    )


def _demand(case: Case) -> pd.DataFrame:
    network, clock = case.network, case.clock
    forecast = case.forecast_mw is not None
    if network is None:
        forecast_mw = None if case.forecast_mw is None else case.forecast_mw[:, None]
        given = DemandSeries((("", ""),), case.demand_mw[:, None], forecast_mw, np.zeros(0))
    else:
        places = tuple((bus, "") for bus in network.bus)
        given = network.given or DemandSeries(
            places, network.demand_mw, network.forecast_mw if forecast else None, np.zeros(0)
        )
    interval = np.repeat(np.arange(clock.count), len(given.place))
    when = (
        {"interval": interval + 1}
        if clock.times is None
        else {"time": clock.times.tz_convert(clock.timezone)[interval]}
    )
    bus, area = (np.tile(_unless(names, ""), clock.count) for names in zip(*given.place, strict=True))
    forecast_mw = None if given.forecast_mw is None else given.forecast_mw.ravel()
    return _frame(**when, bus=bus, area=area, demand_mw=given.mw.ravel(), forecast_mw=forecast_mw)


def _reserves(reserves: Reserves, units: tuple[str, ...]) -> Tables:
    below = np.array([*reserves.name, None])[reserves.counts_toward]
    classes = [
        {
            "interval": series.starts + 1,
            "reserve": reserves.name[each],
            "requirement_mw": series.values,
            "minutes": _unless(reserves.minutes, np.inf)[each],
            "direction": reserves.direction[each],
            "counts_toward": below[each],
        }
        for each, series in enumerate(unstack(reserves.requirement_mw))
    ]
    offers = _frame(
        unit=_names(units, reserves.offer_unit),
        reserve=_names(reserves.name, reserves.offer_reserve),
        price=reserves.offer_price,
        block_mw=reserves.offer_mw,
        loading_point_mw=_unless(reserves.loading_point_mw[reserves.offer_unit, reserves.offer_reserve], 0),
    )
    return {"reserves": _joined(classes), "reserve_offers": offers}


def _network(network: Network) -> Tables:
    share = _unless(network.given.share, 0) if network.given else None
    return {
        "buses": _frame(bus=network.bus, area=_unless(network.area, ""), demand_share=share),
        "branches": _frame(
            branch=network.branch,
            from_bus=_names(network.bus, network.from_bus),
            to_bus=_names(network.bus, network.to_bus),
            reactance=network.reactance,
            resistance=_unless(network.resistance, 0),
            tap=_unless(network.tap, 1),
            limit_mw=_unless(network.limit_mw, np.inf),
            emergency_limit_mw=_unless(network.emergency_limit_mw, network.limit_mw),
        ),
        "contingencies": _frame(branch=_names(network.branch, network.contingencies)),
    }


def _records(case: Case) -> Tables:
    def by_unit(mw: Floats) -> dict[str, Any]:
        interval, unit = np.nonzero(~np.isnan(mw))
        return {"interval": interval + 1, "unit": _names(case.units.name, unit), "mw": mw[interval, unit]}

    recordings = case.recordings.items()
    every = np.arange(1, case.clock.count + 1)
    tables = {
        "recorded": _joined([{"schedule": name} | by_unit(each.mw) for name, each in recordings]),
        "recorded_prices": _joined(
            [
                {"schedule": name, "interval": every, "price": each.price}
                for name, each in recordings
                if each.price is not None
            ]
        ),
        "meter": _joined([] if case.meter_mw is None else [by_unit(case.meter_mw)]),
    }
    if issued := case.issued_forecasts:
        rows = pd.DataFrame(
            {
                "issued": issued.issued + 1,
                "interval": issued.target + 1,
                "unit": _names(case.units.name, issued.unit),
                "max_mw": issued.mw,
            }
        )
        tables["forecasts"] = (
            rows[issued.unit < 0].drop(columns="unit").rename(columns={"max_mw": "demand_mw"})
        )
        tables["unit_forecasts"] = rows[issued.unit >= 0]
    return tables
