"""A pricer may restate a period's prices once they are all known."""

import numpy as np
import pandas as pd
import pytest

import ramplab
from ramplab import Method, Need, Prices
from ramplab.cases.clock import Clock
from ramplab.clearing.pricing.periods import periods
from support.papers import demand, results, same

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")
UNITS = {"unit": ["A", "B"], "price": [20, 60], "max_mw": 100}


def pricer(restate, minutes=60, price=lambda clearing: clearing.prices(per_bus=True)):
    class Restater(ramplab.Pricer):
        name = "restater"
        restate_minutes = minutes

        def price(self, clearing):
            return price(clearing)

        def restate(self, period):
            return restate(period)

    return Restater


def run(component, case=None):
    case = case or ramplab.case_from_tables(units=UNITS, demand=demand([50, 150, 100]))
    return ramplab.compare(case, [component]).isel(scenario=0, methodology=0)


@pytest.mark.parametrize(
    ("start", "zone", "count", "minutes", "lengths"),
    [
        ("2024-07-01 00:45", "America/Toronto", 7, 60, [1, 4, 2]),
        ("2024-07-01 00:00", "Asia/Kathmandu", 6, 30, [2, 2, 2]),
        ("2024-11-03 00:00", "America/Toronto", 100, 60, [4] * 25),
        ("2024-11-03 00:00", "America/Toronto", 100, 30, [2] * 50),
        ("2024-11-03 00:00", "America/Toronto", 100, 720, [52, 48]),
        ("2024-03-10 00:00", "America/Toronto", 92, 60, [4] * 23),
        ("2024-03-10 00:00", "America/Toronto", 96, 1440, [92]),
        ("2024-07-01 00:00", "UTC", 3, 5, [1, 1, 1]),
    ],
)
def test_periods_follow_the_local_clock(start, zone, count, minutes, lengths):
    clock = Clock(count, 15, pd.Timestamp(start, tz=zone).tz_convert("UTC"), zone)

    assert [len(each) for each in periods(clock, 0, minutes)] == lengths


def test_the_mean_is_of_capped_prices_and_of_both_ends_of_the_range():
    case = ramplab.case_from_tables(units=UNITS, demand=demand([50, 100, 150]), price_cap=500)
    spike = lambda clearing: 9000.0 if clearing.index == 2 else clearing.prices()  # noqa: E731
    found = run(pricer(ramplab.Period.averaged, price=spike), case)

    same([found.price_low, found.price, found.price_high], np.outer([540, 540, 580], np.ones(3)) / 3)


def test_a_restated_price_is_capped_and_a_bare_number_has_no_range():
    found = run(pricer(lambda period: [5000, 7.0, Prices(8, unit_price=np.array([np.nan, -5000]))]))

    same([found.price_low, found.price, found.price_high], [[2000, 7, 8]] * 3)
    same(found.unit_price, [[2000, 2000], [7, 7], [8, -2000]])
    same(found.demand_payment - found.supplier_revenue, found.operator_surplus.values)


def test_each_bus_is_averaged_and_the_price_stays_their_weighted_mean():
    case = ramplab.case_from_tables(
        units=UNITS | {"bus": ["n", "s"]},
        branches=[{"branch": "K", "from_bus": "n", "to_bus": "s", "reactance": 0.1, "limit_mw": 50}],
        demand={"interval": [1, 1, 2, 2], "bus": ["n", "s"] * 2, "demand_mw": [30, 30, 20, 80]},
    )
    found = run(pricer(ramplab.Period.averaged), case)

    same([found.bus_price, found.unit_price], [[[20, 40]] * 2] * 2)
    same(found.price, [30, 36])
    assert ramplab.audit(found, case).empty


def test_reserve_keeps_its_prices():
    case = ramplab.case_from_tables(
        units=UNITS,
        demand=demand([50, 150]),
        reserves=[{"reserve": "spin", "requirement_mw": 10}],
        reserve_offers=[{"unit": "A", "reserve": "spin", "price": 2, "block_mw": 50}],
    )

    same(run(pricer(lambda period: 33.0), case).reserve_price.squeeze(), [2, 42])


def test_a_settlement_that_needs_another_methods_price_gets_it_restated():
    class Reads(ramplab.Settlement):
        name = "reads"

        def needs(self, case):
            return [Need("price", "half-hour")]

        def settle(self, ledger):
            return ledger.prices_of(Need("price", "half-hour")).unit

    found = run(Method(name="m", pricer="marginal", settlements=[Reads]))

    same(found.credit, 100 / 3)


@pytest.mark.parametrize(
    ("restate", "minutes", "said"),
    [
        (lambda period: [1.0], 60, "1 prices for a period of 3 intervals"),
        (lambda period: None, 60, "`restate` returned None where a finite price"),
        (lambda period: [1, np.nan, 1], 60, "returned nan"),
        (lambda period: Prices(1, unit_price=np.ones(3)), 60, "`unit_price` that should be 2 finite"),
        (lambda period: 1 / 0, 60, "'restater' failed in interval 3: it raised ZeroDivisionError"),
        (lambda period: 1.0, 7 * 1440, "`restate_minutes` is 10080"),
        (lambda period: 1.0, 0, "`restate_minutes` is 0"),
    ],
)
def test_a_fault_is_named(restate, minutes, said):
    with pytest.raises(ramplab.PluginError, match=said):
        run(pricer(restate, minutes))


class SoFar(ramplab.Pricer):
    """Each half day is settled at the mean of the run so far."""

    name = "so-far"
    restate_minutes = 720
    _seen: list[float] = []

    def price(self, clearing):
        return clearing.prices()

    def restate(self, period):
        self._seen += period.capped.price.tolist()
        return float(np.mean(self._seen))


@pytest.mark.slow
def test_state_looks_back_over_days_in_a_saved_run_and_its_explanation(tmp_path):
    demand_mw = [50, 150, 150, 150, 50, 50, 50, 50, 150]
    case = ramplab.case_from_tables(units=UNITS, demand=demand(demand_mw), interval_minutes=360)
    cube = ramplab.compare(case, [SoFar], out=tmp_path / "result")
    expected = [40, 40, 50, 50, 40, 40, 35, 35, 340 / 9]

    same(cube.price.squeeze(), expected)
    for interval, price in enumerate(expected, 1):
        (told,) = ramplab.explain(tmp_path / "result", interval, plugins=[SoFar])
        assert told.agrees and told.price == pytest.approx(price)


def test_a_pricer_that_shares_the_schedule_is_not_restated():
    case = ramplab.case_from_tables(units=UNITS, demand=demand([50, 150]))

    same([each.price for each in results(case, "half-hour 1x").values()], [[40, 40], [20, 60]])
