"""Reserve, scarcity and interties, from the Fundamentals paper."""

import numpy as np
import pandas as pd
import pytest

import ramplab
from support.papers import demand, results, same


def six_units(demand_mw, load, requirement_mw=1400):
    names = [f"G{n}" for n in range(6)]
    units = pd.DataFrame({"unit": names, "kind": "generator", "price": np.arange(25, 55, 5), "max_mw": 3500})
    if load:
        units.loc[6] = ["L", "load", 500, 100]
    return ramplab.case_from_tables(
        units=units,
        demand=demand([demand_mw]),
        reserves=pd.DataFrame({"reserve": ["OR"], "requirement_mw": requirement_mw}),
        reserve_offers=pd.DataFrame(
            {"unit": names, "reserve": "OR", "price": np.arange(2.5, 5.5, 0.5), "block_mw": 350}
        ),
        penalty="demand-scaled",
    )


SCARCE = [
    (19_601, 815.58, 784.08, 734_765.6),
    (19_800, 831.58, 800.08, 900_266.3),
    (20_000, 852.33, 816.33, 1_073_305.6),
    (20_500, 898.15, 857.65, 1_537_562.8),
    (21_000, 945, 900, 2_047_500),
    (21_001, 1000.10, 900.09, 2_048_620.1),
]


@pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")
@pytest.mark.parametrize(
    ("load", "demand_mw", "energy", "reserve", "cost_per_h"),
    [
        (True, 15_000, 45, 13.5, 465_700),
        (False, 15_000, 45, 13.5, 511_200),
        (False, 19_000, 50, 18.5, 703_950),
        (True, 19_000, 50, 18.5, 658_950),
        (False, 19_599, 50, 18.5, 733_900),
        (True, 19_599, 500, 468.5, 733_450),
        (False, 19_600, 50, 18.5, 733_950),
        (True, 19_600, 500, 468.5, 733_950),
        *((load, *row) for row in SCARCE for load in (False, True)),
    ],
)
def test_prices_through_scarcity(solver, load, demand_mw, energy, reserve, cost_per_h):
    for result in results(six_units(demand_mw, load), "12x mio-incremental ny-lbmp", solver).values():
        same([result.price[0], result.reserve_price[0, 0]], [energy, reserve], places=2)
        same(result.market_cost * 12, cost_per_h, places=1)
        same(result.price_high, {19_600: 815.5, 21_000: 1000}.get(demand_mw, energy), places=2)


def test_a_mw_less_reserve_saves_its_price(solver):
    result = results(six_units(15_000, True, 1399), "12x", solver)["12x"]
    same([result.price[0], result.reserve_price[0, 0], result.market_cost[0] * 12], [45, 13.5, 465_686.5])


def test_a_unit_is_loaded_to_give_reserve(solver):
    units = {"unit": ["base", "2", "A"], "price": [48.58, 63.88, 900], "max_mw": [1000, 500, 150]}
    offers = {"unit": ["2", "A"], "reserve": "30", "price": [9.98, 20], "block_mw": [500, 150]}
    case = ramplab.case_from_tables(
        units=pd.DataFrame(units | {"ramp": [np.nan, 7, np.nan]}),
        demand=demand([500]),
        reserves=pd.DataFrame({"reserve": ["30"], "requirement_mw": 122, "minutes": 30}),
        reserve_offers=pd.DataFrame(offers | {"loading_point_mw": [125, np.nan]}),
    )
    result = results(case, "1x", solver)["1x"]
    same(
        [result.price[0], result.market_mw[0, 1], result.reserve_price[0, 0]], [48.58, 72.62, 19.09], places=2
    )


def test_an_intertie_is_fixed_for_the_hour_and_settled_at_its_zones_price(solver):
    units = {"unit": ["A", "B", "C", "import"], "price": [20, 50, 60, 10], "max_mw": [100, 100, 100, 40]}
    case = ramplab.case_from_tables(
        units=pd.DataFrame(units | {"zone": [None, None, None, "Z"]}),
        demand=demand([150, 240, 20], forecast_mw=[150, 150, 150]),
        interties=pd.DataFrame({"zone": ["Z"], "import_limit_mw": 30}),
    )
    with pytest.warns(ramplab.RamplabWarning, match="surplus"):
        found = results(case, "12x mio-incremental ny-lbmp", solver)
    for result in found.values():
        same(result.dispatch_mw[:, 3], [30, 30, 30])
        same(result.price, [50, 60, -2000])
        same(result.unit_price[:, 3], [10, 20, -2000])
