"""A corrupted cube of each kind is caught, at the right place and size."""

import numpy as np
import pandas as pd
import pytest

import ramplab

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")

CHEAP = {"unit": "cheap", "price": 10, "max_mw": 100, "ramp": 2, "initial_mw": 50}
DEAR = {"unit": "dear", "price": 40, "max_mw": 100, "initial_mw": 20}
STORE = {"unit": "store", "kind": "storage", "price": 20, "max_mw": 12, "charge_mw": 12, "charge_price": 5}
STORE |= {"storage_mwh": 4, "initial_mwh": 2, "efficiency": 0.8}
RESERVE = {
    "reserves": [{"reserve": "spin", "requirement_mw": 10, "minutes": 10}],
    "reserve_offers": [
        {"unit": "cheap", "reserve": "spin", "price": 900, "block_mw": 60},
        {"unit": "dear", "reserve": "spin", "price": 2, "block_mw": 90},
    ],
}
TRIANGLE = {
    "buses": {"bus": list("ABC"), "demand_share": [0, 0, 1]},
    "branches": {
        "branch": ["AB", "BC", "AC"],
        "from_bus": list("ABA"),
        "to_bus": list("BCC"),
        "reactance": [0.1] * 3,
        "resistance": [0.01] * 3,
        "limit_mw": [100, 100, 42],
        "emergency_limit_mw": [100, 100, 65],
    },
}
ON_BUSES = [CHEAP | {"bus": "A"}, DEAR | {"bus": "C"}]
SOLVED = {}


class Run:
    """One method on three intervals. Unless told otherwise, cheap makes 60, 70 and 80 MW, and dear 20."""

    def __init__(self, method="1x", units=(CHEAP, DEAR), demand_mw=(80, 90, 100), options=(), **tables):
        if (key := repr([method, units, demand_mw, options, tables])) not in SOLVED:
            SOLVED[key] = self._solve(method, units, demand_mw, options, tables)
        self.case, self.cube = SOLVED[key][0], SOLVED[key][1].copy(deep=True)

    def _solve(self, method, units, demand_mw, options, tables):
        demand = {"interval": [1, 2, 3], "demand_mw": demand_mw}
        case = ramplab.case_from_tables(units=pd.DataFrame(units), demand=demand, **tables)
        options = {"mio.horizon": 1, **dict(options)}
        cube = ramplab.compare(case, [method], options, progress=False)
        assert ramplab.audit(cube, case).empty
        return case, cube

    def add(self, name, amount, interval=2, **labels):
        self.cube[name].loc[{"interval": interval, **labels}] += amount
        return self

    def shift(self, name, mw, interval=2, to="cheap"):
        """Keeps the balance."""
        return self.add(name, mw, interval, unit=to).add(name, -mw, interval, unit="dear")

    def found(self, rule, schedule="dispatch"):
        rows = ramplab.audit(self.cube, self.case)
        rows = rows[rows.rule.str.contains(rule) & (rows.schedule == schedule)]
        return [(row.interval, row.unit, round(row.size, 4)) for row in rows.itertuples()]


@pytest.mark.parametrize(("name", "schedule"), [("dispatch_mw", "dispatch"), ("market_mw", "market")])
def test_balance_capacity_and_ramp(name, schedule):
    assert Run().add(name, 3, unit="dear").found("supply meets", schedule) == [(2, "", 3)]
    assert Run().add(name, 85, unit="dear").found("capacity", schedule) == [(2, "dear", 5)]
    assert Run().shift(name, 24).found("capacity", schedule) == [(2, "dear", 4)]
    assert Run().shift(name, 4).found("ramp limit", schedule) == [(2, "cheap", 4)]
    assert Run().shift(name, -23, 1).found("ramp limit", schedule) == [(1, "cheap", 3), (2, "cheap", 23)]


def test_a_market_is_held_to_its_own_multiple_of_the_ramp():
    run = Run("3x", demand_mw=(100, 100, 100))
    assert run.cube.market_mw.squeeze()[0].values.tolist() == [80, 20]
    assert run.shift("market_mw", 1, 1).found("ramp limit", "market") == [(1, "cheap", 1)]


def test_a_value_that_is_not_a_number():
    [(interval, _, size)] = Run().add("dispatch_mw", np.nan, unit="dear").found("supply meets")
    assert (interval, np.isnan(size)) == (2, True)


def test_a_reported_violation_is_excused_only_up_to_its_size():
    short = Run(demand_mw=(80, 200, 100))
    assert short.cube.shortage_mw.squeeze().values.tolist() == [0, 30, 0]
    assert short.add("shortage_mw", -7).found("supply meets") == [(2, "", 7)]

    derated = Run(availability=[{"interval": 2, "unit": "cheap", "max_mw": 30}])
    assert derated.add("yielded_mw", -6, unit="cheap").found("ramp limit") == [(2, "cheap", 6)]
    assert derated.add("market_yielded_mw", -2).found("ramp limit", "market") == [(2, "cheap", 2)]

    overloaded = Run(units=[ON_BUSES[0] | {"ramp": 99}], line_penalty=5, **TRIANGLE)
    assert overloaded.cube.overload_mw.squeeze()[1] == pytest.approx(18)
    assert overloaded.add("overload_mw", -8).found("line limit") == [(2, "AC", 8)]
    assert overloaded.add("overload_mw", 9).found("overload is real") == [(2, "", 1)]


def test_an_enforced_minimum():
    run = Run(units=[CHEAP, DEAR | {"min_mw": 30}], options={"mio.minimum": "enforce"})
    assert run.shift("dispatch_mw", 4).found("minimum") == [(2, "dear", 4)]


def test_reserve():
    def holding(unit, mw, name="reserve_mw"):
        return Run(**RESERVE).add(name, mw, unit=unit)

    assert holding("dear", -4).found("requirement") == [(2, "spin", 4)]
    assert holding("dear", -4, "market_reserve_mw").found("requirement", "market") == [(2, "spin", 4)]
    assert holding("dear", -4).add("reserve_deficit_mw", 3).found("requirement") == [(2, "spin", 1)]
    assert Run(**RESERVE).add("reserve_deficit_mw", 3).found("deficit is real") == [(2, "spin", 3)]
    assert holding("dear", 73).found("capacity") == [(2, "dear", 3)]
    assert holding("dear", 82).found("offer") == [(2, "dear", 2)]
    assert holding("cheap", 26).found("10 minutes' ramp") == [(2, "cheap", 6)]
    assert holding("cheap", 6).found("shared") == [(2, "cheap", 3)]


def test_a_loading_point_and_a_regulation_range():
    offers = [RESERVE["reserve_offers"][0] | {"loading_point_mw": 100}, RESERVE["reserve_offers"][1]]
    run = Run(reserves=RESERVE["reserves"], reserve_offers=offers)
    assert run.add("reserve_mw", 15, unit="cheap").found("loading point") == [(2, "cheap", 1)]

    both = [RESERVE["reserves"][0] | {"direction": "both"}]
    run = Run(units=[CHEAP, DEAR | {"regulation_min_mw": 8}], **RESERVE | {"reserves": both})
    assert run.add("reserve_mw", 5, unit="dear").found("regulation") == [(2, "dear", 3)]


def test_stored_energy():
    def run(**changes):
        return Run(units=[CHEAP, DEAR, STORE | changes])

    assert run().cube.stored_mwh.squeeze().values == pytest.approx([1, 0, 0])
    assert run().add("stored_mwh", 0.5, 3).found("follows output") == [(3, "store", 0.5)]
    assert run().shift("dispatch_mw", 6, 3, "store").found("below empty") == [(3, "store", 0.5)]
    assert run().shift("market_mw", 6, 3, "store").found("below empty", "market") == [(3, "store", 0.5)]
    full = run(initial_mwh=4, price=90).shift("dispatch_mw", -6, 3, "store")
    assert full.found("above full") == [(3, "store", 0.4)]
    assert full.add("cycled_mw", 4.8, 3).found("above full") == []


def test_reserve_needs_energy_behind_it():
    stored = Run(units=[CHEAP, DEAR, STORE], **RESERVE).add("reserve_mw", 3, unit="store")
    assert stored.found("backed") == [(2, "store", 0.5)]
    limited = Run(units=[CHEAP | {"daily_energy_mwh": 17.5}, DEAR], **RESERVE)
    assert limited.add("reserve_mw", 3, 3, unit="cheap").found("daily") == [(3, "cheap", 0.5)]


def test_daily_energy_is_counted_from_midnight():
    units = [CHEAP | {"daily_energy_mwh": 10, "ramp": 99}, DEAR]
    run = Run(units=units, start="2024-01-01 23:50")
    assert run.cube.dispatch_mw.squeeze()[:, 0].values == pytest.approx([80, 40, 100])
    assert run.shift("dispatch_mw", 12).found("daily") == [(2, "cheap", 1)]


def test_an_intertie_limit():
    units = [CHEAP, DEAR, {"unit": "import", "price": 5, "max_mw": 50, "zone": "Z"}]
    run = Run(units=units, interties=[{"zone": "Z", "import_limit_mw": 10}])
    assert run.shift("dispatch_mw", 2, to="import").found("intertie") == [(2, "Z", 2)]


def test_flows():
    def run(**more):
        return Run("ny-lbmp", ON_BUSES, **TRIANGLE, **more)

    def sent(run, mw):
        run.shift("dispatch_mw", mw).add("flow_mw", mw / 3, branch=["AB", "BC"])
        return run.add("flow_mw", 2 * mw / 3, branch="AC")

    assert run().shift("dispatch_mw", -3).found("at a bus") == [(2, "A", 3), (2, "C", 3)]
    circling = run().add("flow_mw", 1, branch=["AB", "BC"]).add("flow_mw", -1, branch="AC")
    assert circling.found("at a bus") == []
    assert circling.found("reactances") == [(2, "AB", 1), (2, "BC", 1), (2, "AC", 1)]
    assert sent(run(), 1.5).found("line limit") == [(2, "AC", 1)]
    # With AB lost, all 66 MW take AC, which is 1 MW more on top of the 2 MW before.
    assert sent(run(contingencies={"branch": ["AB"]}), 3).found("line limit") == [(2, "AC", 3)]


def test_losses():
    run = Run("ny-lbmp", ON_BUSES, options={"network.losses": True}, **TRIANGLE)
    run.add("loss_mw", 0.25).add("dispatch_mw", 0.25, unit="dear")
    assert (run.found("supply meets|at a bus"), run.found("losses")) == ([], [(2, "", 0.25)])


@pytest.mark.parametrize(
    ("name", "amount", "labels", "rule"),
    [
        ("energy_payment", 5, {}, "energy_payment"),
        ("demand_payment", 5, {}, "demand_payment"),
        ("supplier_revenue", 5, {}, "supplier_revenue"),
        ("reserve_payment", 5, {}, "reserve_payment"),
        ("operator_surplus", 5, {}, "operator_surplus"),
        ("operator_surplus_part", 5, {"cause": "ramp"}, "causes"),
        ("credit", 5, {"unit": "dear"}, "credit_total"),
        ("uplift", 60 / 90, {}, "uplift"),
        ("billed_mw", 5, {}, "billed_mw"),
        ("price", 60 / 90, {}, "energy_payment"),
        ("unit_price", 3, {"unit": "dear"}, "supplier_revenue"),
        ("reserve_price", 6, {}, "reserve_payment"),
    ],
)
def test_the_books(name, amount, labels, rule):
    assert Run(**RESERVE).add(name, amount, **labels).found(rule) == [(2, "", 5)]


def test_a_bus_price_that_is_not_its_parts():
    run = Run("ny-lbmp", ON_BUSES, **TRIANGLE).add("bus_price", 2, bus="B")
    assert run.found("sum of its parts") == [(2, "B", 2)]


@pytest.mark.parametrize(("change", "rule"), [(7, "moving up"), (-7, "moving down")])
def test_a_marginal_price_with_a_free_unit_on_the_wrong_side(change, rule):
    run = Run()
    for name in ("price", "price_low", "price_high", "unit_price"):
        run.add(name, change)
    assert run.found("moving", "market") == run.found(rule, "market") == [(2, "dear", 7)]


def test_a_feasible_schedule_that_is_out_of_merit():
    assert Run().shift("market_mw", -2, 3).found("moving up", "market") == [(3, "cheap", 30)]
    nodal = Run("flex-ramp", ON_BUSES, **TRIANGLE).add("bus_price", 4, 3, bus="C")
    assert nodal.found("moving up") == [(3, "dear", 4)]


LINKED = {
    "buses": {"bus": ["A", "C"], "demand_share": [0, 1]},
    "links": [{"link": "AC", "from_bus": "A", "to_bus": "C", "max_mw": 65, "loss_quadratic": 1e-3}],
}
LIMITED = {
    "constraints": [{"constraint": "c", "sense": "<=", "rhs_mw": 65}],
    "constraint_terms": [{"constraint": "c", "unit": "cheap", "factor": 1}],
}


def test_links():
    def run():
        return Run("nem", ON_BUSES, **LINKED)

    assert run().add("link_mw", 2).found("link limit") == [(2, "AC", 2)]
    assert run().add("link_mw", 2).found("balance at a bus") == [(2, "A", 2), (2, "C", 2)]
    assert run().add("link_loss_mw", 1).found("a link's loss") == [(2, "AC", 1)]
    assert run().add("loss_mw", 1).found("losses are those") == [(2, "", 1)]
    assert run().add("link_rent", 5).found("rent") == [(2, "AC", 5), (2, "", 5)]


@pytest.mark.parametrize(("prefix", "schedule"), [("", "dispatch"), ("market_", "market")])
def test_constraints(prefix, schedule):
    assert Run(**LIMITED).shift(f"{schedule}_mw", 3).found("constraint", schedule) == [(2, "c", 3)]
    assert Run(**LIMITED).add(f"{prefix}breach_mw", 3).found("reported breach", schedule) == [(2, "", 3)]


def test_changing_rates_meters_and_the_floor():
    def run(method="nem", **change):
        return Run(method, availability=[{"unit": "cheap", "interval": 2} | change])

    assert run(ramp_up=1).shift("dispatch_mw", 1).found("ramp limit") == [(2, "cheap", 1)]
    assert run(initial_mw=40).shift("dispatch_mw", 1).found("ramp limit") == [(2, "cheap", 1)]
    assert run(max_mw=30).shift("dispatch_mw", 1).found("capacity") == [(2, "cheap", 1)]
    assert Run(price_floor=5).add("unit_price", -38, unit="dear").found("floor") == [(2, "", 3)]
