"""Small cases as files and as tables, for the tests of reading and saving them."""

import numpy as np
import pandas as pd
import pytest

from ramplab import InputError, load_case

UNITS = "unit,price,min_mw,max_mw,ramp\nA,20,0,125,4\nB,45,0,50,1\n"
DEMAND = "interval,demand_mw\n1,100\n2,110\n3,120\n"


def save(folder, settings=None, **tables):
    """A case folder: two units and three intervals, unless other tables are given as text or bytes."""
    folder.mkdir(exist_ok=True)
    for name, text in ({"units": UNITS, "demand": DEMAND} | tables).items():
        (folder / f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    if settings is not None:
        (folder / "case.toml").write_bytes(settings if isinstance(settings, bytes) else settings.encode())
    return folder


def load(folder, settings=None, **tables):
    return load_case(save(folder, settings, **tables))


def problems(folder, settings=None, **tables):
    with pytest.raises(InputError) as caught:
        load(folder, settings, **tables)
    return caught.value.problems


def later_tables():
    """Those that the first release lacked, to add to `every_table`."""
    return {
        "reserve_curves": {"reserve": ["slow", "slow"], "block_mw": [2, 3], "price": [90, 40]},
        "links": {"link": ["dc"], "from_bus": [1], "to_bus": [3], "max_mw": [9], "loss_quadratic": [1e-3]},
        "constraints": {"constraint": ["c"], "sense": ["<="], "rhs_mw": [40], "penalty": [300]},
        "constraint_terms": {"constraint": "c", "unit": ["007", None], "link": [None, "dc"], "factor": 1},
        "published_prices": {"interval": [1, 1, 3], "bus": [1, 2, 1], "price": [30, 31, -5]},
        "start_costs": {"unit": ["=A1", "=A1"], "hours_off": [1, 5], "start_cost": [30, 70]},
    }


def every_table():
    """Keywords for `case_from_tables` that use every table of the first release."""
    units = ["=A1", "007", "Mill, east", "Store"]
    return {
        "units": {
            "unit": units,
            "kind": ["", "", "load", "storage"],
            "group": ["coal", "wind", "", ""],
            "price": [0.1 + 0.2, None, None, 50],
            "min_mw": [10, 0, 0, 0],
            "max_mw": [100, None, None, 10],
            "ramp": [1, None, 2, 3],
            "bus": [1, 2, 3, 1],
            "zone": [None, "NA", None, None],
            "storage_mwh": [None, None, None, 40],
        },
        "demand": {
            "time": pd.date_range("2020-01-01", periods=4, freq="5min", tz="America/Toronto"),
            "demand_mw": [10, 20, 30, 40],
            "forecast_mw": [None, 25, None, None],
        },
        "offers": {
            "unit": ["007", "007", "007", "Mill, east", "Mill, east"],
            "price": [10, 20, 15, 100, 50],
            "block_mw": [5, 5, 7, 3, 4],
            "interval": [1, 1, 3, 1, 1],
        },
        "availability": {"unit": ["=A1", "=A1"], "interval": [2, 4], "max_mw": [0, None]},
        "profiles": {"interval": [1, 3], "007": [4, 9]},
        "min_profiles": {"interval": [1, 2, 3, 4], "Mill, east": [0, 1, 2, 3]},
        "reserves": {
            "reserve": ["spin", "slow", "spin"],
            "requirement_mw": [1, 4, 3],
            "minutes": [10, 30, None],
            "counts_toward": ["slow", None, None],
            "interval": [1, 1, 2],
        },
        "reserve_offers": {
            "unit": ["Store", "=A1", "=A1"],
            "reserve": ["spin", "slow", "slow"],
            "price": [1, 5, 2],
            "block_mw": [2, 3, 4],
            "loading_point_mw": [None, 30, None],
        },
        "buses": {"bus": [1, 2, 3], "area": ["W", "W", "E"], "demand_share": [1, 1, 2]},
        "branches": {
            "branch": ["x", "y", "z"],
            "from_bus": [1, 2, 3],
            "to_bus": [2, 3, 1],
            "reactance": [0.1, 0.2, 0.3],
            "limit_mw": [50, None, 60],
            "emergency_limit_mw": [np.inf, None, None],
        },
        "contingencies": {"branch": ["y"]},
        "interties": {"zone": ["NA"], "import_limit_mw": [30]},
        "forecasts": {"issued": [1, 0], "interval": [2, 2], "demand_mw": [6, 5]},
        "unit_forecasts": {"issued": ["2020-01-01 00:02"], "interval": [3], "unit": ["007"], "max_mw": [4]},
        "recorded": {"interval": np.repeat([1, 2, 3, 4], 4), "unit": units * 4, "mw": range(16)},
        "recorded_prices": {"interval": [1, 2, 3, 4], "price": [1, 2, 3, 4]},
        "meter": {"interval": [1, 2, 3, 4], "unit": ["007"] * 4, "mw": [1, 2, 3, 4]},
        "options": {"mio": {"horizon": 3}},
        "credit": "Synthetic",
        "notes": ["One.", 'Two "quoted".'],
    }
