"""Each kernel against a plain statement of its job, and as Python against itself as machine code."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import linprog

import ramplab
from ramplab.clearing.ramping import Capacity, Ramps, reconcile
from ramplab.kernels import jit, sparse
from support.fleets import random_case
from support.startup import heavy_imports

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "features"),
    list(enumerate([("minimums", "derates", "forecast"), ("loads", "storage"), ("reserve", "network")])),
)
def test_python_and_machine_code_give_the_same_bits(seed, features, monkeypatch):
    case, cubes = random_case(seed, *features, units=8, intervals=8), []
    monkeypatch.setattr(jit.Budget, "at_once", np.inf)
    for left in (np.inf, 0):
        monkeypatch.setattr(jit.Budget, "left", left)
        cubes.append(ramplab.compare(case, ["1x", "modified-mio", "tlmp"], {"mio.horizon": 3}))
    for name, values in cubes[0].data_vars.items():
        np.testing.assert_array_equal(cubes[1][name], values, name)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["background-rising", "new-york", "issue-31-steep"])
def test_a_papers_case_does_not_load_numba(case):
    _, libraries = heavy_imports("compare", case)
    assert "cvxpy" in libraries and "numba" not in libraries


@pytest.mark.slow
def test_compiled_code_is_kept_and_a_damaged_copy_does_no_harm(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    script = (
        "from ramplab.kernels import jit, proof; import numpy as np; x = np.zeros(20_000)\n"
        "print(proof.verdict(x, x, x > 0, x + 1, x, x, x, 1e-7, 1e-7))\n"
        "print(len(jit._compiled(proof.verdict.__wrapped__).stats.cache_hits))"
    )

    def run():
        return subprocess.check_output([sys.executable, "-c", script], text=True).split()

    assert [run(), run()] == [["1", "0"], ["1", "1"]]
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(b"damaged")
    assert run() == ["1", "0"]


def test_an_array_of_another_type_or_layout_is_taken(monkeypatch):
    monkeypatch.setattr(jit.Budget, "left", 0)
    lines = sparse.grouped(np.array([1, 9, 0], np.int32)[::2], np.array([0, 1]), np.broadcast_to(2, 2), 2)
    assert sparse.combined(*lines, np.array([3, 5]), 2).tolist() == [10, 6]


@pytest.mark.parametrize("seed", range(20))
def test_a_floor_is_as_near_to_the_minimum_as_any_path_gets_and_ramp_yields_only_if_it_must(seed):
    rng = np.random.default_rng(seed)
    top, least = rng.choice([20.0, 60, 100], (5, 1)), rng.choice([0.0, 50, 90], (5, 1))
    up, down = rng.choice([5.0, 30], (2, 5, 1))
    start, change = rng.choice([0.0, 40, 100], 1), np.eye(5) - np.eye(5, k=-1)

    def highest(up, down):
        room = np.append(up[:, 0] + start * np.eye(5)[0], down[:, 0] - start * np.eye(5)[0])
        return linprog(
            -np.ones(5), np.vstack([change, -change]), room, bounds=[(0, mw) for mw in top[:, 0]]
        ).x

    limits = reconcile(start, Capacity(0 * top, top, least), Ramps(up, down, np.array([101.0])))

    assert limits.yielded_mw.any() == (highest(up, down) is None)
    reach = highest(limits.ramp_up_mw, limits.ramp_down_mw)
    assert limits.floor_mw[:, 0] == pytest.approx(np.minimum(least[:, 0], reach))
    assert limits.highest_mw[0] == pytest.approx(np.minimum(top[0], start + up[0]))


@pytest.mark.parametrize("seed", range(5))
def test_an_outputs_cost_is_that_of_the_blocks_that_it_fills_and_of_what_is_left(seed):
    blocks = random_case(seed, "loads", "storage").offers.at(range(6))
    output_mw = np.random.default_rng(seed).uniform(-150, 300, (6, len(blocks.first)))
    block_mw, last = blocks.fill(output_mw), np.append(blocks.first[1:], len(blocks.unit)) - 1
    beyond_mw = output_mw - blocks.by_unit(block_mw)
    end_price = np.where(beyond_mw > 0, blocks.price[:, last], blocks.price[:, blocks.first])

    plain = blocks.by_unit(block_mw * blocks.price) + beyond_mw * end_price

    assert blocks.cost_per_h(output_mw) == pytest.approx(plain)
    assert blocks[:1].cost_per_h(output_mw[0]) == pytest.approx(plain[:1])
    assert blocks.cost_per_h(np.array([output_mw] * 2)) == pytest.approx(np.array([plain] * 2))
