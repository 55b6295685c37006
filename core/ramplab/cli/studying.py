"""The flags that `compare` and `run` share, and how both end."""

import sys
import warnings
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ramplab.cli.output import plain
from ramplab.errors import RamplabWarning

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
Force = Annotated[
    bool,
    typer.Option("--force", help="Solve again, whatever the folder holds. Files in the way are set aside."),
]

_HELD_BYTES = 500e6


def finish(run: "Run", out: Path | None) -> None:
    """Run a study and print its scorecard. Without `out`, a large cube passes through a temporary folder."""
    from ramplab.cli.report import report
    from ramplab.results.variables import recorded

    is_large = out is None and run.layout.nbytes >= _HELD_BYTES and not run.resources.cluster
    with run.passing() if is_large else nullcontext(run.into(out) if out else run.in_memory()) as cube:
        summary = run.summary(cube)
        for sentence in summary.attrs["warnings"]:
            if sentence not in recorded(cube, "warnings"):
                warnings.warn(sentence, RamplabWarning, stacklevel=1)
        print(report(cube, summary, run.prepared.metrics))
    if out is not None:
        news = "Nothing was solved again: the result" if run.reused else "The result"
        print(plain(f"{news} is in {out}"), file=sys.stderr)
