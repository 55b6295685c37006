"""Links: values found by hand, and seeded random cases against a statement of the problem made here."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

import ramplab
from support import committed_cases
from support.clearings import clear
from support.fleets import FEATURES, random_tables, shuffled
from support.linked_cases import LINK, linked, linked_case, solved, two_regions

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")


def near(values):
    return pytest.approx(np.array(values, float), abs=1e-6)


@pytest.mark.parametrize("method", ["nem", "ny-lbmp"])
def test_a_full_link_parts_the_prices_and_earns_the_difference(method, solver):
    found = solved(two_regions([80, 150], link={"max_mw": 100}), method, solver=solver)
    assert found.link_mw.values == near([[80], [100]])
    assert found.bus_price.values == near([[20, 20], [20, 50]])
    assert found.link_rent.values == near([[0], [100 * 30 / 12]])
    assert found.operator_surplus_part.sel(cause="link").values == near(found.operator_surplus)
    assert "flow_mw" not in found


def test_demand_exactly_at_a_links_limit_has_both_ends(solver):
    found = solved(two_regions([100], link={"max_mw": 100}), solver=solver)
    assert [found[name].item() for name in ("price_low", "price", "price_high")] == near([20, 20, 50])


def test_limits_change_over_time_and_may_force_a_flow():
    rows = [LINK | {"interval": 1, "max_mw": 0}, LINK | {"interval": 2, "min_mw": 30, "max_mw": 60}]
    found = solved(two_regions([100] * 3, prices=(70, 50), links=rows), "ny-lbmp")
    assert found.link_mw.values.ravel() == near([0, 30, 30])
    assert found.link_rent.values.ravel() == near([0, -50, -50])


def test_a_forced_flow_that_nothing_can_feed_is_a_shortage():
    found = solved(two_regions([400], link={"min_mw": 350, "max_mw": 350}))
    assert found.shortage_mw.item() == pytest.approx(50)


@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_the_far_price_carries_the_marginal_loss(share, solver):
    linear, quadratic = 0.02, 1e-4
    link = {"loss_linear": linear, "loss_quadratic": quadratic, "from_share": share}
    found = solved(two_regions(link=link), solver=solver)
    flow_mw = found.link_mw.item()
    loss_mw, marginal = linear * flow_mw + quadratic * flow_mw**2, linear + 2 * quadratic * flow_mw
    assert flow_mw - (1 - share) * loss_mw == pytest.approx(150)
    assert found.dispatch_mw.values == near([[150 + loss_mw, 0]])
    assert found.bus_price.values == near([[20, 20 * (1 + share * marginal) / (1 - (1 - share) * marginal)]])


def test_losses_alone_can_set_a_flow(solver):
    # A MW more is worth sending until 20 × (1 + 0.001 f) is 22.
    found = solved(
        two_regions(prices=(20, 22), link={"loss_quadratic": 5e-4, "from_share": 1}), solver=solver
    )
    assert found.link_mw.item() == pytest.approx(100, abs=1e-6)
    assert found.dispatch_mw.values == near([[105, 50]])
    assert found.bus_price.values == near([[20, 22]])
    assert found.link_rent.item() == pytest.approx((22 * 100 - 20 * 105) / 12)


def test_at_a_negative_price_no_more_is_lost_than_the_flow_loses(solver):
    found = solved(
        two_regions(prices=(-40, 50), link={"loss_quadratic": 1e-3, "from_share": 1}), solver=solver
    )
    assert found.loss_mw.item() == pytest.approx(22.5)
    assert found.bus_price.values == near([[-40, -40 * 1.3]])


def test_a_market_on_one_node_ignores_the_link_and_covers_its_loss():
    found = solved(two_regions(link={"max_mw": 100, "loss_linear": 0.1, "from_share": 1}), "12x")
    assert found.market_mw.values == near([[160, 0]])
    assert found.dispatch_mw.values == near([[110, 50]])
    assert found.link_rent.item() == pytest.approx(-20 * 10 / 12)


def test_zonal_prices_see_a_link_between_areas():
    buses = {"bus": ["N", "S"], "area": ["north", "south"]}
    assert solved(two_regions(link={"max_mw": 100}, buses=buses), "zonal").bus_price.values == near(
        [[20, 50]]
    )


def test_explain_names_the_link(tmp_path):
    case = two_regions([80, 150], link={"max_mw": 100, "loss_linear": 0.05, "from_share": 1, "min_mw": 0})
    ramplab.compare(case, ["nem"], out=tmp_path, progress=False)
    (free,), (full,) = (ramplab.explain(tmp_path, interval) for interval in (1, 2))
    assert "the loss on link NS rises by 0.05 MW" in " ".join(free.lines)
    assert "Links at a limit: NS (100 MW)." in full.lines
    assert (free.price, full.price, free.agrees, full.agrees) == (21, 50, True, True)


def least_cost_per_h(clearing):
    """Losses may exceed their curve here, which at positive prices they have no reason to."""
    case, window, links, network = clearing.case, clearing.window, clearing.case.links, clearing.case.network
    blocks, at_bus, cost, rules = window.blocks, np.eye(len(network.bus)), 0, []
    taken_mw = cp.Variable(blocks.price.shape)
    output_mw = taken_mw @ np.eye(len(case.units))[blocks.unit]
    rules += [taken_mw >= blocks.fill(window.lowest_mw), taken_mw <= blocks.fill(window.highest_mw)]
    for step, index in enumerate(window.indices[:, None]):
        flow_mw, loss_mw = cp.Variable(len(links.name)), cp.Variable(len(links.name))
        short_mw, (low_mw, high_mw) = cp.Variable(len(at_bus), nonneg=True), links.limits_mw(index)
        linear, quadratic = links.loss_linear.at(index)[0], links.loss_quadratic.at(index)[0]
        sent_mw = flow_mw + cp.multiply(links.from_share, loss_mw)
        brought_mw = (sent_mw - loss_mw) @ at_bus[links.to_bus] - sent_mw @ at_bus[links.from_bus]
        rules += [flow_mw >= low_mw[0], flow_mw <= high_mw[0], short_mw <= window.bus_demand_mw[step]]
        rules += [loss_mw >= cp.multiply(linear, flow_mw) + cp.multiply(quadratic, flow_mw**2)]
        rules += [
            output_mw[step] @ at_bus[case.units.bus] + brought_mw + short_mw == window.bus_demand_mw[step]
        ]
        if step:
            rise_mw = output_mw[step] - output_mw[step - 1]
            rules += [rise_mw <= window.ramp_up_mw[step], -rise_mw <= window.ramp_down_mw[step]]
        cost += blocks.price[step] @ taken_mw[step] + window.penalty[step] * cp.sum(short_mw)
    return cp.Problem(cp.Minimize(cost), rules).solve(cp.CLARABEL)


@pytest.mark.parametrize("seed", range(12))
def test_the_schedule_is_the_cheapest_where_prices_are_positive(seed):
    tables = linked(random_tables(seed, units=10), seed, "losses", "changing ramps")
    tables["offers"]["price"] += 15
    tables["units"]["initial_mw"] = 0
    case, compared = ramplab.case_from_tables(**tables), 0
    for clearing in clear(case, horizon=3, minimum="ignore").clearings:
        by_step = [clearing.prices(step, per_bus=True) for step in range(len(clearing.window))]
        lowest = min((each.price + each.buses.congestion).min() for each in by_step)
        if lowest > 0 and clearing.window.shortage_limit_mw is None:
            assert clearing.cost_per_h == pytest.approx(least_cost_per_h(clearing), rel=1e-6)
            compared += 1
    assert compared


@pytest.mark.parametrize("seed", range(8))
def test_a_bus_price_lies_between_the_finite_differences_of_cost(seed):
    case = linked_case(seed, "losses", "constraints", *["network"] * (seed % 2))
    compared = 0
    for clearing in clear(case, "myopic").clearings:
        window, prices = clearing.window, clearing.prices(per_bus=True)
        for bus, price in enumerate(prices.price + prices.buses.congestion):
            if window.shortage_limit_mw is None and 0 < price < 2000:
                more_mw = 1e-3 * np.eye(len(case.network.bus))[bus]
                below, above = (
                    clearing.solve(
                        replace(window, bus_demand_mw=window.bus_demand_mw + way * more_mw)
                    ).cost_per_h
                    for way in (-1, 1)
                )
                low, high = 1e3 * (clearing.cost_per_h - below), 1e3 * (above - clearing.cost_per_h)
                assert min(low, 2000) - 1e-2 <= price <= high + 1e-2
                compared += 1
    assert compared


@pytest.mark.parametrize("seed", range(8))
def test_neither_the_solver_nor_the_order_of_rows_changes_anything(seed):
    tables = linked(random_tables(seed, "loads"), seed, "constraints", *["losses"] * (seed % 4 > 0))
    plain, mixed = (ramplab.case_from_tables(**each) for each in (tables, shuffled(tables, seed)))
    found = [
        ramplab.compare(case, ["nem", "ny-lbmp"], {"solver": solver, "mio.horizon": 2}, progress=False)
        for case, solver in ((plain, "highs"), (plain, "clarabel"), (mixed, "highs"))
    ]
    for other in found[1:]:
        for name in ("dispatch_mw", "link_mw", "bus_price", "price_low", "price_high"):
            assert other[name].reindex_like(found[0][name]).values == pytest.approx(
                found[0][name].values, abs=1e-5
            )


@pytest.mark.parametrize("seed", [0, *(pytest.param(each, marks=pytest.mark.slow) for each in range(1, 22))])
def test_random_cases_pass_the_audit(seed):
    rng = np.random.default_rng(seed)
    features = [each for each in (*FEATURES, "contingencies") if rng.random() < 0.3]
    features += [
        each for each in ("losses", "constraints", "changing ramps", "readings") if rng.random() < 0.65
    ]
    flags = ("network.losses", "ramp.from_meter", "ramp.beats_capacity")
    options = {"mio.horizon": 3, "mio.minimum": "enforce", "solver": "highs" if seed % 3 else "clarabel"}
    options |= {key: bool(rng.integers(2)) for key in flags}
    further = ["flex-ramp", "zonal", "high-slice", "restricted", "price-preserving", "nodal-average", "hoep"]
    case = linked_case(seed, *features, price_floor=-5 if seed % 2 else None)
    cube = ramplab.compare(case, ["12x", "nem", "tlmp", further[seed % 7]], options, progress=False)
    assert ramplab.audit(cube, case).values.tolist() == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_commitment_sees_links_and_constraints(seed):
    case = ramplab.case_from_tables(
        **linked(committed_cases.random_tables_of(seed), seed, "losses", "constraints")
    )
    cube = ramplab.compare(case, ["convex-hull", "elmp", "nem"], {"mio.horizon": 2}, progress=False)
    assert ramplab.audit(cube, case).values.tolist() == []


def test_a_unit_behind_a_full_link_is_not_committed_in_vain():
    units = {"unit": ["A", "B"], "bus": ["N", "S"], "price": [20, 50], "max_mw": 300, "start_cost": [0, 600]}
    case = two_regions([80, 150], link={"max_mw": 100}, units=units, interval_minutes=60)
    found = solved(case, "restricted")
    assert found.committed.sel(unit="B").values.tolist() == [0, 1]
    assert found.day_ahead_bus_price.values == near([[20, 20], [20, 50]])
    assert found.link_rent.values == near([[0], [3000]])


def test_a_product_that_is_not_linear_clears_with_quadratic_losses():
    class Smooth(ramplab.Product):
        """A small quadratic cost on A."""

        name = "smooth"
        requirements = ()

        def build(self, model):
            model.add_cost(0.005 * cp.square(model.output_mw[:, 0]))

    method = ramplab.Method(
        name="smoothed", pricer=ramplab.Use("marginal", per_bus=True), products=["smooth"]
    )
    case = two_regions(prices=(20, 21.05 * 1.1), link={"loss_quadratic": 5e-4, "from_share": 1})
    cube = ramplab.compare(case, ["smoothed"], plugins=[Smooth, method], progress=False)
    assert cube.link_mw.item() == pytest.approx(100, abs=1e-3)
    assert cube.bus_price.values.ravel() == pytest.approx([21.05, 21.05 * 1.1], abs=1e-4)
