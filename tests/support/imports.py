"""Running `ramplab import` as a user would."""

import contextlib
import io
from dataclasses import dataclass

import ramplab
from ramplab.cli import main


@dataclass
class Ran:
    status: int
    out: str
    err: str


def run_import(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main(["import", *map(str, arguments)])
        except SystemExit as stop:
            return Ran(stop.code or 0, out.getvalue(), err.getvalue())
    return Ran(0, out.getvalue(), err.getvalue())


def imported(out, *arguments):
    """The case that the command wrote."""
    ran = run_import(*arguments, "--out", out)
    assert ran.status == 0, ran.err
    return ramplab.load_case(out)


def refusal(out, *arguments):
    """The message of a command that must exit 2 and leave `out` as it was."""
    before = contents(out)
    ran = run_import(*arguments, "--out", out)
    assert ran.status == 2, ran.out + ran.err
    assert contents(out) == before
    return ran.err


def contents(path):
    return {each.name: each.read_bytes() for each in path.iterdir()} if path.is_dir() else None


def noted(case, words):
    return any(words in note for note in case.notes)


def nodal(case, solver="highs", **options):
    """The dispatch and its prices."""
    cube = ramplab.compare(case, ["ny-lbmp"], {"solver": solver, **options}, progress=False)
    return cube.isel(scenario=0, methodology=0)


def limits(case):
    """Minimum and maximum MW, as [interval, unit]."""
    every = range(case.clock.count)
    return case.min_mw.at(every), case.max_mw.at(every)
