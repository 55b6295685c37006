"""No one attempt is trusted: each test makes the first ones fail, or answer wrongly."""

import io
import pickle
from dataclasses import replace

import daqp
import highspy
import numpy as np
import pytest
import scipy.sparse as sp

from ramplab.solver import interior
from ramplab.solver import solver as solving
from ramplab.solver.duals import Direction
from ramplab.solver.highs import Simplex
from ramplab.solver.program import (
    Cone,
    Curvature,
    InfeasibleError,
    Matrix,
    Program,
    Solution,
    UnboundedError,
    UnsolvedError,
)
from ramplab.solver.program_arrays import from_arrays, to_arrays
from ramplab.solver.rolling import RollingSolver
from ramplab.solver.solver import Solver

BALANCE = Direction(np.array([0]), np.ones(1))


def stack(total, cost=(20, 50, 80), upper=(100, 100, 100)):
    """Three columns that add up to a total, and the first of which a row holds to 90."""
    rows, rhs = Matrix(sp.csr_array([[1.0, 1, 1], [1, 0, 0]])), np.array([total, 90.0])
    return Program(
        np.array(cost, float), np.zeros(3), np.array(upper, float), rows, rhs, np.array([True, False])
    )


def rolling():
    return RollingSolver(np.arange(2), np.arange(3))


@pytest.fixture
def fail(monkeypatch):
    """Makes the next few calls of a function raise."""

    def fail(owner, name, times, error=InfeasibleError):
        real, left = getattr(owner, name), iter(range(times))

        def failing(*given, **named):
            if next(left, None) is not None:
                raise error("made to fail")
            return real(*given, **named)

        monkeypatch.setattr(owner, name, failing)

    return fail


@pytest.fixture
def fail_nearby(fail):
    def failing(times, error):
        fail(solving, "from_rest", 1, error)
        fail(Simplex, "run", times - 1, error)

    return failing


@pytest.mark.parametrize("failures", [0, 1, 2, 3])
@pytest.mark.parametrize("error", [InfeasibleError, UnboundedError, UnsolvedError])
def test_the_warm_simplex_is_tried_then_highs_cold_and_rescaled_and_then_clarabel(fail, failures, error):
    solver, warm = Solver("highs"), rolling()
    fail(RollingSolver, "solve", min(failures, 1), error)
    fail(Simplex, "solve", failures - 1, error)

    found = solver.solve(stack(120), warm)

    assert (*found.x, *found.dual) == pytest.approx([90, 30, 0, 50, -30], abs=1e-9)
    assert solver.solve(stack(200), warm).x == pytest.approx([90, 100, 10])
    assert solver.retries == failures


@pytest.mark.parametrize("failures", [1, 2])
def test_clarabel_is_tried_rescaled_and_then_highs(fail, failures):
    solver = Solver("clarabel")
    fail(interior, "_run", failures)

    assert solver.solve(stack(120)).x == pytest.approx([90, 30, 0], abs=1e-9)
    assert solver.retries == failures


@pytest.mark.parametrize(
    ("x", "dual"),
    [
        ([100, 20, 0], [50, 0]),
        ([90, 29, 0], [50, -30]),
        ([90, 31, -1], [50, -30]),
        ([90, 0, 30], [80, -60]),
        ([20, 100, 0], [50, -30]),
        ([90, 30, 0], [20, 0]),
        ([90, np.nan, 0], [50, -30]),
        ([90, 30, 0], [np.nan, -30]),
    ],
)
def test_a_wrong_optimum_is_solved_again(monkeypatch, x, dual):
    solver = Solver("highs")
    monkeypatch.setattr(
        RollingSolver, "solve", lambda _, given: Solution.at(given, np.array(x), np.array(dual))
    )

    found = solver.solve(stack(120), rolling())

    assert (*found.x, *found.dual, solver.retries) == pytest.approx([90, 30, 0, 50, -30, 1])


@pytest.mark.parametrize("failures", [1, 2, 3])
@pytest.mark.parametrize("error", [InfeasibleError, UnboundedError])
def test_shadow_prices_survive_false_verdicts(fail, fail_nearby, failures, error):
    solver = Solver("highs")
    duals = solver.duals(solver.solve(stack(90)))

    fail_nearby(failures, error)
    assert duals.range(BALANCE) == pytest.approx((20, 50))
    fail_nearby(failures, error)
    assert duals.choose(np.arange(2), BALANCE, 35.0, []) == pytest.approx([35, -15])
    fail(Simplex, "run", failures - 1, error)
    assert duals.move(BALANCE) == pytest.approx([0, 1, 0])
    assert solver.retries == 3 * failures - 1


def test_shadow_prices_that_no_preference_settles_are_shared_evenly(solver):
    program = stack(120).with_rows(Matrix(sp.csr_array([[1.0, 0, 0]])).entries, np.array([90.0]), equal=False)
    own = Solver(solver)
    duals = own.duals(own.solve(program))

    chosen = duals.shared(duals.choose(np.arange(3), BALANCE, 50.0, []), np.array([1]))

    assert chosen == pytest.approx([50, -15, -15])


def test_a_range_with_no_end_is_an_answer_and_no_retry():
    solver = Solver("highs")

    assert solver.duals(solver.solve(stack(290))).range(BALANCE) == (80, np.inf)
    assert solver.retries == 0


@pytest.mark.parametrize("failures", [1, 2])
def test_a_priority_survives_false_verdicts(fail_nearby, failures):
    solver = Solver("highs")
    tied = solver.solve(stack(60, cost=(20, 20, 20), upper=(100, 100, 50)))
    fail_nearby(failures, InfeasibleError)

    assert solver.break_ties(tied, [np.array([1.0, 0, 0])]).x == pytest.approx([0, 40, 20])
    assert solver.retries == failures


def test_a_tie_is_shared_by_clarabel_if_the_exact_method_fails(monkeypatch):
    solver = Solver("highs")
    monkeypatch.setattr(daqp, "solve", lambda *given, **named: (None, None, -1, None))

    shared = solver.break_ties(solver.solve(stack(240, cost=(20, 20, 20), upper=(200, 100, 200))), [])

    assert (*shared.x, solver.retries) == pytest.approx([90, 50, 100, 1])


ENDLESS = replace(stack(0, cost=(0, -1, 0), upper=(100, np.inf, 100)), rhs=np.array([np.inf, 90]))
ENDLESS.is_equality[:] = False


@pytest.mark.parametrize(("program", "error"), [(stack(400), InfeasibleError), (ENDLESS, UnboundedError)])
def test_a_true_verdict_comes_from_both_solvers_with_the_program(solver, program, error):
    with pytest.raises(
        error, match=r"(?=.*HiGHS, cold)(?=.*HiGHS, rescaled)(?=.*Clarabel, rescaled)"
    ) as raised:
        Solver(solver).solve(program, rolling())

    assert pickle.loads(pickle.dumps(raised.value)).program.rhs == pytest.approx(program.rhs)


def test_one_solver_can_be_asked_alone(solver):
    with pytest.raises(InfeasibleError) as raised:
        Solver(solver, alone=True).solve(stack(400))

    assert ("HiGHS" in str(raised.value), "Clarabel" in str(raised.value)) == (
        solver == "highs",
        solver != "highs",
    )


def curved():
    """The second and third columns lie in a circle of radius 5, and the second costs its square too."""
    program, circle = stack(97), sp.csr_array([[0.0, 0, 0], [0, -1, 0], [0, 0, -1]])
    hessian = sp.diags_array([0.0, 2, 0]).tocsr()
    program.curvature = Curvature(hessian, circle, np.array([5.0, 0, 0]), [Cone("SecondOrder", 3)])
    return program


def test_a_curved_answer_that_cannot_be_refined_is_taken_as_it_is(fail):
    solver = Solver("highs")
    fail(interior, "_newton_step", 2, UnsolvedError)

    assert (*solver.solve(curved()).x, solver.retries) == pytest.approx([90, 4, 3, 2], abs=1e-4)


def test_a_tie_in_a_cone_that_cannot_be_solved_for_leaves_the_optimum(fail):
    solver, program = Solver("highs"), curved()
    program.cost[:] = 0.0
    program.curvature = program.curvature._replace(hessian=sp.csr_array((3, 3)))
    program.rhs[0] = 50
    found = solver.solve(program)
    assert solver.break_ties(found, []).x == pytest.approx([50 - 50**0.5, 12.5**0.5, 12.5**0.5])
    fail(interior, "_run", 4)

    assert (*solver.break_ties(found, []).x, solver.retries) == pytest.approx([*found.x, 1])


@pytest.mark.parametrize(("program", "x"), [(stack(120), [90, 30, 0]), (curved(), [90, 4, 3])])
def test_a_program_is_saved_without_a_pickle(program, x):
    np.savez(file := io.BytesIO(), **to_arrays(program))
    file.seek(0)

    assert Solver("highs").solve(from_arrays(np.load(file, allow_pickle=False))).x == pytest.approx(
        x, abs=1e-9
    )


@pytest.mark.parametrize(
    "damage",
    [
        {"lower": np.zeros(2)},
        {"matrix_indices": np.array([0, 1, 7, 0])},
        {"cones": np.array('[["SecondOrder", 2, []]]')},
        {"cones": np.array('[["Round", 3, []]]')},
        {"cones": np.array('[["Power", 3, []]]')},
        {"cones": np.array("7")},
    ],
)
def test_a_damaged_program_is_refused(damage):
    with pytest.raises(ValueError):
        from_arrays(to_arrays(curved()) | damage)


@pytest.mark.parametrize("threads", [4, 2, 1])
def test_the_users_own_highs_may_ask_for_any_threads_before_and_after_ours(threads):
    for _ in range(2):
        solver = Solver("highs")
        assert (*solver.solve(stack(120)).x, solver.retries) == pytest.approx([90, 30, 0, 0])

        theirs = highspy.Highs()
        theirs.setOptionValue("output_flag", False)
        theirs.setOptionValue("threads", threads)
        theirs.minimize(theirs.addVariable(lb=3))
        assert theirs.getModelStatus() == highspy.HighsModelStatus.kOptimal
