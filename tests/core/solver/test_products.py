"""Products as an outsider writes them, against prices worked by hand."""

from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import ramplab
import ramplab.testing
from ramplab.solver import interior

EXAMPLES = Path(__file__).parents[3] / "site" / "examples"


@pytest.fixture
def interior_solves(monkeypatch):
    calls, solve = [], interior._run
    monkeypatch.setattr(interior, "_run", lambda *given, **named: calls.append(1) or solve(*given, **named))
    return calls


def cleared(method, *plugins, ramp=np.nan, max_mw=100, demand_mw=(120, 125, 120), **options):
    case = ramplab.case_from_tables(
        units={"unit": ["cheap", "dear"], "price": [20, 50], "max_mw": max_mw, "ramp": ramp},
        demand={"interval": range(1, len(demand_mw) + 1), "demand_mw": demand_mw},
    )
    cube = ramplab.compare(case, [method], options, plugins, progress=False)
    return cube.isel(scenario=0, methodology=0)


def assert_prices(result, energy, product, awards_mw):
    for name in ("price", "price_low", "price_high"):
        assert result[name].values == pytest.approx(energy, abs=1e-6)
    assert result.product_price.values == pytest.approx(product, abs=1e-6)
    assert result.product_mw.values[..., 0] == pytest.approx(np.tile(awards_mw, (3, 1)), abs=1e-6)


@pytest.mark.parametrize("solver", ["highs", "clarabel"])
def test_a_linear_product_takes_the_fast_path_and_is_priced_and_paid(solver, interior_solves):
    result = cleared("headroom", EXAMPLES / "hooks/product.py", ramp=4, solver=solver)

    # The dear unit can hold 20 MW, so the cheap one gives up $30 on each of the other 10.
    assert_prices(result, 50, 30, [10, 20])
    assert result.credit.sel(settlement="ramp-award", interval=1).values == pytest.approx([25, 50])
    assert bool(interior_solves) == (solver == "clarabel")


def test_a_quadratic_cost_goes_to_clarabel_by_itself(interior_solves):
    # At the margin 30 + 2 × cheap = 2 × dear, and the awards add up to 30.
    assert_prices(cleared("standby", EXAMPLES / "products/quadratic.py"), 50, 45, [7.5, 22.5])
    assert interior_solves


def test_a_conic_constraint_goes_to_clarabel_by_itself(interior_solves):
    # On the circle of radius 25, one more MW in all takes 4 MW more from the cheap unit, at $30 each.
    assert_prices(cleared("diverse", EXAMPLES / "products/conic.py"), 50, 120, [15, 20])
    assert interior_solves


def test_a_quadratic_cost_of_output_reaches_the_energy_price():
    class Curved(ramplab.Product):
        name = "curved"
        requirements = ()

        def build(self, model):
            model.add_cost(0.1 * cp.square(model.output_mw))

    method = ramplab.Method(name="curved", products=[Curved], pricer="marginal")
    result = cleared(method, max_mw=200, demand_mw=(100, 160))

    # Marginal costs are 20 + 0.2 × cheap and 50 + 0.2 × dear.
    assert result.dispatch_mw.values == pytest.approx(np.array([[100, 0], [155, 5]]), abs=1e-6)
    assert result.price.values == pytest.approx([40, 51], abs=1e-6)


def holding(add, required_mw=30.0):
    class Holding(ramplab.Product):
        name = "holding"

        def build(self, model):
            held_mw = model.variable("held")
            model.constrain("room", held_mw <= model.headroom_mw)
            model.require("holding", held_mw, required_mw)
            add(model, held_mw)

    return ramplab.Method(name="holding", products=[Holding], pricer="marginal")


def rebate(model, held_mw):
    model.constrain("earned", model.variable("rebated", cost=-4.0) <= held_mw)
    model.constrain("total", cp.sum(held_mw, axis=1) <= 30)


LN = np.log
COSTS = {
    # The cheap unit also gives up $30 on each MW, so at the margin 30 + cost′(cheap) = cost′(dear).
    "abs": (lambda held: 20 * cp.abs(held - 18), 10, [12, 18]),
    "pos": (lambda held: 45 * cp.pos(held - 25), 30, [5, 25]),
    "max": (lambda held: 40 * cp.max(held, axis=1), 35, [15, 15]),
    "norm1": (lambda held: 20 * cp.norm(held - 18, 1, axis=1), 10, [12, 18]),
    "norm": (lambda held: 150 * cp.norm(held, 2, axis=1), 120, [90 / 7, 120 / 7]),
    "huber": (lambda held: cp.huber(held, 20), 40, [5, 25]),
    "exp": (lambda held: 30 * 10 / LN(2) * cp.exp(LN(2) * (held - 10) / 10), 60, [10, 20]),
    "log": (lambda held: -600 * cp.log(30 - held), 60, [10, 20]),
    "entropy": (lambda held: -30 / LN(2) * cp.entr(held), 30 / LN(2) * (LN(20) + 1), [10, 20]),
    "cube": (lambda held: cp.power(held, 3) / 30, 40, [10, 20]),
    "power": (lambda held: 20 / (24**0.5 - 6**0.5) * cp.power(held, 1.5), 60, [6, 24]),
    "power cone": (lambda held: 20 / (24**0.5 - 6**0.5) * cp.power(held, 1.5, approx=False), 60, [6, 24]),
}


@pytest.mark.parametrize("name", COSTS)
def test_any_convex_cost_is_priced_at_its_slope(solver, name):
    cost, price, awards_mw = COSTS[name]

    result = cleared(holding(lambda model, held_mw: model.add_cost(cost(held_mw))), solver=solver)

    assert_prices(result, 50, price, awards_mw)


def test_a_variable_with_a_negative_cost_is_bounded_by_its_constraint(solver):
    result = cleared(holding(rebate, 10.0), solver=solver)

    assert_prices(result, 50, 0, [0, 30])
    assert not result.retries.any()


def test_a_cost_that_can_fall_without_end_is_called_unbounded(solver):
    with pytest.raises(ramplab.SolveError, match=r"interval 1.*unbounded"):
        cleared(holding(lambda model, _: model.variable("free money", cost=-1.0)), solver=solver)


@pytest.mark.parametrize("exact", [False, True])
def test_a_cone_at_its_tip_does_not_narrow_a_price_range(exact):
    def add(model, held_mw):
        model.add_cost(cp.power(held_mw, 1.5, approx=not exact))

    # Demand is on the step between the units. The cheap one holds nothing, at the tip of its cones.
    result = cleared(holding(add, 4.0), demand_mw=(100,))

    assert result.price_high.item() == pytest.approx(50, abs=1e-6)
    assert result.product_price.item() == pytest.approx(3, abs=1e-6)
    assert result.price_low.item() == pytest.approx(23, abs=1e-6)


@pytest.mark.parametrize(("radius_mw", "output_mw"), [(200, [40, 100]), (100, [60, 80])])
def test_a_tie_inside_a_cone_follows_the_rule_as_far_as_the_cone_allows(radius_mw, output_mw):
    class Round(ramplab.Product):
        name, requirements = "round", ()

        def build(self, model):
            model.constrain("round", cp.SOC(np.full(len(model.minutes), radius_mw), model.output_mw, axis=1))

    case = ramplab.case_from_tables(
        units={"unit": ["small", "large"], "price": 20, "max_mw": [100, 250]},
        demand={"interval": [1], "demand_mw": [140]},
    )
    method = ramplab.Method(name="round", products=[Round], pricer="marginal")

    result = ramplab.compare(case, [method], progress=False)

    assert result.dispatch_mw.values.ravel() == pytest.approx(output_mw, abs=1e-7)


@pytest.mark.slow
def test_the_conic_example_passes_the_plugin_checks():
    ramplab.testing.check_plugin(EXAMPLES / "products/conic.py")


def test_a_requirement_that_cannot_be_met_is_priced_at_its_penalty():
    result = cleared("headroom", EXAMPLES / "hooks/product.py", ramp=2)

    assert result.product_price.values == pytest.approx(0.9 * 2000)
    assert result.shortage_mw.values == pytest.approx(0)


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda model, held: model.add_cost(-cp.square(held)), "must be convex"),
        (lambda model, held: model.constrain("own", held <= cp.Variable()), "model.variable"),
        (lambda model, held: model.variable("more", upper=lambda window: np.nan), "not a finite number"),
        (lambda model, held: 1 / 0, "ZeroDivisionError"),
    ],
)
def test_an_unsound_product_is_named(add, message):
    class Unsound(ramplab.Product):
        name = "unsound"

        def build(self, model):
            held_mw = model.variable("held")
            model.require("unsound", held_mw, 5)
            add(model, held_mw)

    with pytest.raises(ramplab.PluginError, match=f"(?s)product 'unsound'.*{message}"):
        cleared(ramplab.Method(name="unsound", products=[Unsound], pricer="marginal"))
