"""Committed results pass, and a corrupted one of each kind is caught."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import ramplab
from support.committed_cases import BASE, PEAKER, case, random_case

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")

OLD = ["12x", "1x", "ny-lbmp", "tlmp"]
NEW = ["restricted", "elmp", "convex-hull", "aic", "fast-start"]


@pytest.mark.parametrize("seed", [pytest.param(each, marks=pytest.mark.slow) for each in range(4)])
def test_random_committed_cases_are_clean(seed):
    fleet = random_case(seed)
    cube = ramplab.compare(fleet, OLD + NEW, {"mio.horizon": 2}, progress=False)
    breaches = ramplab.audit(cube, fleet)
    assert breaches.values.tolist() == []
    assert not [each for each in breaches.attrs["skipped"] if "the cube has no" in each]


@cache
def solved():
    """B is on from interval 5 to 10 at 40 MW, with 10 MW of path on each side."""
    peaker = PEAKER | {"ramp": 1, "min_up_hours": 3, "min_down_hours": 2, "initial_hours": -1}
    peaker |= {"start_limit_mw": 42, "stop_limit_mw": 44}
    tables = {
        "start_costs": pd.DataFrame({"unit": "B", "hours_off": [0, 3], "start_cost": [500, 700]}),
        "reserves": [{"reserve": "spin", "requirement_mw": 5}],
        "reserve_offers": [{"unit": "A", "reserve": "spin", "price": 1, "block_mw": 30}],
    }
    units = [BASE | {"must_run": True, "no_load_cost": 1}, peaker]
    demand_mw = np.repeat([80, 80, 120, 120, 120, 80, 80], 2)
    fleet = case(units, demand_mw, minutes=30, **tables)
    cube = ramplab.compare(fleet, ["elmp"], {"mio.horizon": 1}, progress=False)
    assert ramplab.audit(cube, fleet).empty
    assert cube.dispatch_mw[0, 0, :, 1].values.round(6).tolist() == [0, 0, 0, 10, *[40] * 6, 10, 0, 0, 0]
    return fleet, cube


@pytest.mark.parametrize(
    ("name", "where", "value", "rule", "found"),
    [
        ("committed", (10, "B"), 0, "minimum up time", (10, "B", 0.5)),
        ("committed", (12, "B"), 1, "minimum down time", (12, "B", 1.5)),
        ("committed", ([2, 3, 4], "B"), 1, "minimum down time", (2, "B", 0.5)),
        ("committed", (3, "A"), 0, "must run", (3, "A", 0.5)),
        ("dispatch_mw", (2, "B"), 3, "at zero or on its path", (2, "B", 3)),
        ("dispatch_mw", (4, "B"), 12, "at zero or on its path", (4, "B", 2)),
        ("dispatch_mw", (11, "B"), 15, "at zero or on its path", (11, "B", 5)),
        ("dispatch_mw", (7, "B"), 33, "minimum output", (7, "B", 7)),
        ("dispatch_mw", (6, "B"), 45, "start limit", (6, "B", 3)),
        ("dispatch_mw", (9, "B"), 45, "stop limit", (9, "B", 1)),
        ("dispatch_mw", (10, "B"), 43, "back at its minimum", (10, "B", 3)),
        ("reserve_mw", (4, "B"), 2, "holds no reserve", (4, "B", 2)),
        ("start_cost", (5, "B"), 500, "start_cost", (5, "B", 200)),
        ("no_load_cost", (4, "B"), 50, "no_load_cost", (4, "B", 50)),
        ("production_cost", (5,), 800 + 0.5 + 2.5 + 1000 + 50, "production_cost", (5, "", 700)),
        ("day_ahead_mw", (2, "B"), 6, "only when on", (2, "B", 6)),
        ("day_ahead_demand_mw", (2,), 84, "energy_payment|what demand bought", (2, "", 4)),
        ("day_ahead_unit_price", (1, "A"), 21, "supplier_revenue", (1, "", 40)),
        ("day_ahead_unit_price", (1, "B"), 23, "paid the day-ahead price", (1, "B", 3)),
        ("day_ahead_price_high", (1,), 18, "within its range", (1, "", 2)),
        ("day_ahead_reserve_price", (1,), 3, "reserve_payment", (1, "", 5)),
        ("credit", (1, "A"), 9, "make-whole pays the loss over the day", (14, "A", 9)),
    ],
)
def test_a_corruption_is_found_where_it_is(name, where, value, rule, found):
    fleet, cube = solved()
    cube = cube.copy(deep=True)
    cube[name].loc[dict(zip(("interval", "unit"), where, strict=False))] = value
    rows = ramplab.audit(cube, fleet)
    rows = rows[rows.rule.str.contains(rule)]
    assert [(row.interval, row.unit, round(row.size, 4)) for row in rows.itertuples()] == [found]


@pytest.mark.parametrize("length", [3, 5])
def test_runs_and_days_carry_from_one_chunk_to_the_next(length):
    fleet, cube = solved()
    cube = cube.copy(deep=True)
    cube.variables["price"].encoding["preferred_chunks"] = {"interval": length}
    assert ramplab.audit(cube, fleet).empty
    cube.committed.loc[{"interval": 10, "unit": "B"}] = 0
    assert ramplab.audit(cube, fleet).query("check == 'minimum times'")["size"].tolist() == [0.5]
