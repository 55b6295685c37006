"""The studies of whole systems. The site's own test builds their pages at full size."""

import re
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ramplab
from ramplab.cases import bundled
from ramplab.cases.sampling import draw_days
from ramplab.study.check import prepare
from ramplab.study.study_file import load_study
from ramplab_plugins.released import NAMES

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")]

SYSTEMS = ["synthetic-ontario", "rts-gmlc", "rts-gmlc-network"]
KEPT = ["flagship", "flagship-rts-gmlc", "flagship-committed"]
FLAGSHIP = bundled.studies()["flagship"].parent


def quick(case, methods, **options):
    """A day with a dispatch of one interval at a time."""
    return ramplab.compare(case, methods, {"mio.horizon": 1, **options}, progress=False).isel(scenario=0)


def test_a_study_that_shares_a_name_with_a_case_runs_that_case():
    shared = bundled.studies().keys() & bundled.cases().keys()
    assert shared
    assert {name: load_study(name).case for name in shared} == {name: name for name in shared}


@pytest.mark.parametrize("name", SYSTEMS + KEPT)
def test_every_rule_for_ramp_is_compared_under_the_same_minimums(name):
    prepared = prepare(load_study(name))
    compared = {recipe.like or each for each, recipe in prepared.recipes.items()}
    left_out = (
        {"recorded", "nodal-average", "price-preserving", "flex-ramp"} if name in KEPT else {"recorded"}
    )
    assert compared == {*NAMES["ramplab-methods"]["method"]} - left_out
    plan = prepared.plan
    dispatches = {
        plan.schedules[method.dispatch].spec.scheduler.minimum for method in plan.scenarios[0].methods
    }
    assert len(dispatches) == 1 and "while-needed" not in dispatches


def test_the_synthetic_day_has_the_morning_that_its_page_describes():
    cube = ramplab.compare("synthetic-ontario", ["12x", "1x", "mio-incremental"], progress=False).isel(
        scenario=0
    )
    assert 60 < np.diff(cube.demand_mw[0]).argmax() < 90
    morning = cube.price.sel(interval=slice(49, 120))
    gap = morning - morning.sel(methodology="12x")
    assert gap.sel(methodology="mio-incremental").min() < -1
    assert 1 < gap.sel(methodology="mio-incremental").sum() < gap.sel(methodology="1x").sum()


def test_the_rts_day_is_as_calm_as_its_page_says():
    calm = quick("rts-gmlc", ["12x", "1x"])
    assert abs(calm.price.mean("interval").diff("methodology")) < 0.1


def test_the_network_day_has_cmsc_for_both_congestion_and_ramp():
    parts = quick("rts-gmlc-network", ["12x"]).credit_part.sum("interval").squeeze()
    assert abs(parts.sel(part="cmsc.congestion")) > 1000
    assert abs(parts.sel(part="cmsc.ramp")) > 100


@pytest.mark.parametrize("name", KEPT)
def test_a_day_of_a_kept_summary_is_the_same_when_solved_again(name):
    study = load_study(name)
    scenario = {key: values[-1] for key, values in study.sweep.items()}
    kept = ramplab.daily_summary(study.summary, scenario)
    # The commitment's search is slow, and its day must be one that the sample drew.
    numbers = draw_days(kept.record.days_in_case, len(kept.days), 0)
    seed = next(seed for seed in count(1) if draw_days(kept.record.days_in_case, 1, seed)[0] in numbers)
    cube = ramplab.run(name, scenario | {"sample.days": 1, "sample.seed": seed}, progress=False)
    again = ramplab.daily_summary(cube)

    assert again.record.case_hash == kept.record.case_hash
    found, expected = again.to_frame(), kept.to_frame().query("day in @again.days").reset_index(drop=True)
    if "committed" in cube and again.record.versions["highspy"] != kept.record.versions["highspy"]:
        # Another search may stop at another commitment within the gap.
        assert found.dispatch_cost.values == pytest.approx(expected.dispatch_cost.values, rel=0.02)
    else:
        pd.testing.assert_frame_equal(found, expected, rtol=1e-9, atol=0.01)


def test_the_years_verdicts_on_rts_gmlc_are_the_ones_that_the_readme_quotes():
    year = ramplab.daily_summary(FLAGSHIP / "rts_gmlc.json", {"forecast.error": 0.0})
    change = year.difference("mean_price", "1x")
    assert (change.mean, change.median_day, change.spike_share) == pytest.approx((1, -0.04, 0.91), abs=0.005)
    paid, alike = (
        year.difference(each, "mio-incremental") for each in ("all_in_price", "like_for_like_price")
    )
    assert (paid.verdict(), alike.verdict()) == ("holds", "fails")


def test_every_kept_summary_is_made_by_make_evidence():
    recipe = (Path(__file__).parents[2] / "Makefile").read_text(encoding="utf-8")
    made = dict(re.findall(r"ramplab run (\S+) .* --summary \S+/(\S+)", recipe))
    assert made == {name: path.name for name in bundled.studies() if (path := load_study(name).summary)}
