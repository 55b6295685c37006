"""The figure of who is on and when holds the cube's runs."""

import numpy as np
import pytest

import ramplab
from ramplab.pages.exhibits.commitment_figure import commitment, gap_reached
from ramplab.pages.exhibits.result import Result
from ramplab.pages.exhibits.scope import NothingToShow, Scope
from ramplab.pages.exhibits.time_figures import day_ahead
from ramplab.pages.kit.palette import Palette
from support.sites import render


@pytest.fixture(scope="module")
def scope(tmp_path_factory):
    """Coal is needed in hours 2, 3 and 5. Gas meets what the forecast of hour 5 misses."""
    case = ramplab.case_from_tables(
        units={
            "unit": ["base", "coal", "gas", "oil"],
            "price": [10, 30, 60, 300],
            "min_mw": [0, 20, 10, 10],
            "max_mw": [100, 60, 50, 50],
            "no_load_cost": [None, 500, 500, 500],
            "notice_minutes": [None, None, 0, None],
        },
        demand={
            "interval": range(1, 7),
            "demand_mw": [80, 140, 150, 70, 190, 60],
            "forecast_mw": [80, 140, 150, 70, 150, 60],
        },
        interval_minutes=60,
    )
    out = tmp_path_factory.mktemp("committed")
    ramplab.compare(case, ["ny-lbmp", "restricted"], {"mip_gap": 0}, out=out, progress=False)
    result = Result(out)
    return Scope(result, 0, result.methods, Palette([]), str)


def spans(figure):
    return {each.name: list(zip(each.y, each.x, each.width, strict=True)) for each in figure.views[0].series}


def test_each_run_is_a_span_in_its_units_row(scope):
    figure = commitment(scope)
    assert figure.views[0].y.categories == ["coal", "gas"]
    assert spans(figure) == {"coal": [(0, 1.5, 2), (0, 4.5, 1)], "Started within the day": [(1, 4.5, 1)]}
    assert "1 unit that never ran" in figure.caption


def test_a_window_cuts_the_runs(scope):
    assert spans(commitment(scope, intervals=[3, 4])) == {"coal": [(0, 2.5, 1)]}
    with pytest.raises(NothingToShow):
        commitment(scope, intervals=[1, 1])


def test_only_methods_with_a_day_ahead_price_show_one(scope):
    (series,) = day_ahead(scope).views[0].series
    assert (series.name, series.y.tolist()) == ("restricted", [10, 30, 30, 10, 30, 10])


@pytest.mark.parametrize(
    ("gaps", "words"),
    [([0, 0], "at most 0%"), ([0.001, 0.004521], "at most 0.453%"), ([0, np.nan], "unknown")],
)
def test_the_gap_is_the_worst_days_rounded_up(gaps, words):
    assert gap_reached(np.array(gaps)).endswith(words)


@pytest.mark.slow
def test_a_page_without_prose_has_the_figure_and_the_gap(scope, tmp_path):
    page = render(tmp_path, scope.result.folder)
    assert "Who is on and when" in page
    assert "minutes · commitment gap at most 0%" in page
