"""`ramplab export`"""

from pathlib import Path
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command()(export)


def export(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="A result's folder.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to write: .nc, .csv or .xlsx.")],
    variables: Annotated[
        str, typer.Option(metavar="A,B", help="Only these variables, such as price,dispatch_mw.")
    ] = "",
    force: Annotated[
        bool, typer.Option("--force", help="Replace FILE even if it is no earlier export.")
    ] = False,
) -> None:
    """Write a result as netCDF, tidy CSV or a workbook."""
    from ramplab.results.export import export

    export(result, file, [name.strip() for name in variables.split(",") if name.strip()], force=force)
