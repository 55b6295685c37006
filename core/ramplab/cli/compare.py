"""`ramplab compare`"""

from pathlib import Path
from typing import Annotated

import typer

from ramplab.cli.studying import Cluster, Force, Jobs, Plugins, Settings, finish


def register(app: typer.Typer) -> None:
    app.command()(compare)


def compare(
    case: Annotated[
        str, typer.Argument(metavar="CASE", help="A case's folder or workbook, or a bundled name.")
    ],
    methods: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B", help="The methods to run. By default, the usual ones and those of --plugin."
        ),
    ] = None,
    settings: Settings = None,
    plugins: Plugins = None,
    baseline: Annotated[
        str | None,
        typer.Option(metavar="METHOD", help="What to measure against. By default, the first method."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Keep the result in this folder.")] = None,
    jobs: Jobs = 1,
    cluster: Cluster = None,
    force: Force = False,
) -> None:
    """Run pricing methods on a case, and print how they compare."""
    from ramplab.running.local_cluster import expecting

    with expecting(jobs):
        from ramplab.running.api import comparison
        from ramplab.running.execute import Resources
        from ramplab.study.options import parse_settings

        names = (
            None
            if methods is None
            else [name for each in methods for name in each.split(",") if name.strip()]
        )
        options, resources = parse_settings(settings or ()), Resources(jobs, cluster, force=force)
        finish(comparison(case, names, options, plugins or (), {"baseline": baseline}, resources), out)
