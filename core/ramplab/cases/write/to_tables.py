"""From a case back to tables that load as the same case."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ramplab.arrays import Floats
from ramplab.cases.columns import Record
from ramplab.cases.model import Case, DemandSeries, Network, Reserves
from ramplab.cases.schema import DECLARED, SCHEMAS
from ramplab.cases.settings import KEPT, Settings
from ramplab.cases.stepped import Stepped
from ramplab.cases.stepped_column import Series, all_starts, unstack
from ramplab.tabular.headers import header_key

Tables = dict[str, pd.DataFrame]
Names = Mapping[str, Sequence[str]]


def case_settings(case: Case) -> dict[str, Any]:
    settings = {
        "interval_minutes": case.clock.interval_minutes,
        "timezone": case.clock.timezone if case.clock.start or case.clock.timezone != "UTC" else None,
        "base_mva": case.network.base_mva if case.network else 100.0,
        "extra_columns": tuple(case.units.extra),
    } | {key: getattr(case, key) for key in KEPT}
    return {key: value for key, value in settings.items() if value != Settings.model_fields[key].default}


def case_tables(case: Case) -> Tables:
    declared = {name: getattr(case, name) for name in DECLARED if getattr(case, name) is not None}
    records = declared | {"units": case.units, "reserves": case.reserves, "branches": case.network}
    names = {"buses": case.network.bus if case.network else ()} | {
        table: getattr(record, attribute)
        for table, record in records.items()
        for attribute, spec in (record.columns().items() if record else ())
        if spec.quantity == "name"
    }
    tables = _supply(case, names) | {"demand": _demand(case)} | _records(case)
    tables |= {name: _declared(record, names) for name, record in declared.items()}
    if case.units.start_costs:
        tables["start_costs"] = _declared(case.units.start_costs, names)
    if case.reserves:
        tables |= _reserves(case.reserves, names)
    if case.network:
        tables |= _network(case.network, names)
    tables = {name: _in_order(tables[name], name) for name in SCHEMAS if len(tables.get(name, ()))}
    # A built-in column whose name the user has taken is told apart by its unit.
    taken, specs = {header_key(name) for name in case.units.extra}, SCHEMAS["units"].own
    spelt = {each.name: f"{each.name} in {each.quantity}" for each in specs if header_key(each.name) in taken}
    return tables | {
        "units": tables["units"].rename(columns=spelt).join(pd.DataFrame(dict(case.units.extra)))
    }


def _in_order(table: pd.DataFrame, name: str) -> pd.DataFrame:
    if SCHEMAS[name].wide:
        return table
    own = [column.name for column in SCHEMAS[name].own if column.name in table]
    return table[[*table.columns.difference(own, sort=False), *own]]


def _declared(record: Record, names: Names, **given: Any) -> pd.DataFrame:
    """A record's table, with a row for each change. The columns that are `given` are not made here."""
    columns, varying = {}, {}
    for attribute, spec in record.columns().items():
        values, default = getattr(record, attribute), record.default(attribute)
        if isinstance(values, Stepped):
            varying[spec.name] = unstack(values)
        elif spec.refers and spec.name not in given:
            columns[spec.name] = _names(names.get(spec.refers, ()), values)
        else:
            columns[spec.name] = values if spec.required else _unless(values, np.asarray(default))
    table = pd.DataFrame(columns | given)
    if varying:
        rows = [{name: each[row] for name, each in varying.items()} for row in range(len(table))]
        table = _joined(
            [_changes(row) | fixed for row, fixed in zip(rows, table.to_dict("records"), strict=True)]
        )
        for spec in (each for each in record.columns().values() if each.name in table and each.varies):
            table[spec.name] = _unless(table[spec.name], spec.blank)
    return table.dropna(axis=1, how="all")


def _changes(columns: Mapping[str, Series]) -> dict[str, Any]:
    starts = all_starts(list(columns.values()))
    return {"interval": starts + 1} | {name: series.at(starts) for name, series in columns.items()}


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


def _names(names: Sequence[str], index: Any) -> Any:
    """Names by index; blank for −1."""
    return pd.Categorical.from_codes(index, names)


def _supply(case: Case, names: Names) -> Tables:
    units, specs = case.units, case.offers.columns()
    price, charge_price, min_mw, max_mw = np.full((4, len(units)), np.nan)
    by_block = {specs[name].name: unstack(getattr(case.offers, name)) for name in specs if name != "unit"}
    from_mw, to_mw = unstack(case.offers.from_mw), unstack(case.offers.to_mw)
    changes = {units.columns()[name].name: unstack(values) for name, values in units.changes.items()}
    offers, availability = [], []
    profiles: dict[str, dict[str, Floats]] = {"min_profiles": {}, "profiles": {}}
    limits = zip(units.name, unstack(case.min_mw), unstack(case.max_mw), strict=True)
    for unit, (name, floor, top) in enumerate(limits):
        blocks = np.flatnonzero(case.offers.unit == unit)[:: int(units.sign[unit])]
        if units.is_storage[unit]:
            bid, blocks = by_block["price"][blocks[0]], blocks[1:]
            charge_price[unit] = bid.values[0] if len(bid.values) == 1 else np.nan
        ends = [(from_mw if units.is_load[unit] else to_mw)[block] for block in blocks]
        offered = Series(ends[-1].starts, np.abs(ends[-1].values))
        columns = {column: [each[block] for block in blocks] for column, each in by_block.items()}
        curves = _curves(columns, ends)
        is_one_price = len(curves["price"]) == len(blocks) == 1 and len(by_block.keys() & curves) == 1
        if is_one_price and offered.values[0] == top.values.max():
            price[unit] = curves["price"][0]
        else:
            offers.append(curves | {"unit": name})
            if len(top.starts) > 1 and not top.combine(offered, np.subtract).values.any():
                top = Series.constant(np.nan)
        sparse = {key: each[unit] for key, each in changes.items() if not np.isnan(each[unit].values).all()}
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
            availability.append(_changes(sparse) | {"unit": name})
    fleet = _declared(
        units,
        names,
        group=_unless(units.group, np.array(units.kind)),
        bus=_names(names["buses"], units.bus) if case.network else None,
        price=price,
        min_mw=_unless(min_mw, 0),
        max_mw=max_mw,
        intermittent=_unless(units.intermittent, units.follows_weather),
        charge_mw=np.where(units.is_storage, units.charge_mw, np.nan),
        charge_price=charge_price,
        storage_mwh=np.where(units.is_storage, units.storage_mwh, np.nan),
    )
    tables = {"units": fleet, "offers": _joined(offers), "availability": _joined(availability)}
    if offers and (tables["offers"]["interval"] == 1).all():
        del tables["offers"]["interval"]
    interval = {"interval": np.arange(1, case.clock.count + 1)}
    return tables | {
        name: pd.DataFrame(interval | wide, copy=False) for name, wide in profiles.items() if wide
    }


def _curves(columns: Mapping[str, list[Series]], ends: list[Series]) -> dict[str, Any]:
    """One unit's rows of `offers`, from a series for each block. A column that is all blank is left out."""
    starts = all_starts([*ends, *(series for blocks in columns.values() for series in blocks)])
    up_to_mw = np.column_stack([series.at(starts) for series in ends])
    used = np.diff(up_to_mw, axis=1, prepend=np.nan) != 0
    found = {"interval": starts[used.nonzero()[0]] + 1, "up_to_mw": np.abs(up_to_mw[used])}
    for name, blocks in columns.items():
        values = np.column_stack([series.at(starts) for series in blocks])[used]
        if not np.isnan(values := _unless(values, SCHEMAS["offers"].columns[name].blank)).all():
            found[name] = values
    return found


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


def _reserves(reserves: Reserves, names: Names) -> Tables:
    offers = _frame(
        unit=_names(names["units"], reserves.offer_unit),
        reserve=_names(reserves.name, reserves.offer_reserve),
        price=reserves.offer_price,
        block_mw=reserves.offer_mw,
        loading_point_mw=_unless(reserves.loading_point_mw[reserves.offer_unit, reserves.offer_reserve], 0),
    )
    curves = _declared(reserves.curves, names) if reserves.curves else pd.DataFrame()
    return {"reserves": _declared(reserves, names), "reserve_offers": offers, "reserve_curves": curves}


def _network(network: Network, names: Names) -> Tables:
    share = _unless(network.given.share, 0) if network.given else None
    return {
        "buses": _frame(bus=network.bus, area=_unless(network.area, ""), demand_share=share),
        "branches": _declared(network, names),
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
    if (published := case.published_price) is not None:
        interval, bus = np.nonzero(~np.isnan(published))
        tables["published_prices"] = _frame(
            interval=interval + 1,
            bus=case.network and _names(case.network.bus, bus),
            price=published[interval, bus],
        )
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
