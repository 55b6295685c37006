"""The command line. A command imports what it needs when it runs, so that `--help` is quick."""

import signal
import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from ramplab.cli.output import complain, show_warning, suit_encoding
from ramplab.errors import InputError, RamplabError, RamplabWarning

_COMMANDS = ("compare", "run", "site", "explain", "audit", "solve", "export", "importing", "check", "plugins")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"ramplab {version('ramplab')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Compare real-time electricity pricing rules on the same dispatch.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(_options)
    for name in _COMMANDS:
        import_module(f"ramplab.cli.{name}").register(app)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Exits 0 on success, 2 for bad input, 130 on Ctrl-C and 1 for any other failure."""
    suit_encoding()
    with warnings.catch_warnings():
        warnings.simplefilter("always", RamplabWarning)
        warnings.showwarning = show_warning
        try:
            build_app()(arguments, prog_name="ramplab")
        except InputError as error:
            complain(*error.problems)
            sys.exit(2)
        except (RamplabError, OSError) as error:
            complain(str(error))
            sys.exit(1)
        except KeyboardInterrupt:
            sys.exit(128 + signal.SIGINT)
