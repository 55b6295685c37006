"""A new family of constraints is one declaration, and no route can skip it."""

import cvxpy as cp
import numpy as np
import pytest

import ramplab
from ramplab.clearing.model import families
from ramplab.clearing.model.family import Shortcut, family
from ramplab.clearing.solve.from_merit_order import MeritClearing
from ramplab.clearing.window import Window
from support.clearings import clear
from support.fleets import FEATURES, random_case
from support.papers import background, results, same

METHODS = (
    "12x 1x simple-stack mio-incremental modified-mio high-slice ny-lbmp rcsc tlmp price-preserving flex-ramp"
)


@pytest.fixture
def add():
    before = list(families.FAMILIES)
    yield families.FAMILIES.append
    families.FAMILIES[:] = before


@family()
def cap_on_a(model):
    model.constrain("cap", model.output_mw[:, 0] <= 120)
    model.reports["room_mw"] = lambda solved: 120 - solved.plan_mw[:, 0]


@pytest.mark.slow
def test_a_new_family_binds_in_every_schedule(add, solver):
    without = results(background(), METHODS, solver)
    add(cap_on_a)
    for method, result in results(background(), METHODS, solver).items():
        for name in ("market_mw", "dispatch_mw"):
            same(without[method][name].sel(unit="A").max(), 125)
            same(result[name].sel(unit="A").max(), 120)


def test_it_binds_in_a_pricing_run_and_what_it_reports_is_kept(add, solver):
    add(cap_on_a)
    found = clear(background(), market={"solver": solver})
    last = found.clearings[-1]
    same([last.reclear().output_mw[0], last.solve(last.window).output_mw[0]], 120)
    same(found.schedule.reports["room_mw"], 120 - found.schedule.output_mw[:, 0])


def test_it_limits_what_a_unit_could_have_earned_unless_it_is_shared(add):
    """A is kept from 5 MW in two intervals, which it would sell at $25 above its offer."""
    case = background((152, 153), (120, 30, 0))
    add(cap_on_a)
    same(results(case, "ny-lbmp")["ny-lbmp"].lost_opportunity.sel(unit="A"), 0)
    families.FAMILIES[-1] = family(shared=True)(cap_on_a.state)
    same(results(case, "ny-lbmp")["ny-lbmp"].lost_opportunity.sel(unit="A") * 12, 2 * 5 * 25)


def test_a_limit_over_the_whole_window_holds_in_the_short_windows_at_the_end(add):
    add(family(shared=True)(lambda model: model.constrain("mean", cp.mean(model.output_mw[:, 0]) <= 100)))
    for clearing in clear(background((155, 160, 165, 170)), horizon=4).clearings:
        same(clearing.plan_mw[:, 0].mean(), 100)


def test_its_costs_are_in_the_schedules_cost(add):
    plain = clear(background(), "myopic").schedule
    add(family(shared=True)(lambda model: model.variable("fee", 1, lower=1.0, cost=120.0)))
    same(clear(background(), "myopic").schedule.cost - plain.cost, 10)


def test_the_merit_order_is_taken_where_a_family_allows_it_or_does_not_apply(add):
    add(family(allows=(Shortcut.MERIT_ORDER,))(lambda model: None))
    add(family(applies=lambda system, window: window.indices[0] == 2)(cap_on_a.state))
    found = clear(background(), "myopic")
    assert [isinstance(each, MeritClearing) for each in found.clearings] == [True, True, False]
    same(found.schedule.output_mw[:, 0], [115, 125, 120])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")
@pytest.mark.parametrize("features", [("minimums", "derates", "loads"), FEATURES])
def test_the_shortcuts_of_lost_opportunity_equal_the_families_stated_in_full(add, features):
    def lost():
        cube = ramplab.compare(random_case(4, *features, intervals=24), methods=["12x", "ny-lbmp"])
        return cube.lost_opportunity.values

    quick = lost()
    add(family(allows=tuple(Shortcut))(lambda model: None))
    same(lost(), quick, places=4)
    assert np.count_nonzero(quick > 1) >= 2


def test_a_step_with_nothing_to_balance_adds_no_flow_limit():
    # At $80, the past interval would send all of "far" down a line that the dispatch never fills.
    case = ramplab.case_from_tables(
        units={"unit": ["far", "near"], "bus": ["north", "south"], "price": [10, 5], "max_mw": [100, 20]},
        demand={"interval": [1, 2], "demand_mw": [50, 50]},
        buses={"bus": ["north", "south"], "demand_share": [0, 1]},
        branches={
            "branch": ["tie"],
            "from_bus": "north",
            "to_bus": "south",
            "reactance": 0.1,
            "limit_mw": 70,
        },
    )
    first, second = clear(case).clearings
    run = second.solve(Window.join([first.window.first().at_price(np.full(2, 80.0)), second.window]))
    assert run.plan_mw[0, 0] == pytest.approx(100)
    assert second._engine.system.watched == ()
