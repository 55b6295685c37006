"""Products as an outsider writes them, against prices worked by hand."""

from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import ramplab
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
