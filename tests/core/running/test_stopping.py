"""A run that stops says where, and saves its window. One that goes on says what it met."""

import json
import pickle
import shlex
import zipfile

import numpy as np
import pytest

import ramplab
from ramplab.solver.program import Matrix, Program
from ramplab.solver.program_arrays import to_arrays
from ramplab.solver.solver import Solver
from support.running import IMPOSSIBLE, UNITS, command, long_case, rising

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")


def stopped(case, options, **more):
    """The message, and the arguments of the command that it prints."""
    with pytest.raises(ramplab.RamplabError) as raised:
        ramplab.compare(case, ["1x", IMPOSSIBLE], {"dispatch": "myopic", **options}, **more)
    program, *arguments = shlex.split(str(raised.value).splitlines()[-1])
    assert program == "ramplab"
    return str(raised.value), arguments


def test_it_names_the_interval_and_keeps_its_days(tmp_path, solves, capsys):
    given = {"out": tmp_path / "my result", "sweep": {"scale.ramp": [2, 3]}}
    message, arguments = stopped(case := long_case(48), {"quota.index": 40}, **given)
    where = "interval 41, which starts at 2006-03-30 04:00 EST, in the scenario scale.ramp=2, "
    assert f"{where}in a schedule that serves impossible." in message
    assert f"finished days are kept in {given['out']}" in message
    with np.load(arguments[1], allow_pickle=False) as arrays:
        note = json.loads(arrays["about"].item())
    assert note["window"]["demand_mw"] == [case.demand_mw[40]] and note["units"] == list("ABCDE")
    assert sum(note["window"]["start"]["output_mw"]) == pytest.approx(case.demand_mw[39])
    solves.clear()
    assert stopped(case, {"quota.index": 40}, **given)[0] == message
    assert solves == [case.clock.days[2]]


@pytest.mark.parametrize("squared", [False, True])
def test_the_printed_command_fails_alike_with_no_case_or_plugin(
    squared, solver, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    _, arguments = stopped(rising(), {"solver": solver, "quota.squared": squared})
    ran = command(capsys, *arguments)
    highs, clarabel = ran.out.lower().splitlines()[-2:]
    assert ran.status == 1 and "stopped in interval 2" in ran.out
    assert ("only linear" if squared else "infeasible") in highs and "infeasible" in clarabel


def saved(path, **changes):
    """The least of 3x + 5y with x + y = 4 and x at most 1."""
    ones = Matrix(np.ones((1, 2)))
    program = Program(
        np.array([3.0, 5]), np.zeros(2), np.array([1.0, 9]), ones, np.array([4.0]), np.ones(1, bool)
    )
    np.savez(path, **{**to_arrays(program), "about": json.dumps({"message": "\x1b[2J"}), **changes})
    return path


def test_a_window_that_can_be_solved_gives_its_optimum(solver, tmp_path, capsys):
    ran = command(capsys, "solve", saved(tmp_path / "window.npz"), "--solver", solver)
    assert ran.status == 0 and ran.out.endswith(
        f"1.\n{solver}: An optimum, with an objective of 18.000000.\n"
    )
    assert "\x1b" not in ran.out


@pytest.mark.parametrize("kind", ["pickle", "objects", "short", "zip", "empty", "absent"])
def test_a_file_that_is_no_window_is_refused(kind, tmp_path, capsys):
    path = tmp_path / "window.npz"
    {
        "pickle": lambda: path.write_bytes(pickle.dumps([1])),
        "objects": lambda: saved(path, cost=np.array([3, None])),
        "short": lambda: saved(path, lower=np.zeros(1)),
        "zip": lambda: zipfile.ZipFile(path, "w").close(),
        "empty": path.touch,
        "absent": lambda: None,
    }[kind]()
    ran = command(capsys, "solve", path)
    assert ran.status == 2 and "window.npz" in ran.err


def test_the_report_counts_retries_when_there_are_any(monkeypatch, capsys):
    arguments = ["compare", "background-rising", "--methods", "ny-lbmp,tlmp"]
    assert "retried" not in command(capsys, *arguments).out
    solve = Solver.solve

    def retried(solver, *given, **more):
        solver.retries += not hasattr(solver, "was_retried")
        solver.was_retried = True
        return solve(solver, *given, **more)

    monkeypatch.setattr(Solver, "solve", retried)
    assert "1 solve was retried." in command(capsys, *arguments).out


@pytest.mark.parametrize(("rule", "times"), [("while-needed", 1), ("enforce", 0), ("ignore", 0)])
def test_a_start_under_while_needed_is_reported_with_its_remedy(rule, times, tmp_path, recwarn):
    case = rising([150, 150, 260], UNITS.assign(min_mw=[0, 0, 0, 10, 0], ramp=[4, 1, 1, 20, 3]))
    for _ in ("solved", "reused"):
        recwarn.clear()
        ramplab.compare(case, ["ny-lbmp"], {"mio.minimum": rule, "mio.horizon": 1}, out=tmp_path)
        said = [str(each.message) for each in recwarn if "starts a unit" in str(each.message)]
        assert len(said) == times
        assert all("interval 3 (ny-lbmp)" in each and "--set mio.minimum=enforce" in each for each in said)
