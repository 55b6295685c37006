"""`ramplab run`"""

from pathlib import Path
from typing import Annotated

import typer

from ramplab.cli.studying import Cluster, Force, Jobs, Plugins, Settings, finish


def register(app: typer.Typer) -> None:
    app.command()(run)


def run(
    study: Annotated[
        str, typer.Argument(metavar="STUDY", help="A study's file or folder, or a bundled name.")
    ],
    settings: Settings = None,
    plugins: Plugins = None,
    case: Annotated[
        str | None, typer.Option("--case", metavar="CASE", help="Use this case in place of the study's.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The result's folder. By default, results/ and its name."),
    ] = None,
    summary: Annotated[
        Path | None,
        typer.Option(metavar="FILE.json", help="Also write a daily summary, small enough to keep."),
    ] = None,
    jobs: Jobs = 1,
    cluster: Cluster = None,
    force: Force = False,
) -> None:
    """Run a study into a folder. What the folder already holds is not solved again."""
    from ramplab.running.local_cluster import expecting

    with expecting(jobs):
        from ramplab.evidence.record import check_target, summarise, write_record
        from ramplab.paths import user_path
        from ramplab.results.opening import open_result
        from ramplab.running.api import study_run
        from ramplab.running.execute import Resources
        from ramplab.study.options import parse_settings

        if summary:
            check_target(user_path(summary), force)
        resources = Resources(jobs, cluster, force=force)
        started = study_run(study, parse_settings(settings or ()), plugins or (), case, resources)
        finish(started, out := out or Path("results", started.prepared.study.name))
    if summary:
        write_record(summarise(open_result(out)), user_path(summary))
