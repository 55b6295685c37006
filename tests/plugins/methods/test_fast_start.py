"""Fast-start prices, worked by hand."""

import numpy as np
import pandas as pd
import pytest

import ramplab
from support import papers
from support.committed_cases import BASE, PEAKER, case, peak, solve
from support.papers import same

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")


def test_the_start_is_in_the_price_for_the_minimum_run_and_no_load_throughout():
    result = solve(peak(), "fast-start")
    same(result.dispatch_mw.sel(unit="B"), [0, 0, 40, 40, 40, 40, 0, 0])
    same(result.price, [20, 20, 50 + 600 / 50, 62, 50 + 100 / 50, 52, 20, 20])
    same(result.credit.sum(["settlement", "interval"]), [0, 4700 - 40 * (62 + 52)])
    same(result.lost_opportunity, [20 * (42 + 32), 10 * (12 + 2)])


@pytest.mark.parametrize(
    ("peaker", "options", "prices"),
    [
        ({"notice_minutes": 90}, {}, [20, 20]),
        ({"notice_minutes": 90}, {"fast_start__max_notice_minutes": 90}, [62, 52]),
        ({"notice_minutes": np.nan}, {}, [20, 20]),
        ({"notice_minutes": np.nan}, {"fast_start__max_notice_minutes": None}, [62, 52]),
        ({"min_up_hours": 2}, {}, [20, 20]),
        ({"min_up_hours": 2}, {"fast_start__max_run_hours": 2}, [57, 57]),
        ({"min_up_hours": 0}, {}, [62, 52]),
        ({}, {"fast_start__start_hours": 4}, [54.5, 54.5]),
        ({"must_run": True}, {}, [20, 20]),
    ],
)
def test_who_is_eligible_and_for_how_long(peaker, options, prices):
    same(solve(peak(60, **peaker), "fast-start", **options).price[1:3], prices)


def test_a_slow_ramp_does_not_keep_the_unit_from_setting_the_price():
    result = solve(peak(ramp=1), "fast-start")
    same(result.dispatch_mw.sel(unit="B"), [0, 10, 40, 40, 40, 40, 10, 0])
    same(result.price, [20, 20, 62, 62, 52, 52, 20, 20])


def test_a_unit_that_is_not_needed_sets_no_price():
    result = solve(case([BASE, PEAKER], [120, 90], minutes=30), "fast-start")
    same(result.dispatch_mw.sel(unit="B"), [40, 40])
    same(result.price, [62, 20])


@pytest.mark.parametrize(
    ("min_mw", "demand_mw", "scaled", "unscaled"),
    [(20, 110, 50 + 600 / 30, 50 + 12), (20, 135, 90, 102), (40, 135, (600 + 1500 + 900) / 40, 102)],
)
def test_blocks_are_scaled_with_the_unit_or_each_bears_the_cost(min_mw, demand_mw, scaled, unscaled):
    units = [BASE | {"price": None}, PEAKER | {"min_mw": min_mw, "price": None}]
    offers = pd.DataFrame({"unit": list("ABB"), "price": [20, 50, 90], "block_mw": [100, 30, 20]})
    stepped = case(units, [demand_mw], offers=offers)
    same(solve(stepped, "fast-start").price, [scaled])
    same(solve(stepped, "fast-start", fast_start__blocks="unscaled").price, [unscaled])


def test_each_run_bears_its_own_tier_and_the_hour_runs_past_midnight():
    tiers = pd.DataFrame({"unit": "B", "hours_off": [0, 3], "start_cost": [500, 1000]})
    units = [BASE, PEAKER | {"min_up_hours": 2}]
    late = case(units, [120, 120, 120, 30, 120], start_costs=tiers, start="2024-01-01 23:00")
    same(solve(late, "fast-start", fast_start__max_run_hours=2).price, [62, 62, 52, 20, 57])


def test_without_commitment_data_it_is_the_marginal_price_and_says_so():
    with pytest.warns(ramplab.RamplabWarning, match="marginal price: the case has no commitment data"):
        cube = ramplab.compare(papers.new_york(), ["fast-start", "ny-lbmp"], progress=False)
    same(cube.price[0, 0], cube.price[0, 1])


def test_explain_says_when_a_start_cost_is_in_the_price(tmp_path):
    ramplab.compare(peak(), ["fast-start"], {"mio.horizon": 1}, out=tmp_path, progress=False)
    before, first, later = (ramplab.explain(tmp_path, interval)[0] for interval in (1, 4, 5))
    assert all(each.agrees for each in (before, first, later))
    assert [(part.label, round(part.price, 6)) for part in first.parts] == [
        ("Interval 4: B's offers", 50),
        ("Interval 4: B's no-load cost", 2),
        ("Interval 4: B's start cost", 10),
    ]
    assert "B's start cost is in this price: $500 an hour, spread over 50 MW." in first.lines
    same([part.price for part in later.parts], [50, 2])
    assert not any("start cost" in line for line in later.lines)
    assert any("no start or no-load cost is in this price" in line for line in before.lines)
