"""Runs the command line in a new process, to see what it imports."""

import subprocess
import sys

SOLVERS = {"clarabel", "cvxpy", "daqp", "highspy", "numba", "osqp", "scipy", "scs"}
PLOTTING = {"altair", "bokeh", "matplotlib", "plotly", "seaborn"}
_SCRIPT = """
import atexit, sys
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
from ramplab.cli import main
main(sys.argv[1:])
"""


def heavy_imports(*arguments):
    """What a command prints, and the solver and plotting libraries that it imports."""
    done = subprocess.run(
        [sys.executable, "-c", _SCRIPT, *arguments], capture_output=True, text=True, check=True
    )
    modules = set(done.stderr.split())
    assert "ramplab.cli" in modules
    return done.stdout, modules & (SOLVERS | PLOTTING)
