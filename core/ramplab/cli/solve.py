"""`ramplab solve`"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ramplab.cli.output import plain
from ramplab.errors import SolveError
from ramplab.paths import user_path


class SolverName(StrEnum):
    HIGHS = "highs"
    CLARABEL = "clarabel"


def register(app: typer.Typer) -> None:
    app.command()(solve)


def solve(
    file: Annotated[Path, typer.Argument(metavar="FILE.npz", help="A window that a stopped run saved.")],
    solver: Annotated[SolverName | None, typer.Option(help="Only this solver. By default, each.")] = None,
) -> None:
    """Solve again, alone, the window at which a run stopped. Exits 1 if no solver finds an optimum."""
    from ramplab.running.stopped_window import open_window
    from ramplab.solver.solver import Solver

    message, program = open_window(user_path(file))
    print(f"{plain(message)}\n\nVariables: {len(program.cost):,}. Constraints: {len(program.rhs):,}.")
    solved = False
    for name in [solver] if solver else SolverName:
        try:
            if program.curvature is not None and name == SolverName.HIGHS:
                raise SolveError("It takes only linear problems, and this is not one.")
            x = Solver(name.value, alone=True).solve(program).x
            cost = program.cost @ x + (x @ program.curvature.hessian @ x / 2 if program.curvature else 0)
            print(f"{name}: An optimum, with an objective of {cost:,.6f}.")
            solved = True
        except SolveError as error:
            print(f"{name}: {error}")
    raise typer.Exit(0 if solved else 1)
