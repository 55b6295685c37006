"""On random cases, every explanation is of the result's own price, and adds up to it."""

import math

import pytest

import ramplab
from support.fleets import FEATURES, random_case

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")

METHODS = [
    "12x",
    "1x",
    "ny-lbmp",
    "mio-incremental",
    "modified-mio",
    "high-slice",
    "tlmp",
    "price-preserving",
    "flex-ramp",
]
SETTINGS = [
    ((), {}),
    (("minimums", "derates", "forecast"), {"at_step": "next-mw"}),
    (("loads", "minimums"), {"mio.steps": [5, 10, 15]}),
    (("reserve", "loads"), {"forecast.error": 0.05}),
    (("storage", "energy limits"), {}),
    (("storage", "interties"), {"myopic.start_from": "dispatch"}),
    (("network", "contingencies"), {}),
    (("network",), {"network.losses": True}),
    (FEATURES, {}),
]


def check(case, options, out, methods=METHODS):
    options = options if "mio.steps" in options else {"mio.horizon": 3, **options}
    cube = ramplab.compare(case, methods, options, out=out, progress=False).isel(scenario=0).load()
    for interval in cube.interval.values.tolist():
        for told in ramplab.explain(out, interval):
            saved = cube.sel(methodology=told.method, interval=interval)
            assert told.agrees, told.lines[0]
            assert math.fsum(part.price for part in told.parts) == pytest.approx(float(saved.price), abs=1e-5)
            assert (told.low, told.high) == pytest.approx(
                (float(saved.price_low), float(saved.price_high)), abs=1e-5
            )
            assert "no account of its own" not in " ".join(told.lines)
            check_stack(told, saved)


def check_stack(told, saved):
    running = [each for each in told.stack if each.state in ("must-run", "scheduled")]
    served_mw = told.demand_mw - float(saved.market_shortage_mw - saved.market_surplus_mw)
    assert sum(each.mw for each in running) == pytest.approx(served_mw, abs=1e-4)
    assert [each.price for each in told.stack] == sorted(each.price for each in told.stack)
    for each in told.stack:
        gain = told.price - each.price if each in running else each.price - told.price
        assert bool(each.held) == (gain < -1e-6)
        # Against a schedule's own marginal price, only a constraint can leave a unit out of merit.
        if told.method in ("1x", "ny-lbmp", "flex-ramp") and abs(told.price) < saved.attrs["price_cap"]:
            assert each.held != "demand"


@pytest.mark.parametrize(("seed", "setting"), list(enumerate(SETTINGS)))
def test_parts_add_up_to_the_saved_price(seed, setting, tmp_path):
    features, options = setting
    check(random_case(seed, *features, intervals=5), options, tmp_path)


def test_parts_add_up_on_the_other_solver(tmp_path):
    case = random_case(3, "reserve", "minimums", intervals=3)
    check(case, {"solver": "clarabel"}, tmp_path, ["1x", "ny-lbmp", "modified-mio"])
