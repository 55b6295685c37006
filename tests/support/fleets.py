"""Seeded random cases. Round numbers and twin units make steps and ties common, as they are in real data."""

import numpy as np
import pandas as pd

import ramplab

FEATURES = (
    "minimums",
    "derates",
    "loads",
    "forecast",
    "reserve",
    "network",
    "storage",
    "energy limits",
    "interties",
)


def random_case(seed, *features, **sizes):
    return ramplab.case_from_tables(**random_tables(seed, *features, **sizes))


def random_tables(seed, *features, intervals=6, units=6):
    """Tables for `case_from_tables`. Beyond FEATURES there are `contingencies` and `regulation ranges`."""
    rng = np.random.default_rng(seed)
    rows, offers = _generators(rng, units, "minimums" in features)
    capacity_mw = sum(row["max_mw"] for row in rows)
    start_mw = sum(row["initial_mw"] for row in rows)
    for row in rows:
        if rng.random() < 0.1:
            row["initial_mw"] = np.nan
    demand_mw = (start_mw + 5 * rng.integers(-4, 7, intervals).cumsum()).clip(10, 0.95 * capacity_mw // 5 * 5)
    tables = {"demand": pd.DataFrame({"interval": np.arange(1, intervals + 1), "demand_mw": demand_mw})}
    if "forecast" in features:
        tables["demand"]["forecast_mw"] = (demand_mw + 5 * rng.integers(-2, 3, intervals)).clip(5)
    if "derates" in features:
        tables["availability"] = _derates(rng, rows, intervals)
    if "energy limits" in features:
        rows[0]["daily_energy_mwh"] = rows[0]["max_mw"] * intervals / 12 * rng.choice([0.2, 0.5])
    if "reserve" in features:
        tables |= _reserves(rng, rows, "regulation ranges" in features)
    _add_others(rng, rows, offers, features)
    if "interties" in features:
        tables["interties"] = pd.DataFrame({"zone": ["Z"], "import_limit_mw": [15], "export_limit_mw": [5]})
    if "network" in features:
        tables |= _network(rng, rows, capacity_mw, "contingencies" in features)
    return tables | {
        "units": pd.DataFrame(rows),
        "offers": pd.DataFrame(offers, columns=["unit", "price", "block_mw"]),
    }


def shuffled(tables, seed):
    """The same tables with their rows in another order. The blocks of a curve stay in order."""
    rng = np.random.default_rng(seed)
    result = {}
    for name, table in tables.items():
        if name in ("offers", "reserve_offers"):
            rank = dict(zip(table.unit.unique(), rng.permutation(table.unit.nunique()), strict=True))
            result[name] = table.sort_values(
                "unit", key=lambda units, rank=rank: units.map(rank), kind="stable"
            )
        else:
            result[name] = table.sample(frac=1, random_state=rng)
    return {name: table.reset_index(drop=True) for name, table in result.items()}


def _generators(rng, count, minimums):
    rows, offers = [], []
    for number in range(count):
        if not number or rng.random() > 0.2:
            sizes = 10 * rng.integers(1, 5, rng.integers(1, 4))
            prices = np.sort(rng.choice([-10, 0, 20, 20, 30, 45, 45, 60, 110, 200, 500], len(sizes)))
            row = {
                "kind": "generator",
                "max_mw": int(sizes.sum()),
                "initial_mw": 5 * int(rng.integers(sizes.sum() // 5)),
            }
            row["ramp_up"], row["ramp_down"] = rng.choice([0.4, 1, 1, 2, 4, np.nan], 2)
            row["min_mw"] = int(rng.choice([0, 5, 10])) if minimums else 0
        rows.append({"unit": f"G{number}", **row})
        offers += [(f"G{number}", price, size) for price, size in zip(prices, sizes, strict=True)]
    return rows, offers


def _derates(rng, rows, intervals):
    changes = []
    for row in rows[:3]:
        for interval in np.sort(rng.choice(intervals, min(2, intervals), replace=False)):
            max_mw = row["max_mw"] * rng.choice([0, 0.5, 1])
            changes.append((interval + 1, row["unit"], min(row["min_mw"], max_mw), max_mw))
    return pd.DataFrame(changes, columns=["interval", "unit", "min_mw", "max_mw"])


def _add_others(rng, rows, offers, features):
    if "loads" in features:
        ramp = rng.choice([1, 2, np.nan], 2)
        minimum = 5 * ("minimums" in features)
        rows.append({"unit": "L", "kind": "load", "max_mw": 30, "min_mw": minimum, "initial_mw": 10})
        rows[-1] |= {"ramp_up": ramp[0], "ramp_down": ramp[1]}
        offers += [("L", 300, 10), ("L", int(rng.choice([20, 45, 50])), 20)]
    if "storage" in features:
        ramp = rng.choice([2, np.nan])
        rows.append(
            {"unit": "S", "kind": "storage", "max_mw": 20, "initial_mw": int(rng.choice([-20, 0, 20]))}
        )
        rows[-1] |= {
            "charge_mw": 20,
            "charge_price": 25,
            "storage_mwh": 4,
            "initial_mwh": int(rng.integers(5)),
        }
        rows[-1] |= {"efficiency": 0.8, "ramp_up": ramp, "ramp_down": ramp}
        offers.append(("S", 40, 20))
    if "interties" in features:
        rows += [{"unit": "I", "kind": "generator", "zone": "Z"}, {"unit": "X", "kind": "load", "zone": "Z"}]
        offers += [("I", int(rng.choice([5, 35, 400])), 30), ("X", int(rng.choice([2, 150])), 10)]


def _reserves(rng, rows, ranges):
    classes = [("spin", 5, 10, "up", "ten"), ("ten", 10, 10, "up", "thirty"), ("thirty", 20, 30, "up", None)]
    classes.append(("regulation", 5, 5, "both", None))
    offers = [
        (row["unit"], name, int(rng.choice([0, 1, 3, 8])), 10, rng.choice([0, 0, 0, 20]))
        for row in rows
        for name, *_ in classes
        if rng.random() < 0.7
    ]
    for row in rows[:2] if ranges else ():
        row |= {"regulation_min_mw": 0.2 * row["max_mw"], "regulation_max_mw": 0.8 * row["max_mw"]}
    return {
        "reserves": pd.DataFrame(
            classes, columns=["reserve", "requirement_mw", "minutes", "direction", "counts_toward"]
        ),
        "reserve_offers": pd.DataFrame(
            offers, columns=["unit", "reserve", "price", "block_mw", "loading_point_mw"]
        ),
    }


def _network(rng, rows, capacity_mw, contingencies):
    count = int(rng.integers(3, 6))
    ends = [(bus, (bus + 1) % count) for bus in range(count)] + [(0, 2)]
    branches = pd.DataFrame({"branch": [f"K{n}" for n in range(len(ends))]})
    branches["from_bus"], branches["to_bus"] = ([f"N{end[side]}" for end in ends] for side in (0, 1))
    branches["reactance"] = rng.choice([0.05, 0.1, 0.2], len(ends))
    branches["resistance"] = branches.reactance / 5
    branches["limit_mw"] = np.round(capacity_mw * rng.choice([0.08, 0.15, 0.3, np.nan], len(ends)))
    branches["emergency_limit_mw"] = 1.5 * branches.limit_mw
    for row in rows:
        row["bus"] = f"N{rng.integers(count)}"
    weights = rng.integers(0, 3, count) + np.eye(count)[0]
    tables = {
        "buses": pd.DataFrame(
            {"bus": [f"N{n}" for n in range(count)], "demand_share": weights / weights.sum()}
        )
    }
    if contingencies:
        tables["contingencies"] = branches[["branch"]].iloc[:3]
    return tables | {"branches": branches}
