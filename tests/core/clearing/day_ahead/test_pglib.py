"""pglib-uc's RTS-GMLC for 6 July 2020, against values found with its own formulation."""

import pytest

from support.day_ahead import problem_of
from support.imports import imported

pytestmark = pytest.mark.slow


@pytest.fixture
def problem(public_data, tmp_path):
    source = public_data("pglib/uc_rts_gmlc_2020-07-06.json")
    return lambda hours: problem_of(
        imported(tmp_path / "c", "pglib-uc", source, "--hourly", "--hours", hours)
    )


def test_24_hours(problem):
    day = problem(24).solve(0.01)
    assert day.relaxation().cost == pytest.approx(2_060_994.60, abs=0.005)
    assert day.convex_hull().cost == pytest.approx(2_060_994.60, abs=0.005)
    assert day.gap == pytest.approx(1 - 2_060_994.60 / day.cost, abs=1e-8)
    assert 0 < day.gap <= 0.01


def test_48_hours(problem):
    day = problem(48).solve(0.01)
    assert day.relaxation().cost == pytest.approx(3_722_397.47, abs=0.005)
    assert day.convex_hull().cost == pytest.approx(3_722_477.32, abs=0.005)
