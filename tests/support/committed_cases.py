"""Small synthetic cases with commitment data."""

import numpy as np
import pandas as pd

import ramplab
from support import papers
from support.fleets import FEATURES, random_tables

BASE = {"unit": "A", "price": 20, "max_mw": 100}
PEAKER = {"unit": "B", "price": 50, "min_mw": 40, "max_mw": 50, "start_cost": 500, "no_load_cost": 100}
PEAKER |= {"min_up_hours": 1, "notice_minutes": 10}


def case(units, demand_mw, forecast_mw=None, minutes=60, **more):
    demand = papers.demand(demand_mw, forecast_mw)
    return ramplab.case_from_tables(
        units=pd.DataFrame(units), demand=demand, interval_minutes=minutes, **more
    )


def peak(minutes=30, **peaker):
    """Four hours. In the middle two, A runs 80 MW and B its minimum of 40."""
    return case([BASE, PEAKER | peaker], np.repeat([80, 120, 120, 80], 60 // minutes), minutes=minutes)


def solve(case, method, **options):
    """One method's cube, which the audit passes. A double underscore in an option stands for its dot."""
    options = {
        key.replace("__", ".").replace("fast_start", "fast-start"): each for key, each in options.items()
    }
    name, plugins = (method, []) if isinstance(method, str) else (method.name, [method])
    cube = ramplab.compare(case, [name], {"mio.horizon": 1} | options, plugins, progress=False)
    assert ramplab.audit(cube, case).values.tolist() == []
    return cube.isel(scenario=0, methodology=0)


def random_case(seed):
    return ramplab.case_from_tables(**random_tables_of(seed))


def random_tables_of(seed):
    """Six hours across midnight, with a swing in demand that starts and stops units."""
    rng = np.random.default_rng(seed)
    minutes = int(rng.choice([20, 30, 60]))
    features = [each for each in FEATURES if rng.random() < 0.35]
    tables = random_tables(seed, "minimums", *features, intervals=360 // minutes, units=5)
    units, demand = tables["units"], tables["demand"]
    own = units.unit.isin(["G1", "G2", "G3", "G4"])
    choices = {
        "start_cost": [50, 300],
        "no_load_cost": [0, 40, 200],
        "min_up_hours": [0, 1, 1, 2.5],
        "min_down_hours": [0, 1, 2],
        "notice_minutes": [10, 30, np.nan],
        "start_limit_mw": [10, 20, np.nan],
        "stop_limit_mw": [10, 20, np.nan],
    }
    for name, values in choices.items():
        units.loc[own, name] = rng.choice(values, own.sum())
    units.loc[own, ["ramp_up", "ramp_down"]] /= rng.choice([1, 4])
    units.loc[own, "initial_mw"] = units.min_mw[own] * (rng.random(own.sum()) < 0.5)
    tables["start_costs"] = pd.DataFrame({"unit": "G4", "hours_off": [0, 2], "start_cost": [300, 450]})
    swing = np.repeat(rng.uniform(0.15, 0.7, 6), 60 // minutes) * units.max_mw[:5].sum()
    demand["forecast_mw"] = swing.round()
    demand["demand_mw"] = (swing * rng.uniform(0.85, 1.25, len(swing))).round()
    return tables | {"interval_minutes": minutes, "start": "2024-01-01 21:00"}
