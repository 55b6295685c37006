import pytest

import ramplab
from support.clearings import clear

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")


@pytest.mark.parametrize(
    ("direction", "max_mw", "output_mw", "reserve_mw"),
    [("up", 70, 50, 20), ("up", 60, 50, 10), ("up", 50, 50, 0), ("up", 45, 45, 0), ("down", 55, 50, 20)],
)
def test_a_derate_within_the_hour_cuts_the_reserve_that_has_no_room(direction, max_mw, output_mw, reserve_mw):
    case = ramplab.case_from_tables(
        interval_minutes=30,
        units=[{"unit": "A", "price": 10, "max_mw": 100}],
        demand={"interval": [1, 2], "demand_mw": [50, 50]},
        availability={"interval": [1, 2], "unit": ["A", "A"], "max_mw": [100, max_mw]},
        reserves=[{"reserve": "spin", "requirement_mw": 20, "direction": direction}],
        reserve_offers=[{"unit": "A", "reserve": "spin", "price": 1, "block_mw": 30}],
    )
    schedule = clear(case, "day-ahead").schedule

    assert schedule.output_mw.ravel() == pytest.approx([50, output_mw])
    assert schedule.reserve_mw.ravel() == pytest.approx([20, reserve_mw])
