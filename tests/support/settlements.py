"""Settles drawn schedules at drawn prices, through the `recorded` scheduler."""

import numpy as np
import pandas as pd

import ramplab
from ramplab import Method, Use
from support import papers


def replay(
    units, market, dispatch, prices, settlements, ramp_prices=None, meter=None, settings=None, **options
):
    """One method's cube. MW are [interval, unit], as typed. Demand is what the dispatch supplies.

    The method `ramp` has the prices `ramp_prices`, which `rcsc` and `ampco` read.
    """
    sign = np.where(units.get("kind", "generator") == "load", -1, 1)
    schedules = {"market": market, "dispatch": dispatch, "ramp": market}
    priced = {"market": prices, "ramp": prices if ramp_prices is None else ramp_prices}
    tables = {
        "units": units,
        "demand": papers.demand(np.maximum((np.array(dispatch) * sign).sum(axis=1), 0)),
        "recorded": pd.concat(long(units, mw).assign(schedule=name) for name, mw in schedules.items()),
        "recorded_prices": pd.concat(
            pd.DataFrame({"schedule": name, "interval": np.arange(len(each)) + 1, "price": each})
            for name, each in priced.items()
        ),
    }
    if meter is not None:
        tables["meter"] = long(units, meter)
    methods = [
        Method(
            name=name,
            market=Use("recorded", schedule=schedule),
            dispatch=Use("recorded", schedule="dispatch"),
            pricer="marginal",
            settlements=used,
        )
        for name, schedule, used in (("drawn", "market", settlements), ("ramp", "ramp", ()))
    ]
    options = {key.replace("__", "."): value for key, value in options.items()}
    options |= {f"{name}.method": "ramp" for name in ("rcsc", "ampco") if name in settlements}
    case = ramplab.case_from_tables(**tables, **(settings or {}))
    return ramplab.compare(case, ["drawn"], options, methods).isel(scenario=0, methodology=0)


def long(units, mw):
    table = pd.DataFrame(mw, index=pd.RangeIndex(1, len(mw) + 1, name="interval"), columns=units.unit)
    return table.stack().rename("mw").reset_index()
