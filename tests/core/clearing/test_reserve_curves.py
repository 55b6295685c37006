"""A stepped demand for reserve, against values worked out by hand."""

import numpy as np
import pytest

import ramplab
from ramplab.cases.fingerprint import case_hash
from support.case_files import problems
from support.clearings import clear

CURVE = {"reserve": ["spin"] * 3, "block_mw": [20, 20, 20], "price": [300, 100, 10]}


def system(demand_mw, reserves=None, curves=CURVE, offered="spin", **more):
    """A has 100 MW at $20 and B has 50 MW at $50. Only B offers reserve, at $2."""
    return ramplab.case_from_tables(
        units={"unit": ["A", "B"], "price": [20, 50], "max_mw": [100, 50]},
        demand={"interval": range(1, len(demand_mw) + 1), "demand_mw": demand_mw},
        reserves=reserves or {"reserve": ["spin"]},
        reserve_offers={"unit": ["B"], "reserve": [offered], "price": [2], "block_mw": [50]},
        reserve_curves=curves,
        interval_minutes=60,
        **more,
    )


def solved(case, scheduler="myopic", **options):
    day = clear(case, scheduler, ["marginal"], **options)
    return day.schedule, day.prices["marginal"]


@pytest.mark.parametrize("scheduler", ["myopic", "mio"])
@pytest.mark.parametrize("solver", ["highs", "clarabel"])
def test_the_marginal_step_prices_reserve_and_reaches_energy(scheduler, solver):
    schedule, prices = solved(system([90, 105, 120, 140, 130]), scheduler, market={"solver": solver})
    assert schedule.reserve_mw[:, 1, 0] == pytest.approx([50, 45, 30, 10, 20], abs=1e-5)
    assert prices.reserve[:, 0] == pytest.approx([10, 10, 100, 300, 100], abs=1e-5)
    assert prices.price == pytest.approx([20, 58, 148, 348, 148], abs=1e-5)
    # At 130 MW, reserve is exactly between two steps.
    assert (prices.reserve_low[4, 0], prices.reserve_high[4, 0]) == pytest.approx((100, 300), abs=1e-5)
    assert prices.high[4] == pytest.approx(348, abs=1e-5)
    assert not schedule.reserve_deficit_mw.any()
    assert schedule.cost[2] == pytest.approx(2000 + 20 * 50 + 30 * 2 + 10 * 100 + 20 * 10, abs=1e-3)


def test_a_step_worth_less_than_the_offer_is_not_bought():
    schedule, prices = solved(system([90], curves=CURVE | {"price": [300, 1, 0]}))
    assert (schedule.reserve_mw.sum(), prices.reserve[0, 0]) == pytest.approx((20, 2))


def test_a_step_above_the_deficit_penalty_keeps_its_price_and_sheds_no_load():
    schedule, prices = solved(system([145], curves=CURVE | {"price": [2000, 100, 10]}))
    assert (schedule.reserve_mw.sum(), prices.reserve[0, 0], prices.price[0]) == pytest.approx(
        (5, 2000, 2000)
    )
    assert not schedule.shortage_mw.any()
    assert not schedule.reserve_deficit_mw.any()


def test_what_a_requirement_has_beyond_its_curve_is_firm():
    reserves = {"reserve": ["spin"] * 2, "interval": [1, 3], "requirement_mw": [75, 60]}
    schedule, prices = solved(system([120, 140, 140], reserves))
    assert prices.reserve[:, 0] == pytest.approx([300, 1800, 300])
    assert schedule.reserve_deficit_mw[:, 0] == pytest.approx([0, 5, 0])


def test_a_requirement_within_the_curve_adds_nothing():
    def with_requirement(mw):
        return case_hash(system([120], {"reserve": ["spin"], "requirement_mw": [mw]}))

    assert {with_requirement(mw) for mw in (None, 0, 60)} == {case_hash(system([120]))}
    with pytest.warns(ramplab.RamplabWarning, match="the curve alone decides"):
        assert with_requirement(25) == with_requirement(0)


def test_nested_curves_add_up():
    reserves = {"reserve": ["fast", "spin"], "counts_toward": ["spin", None]}
    curves = {"reserve": ["spin", "fast", "spin"], "block_mw": [20, 40, 20], "price": [1500, 400, 100]}
    schedule, prices = solved(system([120, 140], reserves, curves, "fast"))
    assert prices.reserve == pytest.approx(np.array([[500, 100], [1900, 1500]]))
    assert not schedule.reserve_deficit_mw.any()


def test_a_better_class_that_is_missing_does_not_move_the_curve():
    reserves = {"reserve": ["fast", "spin"], "counts_toward": ["spin", None], "requirement_mw": [15, None]}
    schedule, prices = solved(system([140], reserves))
    assert schedule.reserve_deficit_mw[0] == pytest.approx([15, 0])
    assert prices.reserve[0, 1] == pytest.approx(300)


@pytest.mark.parametrize("seed", range(6))
def test_the_cost_worked_out_from_the_schedule_is_the_solvers(seed):
    random, names = np.random.default_rng(seed), ["spin", "ten", "thirty"]
    curved = random.choice(names, 4)
    curves = {
        "reserve": curved,
        "block_mw": random.uniform(1, 9, 4),
        "price": -np.sort(-random.uniform(0, 2000, 4)),
    }
    reserves = {"reserve": names, "counts_toward": [*names[1:], None], "requirement_mw": [36, 40, 48]}
    day = clear(system(random.uniform(100, 149, 8), reserves, curves), "myopic")
    assert day.schedule.cost == pytest.approx([each.cost_per_h for each in day.clearings])


def test_it_is_saved_and_counts_in_the_fingerprint(tmp_path):
    case = system([120])
    assert case_hash(ramplab.load_case(ramplab.write_case(case, tmp_path / "case"))) == case_hash(case)
    assert case_hash(system([120], curves=CURVE | {"price": [300, 100, 11]})) != case_hash(case)


@pytest.mark.parametrize(
    ("reserves", "steps", "message"),
    [
        ("reserve\nspin", "spin,5,10\nspin,5,20", "row 3, column 'price': the price rises"),
        ("reserve\nspin", "spn,5,10", "Did you mean 'spin'?"),
        ("reserve\nspin", "spin,5,9000", "beyond the price cap"),
        ("reserve\nspin", "spin,-5,10", "is below 0"),
        ("reserve\nspin", "spin,5,", "the cell is blank"),
        ("reserve\nspin\nslow", "spin,5,10", "there is no column 'requirement_mw'"),
        ("reserve,requirement_mw\nspin,\nslow,", "spin,5,10", "row 3, column 'requirement_mw'"),
    ],
)
def test_one_fault_gives_one_problem(tmp_path, reserves, steps, message):
    (found,) = problems(tmp_path, reserves=reserves, reserve_curves=f"reserve,block_mw,price\n{steps}")
    assert message in found


@pytest.mark.slow
def test_every_method_buys_on_the_curve_and_passes_the_audit(tmp_path):
    methods = ["12x", "1x", "mio-incremental", "ny-lbmp", "tlmp", "high-slice", "modified-mio"]
    cube = ramplab.compare(system([105, 120, 140]), methods, out=tmp_path).load()
    assert cube["reserve_price"].values[0, :, :, 0] == pytest.approx(np.tile([10, 100, 300], (7, 1)))
    assert cube.attrs["warnings"] == "[]"
    assert not cube["reserve_requirement_mw"].any()
    with pytest.warns(ramplab.RamplabWarning, match="Skipped"):
        assert ramplab.audit(cube).empty
    cube["reserve_price"][0, 0, 1] = 90
    with pytest.warns(ramplab.RamplabWarning, match="Skipped"):
        assert "reserve is priced on its curve" in set(ramplab.audit(cube)["rule"])
    (told,) = ramplab.explain(tmp_path, 2, "1x")
    assert [part.price for part in told.parts] == pytest.approx([50, 100, -2])
    assert "1 MW less spin reserve is bought, worth $100" in str(told)
    assert "buys 30 MW of the 60 MW" in str(told)
    assert "short of reserve" not in str(told)
