import pytest

import ramplab
from ramplab.authoring.checking import check
from ramplab.authoring.hard_cases import hard_cases


@pytest.mark.slow
def test_every_built_in_passes_every_check():
    report = check("ramplab")

    assert not report.failures, str(report)
    refusing = [str(verdict.subject) for verdict in report.verdicts if verdict.refusals]
    assert refusing == ["method recorded"]
    assert len(report.verdicts) > 40


@pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")
@pytest.mark.parametrize(
    ("name", "shows"),
    [
        ("rising demand", lambda cube: cube.price.sel(methodology="1x") > cube.price.sel(methodology="12x")),
        ("falling demand", lambda cube: cube.price.sel(methodology="1x") < cube.price.sel(methodology="12x")),
        ("a price on a step", lambda cube: cube.price_high > cube.price_low),
        ("shortage", lambda cube: cube.shortage_mw > 0),
        ("negative offers and surplus", lambda cube: (cube.price < 0).any() & (cube.surplus_mw > 0).any()),
        ("loads", lambda cube: cube.price == 70),
        ("reserve", lambda cube: cube.reserve_price > 6),
        ("a congested network", lambda cube: cube.bus_price_congestion > 1),
        ("storage", lambda cube: cube.dispatch_mw < 0),
        ("two days of long intervals", lambda cube: cube.day == 2),
        ("meters and recorded schedules", lambda cube: cube.meter_mw != cube.dispatch_mw),
    ],
)
def test_a_hard_case_shows_what_its_name_says(name, shows):
    case = next(each for each in hard_cases() if each.name == name).build()

    assert shows(ramplab.compare(case, ["12x", "1x", "ny-lbmp"], progress=False)).any()
