"""What demand pays equals what suppliers receive plus the operator's surplus, cause by cause."""

import numpy as np
import pandas as pd
import pytest

import ramplab
from support import papers
from support.fleets import FEATURES, random_case, random_tables

METHODS = [
    "12x",
    "1x",
    "mio-incremental",
    "modified-mio",
    "high-slice",
    "ny-lbmp",
    "rcsc",
    "3x",
    "ampco",
    "simple-stack",
    "nodal-average",
    "tlmp",
    "price-preserving",
    "flex-ramp",
]

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")


def assert_balanced(cube):
    papers.same(cube.demand_payment - cube.supplier_revenue - cube.operator_surplus, 0, places=4)
    papers.same(cube.operator_surplus_part.sum("cause") - cube.operator_surplus, 0)
    hours = cube.attrs["interval_minutes"] / 60
    uplift = cube.uplift.sum("settlement") + cube.get("reserve_uplift", 0)
    papers.same(cube.energy_payment + uplift * cube.billed_mw * hours - cube.demand_payment, 0)

    supply = cube.unit_kind != "load"
    energy = (cube.unit_price * cube.get("meter_mw", cube.dispatch_mw) * supply).sum("unit") * hours
    reserve = 0
    if "reserve_mw" in cube:
        reserve = (cube.reserve_mw * (cube.reserve_price + cube.reserve_adder)).sum(["unit", "reserve"])
    received = energy + reserve * hours + cube.credit.sum(["settlement", "unit"])
    papers.same(received - cube.supplier_revenue, 0, places=4)


def test_the_books_balance_with_every_feature_and_every_cause():
    seen = set()
    for seed in range(4):
        tables = random_tables(seed, *FEATURES, intervals=5, units=5)
        if seed % 2:
            tables["meter"] = pd.DataFrame({"interval": range(1, 6), "unit": "G1", "mw": [0, 5, 10, 5, 0]})
        options = {"network.losses": seed < 2, "mio.horizon": 3, "damap.schedule": "day-ahead"}
        cube = ramplab.compare(ramplab.case_from_tables(**tables), methods=METHODS, options=options)
        assert_balanced(cube)
        largest = abs(cube.operator_surplus_part).max(["scenario", "methodology", "interval"])
        seen |= set(largest.cause.values[largest.values > 0.01])
    assert seen >= {"congestion", "loss", "intertie", "ramp", "meter"}


@pytest.mark.parametrize("seed", range(4))
def test_the_books_balance_on_one_node(seed):
    assert_balanced(
        ramplab.compare(random_case(seed, "minimums", "derates", "loads", "forecast"), methods=METHODS)
    )


@pytest.mark.parametrize("seed", range(4))
def test_congestion_rent_is_flow_times_the_price_difference(seed):
    case = ramplab.case_from_tables(**random_tables(seed, "network"), price_cap=1e5)
    result = papers.results(case, "ny-lbmp")["ny-lbmp"]
    part = result.operator_surplus_part
    ends = (
        result.bus_price_congestion.sel(bus=end.values).values
        for end in (result.branch_to, result.branch_from)
    )
    rent = (result.flow_mw.values * np.subtract(*ends)).sum(axis=1) / 12
    papers.same(part.sel(cause="congestion"), rent, places=4)
    papers.same(part.sel(cause=["loss", "intertie", "ramp", "meter", "unfunded"]), 0)


def only_cause(result, cause):
    assert_balanced(result)
    papers.same(result.operator_surplus_part.drop_sel(cause=cause), 0)
    return result.operator_surplus_part.sel(cause=cause) * 12


def test_surplus_energy_is_paid_for_by_no_consumer():
    case = papers.case({"stuck": (20, 0, 100, 1, 100)}, [80])
    papers.same(only_cause(papers.results(case, "ny-lbmp")["ny-lbmp"], "violation"), [15 * 2000])


def test_demand_that_is_shed_pays_nothing():
    result = papers.results(papers.case({"A": (20, 0, 100, np.nan, 100)}, [130]), "1x")["1x"]
    papers.same(result.billed_mw, [100])
    papers.same(result.demand_payment * 12, [100 * 2000])
    papers.same(only_cause(result, "violation"), 0)


def test_a_credit_with_no_demand_to_pay_it_falls_on_the_operator():
    class Fee(ramplab.Settlement):
        name = "fee"

        def settle(self, ledger):
            return np.full(ledger.price.shape, 1 / 12)

    method = ramplab.Method(name="fee", market="myopic", pricer="marginal", settlements=["fee"])
    case = papers.case({"A": (20, 0, 100, np.nan, 0)}, [0, 50])
    result = ramplab.compare(case, methods=["fee"], plugins=[Fee, method]).isel(scenario=0, methodology=0)
    papers.same(only_cause(result, "unfunded"), [-1, 0])
    papers.same(result.uplift.sel(settlement="fee"), [0, 1 / 50])


def test_the_cap_on_a_unit_s_own_price_shows_as_clipping():
    class Bonus(ramplab.Pricer):
        name = "bonus"

        def price(self, clearing):
            return clearing.prices().replace(adder=np.array([2500.0]))

    method = ramplab.Method(name="bonus", pricer="bonus")
    case = papers.case({"A": (20, 0, 100, np.nan, 50)}, [50])
    result = ramplab.compare(case, methods=["bonus", "1x"], plugins=[Bonus, method]).isel(
        scenario=0, methodology=0
    )
    assert_balanced(result)
    papers.same(result.operator_surplus_part.sel(cause=["ramp", "clipping"]) * 12, [[-2500 * 50], [520 * 50]])


def test_the_intertie_rent_is_the_import_times_the_congestion_price():
    units = pd.DataFrame({"unit": ["A", "B", "I"], "price": [20, 50, 10], "max_mw": [100, 100, 40]})
    case = ramplab.case_from_tables(
        units=units.assign(zone=[None, None, "Z"]),
        demand=papers.demand([150]),
        interties=pd.DataFrame({"zone": ["Z"], "import_limit_mw": [30]}),
    )
    papers.same(only_cause(papers.results(case, "1x")["1x"], "intertie"), [30 * 40])
