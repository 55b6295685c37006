"""`ramplab import`."""

from pathlib import Path
from typing import Annotated

import typer

from ramplab.cli.output import plain
from ramplab.errors import InputError
from ramplab.paths import user_path


def register(app: typer.Typer) -> None:
    settings = {"ignore_unknown_options": True}
    app.command("import", context_settings=settings, add_help_option=False)(import_command)


def import_command(
    words: Annotated[list[str] | None, typer.Argument(metavar="SOURCE", hidden=True)] = None,
    out: Annotated[Path | None, typer.Option(metavar="CASE", help="The folder or .xlsx to write.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace what was written by hand.")] = False,
    plugin: Annotated[list[str] | None, typer.Option(metavar="FILE.py", help="Load a plugin file.")] = None,
    show_help: Annotated[bool, typer.Option("--help", "-h", help="Show this message and exit.")] = False,
) -> None:
    """Make a case from another format: import FORMAT [SOURCE]... --out CASE."""
    from ramplab.cli.importer_flags import command_for, help_for, read_flags
    from ramplab.plugins.registry import Registry
    from ramplab.problems import Problems

    registry, words = Registry(plugin or ()), list(words or ())
    names = [entry.name for entry in registry.all("importer")]
    # Flags may come first, and which of them take a value is known only once the format is.
    typed = [word for word in words if word in names] or [word for word in words if word[:1] != "-"]
    entry = registry.get("importer", typed[0]) if typed else None
    command = command_for(entry, import_command)
    if show_help or entry is None:
        print(plain(help_for(command, entry, registry)))
        raise typer.Exit(0 if show_help else 2)
    words.remove(entry.name)
    problems = Problems([] if out else ["Name the case to write, with --out CASE."])
    importer, sources = read_flags(command, entry, words, problems)
    if importer is None or out is None:
        raise InputError(*problems)

    from ramplab.study.import_case import import_case

    for line in import_case(importer, sources, user_path(out), registry, force=force):
        print(plain(line))
