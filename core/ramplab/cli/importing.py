"""`ramplab import`. Its flags depend on the importer, so it parses them itself."""

import typer

from ramplab.cli.output import plain


def register(app: typer.Typer) -> None:
    settings = {"allow_extra_args": True, "ignore_unknown_options": True}
    app.command("import", context_settings=settings, add_help_option=False)(import_command)


def import_command(context: typer.Context) -> None:
    """Make a case from another format: import FORMAT [SOURCE]... --out CASE."""
    from ramplab.cli.importer_flags import parse_request
    from ramplab.study.import_case import import_case

    request = parse_request(context.args)
    outcome = import_case(
        request.importer, request.sources, request.out, request.registry, force=request.force
    )
    print(plain(f"Wrote {request.out}: {outcome.summary}."))
    for note in outcome.notes:
        print(plain(f"- {note}"))
    if outcome.credit:
        print(plain(f"Credit: {outcome.credit}"))
