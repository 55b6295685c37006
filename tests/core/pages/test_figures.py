"""Figures and tables hold the cube's numbers."""

import numpy as np
import pandas as pd
import pytest

import ramplab
from ramplab.pages.exhibits import interval_tables, money_figures, sweep_figures, time_figures
from ramplab.pages.exhibits.disagreements import explanation, widest_intervals
from ramplab.pages.exhibits.result import Result
from ramplab.pages.exhibits.scope import Scope
from ramplab.pages.kit.palette import Palette
from support.sites import charts_of, publish, write_network_case, write_study, write_tables


def scope_of(out, *given, **named):
    ramplab.compare(*given, out=out, **named)
    result = Result(out)
    return Scope(result, 0, result.methods, Palette([]), str)


def by_name(view):
    return {series.name: series for series in view.series}


@pytest.fixture(scope="module")
def rising(tmp_path_factory):
    return scope_of(tmp_path_factory.mktemp("rising"), "background-rising", ["12x", "1x", "rcsc"])


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    folder = tmp_path_factory.mktemp("network")
    write_network_case(folder / "case")
    return scope_of(folder / "out", folder / "case", ["12x", "ny-lbmp"])


def test_prices_are_shaded_over_their_step(rising):
    series = by_name(time_figures.prices(rising).views[0])
    np.testing.assert_allclose([series["1x"].y, series["1x"].high], [[20, 60, 200], [45, 60, 500]])
    assert series["12x"].low is None


def test_methods_with_like_prices_share_a_panel(rising):
    series = by_name(time_figures.prices(rising).views[0])
    assert series["12x"].panel == series["rcsc"].panel != series["1x"].panel


def test_methods_with_one_schedule_share_a_chart(rising):
    twelve, one = time_figures.schedules(rising).views
    assert (twelve.label, one.label) == ("12x, rcsc", "1x")
    np.testing.assert_allclose(by_name(one)["D"].y, [0, 0, -10])


def test_the_bill_adds_up_to_what_demand_pays(network):
    cube = network.result.cube.isel(scenario=0)
    bars = money_figures.bill(network).views[0].series
    paid = cube.demand_payment.sum("interval") / (cube.billed_mw.sum("interval") / 12)
    np.testing.assert_allclose(sum(each.y for each in bars), paid)
    assert {"cmsc", "Reserve in the bill"} <= {each.name for each in bars}


def test_the_credit_for_congestion_is_shown_apart_from_that_for_ramp(network):
    parts = network.result.cube.credit_part.isel(scenario=0).sel(methodology="12x").sum("interval")
    causes, directions = map(by_name, money_figures.parts(network).views)
    assert (list(causes), list(directions)) == (["congestion", "ramp"], ["constrained-on", "constrained-off"])
    for name, series in causes.items():
        assert list(series.y) == [pytest.approx(parts.sel(part=f"cmsc.{name}").item())]


def test_bus_prices_are_drawn_for_the_methods_that_have_them(network):
    (view,) = time_figures.buses(network).views
    assert view.label == "ny-lbmp"
    np.testing.assert_allclose([by_name(view)[f"Bus {name}"].y[-1] for name in ("north", "south")], [10, 80])


def test_the_running_part_of_a_supply_stack_meets_demand(rising):
    assert widest_intervals(rising) == [3, 1, 2]
    figure = explanation(rising, interval=3)
    stack = by_name(figure.views[0])
    assert figure.views[0].label == "1x $200.00"
    assert stack["Running"].x[-1] + stack["Running"].width[-1] == pytest.approx(190) == stack["Demand"].x[0]
    assert stack["Running"].labels[-1] == "D"
    assert "D is marginal" in " ".join(figure.notes[0].lines)


def test_credits_per_hour_are_the_papers(rising):
    rows = interval_tables.credits(rising, per_hour=True).rows
    totals = [[cell.text for cell in row.cells] for row in rows if row.label == "Total"]
    assert totals[:2] == [["800", "550", "150"], ["325", "325", "−1,475"]]


def test_a_sweep_is_drawn_in_the_order_of_its_values(tmp_path):
    scope = scope_of(tmp_path, "background-rising", ["12x"], sweep={"scale.offer_price": [2, 0.5, 1]})
    (line,) = sweep_figures.sweep(scope, interval=3).views[0].series
    assert (list(line.x), list(line.y)) == ([0.5, 1, 2], [30, 60, 120])
    (line,) = sweep_figures.sensitivity(scope, metric="mean_price").views[0].series
    assert list(line.y) == [25, 50, 100]


@pytest.mark.slow
def test_a_long_case_keeps_its_spikes_in_a_small_page(tmp_path):
    count = 288 * 45
    demand_mw = 150 + 40 * np.sin(np.arange(count) * 2 * np.pi / 288)
    demand_mw[9000] = 290
    times = pd.date_range("2020-10-01", periods=count, freq="5min", tz="America/Toronto")
    units = {"unit": ["base", "mid", "peak"], "price": [20, 40, 900], "max_mw": [130, 120, 100]}
    write_tables(tmp_path / "case", units=units, demand={"time": times, "demand_mw": demand_mw})
    (tmp_path / "case" / "case.toml").write_text('timezone = "America/Toronto"')
    variant = '[variants.quick]\nlike = "1x"\ndispatch = "myopic"'
    study = write_study(tmp_path / "long.toml", case="case", methods=["quick"], more=variant)
    assert publish(tmp_path, study) == 0

    script = tmp_path / "public" / "prices.charts.js"
    prices, duration, *_ = (figure["views"][0] for figure in charts_of(script))
    assert prices["x"]["title"] == "Time (UTC−04:00)"
    assert max(prices["series"][0]["high"]) == duration["series"][0]["y"][0] == 900
    assert script.stat().st_size < count * 3
