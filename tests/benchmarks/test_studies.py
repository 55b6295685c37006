"""Whole studies, from a case in memory to a result on disk."""

import itertools
import time
from functools import cache

import numpy as np
import pytest

import ramplab
from benchmarks.work import SEVEN_METHODS, rts_gmlc, schedule
from ramplab.settling.lost_opportunity.opportunity import Opportunities
from support.clearings import REGISTRY

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")

# `recorded` replays a schedule that comes with a case, and RTS-GMLC has none.
METHODS = [entry.name for entry in REGISTRY.all("method") if entry.name != "recorded"]


@cache
def dispatch_cost(case):
    """That of the scheduler alone, whose windows are checked against the baseline."""
    return schedule(case, "mio")


@pytest.fixture(scope="module", autouse=True)
def libraries_loaded(tmp_path_factory):
    ramplab.compare("background-rising", out=tmp_path_factory.mktemp("first") / "result", progress=False)


@pytest.fixture
def time_study(measure, benchmark, monkeypatch, tmp_path):
    """Each round writes a new folder, since a study that is already solved is not solved again."""
    folders = (tmp_path / str(number) for number in itertools.count())
    seconds = {"study": 0.0, "lost opportunity": 0.0}

    def clocked(part, function):
        def call(*arguments, **options):
            start = time.process_time()
            result = function(*arguments, **options)
            seconds[part] += time.process_time() - start
            return result

        return call

    monkeypatch.setattr(Opportunities, "lost", clocked("lost opportunity", Opportunities.lost))
    compare = clocked("study", ramplab.compare)

    def timed(name, case, methods, rounds=1):
        cube = measure(
            name, lambda: compare(case, methods, out=next(folders), progress=False), case.clock.count, rounds
        )
        assert seconds["lost opportunity"] > 0
        benchmark.extra_info["lost_opportunity_share"] = seconds["lost opportunity"] / seconds["study"]
        assert np.isfinite(cube["price"]).all()
        return cube["dispatch_cost"].isel(scenario=0)

    return timed


@pytest.mark.parametrize(
    ("name", "fixture"), [("study", "rts"), ("network study", "rts_network"), ("ferc study", "ferc")]
)
def test_seven_methods(time_study, request, size, name, fixture):
    case = request.getfixturevalue(fixture)
    cost = time_study(name, case, SEVEN_METHODS, size.rounds if fixture == "rts" else 1)
    np.testing.assert_allclose(cost.sum("interval"), dispatch_cost(case).sum(), rtol=1e-6)


@pytest.fixture(scope="module")
def short_rts(size):
    return rts_gmlc(size.method_days)


@pytest.mark.parametrize("method", METHODS)
def test_one_method(time_study, benchmark, short_rts, method):
    cost = time_study(f"method {method}", short_rts, [method])
    entry = REGISTRY.get("method", method).item
    benchmark.extra_info.update(method=method, title=entry.title)
    # A further product changes the dispatch, as does a scheduler of the method's own.
    if not (entry.products or entry.dispatch):
        np.testing.assert_allclose(cost.sum("interval"), dispatch_cost(short_rts).sum(), rtol=1e-6)
