"""The fast path against the plain one."""

import numpy as np
import pytest

from ramplab.clearing.solve.engine import Engine
from ramplab.clearing.solve.programs import Programs
from ramplab.solver import solver, ties
from ramplab.solver.highs import Simplex
from ramplab.solver.rolling import RollingSolver
from support.clearings import clear
from support.fleets import random_case


@pytest.mark.parametrize(
    ("seed", "features"),
    list(
        enumerate([(), ("minimums", "derates", "forecast"), ("loads", "storage"), ("reserve",), ("network",)])
    ),
)
def test_every_shortcut_leaves_schedules_and_prices_as_they_are(seed, features, monkeypatch):
    case = random_case(seed, *features, units=40, intervals=16)
    fast = clear(case, pricers=["marginal", "anticipated"], horizon=4)
    assert not fast.schedule.retries.any()
    # Each window at its own length, solved from nothing by HiGHS, and with its ties shared by Clarabel.
    monkeypatch.setattr(RollingSolver, "solve", lambda _, program: Simplex().solve(program))
    monkeypatch.setattr(solver, "from_rest", lambda program: Simplex().solve(program))
    monkeypatch.setattr(ties, "along", lambda *given: ())
    monkeypatch.setattr(ties, "_DENSE_LIMIT", 0)
    monkeypatch.setattr(Programs, "_padded", lambda _, shape, lane: shape)
    monkeypatch.setattr(Engine, "_by_merit_order", lambda _, window: None)
    plain = clear(case, pricers=["marginal", "anticipated"], horizon=4)
    np.testing.assert_allclose(fast.schedule.output_mw, plain.schedule.output_mw, rtol=0, atol=1e-6)
    for name, prices in fast.prices.items():
        for part in ("price", "low", "high", "reserve"):
            np.testing.assert_allclose(
                getattr(prices, part), getattr(plain.prices[name], part), rtol=0, atol=1e-6
            )
