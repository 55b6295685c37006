"""Whatever a plugin passes is honoured, or refused by name."""

from dataclasses import replace

import numpy as np
import pytest

import ramplab
from ramplab import BusPrices, Method, Prices, Use, Window
from ramplab.clearing.solve.engine import Engine
from support import papers
from support.clearings import clear
from support.papers import same

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")


def fleet(demand_mw=(100, 100), **more):
    """A can reach 30 to 90 MW, and B, whose minimum is 20, 0 to 80. C has no ramp limit."""
    units = {"A": (20, 0, 100, 6, 60), "B": (50, 20, 100, 8, 40), "C": (90, 0, 100, None, 0)}
    return papers.case(units, demand_mw, **more)


def network():
    return ramplab.case_from_tables(
        units={"unit": ["A", "B"], "price": [20, 60], "max_mw": 200, "bus": ["n", "s"]},
        branches=[{"branch": "K", "from_bus": "n", "to_bus": "s", "reactance": 0.1, "limit_mw": 50}],
        demand={"interval": [1, 1], "bus": ["n", "s"], "demand_mw": [40, 40]},
    )


def scheduled(how, case, pricer="marginal", **options):
    class Own(ramplab.Scheduler):
        name = "own"

        def clear(self, market):
            return how(market)

    method = Method(name="m", market=Own, pricer=pricer)
    return ramplab.compare(case, [method], options=options).isel(scenario=0, methodology=0)


def start(*output_mw):
    return ramplab.State(np.array(output_mw, float), np.zeros(3), np.zeros(3))


@pytest.mark.parametrize(
    ("changes", "output_mw", "price"),
    [
        ({}, [80, 20, 0], 20),
        ({"floor_mw": 0.0}, [90, 10, 0], 50),
        ({"floor_mw": -np.inf}, [90, 10, 0], 50),
        ({"floor_mw": np.array([[0, 20, 15]])}, [65, 20, 15], 20),
        ({"floor_mw": np.array([0, 100, 0])}, [30, 80, 0], -2000),
        ({"ceiling_mw": np.array([[10, 100, 100]])}, [10, 80, 10], 90),
        ({"lowest_mw": np.array([[30, 0, 0]])}, [90, 10, 0], 50),
        ({"highest_mw": np.array([[70, 80, 100]])}, [70, 30, 0], 50),
        ({"lowest_mw": np.array([[30, 5, 0]]), "floor_mw": np.array([[0, 20, 9]])}, [86, 5, 9], 20),
        ({"ramp_up_mw": np.array([[5, 40, 100]])}, [65, 35, 0], 50),
        ({"ramp_down_mw": np.array([[30, 5, 100]])}, [65, 35, 0], 20),
        ({"ramp_multiplier": 0.25}, [67.5, 32.5, 0], 50),
        ({"start": start(10, 40, 0)}, [40, 60, 0], 50),
        ({"demand_mw": 130.0}, [90, 40, 0], 50),
        ({"loss_mw": 5.0}, [85, 20, 0], 20),
    ],
)
def test_a_field_of_a_window_counts_when_it_is_changed_alone(changes, output_mw, price, solver):
    clearing = clear(fleet(), "myopic", minimum="enforce", market={"solver": solver}).clearings[0]
    run = clearing.solve(replace(clearing.window, **changes))

    same(run.output_mw, output_mw)
    same(run.prices().price, price)


def test_a_change_survives_cutting_and_joining_windows():
    first, second = clear(fleet(), "myopic", minimum="enforce").clearings
    freed, raised = replace(first.window, floor_mw=np.zeros((1, 3))), second.window.first()
    raised.floor_mw = np.array([[0.0, 20, 12]])

    same(first.solve(freed.first()).output_mw, [90, 10, 0])
    same(first.solve(Window.join([freed, raised])).plan_mw, [[90, 10, 0], [68, 20, 12]])


def test_a_later_step_keeps_a_ramp_limit_on_a_unit_that_usually_has_none():
    clearing = clear(fleet((100, 230)), minimum="ignore").clearings[0]
    ramp_up_mw = np.array([[30, 100, 10]] * 2)

    same(clearing.solve(replace(clearing.window, ramp_up_mw=ramp_up_mw)).plan_mw[:, 2], [10, 20])
    same(clearing.solve(clearing.window).plan_mw[1, 2], 60)


def test_total_and_bus_demand_follow_each_other():
    clearing = clear(network(), "myopic").clearings[0]

    same(clearing.solve(replace(clearing.window, demand_mw=120.0)).output_mw, [110, 10])
    same(clearing.solve(replace(clearing.window, bus_demand_mw=[[0, 90]])).output_mw, [50, 40])


def test_a_limit_on_surplus_counts_by_itself():
    clearing = clear(fleet((10,)), "myopic").clearings[0]

    with pytest.raises(ramplab.SolveError):
        clearing.solve(replace(clearing.window, surplus_limit_mw=0.0))


@pytest.mark.parametrize(
    "changes",
    [
        {"floor_mw": np.zeros(2)},
        {"ceiling_mw": np.nan},
        {"lowest_mw": 95.0},
        {"requirement_mw": np.ones((1, 1))},
        {"bus_demand_mw": np.ones((1, 1))},
        {"loss_factor": np.ones((1, 1))},
    ],
)
def test_a_field_that_cannot_count_is_refused_by_name(changes):
    clearing = clear(fleet(), "myopic").clearings[0]

    with pytest.raises(ValueError, match=next(iter(changes))):
        clearing.solve(replace(clearing.window, **changes))


def test_reclear_takes_either_limit_alone():
    clearing = clear(fleet(), "myopic").clearings[0]

    same(clearing.reclear(floor_mw=np.array([0, 0, 25])).output_mw, [75, 0, 25])
    same(clearing.reclear(ceiling_mw=np.array([70, 100, 100])).output_mw, [70, 30, 0])


def test_a_window_is_read_without_solving_it(monkeypatch):
    seen, solved, solve = [], [], Engine.solve
    monkeypatch.setattr(Engine, "solve", lambda *given, **more: solved.append(1) or solve(*given, **more))

    def read(market):
        before = len(solved)
        seen.append(market.window(3, ramp_multiplier=0.5, minimum="enforce"))
        assert len(solved) == before
        return market.solve(market.window())

    found = scheduled(read, fleet((100, 120), forecast_mw=(1, 111)))

    same(seen[0].demand_mw, [100, 111])
    same([seen[0].lowest_mw[0], seen[0].highest_mw[0]], [[45, 20, 0], [75, 60, 100]])
    same(found.market_mw, [[90, 10, 0], [100, 20, 0]])


def test_a_recorded_schedule_keeps_its_bus_prices():
    prices = Prices(40, 35, 45, BusPrices(np.array([-1.0, 1]), np.array([-9.0, 9])), adder=np.array([0, 2.0]))
    found = scheduled(lambda market: market.record([80, 0], prices), network(), Use("marginal", per_bus=True))

    same([found.bus_price[0], found.unit_price[0]], [[30, 50], [30, 52]])
    same([found.price_low, found.price_high], [[35], [45]])


@pytest.mark.parametrize(
    ("how", "said"),
    [
        (lambda m: m.record([90, 10, 0], reserve_mw=np.ones((3, 1))), "reserve_mw needs"),
        (lambda m: m.record([90, 10, 0], Prices(1, buses=BusPrices([0], [0]))), "case that has no network"),
        (lambda m: m.record([90, 10, 0], Prices(1, products={"ramp-up": 3})), "`products` for 'ramp-up'"),
        (lambda m: m.window(minimum="while-needed"), "Only `clear` takes 'while-needed'"),
        (lambda m: m.clear(ramp_multiplier=-1), "ramp_multiplier cannot be -1"),
        (lambda m: m.clear_ahead([range(1), range(2, 3)]), "spans must begin where"),
    ],
)
def test_an_argument_that_cannot_count_is_refused_by_name(how, said):
    with pytest.raises(ramplab.PluginError, match=said):
        scheduled(how, fleet((100, 100, 100)))


def test_a_need_that_means_nothing_is_refused():
    class Needy(ramplab.Settlement):
        name = "needy"

        def needs(self, case):
            return [ramplab.Need("one-node dispatch", "myopic")]

        def settle(self, ledger):
            return 0 * ledger.price

    with pytest.raises(ramplab.InputError, match="is not a named price or schedule"):
        ramplab.compare(fleet(), [Method(name="m", pricer="marginal", settlements=[Needy])])
