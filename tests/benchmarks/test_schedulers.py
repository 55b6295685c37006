"""Schedulers against rivals. A rival solves windows that ramplab cleared, from the same starting state."""

import numpy as np
import pytest

from benchmarks.rivals.baseline import Baseline
from benchmarks.work import assert_agree, samples, schedule


@pytest.fixture
def time_scheduler(measure, size):
    def timed(name, case, scheduler, pricers=()):
        # Loads the libraries. Nothing that it compiles is kept for the timed runs.
        opening = schedule(case, scheduler, pricers, days=[range(3)])
        costs = measure(name, lambda: schedule(case, scheduler, pricers), case.clock.count, size.rounds)
        assert len(costs) == case.clock.count
        np.testing.assert_allclose(costs[:3], opening)

    return timed


@pytest.fixture
def time_baseline(measure):
    def timed(name, case, count):
        cleared, baseline = samples(case, "mio", count), Baseline(case)
        baseline.solve(cleared[0].window)
        costs = measure(name, lambda: [baseline.solve(sample.window) for sample in cleared], count)
        assert_agree(costs, cleared)

    return timed


def test_baseline(time_baseline, rts, size):
    time_baseline("baseline", rts, size.windows)


@pytest.mark.parametrize("scheduler", ["mio", "myopic"])
def test_scheduler(time_scheduler, rts, scheduler):
    time_scheduler(scheduler, rts, scheduler)


@pytest.mark.parametrize("scheduler", ["mio", "myopic"])
def test_with_prices(time_scheduler, rts, scheduler):
    time_scheduler(f"{scheduler} priced", rts, scheduler, ["marginal"])


def test_network_clarabel(time_baseline, rts_network, size):
    time_baseline("network baseline", rts_network, size.windows // 4)


def test_network_mio(time_scheduler, rts_network):
    time_scheduler("network mio", rts_network, "mio")


def test_ferc_clarabel(time_baseline, ferc, size):
    time_baseline("ferc baseline", ferc, size.windows // 12)


def test_ferc_mio(time_scheduler, ferc):
    time_scheduler("ferc mio", ferc, "mio")


def test_nempy(measure, rts, size):
    from benchmarks.rivals import with_nempy

    cleared = samples(rts, "myopic", size.windows // 2)
    with_nempy.solve(rts, with_nempy.tables(rts, cleared[0].window))
    given = [with_nempy.tables(rts, sample.window) for sample in cleared]
    costs = measure("nempy", lambda: [with_nempy.solve(rts, each) for each in given], len(given))
    assert_agree(costs, cleared)


def test_pypsa(measure, rts, size):
    from benchmarks.rivals import with_pypsa

    cleared = samples(rts, "mio", size.windows // 6)
    first = cleared[0].window
    with_pypsa.solve(rts, first, with_pypsa.network(rts, first))
    given = [(sample.window, with_pypsa.network(rts, sample.window)) for sample in cleared]
    costs = measure("pypsa", lambda: [with_pypsa.solve(rts, *each) for each in given], len(given))
    assert_agree(costs, cleared)
