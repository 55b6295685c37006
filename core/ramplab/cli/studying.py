"""The flags that `compare` and `run` share, and how both end."""

import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ramplab.cli.output import plain

if TYPE_CHECKING:
    from ramplab.running.execute import Run

Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set an option, such as mio.horizon=6. Repeat for more."),
]
Plugins = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin", metavar="FILE.py", help="Load a plugin file. It is code, and runs with your rights."
    ),
]
Jobs = Annotated[
    int, typer.Option(metavar="N", help="Start this many local workers, unless the run is small.")
]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler. Its workers must see --out.")
]

_HELD_BYTES = 500e6


def finish(run: "Run", out: Path | None) -> None:
    """Run a study and print its scorecard. Without `out`, a large cube passes through a temporary folder."""
    from ramplab.cli.report import report

    with tempfile.TemporaryDirectory(prefix="ramplab-") as passing:
        if out is None and (run.layout.nbytes < _HELD_BYTES or run.resources.cluster):
            cube = run.in_memory()
        else:
            cube = run.into(out or Path(passing))
        show(report(cube, run.summary(cube)))
    if out is not None:
        news = "Nothing was solved again: the result" if run.reused else "The result"
        print(plain(f"{news} is in {out}"), file=sys.stderr)


def show(text: str) -> None:
    """Print to a terminal or a pipe, whatever its encoding."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding))
