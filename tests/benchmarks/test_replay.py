"""Two hours of Australia's market, against nempy on the same energy-only problem."""

import numpy as np
import pytest

from benchmarks.work import imported
from support.clearings import clear

INTERPOLATION_PER_H = 50
"""What nempy's straight pieces may add to the cost of losses."""


@pytest.fixture(scope="module")
def case(public_data):
    return imported("aemo", public_data("aemo/2022-01-01"), public_data("aemo/2022-01-01-estimates"))


def replay(case):
    market = {"ramp": {"from_meter": True, "beats_capacity": True}}
    return clear(case, "myopic", ["marginal"], market=market, pricer_options={"per_bus": True})


def test_replay(measure, case, size):
    opening = replay(case)
    found = measure("replay", lambda: replay(case), case.clock.count, size.rounds)
    np.testing.assert_allclose(found.prices["marginal"].node, opening.prices["marginal"].node)


def test_nempy_replay(measure, case):
    from benchmarks.rivals import with_nempy_regions as rival

    ours = replay(case)
    rival.solve(**rival.tables(case, ours.clearings[0].window))
    given = [rival.tables(case, clearing.window) for clearing in ours.clearings]
    found = measure("nempy replay", lambda: [rival.solve(**each) for each in given], len(given))
    costs, prices = zip(*found, strict=True)
    own_costs = [clearing.cost_per_h for clearing in ours.clearings]
    np.testing.assert_allclose(costs, own_costs, rtol=0, atol=INTERPOLATION_PER_H)
    assert np.median(np.abs(np.array(prices) / ours.prices["marginal"].node - 1)) < 0.01
