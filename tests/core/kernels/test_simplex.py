"""The compiled simplex method against HiGHS, on seeded programs that are full of ties."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from ramplab.solver.highs import Simplex
from ramplab.solver.program import Matrix, Program, UnsolvedError
from ramplab.solver.rolling import RollingSolver, from_rest


def random_program(rng, *, feasible=True):
    height, width = rng.integers(1, 30), rng.integers(1, 40)
    matrix = rng.integers(-2, 3, (height, width)) * (rng.random((height, width)) < 0.25) * 1.0
    matrix[-1] = matrix[0]
    x, is_equality = rng.integers(-3, 4, width) * 1.0, rng.random(height) < 0.3
    lower, upper = (
        x + sign * rng.choice([0, 1, 4, np.inf], width, p=[0.2, 0.4, 0.3, 0.1]) for sign in (-1, 1)
    )
    room = np.where(is_equality, 0.0, rng.choice([0, 0, 2, np.inf], height))
    rhs = matrix @ x + room - (0 if feasible else rng.integers(0, 9, height))
    cost = rng.integers(-2, 3, width) * 1.0
    return Program(cost, lower, upper, Matrix(sp.csr_array(matrix)), rhs, is_equality)


def cost(solve, program):
    """NaN if there is no optimum."""
    try:
        solution = solve(program)
    except UnsolvedError:
        return np.nan
    return program.cost @ solution.verified().x


@pytest.mark.parametrize("feasible", [True, False])
def test_it_finds_an_optimum_wherever_there_is_one_and_nowhere_else(feasible):
    rng = np.random.default_rng(1)
    programs = [random_program(rng, feasible=feasible) for _ in range(300)]

    plain = [cost(Simplex(quick=False).solve, each) for each in programs]

    assert 10 < np.isnan(plain).sum() < 290
    np.testing.assert_allclose([cost(from_rest, each) for each in programs], plain, rtol=0, atol=1e-8)


def test_a_basis_that_does_not_fit_is_mended():
    rng = np.random.default_rng(2)
    for _ in range(60):
        program = random_program(rng)
        warm = RollingSolver(*(rng.integers(0, size, size) for size in program.matrix.by_row.shape))
        for _ in range(4):
            program = replace(program, cost=rng.integers(-2, 3, len(program.cost)) * 1.0)
            plain = cost(Simplex(quick=False).solve, program)
            assert cost(warm.solve, program) == pytest.approx(plain, abs=1e-8, nan_ok=True)
