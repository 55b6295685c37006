"""Synthetic cases with links, constraints, changing ramp rates and meters."""

import numpy as np
import pandas as pd

import ramplab
from support.fleets import random_tables

LINK = {"link": "NS", "from_bus": "N", "to_bus": "S", "max_mw": 200}


def two_regions(demand_mw=(150,), prices=(20, 50), link=None, **tables):
    """A in the north, and B with all the demand in the south."""
    units = {"unit": ["A", "B"], "bus": ["N", "S"], "price": prices, "max_mw": 300}
    demand = {"interval": range(1, len(demand_mw) + 1), "bus": "S", "demand_mw": demand_mw}
    return ramplab.case_from_tables(
        **{"units": units, "demand": demand, "links": [LINK | (link or {})]} | tables
    )


def solved(case, method="nem", **options):
    """One method's cube, which the audit passes. A double underscore in an option stands for its dot."""
    options = {key.replace("__", "."): value for key, value in options.items()}
    cube = ramplab.compare(case, [method], options, progress=False)
    assert ramplab.audit(cube, case).values.tolist() == []
    return cube.isel(scenario=0, methodology=0)


def linked(tables, seed, *features):
    """Random tables with regions X, Y and Z, joined to each other, and to any network, by links.

    Features are `losses`, `constraints`, `changing ramps` and `readings`.
    """
    rng, units, count = np.random.default_rng([seed, 1]), tables["units"], len(tables["demand"])
    if "branches" in tables:
        line = {"branch": "XY", "from_bus": "X", "to_bus": "Y", "reactance": 0.1, "resistance": 0.03}
        tables["branches"] = pd.concat([tables["branches"], pd.DataFrame([line | {"limit_mw": 25}])])
    regions = pd.DataFrame(
        {"bus": [*"XYZ"], "demand_share": rng.choice([0, 0.2, 0.5], 3) + np.array([0.1, 0, 0])}
    )
    buses = tables["buses"] = pd.concat([tables.get("buses"), regions], ignore_index=True)
    buses["demand_share"] /= buses.demand_share.sum()
    buses["area"] = rng.choice(["east", "west"], len(buses))
    units["bus"] = rng.choice(buses.bus, len(units))
    ends = [("X", "Y"), ("Y", "Z"), ("Y", "Z"), *[("N0", "X"), ("N1", "N2")] * ("branches" in tables)]
    links = [
        {"link": f"L{at}", "from_bus": first, "to_bus": second, "from_share": share, "interval": interval}
        | {"min_mw": rng.choice([-40, -10, 0]), "max_mw": rng.choice([5, 20, 60])}
        | {"loss_linear": rng.choice([0, 0.02, -0.01]), "loss_quadratic": rng.choice([0, 4e-4, 1e-3, 2e-3])}
        for at, (first, second) in enumerate(ends)
        for share in [rng.choice([0, 0.3, 0.5, 1])]
        for interval in (1, count // 2 + 1)
    ]
    lossless = [] if "losses" in features else ["loss_linear", "loss_quadratic"]
    tables["links"] = pd.DataFrame(links).drop(columns=lossless)
    if "constraints" in features:
        tables |= _constraints(rng, units, count)
    own = units[(units.kind == "generator") & units.get("start_cost", units.unit * 0).isin([np.nan, ""])]
    every = [(each, interval + 1) for each in own.unit[:4] for interval in range(count)]
    changes = pd.DataFrame(every, columns=["unit", "interval"])
    if "changing ramps" in features:
        changes[["ramp_up", "ramp_down"]] = rng.choice([0, 0.4, 1, 3, np.nan], (len(changes), 2))
    if "readings" in features:
        changes["initial_mw"] = rng.choice([-1, 0, 7, 15, 30, np.nan], len(changes))
    if changes.shape[1] > 2:
        changes["max_mw"] = changes.unit.map(own.set_index("unit").max_mw) * rng.choice(
            [0.5, 1, 1], len(changes)
        )
        tables["availability"] = changes
    return tables


def linked_case(seed, *features, **settings):
    return ramplab.case_from_tables(**linked(random_tables(seed, *features), seed, *features), **settings)


def _constraints(rng, units, count):
    limits = [
        ("on units", "<=", 1, 10 * rng.integers(2, 8), np.nan),
        ("on units", "<=", count, np.nan, np.nan),
        ("mixed", ">=", 2, 5 * rng.integers(-2, 4), 300),
        ("level", "=", 3, 10, 40),
    ]
    first, second, third = rng.choice(units.unit, 3, replace=False)
    terms = [
        ("on units", first, None, 1),
        ("on units", second, None, 0.5),
        ("mixed", third, None, 0.7),
        ("mixed", None, "L1", -1),
        ("level", second, None, 1),
    ]
    return {
        "constraints": pd.DataFrame(limits, columns=["constraint", "sense", "interval", "rhs_mw", "penalty"]),
        "constraint_terms": pd.DataFrame(terms, columns=["constraint", "unit", "link", "factor"]),
    }
