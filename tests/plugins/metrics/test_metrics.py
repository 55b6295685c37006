"""Each metric against figures worked by hand."""

import re

import numpy as np
import pandas as pd
import pytest

import ramplab
from ramplab.plugins.registry import Registry
from ramplab.settling.books import CAUSES
from ramplab_plugins import metrics
from support import papers
from support.fleets import FEATURES, random_case
from support.manual import page
from support.settlements import replay

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")


def assert_row(row, expected):
    assert row[list(expected)].to_dict() == pytest.approx(expected, abs=1e-6)


def test_the_background_paper_s_scorecard():
    summary = ramplab.scorecard(ramplab.compare(papers.background(), ["12x", "1x", "rcsc"])).set_index(
        "methodology"
    )
    energy = 45 * 155 + 45 * 170 + 60 * 190
    assert_row(
        summary.loc["12x"],
        {
            "mean_price": 50,
            "weighted_price": energy / 515,
            "hourly_price": 50,
            "volatility": np.sqrt(50),
            "mean_change": 7.5,
            "step_share": 0,
            "energy_price": energy / 515,
            "uplift.cmsc": 1500 / 515,
            "uplift.rcsc": 0,
            "total_uplift": 1500 / 515,
            "all_in_price": (energy + 1500) / 515,
            "demand_payment": (energy + 1500) / 12,
            "credit.cmsc": 1500 / 12,
            "production_cost": 15_525 / 12,
            "profit": (energy + 1500 - 15_525) / 12,
            "unit_profit.A": 125 * (25 + 25 + 40) / 12,
            "unrecovered_loss": 0,
            "operator_surplus": 0,
            "shortage": 0,
        },
    )
    assert_row(summary.loc["1x"], {"step_share": 2 / 3, "uplift.cmsc": -825 / 515})
    assert_row(summary.loc["rcsc"], {"uplift.rcsc": 3750 / 515})
    assert "reserve_uplift" not in summary


def test_hours_shares_groups_and_losses():
    units = pd.DataFrame(
        {"unit": list("ABC"), "group": ["x", "x", "y"], "price": [0, 10, 1000], "max_mw": 100}
    )
    mw = np.array([[10, 0, 0], [10, 10, 10], [10, 10, 0], [30, 10, 0]])
    result = replay(units, mw, mw, [-20, 60, 5000, -2000], [], settings={"interval_minutes": 30})
    assert_row(
        ramplab.scorecard(result).iloc[0],
        {
            "mean_price": 10,
            "hourly_price": 20 * 40 / 100,
            "peak_hourly_price": 20,
            "negative_share": 0.5,
            "capped_share": 0.5,
            "group_profit.x": (-200 + 1100 + 39_900 - 80_100) / 2,
            "group_profit.y": -4700,
            "unrecovered_loss": 39_600 / 2 + 4700,
            "unrecovered_interval_loss": (200 + 9400 + 80_100) / 2,
        },
    )


def test_shortage_and_surplus_are_energy_and_not_production_cost():
    case = papers.case({"A": (20, 0, 100, 1, 100)}, [112, 83])
    row = ramplab.scorecard(ramplab.compare(case, ["1x"], {"mio.horizon": 1})).iloc[0]
    assert_row(row, {"shortage": 1, "excess_energy": 1, "production_cost": 20 * 195 / 12})


def test_with_no_demand_there_is_no_price_per_mwh():
    summary = ramplab.scorecard(ramplab.compare(papers.case({"A": (20, 0, 100, 1, 0)}, [0]), ["1x"]))
    assert "all_in_price" not in summary
    assert_row(summary.iloc[0], {"demand_payment": 0, "mean_change": 0})


def test_the_parts_of_the_bill_and_of_profit_add_up():
    summary = ramplab.scorecard(ramplab.compare(random_case(2, *FEATURES)))

    def total(stem):
        return summary[[name for name in summary.attrs["columns"] if name.startswith(stem)]].sum(axis=1)

    assert summary.reserve_uplift.max() > 0
    papers.same(total("uplift.") + summary.reserve_uplift, summary.total_uplift)
    papers.same(summary.energy_price + summary.total_uplift, summary.all_in_price)
    papers.same(total("group_profit."), summary.profit)
    papers.same(total("unit_profit."), summary.profit)
    papers.same(total("credit_part.cmsc.constrained"), summary["credit.cmsc"])
    papers.same(total("credit_part.cmsc.ramp") + total("credit_part.cmsc.congestion"), summary["credit.cmsc"])
    papers.same(total("operator_surplus_part."), summary.operator_surplus)


def test_the_manual_describes_every_metric_settlement_and_cause():
    manual = page("metrics")
    described = set(re.findall(r"^\| `([\w-]+)", manual, re.MULTILINE))
    columns = {each.name.replace("-", "_") for each in metrics.ramplab_metrics()}
    assert described == columns | {each.name for each in Registry().all("settlement")} | {*CAUSES, "link"}
