"""What explanations say of cases whose answer is known."""

import pandas as pd
import pytest

import ramplab
from support import papers

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")


@pytest.fixture(scope="module")
def background(tmp_path_factory):
    ramplab.run("background", out=(out := tmp_path_factory.mktemp("background")), progress=False)
    return out


@pytest.fixture
def told(tmp_path):
    def explain(case, method, interval=1, options=None):
        ramplab.compare(case, [method], options, out=tmp_path, progress=False)
        (explanation,) = ramplab.explain(tmp_path, interval)
        assert explanation.agrees
        return explanation

    return explain


def prices(explanation):
    return [round(part.price, 6) for part in explanation.parts]


def held(explanation):
    return {each.unit: each.held for each in explanation.stack if each.held}


def text(explanation):
    return " ".join(explanation.lines)


def tables(demand_mw, **more):
    frames = {name: pd.DataFrame(rows) if isinstance(rows, list) else rows for name, rows in more.items()}
    return ramplab.case_from_tables(demand=papers.demand(demand_mw), **frames)


def test_the_anticipated_price_is_told_from_the_window_that_first_included_it(background):
    (explanation,) = ramplab.explain(background, 3, "modified-mio")
    assert list(explanation.parts) == [
        ("Interval 3: B runs 1 MW more at $45", pytest.approx(45)),
        ("Interval 1: B at $45 displaces 1 MW of A at $20", pytest.approx(25)),
        ("Interval 2: B at $45 displaces 1 MW of A at $20", pytest.approx(25)),
    ]
    assert "first planned in interval 1" in text(explanation)
    assert "$45 + $25 + $25 = $95" in text(explanation)


def test_demand_above_the_forecast_is_told_as_the_single_step_price(told):
    explanation = told(papers.background((155, 170, 191), forecast_mw=(155, 170, 190)), "modified-mio", 3)
    assert prices(explanation) == [200]
    assert "1 MW higher" in text(explanation)
    assert "D is marginal" in text(explanation)


@pytest.mark.parametrize("solver", ["highs", "clarabel"])
def test_new_yorks_negative_price(told, solver):
    explanation = told("new-york-negative", "ny-lbmp", options={"solver": solver})
    assert [part.price for part in explanation.parts] == pytest.approx([20, 20, -1000], abs=1e-4)
    assert "$20 + $20 − $1,000 = −$960" in text(explanation)
    assert held(explanation) == {"Slow": "look-ahead"}


def test_a_step_is_named_only_where_there_is_one(background):
    on, off = ramplab.explain(background, 3, ["1x", "12x"])
    assert (on.low, on.high) == (200, 500)
    assert "$200 for the last MW, $500 for the next. The price is the low end" in text(on)
    assert "step" not in text(off)


def test_the_high_end_is_told_by_the_next_mw(told):
    explanation = told("background-rising", "1x", 3, {"at_step": "next-mw"})
    assert "E is marginal" in text(explanation)
    assert "high end" in text(explanation)


def test_ramp_look_ahead_and_minimum_are_told_apart(background):
    myopic, ahead, high = ramplab.explain(background, 1, ["1x", "mio-incremental", "high-slice"])
    assert held(myopic) == {"B": "ramp", "C": "ramp"}
    assert held(ahead) == {"B": "look-ahead", "C": "minimum"}
    assert held(high) == {"A": "demand", "C": "minimum"}
    assert high.lines[0].startswith("B sets the price")


def test_the_stack_is_cut_where_ramp_ends(background):
    (explanation,) = ramplab.explain(background, 3, "1x")
    assert [(each.state, each.mw) for each in explanation.stack if each.unit == "B"] == [
        ("must-run", 25),
        ("scheduled", 10),
        ("out-of-reach", 15),
    ]
    assert explanation.demand_mw == 190


def test_a_price_set_through_missing_reserve(told):
    explanation = told("fundamentals", "12x", 5)
    assert sorted(round(each, 2) for each in prices(explanation)) == [-3.5, 35, 784.08]
    assert "short of reserve: operating by 1 MW" in text(explanation)
    assert held(explanation) == {f"Offer {n}": "reserve" for n in (3, 4, 5, 6)}


def test_a_load_that_sets_the_price(told):
    assert "Load is marginal, at its bid of $500" in text(told("fundamentals", "12x", 3))


def test_a_full_line(told):
    units = [
        {"unit": "Far", "bus": "West", "price": 10, "max_mw": 100},
        {"unit": "Near", "bus": "East", "price": 70, "max_mw": 100},
    ]
    case = tables(
        [80],
        units=units,
        buses=[{"bus": "West", "demand_share": 0}, {"bus": "East", "demand_share": 1}],
        branches=[{"branch": "Tie", "from_bus": "West", "to_bus": "East", "reactance": 0.1, "limit_mw": 50}],
    )
    explanation = told(case, "ny-lbmp")
    assert held(explanation) == {"Far": "line"}
    assert "At the limit: line Tie" in text(explanation)
    assert "from $10 at bus West to $70 at bus East" in text(explanation)


def test_spent_energy(told):
    units = [
        {"unit": "Dam", "price": 10, "max_mw": 120, "daily_energy_mwh": 10},
        {"unit": "Gas", "price": 70, "max_mw": 200},
    ]
    assert held(told(tables([120, 120], units=units), "1x", 2)) == {"Dam": "energy"}


def test_the_cap_is_a_part(told):
    units = [{"unit": "Only", "price": 20, "max_mw": 100}]
    explanation = told(tables([200], units=units, penalty="demand-scaled"), "1x")
    assert prices(explanation) == [4000, -2000]
    assert explanation.parts[1].label == "The price cap of $2,000"


@pytest.mark.parametrize(
    ("demand_mw", "price", "word"),
    [(130, 2000, "short of demand by 20 MW"), (70, -2000, "exceeds demand by 20 MW")],
)
def test_a_violation(told, demand_mw, price, word):
    explanation = told(papers.case({"Slow": (20, 0, 200, 2, 100)}, [demand_mw]), "1x")
    assert prices(explanation) == [price]
    assert word in text(explanation)


def test_a_past_loss_reaches_the_price_preserving_price(told):
    units = {"G1": (25, 0, 500, None, 450), "G2": (30, 0, 500, 10, 50)}
    case = papers.case(units, [420, 590, 590], [420, 600, 590])
    explanation = told(case, "price-preserving", 2, {"mio.horizon": 2})
    assert prices(explanation) == [30, 5]
    assert "Interval 1: G2 runs 1 MW more at $30, against a price of $25" in explanation.parts[1].label


def test_temporal_prices_name_the_units_with_their_own(told):
    assert "prices of their own: C $45" in text(told("new-york", "tlmp"))


def test_a_recorded_price(told):
    explanation = told("issue-31-flat", "recorded", 7)
    assert prices(explanation) == [50]
    assert "came with the schedule" in text(explanation)
